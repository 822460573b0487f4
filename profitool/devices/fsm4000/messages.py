"""The meter's errors, warnings and other messages, each with its bit or code."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

from msgspec import field

from profitool.devices.data_file import Data, read_data_file
from profitool.model.diagnosis import Event, EventSource
from profitool.model.health import Namur

OUR_CLASSES = "The NE 107 classes and the remedies are profitool's own: the FSM4000's interface description has none."
# What the factory's masks pass on to the status of the values.
FACTORY_MASKS = {"error": bytes.fromhex("EF3F0000"), "warning": bytes.fromhex("02000300")}
_KINDS_BY_FILE = {
    "messages": ("error", "warning"),
    "summaries": ("status", "block_err", "xd_error"),
    "diagnosis": ("diagnosis",),
}


class Message(Data, frozen=True):
    number: int
    text: str
    remedy: str
    code: str | None = None
    namur: Namur | None = field(default=None, name="class")
    priority: int | None = None
    note: str | None = None
    status: int | None = None
    totals_only: bool = False
    fixed: bool = False

    def event(self, *notes: str | None) -> Event:
        said = tuple(filter(None, (self.note, *notes)))
        return Event(
            EventSource.ALARM, self.text, self.namur, self.remedy, self.code, priority=self.priority, notes=said
        )


def messages(kind: str) -> Mapping[int, Message]:
    """One kind of register's messages, by number."""
    return _read_file(next(name for name, kinds in _KINDS_BY_FILE.items() if kind in kinds))[kind]


def set_bits(raw: bytes) -> list[int]:
    """Fieldbus counts a bit string from the most significant bit of its first byte."""
    return [bit for bit in range(8 * len(raw)) if raw[bit // 8] & 0x80 >> bit % 8]


def bit_string(bit: int, size: int) -> bytes:
    return (1 << 8 * size - 1 - bit).to_bytes(size)


@cache
def _read_file(name: str) -> dict[str, dict[int, Message]]:
    file = read_data_file(Path(__file__).with_name(f"{name}.toml"), dict[str, list[Message]])
    return {kind: {each.number: each for each in file[kind]} for kind in _KINDS_BY_FILE[name]}
