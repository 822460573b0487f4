"""A ring of recording files: `night.pcapng` stands for `night-000001.pcapng`, `night-000002.pcapng` and so on."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from profitool.base.errors import InputError
from profitool.capture.pcap import Pcapng
from profitool.capture.records import UNTIMED, Gap, Record, Source

FILES = 10
_SMALLEST_BYTES = 100_000
_SIZE = re.compile(r"(\d{1,12}(?:\.\d+)?) ?([kmgt])b?", re.IGNORECASE)


def ring_size(text: str) -> int:
    """A size such as `500M`, in bytes."""
    if not (found := _SIZE.fullmatch(text.strip())):
        raise InputError(f"{text!r} is not a size.", "Give it with its unit, such as 500M or 2G.")
    size = int(float(found[1]) * 1000 ** (1 + "kmgt".index(found[2].lower())))
    if size < _SMALLEST_BYTES:
        raise InputError(f"A ring of {text} is too small: it needs at least {_SMALLEST_BYTES // 1000}k.")
    return size


def member(ring: Path, number: int) -> Path:
    return ring.with_name(f"{ring.stem}-{number:06}{ring.suffix}")


def members(ring: Path) -> dict[int, Path]:
    """By number, oldest first."""
    name = re.compile(rf"{re.escape(ring.stem)}-(\d{{6,}}){re.escape(ring.suffix)}")
    try:
        return dict(
            sorted((int(found[1]), path) for path in ring.parent.iterdir() if (found := name.fullmatch(path.name)))
        )
    except OSError:
        return {}


class Ring(Source):
    """Its files as one capture. One that is missing or cut off is a gap, and the others are still read."""

    FORMAT = Pcapng.FORMAT

    def __init__(self, name: str, files: Mapping[int, Iterator[bytes]]) -> None:
        super().__init__(name, iter(()))
        self._files = files
        self.facts.overwritten_files = min(files) - 1

    def batches(self) -> Iterator[list[Record]]:
        facts, due, time = self.facts, min(self._files), UNTIMED
        for number, chunks in self._files.items():
            if number != due or facts.broken:
                facts.broken, facts.gaps = None, facts.gaps + 1
                yield [(time, Gap(1))] if time != UNTIMED else []
            part = Pcapng(self.name, chunks)
            for batch in part.batches():
                facts.port, facts.baud = part.facts.port or facts.port, part.facts.baud or facts.baud
                time = batch[-1][0] if batch else time
                yield batch
            facts.gaps += part.facts.gaps
            facts.broken, facts.lacks_its_end, due = part.facts.broken, part.facts.lacks_its_end, number + 1
