"""Events from a GSD file's own texts, and for the bits and bytes that nothing explains."""

from collections.abc import Sequence

from profitool.gsd.diag_texts import DiagText
from profitool.model.diagnosis import Event, EventSource

_MOST_BITS_LISTED = 32


def gsd_event(text: DiagText, slot: int | None = None) -> Event:
    return Event(EventSource.GSD, text.text, remedy=text.help, bit=text.bit, slot=slot)


def unknown_bit_events(bits: Sequence[int], data: bytes, slot: int | None = None) -> list[Event]:
    """`data` is the device block without its header, which the bit numbers count in."""
    if len(bits) > _MOST_BITS_LISTED:
        return [raw_event(f"{len(bits)} bits are set whose meaning is unknown", data)]
    return [
        Event(
            EventSource.UNKNOWN,
            f"Bit {bit} is set, and its meaning is unknown",
            bit=bit,
            slot=slot,
            notes=("It is reserved, or only the vendor's documentation explains it.",),
            raw=data[bit // 8 : bit // 8 + 1],
        )
        for bit in bits
    ]


def raw_event(text: str, raw: bytes, *notes: str) -> Event:
    return Event(EventSource.UNKNOWN, text, notes=notes, raw=raw)
