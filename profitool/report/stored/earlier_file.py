"""A dump or a backup cannot be taken again, so one that is about to be replaced is kept under a dated name."""

from datetime import datetime
from itertools import count
from pathlib import Path

from profitool.base.files import decode_text, unreadable, write_atomically

_HEAD_BYTES = 262_144


def holds_dump(path: Path) -> bool:
    """Judged by its first keys, since a dump that is damaged, or too new for this release, is worth keeping too."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = decode_text(file.read(_HEAD_BYTES))
    except OSError:
        return False
    return head.lstrip().startswith("{") and '"stations"' in head and '"present"' in head


def keep_earlier(path: Path, new: bytes) -> Path | None:
    """Copy the file to a name with the time at which it was written. None if `new` would replace nothing of value."""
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
