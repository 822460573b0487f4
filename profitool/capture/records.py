"""What passes from a line or a capture to whoever listens, and what the readers of all capture formats share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from profitool.base.errors import InputError
from profitool.fdl.reader import Damaged, FrameReader
from profitool.fdl.telegram import Telegram

LINK_TYPE = 257  # LINKTYPE_PROFIBUS_DL
UNTIMED = 0.0
DAY_S = 86_400

MAX_PACKET_BYTES = 1 << 20  # far above any telegram; a larger length is false, and nothing is allocated for it
_KNOWN_LINK_TYPES = {1: "Ethernet, as used by PROFINET", 189: "USB", 220: "USB", 249: "USB"}


class Gap(NamedTuple):
    """Telegrams that a recording left out, or at least one that was missed, as while the port was lost.

    Nothing before a gap pairs with anything after it.
    """

    telegrams: int
    is_chosen: bool = False  # a trigger or a filter left them out

    def joined(self, other: "Gap") -> "Gap":
        return Gap(self.telegrams + other.telegrams, self.is_chosen and other.is_chosen)


# The time is in seconds: since 1970 in a recording, since midnight or its own start in a text log, else UNTIMED.
# A plain tuple, because a capture makes millions of them.
Record = tuple[float, Telegram | Damaged | Gap]


@dataclass(slots=True)
class CaptureFacts:
    """What a file says of itself, and what could not be read. Complete once the file has been read to its end."""

    format: str
    port: str | None = None
    baud: int | None = None
    unused_lines: int = 0
    unread_lines: int = 0  # those of the unused lines that seem to hold bytes
    first_unused_lines: list[int] = field(default_factory=list)
    foreign_packets: int = 0  # of other link types
    broken: str | None = None  # why reading ended before the end of the file
    times_in_order: bool = True
    gaps: int = 0  # places where telegrams were lost, and not left out by choice
    lacks_its_end: bool = False
    overwritten_files: int = 0  # of a ring


class Source(ABC):
    """Turns a file's chunks into batches of records, holding no more than a chunk or two at a time."""

    FORMAT: ClassVar[str]

    def __init__(self, name: str, chunks: Iterator[bytes]) -> None:
        self.name = name
        self.facts = CaptureFacts(self.FORMAT)
        self._chunks = chunks
        self._reader = FrameReader()

    @abstractmethod
    def batches(self) -> Iterator[list[Record]]: ...

    def require_understood(self) -> None:  # noqa: B027  # only a text log can be misunderstood
        """Call at the end. Raises InputError if too little was read to say anything about the bus."""

    def records(self) -> Iterator[Record]:
        for batch in self.batches():
            yield from batch

    def _framed(self, time: float, packet: bytes) -> list[Record]:
        """The contents of a packet that is not exactly one telegram."""
        return [(time, item) for item in self._reader.feed(packet) + self._reader.flush()]

    def _at_end(self, time: float) -> list[Record]:
        """What the frame reader still holds."""
        return self._without_cut_end([(time, item) for item in self._reader.flush()])

    def _without_cut_end(self, records: list[Record]) -> list[Record]:
        """A frame that the end of the file cuts is no fault of the bus."""
        if records and isinstance(last := records[-1][1], Damaged) and last.is_cut_off:
            self.facts.broken = "it ends inside a telegram"
            records.pop()
        return records

    def _not_profibus(self, link_type: int) -> InputError:
        kind = f" ({_KNOWN_LINK_TYPES[link_type]})" if link_type in _KNOWN_LINK_TYPES else ""
        return InputError(
            f"{self.name} is a capture of link type {link_type}{kind}, not of PROFIBUS ({LINK_TYPE}).",
            "Record the bus with `profitool monitor --record FILE`.",
        )
