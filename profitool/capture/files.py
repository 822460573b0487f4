"""Open a capture of any format. The content tells which it is; the name is not trusted."""

import gzip
import itertools
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedIOBase, BufferedReader
from pathlib import Path
from typing import cast

from profitool.base.errors import InputError
from profitool.base.files import unreadable, wide_encoding
from profitool.capture.pcap import PCAP_MAGICS, PCAPNG_MAGIC, Pcap, Pcapng
from profitool.capture.records import UNTIMED, Record, Source
from profitool.capture.ring import Ring, members

STANDARD_INPUT = Path("-")
FORMATS_HINT = (
    "A capture is a pcap or pcapng file, the raw bytes of the line, or a text log with telegrams in hex or decimal."
)
_CHUNK_BYTES = 1 << 16
_GZIP_MAGIC = b"\x1f\x8b\x08"
_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive or an Office document",
    b"%PDF-": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff\xe0": "a picture",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"{\\rtf": "an RTF document",
}
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_WORDS = re.compile(r"[ -~]{4}|E5|[0-9a-f]\s", re.I)


@contextmanager
def open_capture(path: Path) -> Iterator[Source]:
    """`-` is standard input. A gzip file is unpacked as it is read. A ring is read by the name that it was given."""
    name = "Standard input" if path == STANDARD_INPUT else str(path)
    with ExitStack() as stack:
        if path != STANDARD_INPUT and not os.path.lexists(path) and (files := _open_ring(path, stack)):
            yield Ring(name, files)
            return
        try:
            file = cast(BufferedReader, sys.stdin.buffer) if path == STANDARD_INPUT else path.open("rb")
            if path != STANDARD_INPUT:
                stack.enter_context(file)
            packed = hasattr(file, "peek") and file.peek(3).startswith(_GZIP_MAGIC)
        except (OSError, ValueError) as error:
            raise unreadable(path, "capture", error) from error
        chunks = _chunks(path, gzip.GzipFile(fileobj=file) if packed else file)
        if not (head := next(chunks, b"")):
            raise InputError(f"{name} is empty.", FORMATS_HINT)
        yield _format_of(name, head)(name, itertools.chain([head], chunks))


def _open_ring(path: Path, stack: ExitStack) -> dict[int, Iterator[bytes]]:
    """All its files at once, since it may still be turning."""
    files = {}
    for number, each in members(path).items():
        try:
            files[number] = _chunks(each, stack.enter_context(each.open("rb")))
        except FileNotFoundError:
            continue
        except OSError as error:
            raise unreadable(each, "capture", error) from error
    return files


def _chunks(path: Path, file: BufferedIOBase) -> Iterator[bytes]:
    try:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk
    except (OSError, EOFError, zlib.error) as error:
        raise unreadable(path, "capture", error) from error


def _format_of(name: str, head: bytes) -> type[Source]:
    if head[:4] in PCAP_MAGICS:
        return Pcap
    if head.startswith(PCAPNG_MAGIC) and not _is_text(head):
        return Pcapng
    for magic, kind in _OTHER_FILES.items():
        if head.startswith(magic):
            raise InputError(f"{name} is {kind}, not a capture.", FORMATS_HINT)
    if not _is_text(head):
        return _RawBytes
    from profitool.capture.text_log import TextLog  # slow to import

    return TextLog


def _is_text(head: bytes) -> bool:
    """Nearly every frame holds control characters, such as 10 and 16; a log holds next to none."""
    text = head.decode(wide_encoding(head) or "latin-1", errors="replace").rstrip("\0")
    return len(_CONTROLS.findall(text)) <= len(text) // 100 and bool(_WORDS.search(text) or text.isspace())


class _RawBytes(Source):
    """The bytes of a line as a terminal program saves them: no framing and no times."""

    FORMAT = "raw"

    def batches(self) -> Iterator[list[Record]]:
        for chunk in self._chunks:
            yield list(zip(itertools.repeat(UNTIMED), self._reader.feed(chunk)))
        yield self._at_end(UNTIMED)
