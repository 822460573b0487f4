"""The meter's errors, warnings and other messages, each with its bit or code."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from profitool.devices.data_file import Entry, read_data_file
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


@dataclass(frozen=True, slots=True)
class Message:
    number: int
    text: str
    remedy: str
    code: str | None
    namur: Namur | None
    priority: int | None
    note: str | None
    status: int | None
    totals_only: bool
    fixed: bool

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
    def build(file: Entry) -> dict[str, dict[int, Message]]:
        return {kind: {each.number: each for each in file.tables(kind, _message)} for kind in _KINDS_BY_FILE[name]}

    return read_data_file(Path(__file__).with_name(f"{name}.toml"), build)


def _message(entry: Entry) -> Message:
    letter = entry.optional("class", str)
    return Message(
        number=entry.required("number", int),
        text=entry.required("text", str),
        remedy=entry.required("remedy", str),
        code=entry.optional("code", str),
        namur=Namur(letter) if letter else None,
        priority=entry.optional("priority", int),
        note=entry.optional("note", str),
        status=entry.optional("status", int),
        totals_only=entry.flag("totals_only"),
        fixed=entry.flag("fixed"),
    )
