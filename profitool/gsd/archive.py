"""Finds the GSD files in a zip, and in the zips inside it. Nothing is unpacked to disk."""

import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.files import MEGABYTE
from profitool.gsd.files import MAX_GSD_MB, has_gsd_name
from profitool.gsd.parser import FETCH_AGAIN

_MAX_UNPACKED_MB = 512
MAX_DEPTH = 4

_ENCRYPTED = 0x01
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, NotImplementedError)


class _LimitError(InputError):
    """The zip is refused as a whole."""


class ZippedFile(NamedTuple):
    path: Path  # the zip's path with the name inside it: for messages, never for writing
    read: Callable[[], bytes]


@contextmanager
def zipped_gsd_files(path: Path) -> Iterator[list[ZippedFile]]:
    """The whole zip is held against the limits before any GSD file is read."""
    with ExitStack() as stack:
        files = list(_Search(path, stack).files_in(path, path, depth=1))
        if not files:
            hint = "A GSD file ends in .gsd, .gse or .gsg; one named GSDML-*.xml is for PROFINET."
            raise InputError(f"{path} is a zip that holds no GSD file.", hint)
        yield files


class _Search:
    def __init__(self, outermost: Path, stack: ExitStack) -> None:
        self._outermost = outermost
        self._stack = stack
        self._unpacked_bytes = 0

    def files_in(self, source: Path | io.BytesIO, path: Path, depth: int) -> Iterator[ZippedFile]:
        if depth > MAX_DEPTH:
            raise _LimitError(f"{self._outermost} holds zips more than {MAX_DEPTH} deep, the limit.")
        try:
            archive = self._stack.enter_context(zipfile.ZipFile(source))
        except _ZIP_ERRORS as error:
            raise InputError(f"The zip {path} is damaged or cut off.", FETCH_AGAIN) from error
        self._unpacked_bytes += sum(member.file_size for member in archive.infolist())
        if self._unpacked_bytes > _MAX_UNPACKED_MB * MEGABYTE:
            raise _LimitError(f"{self._outermost} unpacks to more than {_MAX_UNPACKED_MB} MB, the limit for a zip.")
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            parts = [part for part in member.filename.replace("\\", "/").split("/") if part not in ("", ".", "..")]
            if not parts or member.is_dir() or parts[-1].startswith("._"):  # macOS adds a ._ twin of each file
                continue
            inner = Path(f"{path}/{'/'.join(parts)}")
            if has_gsd_name(inner.name):
                yield ZippedFile(inner, partial(_unpack_gsd, archive, member, inner))
            elif inner.suffix.lower() == ".zip":
                try:
                    yield from self.files_in(io.BytesIO(_unpack(archive, member, inner)), inner, depth + 1)
                except _LimitError:
                    raise
                except InputError as error:  # a bad inner zip must not hide its neighbours
                    yield ZippedFile(inner, partial(_fail, error))


def _fail(error: InputError) -> bytes:
    raise error


def _unpack_gsd(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> bytes:
    if member.file_size > MAX_GSD_MB * MEGABYTE:
        raise InputError(f"{path} is larger than {MAX_GSD_MB} MB, the limit for a GSD file.")
    return _unpack(archive, member, path)


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> bytes:
    if member.flag_bits & _ENCRYPTED:
        raise InputError(f"{path} is protected by a password.", "Unpack the zip first.")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # only these unpack in bounded steps
        raise InputError(f"{path} is packed with an unusual method.", "Unpack the zip first.")
    try:
        with archive.open(member) as file:
            return file.read(member.file_size + 1)  # bounded, in case the stated size is a lie
    except _ZIP_ERRORS as error:
        raise InputError(f"{path} cannot be unpacked: {error}.", "Unpack the zip with another tool.") from error
