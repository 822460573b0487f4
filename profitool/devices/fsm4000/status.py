"""The Fieldbus status byte, and which of the meter's errors and warnings cause it."""

from collections.abc import Iterator

from profitool.devices.fsm4000.messages import FACTORY_MASKS, OUR_CLASSES, Message, messages, set_bits
from profitool.devices.offline import FieldbusStatus
from profitool.model.diagnosis import Event
from profitool.model.health import Namur
from profitool.model.values import Quality
from profitool.pa.status import LIMIT_BITS, decode_status

_SUBSTATUS = {
    0x00: "non-specific",
    0x04: "configuration error",
    0x08: "not connected",
    0x0C: "device failure",
    0x10: "sensor failure",
    0x14: "no communication, last usable value",
    0x18: "no communication, no usable value",
    0x1C: "out of service",
    0x40: "non-specific",
    0x44: "last usable value",
    0x48: "substitute value",
    0x4C: "initial value",
    0x50: "sensor conversion not accurate",
    0x54: "engineering unit range violation",
    0x58: "sub-normal",
    0x80: "non-specific",
    0x84: "active block alarm",
    0x88: "active advisory alarm",
    0x8C: "active critical alarm",
    0x90: "unacknowledged block alarm",
    0x94: "unacknowledged advisory alarm",
    0x98: "unacknowledged critical alarm",
    0xC0: "cascade, non-specific",
    0xC4: "cascade, initialisation acknowledge",
    0xC8: "cascade, initialisation request",
    0xCC: "cascade, not invited",
    0xD0: "cascade, not selected",
    0xD4: "cascade, local override",
    0xDC: "cascade, fault state active",
    0xE0: "cascade, initiate fault state",
}
_CLASS_BY_QUALITY = {Quality.BAD: Namur.FAILURE, Quality.UNCERTAIN: Namur.OUT_OF_SPEC}
_SIMULATED = 0x48  # the manual gives a substitute value no other cause
_NOTES = {
    0x1C: "The block or the resource block is out of service, or the AI block has a configuration error. "
    "Decode the block's BLOCK_ERR.",
    0x80: "A good status does not rule out an error or a warning: some never change it, and a mask holds others back.",
    0xD4: "This is the manual's reading. PROFIBUS PA has local override at 0xD8: confirm it with the block's mode.",
}


def fieldbus_status(raw: int) -> FieldbusStatus:
    as_pa = decode_status(raw)  # quality and limit are the same bits on both buses
    code = raw & ~LIMIT_BITS
    namur = Namur.CHECK if code == _SIMULATED else _CLASS_BY_QUALITY.get(as_pa.quality)
    notes = [_NOTES.get(code), OUR_CLASSES if namur else None]
    if code not in _SUBSTATUS and as_pa.substatus != "reserved":
        notes.insert(0, f"The manual does not define this code. On PROFIBUS PA it means: {as_pa.substatus}.")
    substatus = _SUBSTATUS.get(code, "reserved")
    return FieldbusStatus(
        raw, as_pa.quality, substatus, as_pa.limit, namur, tuple(filter(None, notes)), tuple(_causes(code))
    )


def status_effect(kind: str, message: Message) -> str | None:
    """What an error or a warning does to the status of the values."""
    if kind not in FACTORY_MASKS:
        return None
    if message.status is None:
        return "It leaves the status of the values as it is."
    values = "the totals, not the flow," if message.totals_only else "the flow and the totals"
    status = f"0x{message.status:02X} ({decode_status(message.status).quality}, {_SUBSTATUS[message.status]})"
    held_back = message.number not in set_bits(FACTORY_MASKS[kind])
    return f"It gives {values} the status {status}{', but the factory mask holds it back' if held_back else ''}."


def _causes(code: int) -> Iterator[Event]:
    for kind in FACTORY_MASKS:
        yield from (each.event(status_effect(kind, each)) for each in messages(kind).values() if each.status == code)
