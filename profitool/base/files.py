"""The one place where users' files are read, decoded and replaced."""

import codecs
import os
import re
import sys
from datetime import datetime
from itertools import count
from pathlib import Path

from profitool.base.errors import InputError

MEGABYTE = 1024 * 1024
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SNIFF_BYTES = 1024
_HEAD_BYTES = 8192
_ESCAPED_BYTES = re.compile(r"[\udc80-\udcff]+")
_UTF8_BY_CHANCE = re.compile(r"[\u07c0-\u07ff]")  # in cp1252, a sharp s before a quotation mark or an ellipsis
# Western names have their accents one or two at a time, and no signs of cp1252's row 80 in the middle of a word.
_OTHER_CODE_PAGE = re.compile(
    r"[\x80-\xff\u0152-\u0192\u02c6\u02dc\u2013-\u2122]{4}|\ufffd|\u0192.\u0192"
    r"|[A-Za-z][\u201a\u201d\u201e\u2020\u2021][a-z]"
)
_PORT_NAME = re.compile(r"(\\\\\.\\)?COM\d+|/dev/(tty|cu\.|pts/|serial/).+|(socket|rfc2217)://.+", re.I)
_WINDOWS_PORT_ALIAS = re.compile(r"(.*[\\/:])?(COM[1-9]|AUX) *([.:][^\\/]*)?", re.I)


def refuse_port(name: str) -> None:
    """Opened as a file, a serial port would hang a reader, and put a writer's bytes on the bus."""
    if _PORT_NAME.fullmatch(name):
        raise InputError(f"{name} is a port, not a file.", f"A command on the bus takes it as --port {name}.")
    if sys.platform == "win32" and (alias := _WINDOWS_PORT_ALIAS.fullmatch(name)):
        raise InputError(f"Windows can take {name} for the port {alias[2]}.", "Choose another name for the file.")


def user_data_folder(variable: str, name: str) -> Path:
    """Where the user's files of one kind are kept, unless the environment variable names another folder."""
    if chosen := os.environ.get(variable):
        return Path(os.path.expanduser(chosen))  # noqa: PTH111 - Path.expanduser raises on an unknown user
    import platformdirs  # slow to import

    return Path(platformdirs.user_data_dir("profitool", appauthor=False), name)


def read_bytes(path: Path, what: str, limit_mb: int) -> bytes:
    """Read a whole file, refusing one above the limit. `what` names it in errors, such as "bus file"."""
    limit = limit_mb * MEGABYTE
    try:
        with path.open("rb") as file:
            # A pipe or a device states no size, so the read is bounded as well.
            data = None if os.fstat(file.fileno()).st_size > limit else file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise unreadable(path, what, error) from error
    if data is None or len(data) > limit:
        raise InputError(f"{path} is larger than {limit_mb} MB, the limit for a {what}.")
    return data


def read_head(path: Path) -> bytes:
    """The start of a file, to tell its kind. None of a pipe, which can be read only once, or of an unreadable file."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES)
    except (OSError, ValueError):
        return b""


def is_same_file(one: Path, other: Path) -> bool:
    try:
        return one.is_file() and one.samefile(other)
    except OSError:
        return False


def unreadable(path: Path, what: str, error: Exception) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError(f"The {what} {path} does not exist.")
    if isinstance(error, OSError) and os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on a name too long
        return InputError(f"{path} is a folder, not a {what}.")
    return InputError(f"The {what} {path} cannot be read: {getattr(error, 'strerror', None) or error}.")


def wide_encoding(head: bytes) -> str | None:
    """The UTF-16 or UTF-32 form that a file's first bytes show, by their mark or by their zero bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    head = head[:_SNIFF_BYTES]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 > min(even, odd) * 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode_text(data: bytes) -> str:
    """Decode text as editors save it: UTF-8, UTF-16 or cp1252, any line end. Lines come back ending in LF."""
    encoding = wide_encoding(data)
    text = data.decode(encoding, errors="replace") if encoding else _decode_narrow(data.removeprefix(codecs.BOM_UTF8))
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    before_end_mark = text.rstrip(" \t\n\x00")
    if before_end_mark.endswith("\x1a"):
        text = before_end_mark.rstrip("\x1a")
    return text.lstrip("\ufeff")


def is_in_code_page(data: bytes) -> bool:
    """Whether the file is in no form of Unicode, and so is read as cp1252."""
    return not data.isascii() and not wide_encoding(data) and data.decode(errors="ignore").encode() != data


def seems_misread(name: str) -> bool:
    """Whether a name that was read as cp1252 was written in another code page."""
    return bool(_OTHER_CODE_PAGE.search(name))


def _decode_narrow(data: bytes) -> str:
    """Where an editor has added a few cp1252 bytes to a UTF-8 file, only those are read as cp1252."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        if not _is_mostly_utf8(data):
            return _decode_cp1252(data)
    text = data.decode("utf-8", errors="surrogateescape")
    return _ESCAPED_BYTES.sub(lambda stray: _decode_cp1252(stray[0].encode("utf-8", errors="surrogateescape")), text)


def _is_mostly_utf8(data: bytes) -> bool:
    valid = _UTF8_BY_CHANCE.sub("", data.decode("utf-8", errors="ignore"))
    non_ascii_characters = len(valid) - len(valid.encode("ascii", errors="ignore"))
    stray_bytes = len(data) - len(valid.encode("utf-8"))
    return non_ascii_characters >= stray_bytes


def _decode_cp1252(data: bytes) -> str:
    return data.decode("cp1252", errors="replace")


def write_atomically(path: Path, data: bytes) -> None:
    """Replace a file so that a crash or a full disk leaves the old content or the new, never a part."""
    refuse_port(str(path))
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # a pipe or a device such as /dev/stdout must not be replaced
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        may_be_open = sys.platform == "win32" and isinstance(error, PermissionError)
        hint = "If another program has it open, close it there." if may_be_open else None
        raise InputError(f"{path} cannot be written: {error.strerror or error}.", hint) from error


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if sys.platform != "win32" and path.exists():  # there a read-only draft could be neither moved nor deleted
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def keep_earlier(path: Path, new: bytes) -> Path | None:
    """A dump or a backup cannot be taken again, so copy it to a name with the time at which it was written.

    None if `new` would replace nothing of value.
    """
    try:
        earlier = path.read_bytes() if path.is_file() else b""
        if earlier in (b"", new):
            return None
        copy = _dated_path(path, earlier)
    except OSError as error:
        raise unreadable(path, "earlier file", error) from error
    write_atomically(copy, earlier)
    return copy


def _dated_path(path: Path, content: bytes) -> Path:
    stem = f"{path.stem}.{datetime.fromtimestamp(path.stat().st_mtime).astimezone():%Y%m%d-%H%M%S}"
    names = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
    paths = (path.with_name(name + path.suffix) for name in names)
    return next(each for each in paths if not each.exists() or each.read_bytes() == content)
