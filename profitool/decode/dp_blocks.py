"""The blocks that DP itself defines as events: identifier, channel, module status, alarms, and vendors' own blocks."""

from collections.abc import Sequence
from dataclasses import replace

from profitool.devices.catalog import Description
from profitool.dp import slave_diag as blocks
from profitool.dp.identifiers import slot_identifiers
from profitool.dp.slave_diag import Block, BlockKind, Dpv1Block, Specifier
from profitool.gsd.diag_texts import (
    DPV1_HEAD_BITS,
    DiagText,
    block_texts,
    channel_text,
    counts_from_data,
    status_data_texts,
)
from profitool.gsd.model import Gsd, Module
from profitool.model.diagnosis import Event, EventSource
from profitool.model.health import Namur
from profitool.model.values import Slot

_LIMIT_ERRORS = (7, 8)
_CLASS_BY_TYPE_NAME = {"pull alarm": Namur.FAILURE, "plug alarm": Namur.INFORMATION}
_SPECIFIER_WORDS = {
    Specifier.NO_DETAIL: "",
    Specifier.APPEARS: ", a fault has appeared",
    Specifier.DISAPPEARS: ", the fault has gone",
    Specifier.DISAPPEARS_STILL_FAULTY: ", one fault has gone but the slot is still faulty",
}
_MODULE_REMEDIES = (
    None,
    "See its channel events or its LEDs. If they show no cause, replace it.",
    "Fit the module that is configured, or change the configuration.",
    "Check that it is plugged in and has power.",
)
_MOST_BITS_LISTED = 32


class Places:
    """Finds the module that a block means. A module can have several identifiers, so the two counts differ."""

    def __init__(self, description: Description, slots: Sequence[Slot]) -> None:
        self.gsd = description.gsd
        self._slots = slots
        self._by_identifier = [slot for slot in slots for _ in slot_identifiers(slot.config)]

    def at_identifier(self, position: int) -> tuple[Slot | None, str]:
        if position < len(self._by_identifier):
            return _named(self._by_identifier[position])
        return None, f"Identifier {position + 1} of the configuration"

    def at_position(self, position: int) -> tuple[Slot | None, str]:
        return _named(self._slots[position]) if position < len(self._slots) else (None, f"Slot {position + 1}")

    def at_slot(self, number: int) -> tuple[Slot | None, str]:
        slot = next((each for each in self._slots if each.number == number), None)
        return _named(slot) if slot else (None, f"Slot {number}" if number else "The station")

    def module(self, slot: Slot | None) -> Module | None:
        modules = self.gsd.modules if self.gsd else ()
        return next((each for each in modules if slot and (each.name, each.config) == (slot.module, slot.config)), None)


def _named(slot: Slot) -> tuple[Slot, str]:
    return slot, f"Slot {slot.number} ({slot.module})"


def block_events(block: Block, places: Places) -> list[Event]:
    match block.kind:
        case BlockKind.IDENTIFIER:
            return _identifier_events(block, places)
        case BlockKind.CHANNEL:
            return [_channel_event(block, places)]
        case BlockKind.REVISION if block.raw == b"\xff":  # far more likely a vendor's data, or a filler
            return [raw_event("A byte that belongs to no block", block.raw)]
        case BlockKind.REVISION:
            text = f"The device gives its revision as {blocks.revision_of(block)}"
            return [Event(EventSource.STATUS, text, Namur.INFORMATION, raw=block.raw)]
        case BlockKind.DEVICE:
            return _device_events(block, places)


def _identifier_events(block: Block, places: Places) -> list[Event]:
    by_name = {name: slot for slot, name in map(places.at_identifier, blocks.set_bits(block.data))}
    return [
        Event(EventSource.IDENTIFIER, f"{name} has something to report", slot=slot.number if slot else None)
        for name, slot in by_name.items()
    ]


def _channel_event(block: Block, places: Places) -> Event:
    channel = blocks.channel_of(block)
    slot, name = places.at_identifier(channel.identifier)
    vendor = channel_text(places.gsd, channel.error, places.module(slot)) if places.gsd else None
    error = vendor.text if vendor else blocks.CHANNEL_ERRORS.get(channel.error)
    standard_class = Namur.OUT_OF_SPEC if channel.error in _LIMIT_ERRORS else Namur.FAILURE
    where = f"{name}, {blocks.DIRECTIONS[channel.direction]} {channel.number}"
    return Event(
        EventSource.CHANNEL,
        f"{where}: {error or f'error {channel.error}, whose meaning is unknown'}",
        standard_class if channel.error in blocks.CHANNEL_ERRORS else None,
        (vendor and vendor.help) or "Check this channel's wiring, and what is connected to it.",
        slot=slot.number if slot else None,
        raw=None if error else block.raw,
    )


def as_dpv1(block: Block, gsd: Gsd | None) -> Dpv1Block | None:
    """Nothing on the wire tells a DP-V1 block from a vendor's own. A text for a bit of the type byte rules it out."""
    dpv1 = blocks.dpv1_block_of(block)
    if dpv1 is None or gsd is None:
        return None
    has_own_layout = any(text.bit < 8 for text in gsd.diag.unit.bits) and not counts_from_data(gsd, dpv1.type)
    return dpv1 if dpv1.type in gsd.diag.by_type or (gsd.is_dpv1 and not has_own_layout) else None


def _device_events(block: Block, places: Places) -> list[Event]:
    if places.gsd is None:
        return _without_gsd(block, places)
    if dpv1 := as_dpv1(block, places.gsd):
        return _dpv1_events(block, dpv1, places, places.gsd)
    reading = block_texts(places.gsd, block.data)
    if reading.unexplained_bits and not reading.texts and not places.gsd.diag.unit.bits:
        return [raw_event("A device block for which the GSD file has no text", block.raw)]
    return [*map(gsd_event, reading.texts), *unknown_bit_events(reading.unexplained_bits, block.data)]


def _without_gsd(block: Block, places: Places) -> list[Event]:
    dpv1 = blocks.dpv1_block_of(block)
    module_status = dpv1 if dpv1 and dpv1.type == blocks.MODULE_STATUS else None
    if not any(block.data[1:] if module_status else block.data):
        return []
    notes = ["Its meaning is in the device's GSD file: give it with --gsd, or run `profitool gsd add FILE`."]
    if module_status:
        states = (
            "; ".join(event.text for event in _module_status_events(module_status, places)) or "no module is faulty"
        )
        notes.append(f"On a DP-V1 slave it would be a module status: {states}.")
    return [raw_event("A device block in the vendor's own layout", block.raw, *notes)]


def _module_status_events(dpv1: Dpv1Block, places: Places) -> list[Event]:
    events = []
    for position, state in enumerate(blocks.module_states(dpv1.data)):
        if state:
            slot, name = places.at_position(position)
            text, number = f"{name} {blocks.MODULE_STATES[state]}", slot.number if slot else position + 1
            events.append(Event(EventSource.STATUS, text, Namur.FAILURE, _MODULE_REMEDIES[state], slot=number))
    return events


def _dpv1_events(block: Block, dpv1: Dpv1Block, places: Places, gsd: Gsd) -> list[Event]:
    if dpv1.type == blocks.MODULE_STATUS:
        return _module_status_events(dpv1, places)
    slot, name = places.at_slot(dpv1.slot)
    number = dpv1.slot or None
    if counts_from_data(gsd, dpv1.type):
        reading = status_data_texts(gsd, block.data)
        texts = list(reading.texts)
    else:
        reading = block_texts(gsd, block.data, places.module(slot))
        texts = [text for text in reading.texts if (text.bit or 0) >= DPV1_HEAD_BITS]
    unknown = [bit for bit in reading.unexplained_bits if bit >= DPV1_HEAD_BITS]
    if not (dpv1.is_alarm or texts or unknown or dpv1.specifier):
        return []  # many slaves always send their status block, with nothing in it
    head = Event(
        EventSource.ALARM if dpv1.is_alarm else EventSource.STATUS,
        f"{name}: {dpv1.type_name}{_SPECIFIER_WORDS[dpv1.specifier]}",
        _CLASS_BY_TYPE_NAME.get(dpv1.type_name or ""),
        slot=number,
        notes=("The GSD file has no text for its data.",) if unknown and not texts else (),
        raw=block.raw,
    )
    details = [gsd_event(text, number) for text in texts]
    details += unknown_bit_events(unknown, block.data, number) if texts else []
    if dpv1.specifier is Specifier.DISAPPEARS:
        return [replace(event, namur=Namur.INFORMATION) for event in (head, *details)]
    return [head, *details]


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
