"""The three health registers, whose byte order the manual leaves open."""

from pathlib import Path

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex
from profitool.devices.bit_registers import BitRegister
from profitool.devices.family import Bus, Family
from profitool.devices.input_alarms import input_alarms
from profitool.model.diagnosis import Event

HEALTH_BYTES = 6
_FAMILY = Family(Path(__file__).parent, Bus.MODBUS)


def decode_health(raw: bytes) -> tuple[tuple[Event, ...], tuple[str, ...]]:
    """The alarms in registers 365 to 367, and a note on what they mean if each holds its bytes the other way round."""
    if len(raw) != HEALTH_BYTES:
        raise InputError(
            f"The health registers 365 to 367 hold {HEALTH_BYTES} bytes, not {len(raw)}.",
            "Give all three registers in hex, such as 2800 0000 0800.",
        )
    alarms = input_alarms(_FAMILY)
    swapped = bytes(raw[place ^ 1] for place in range(HEALTH_BYTES))
    if swapped == raw:
        return alarms.events(raw), ()
    codes = ", ".join(event.code or "an unknown bit" for event in alarms.events(swapped))
    note = (
        "The bytes were taken as byte 0 to byte 5. Byte 0 is assumed to be the high half of register 365. "
        f"In the other order ({format_hex(swapped)}) they mean {codes}. Check with the meter's display or `dump`."
    )
    return alarms.events(raw), (note,)


BIT_REGISTERS = (BitRegister("fcx400", "health", HEALTH_BYTES, "Active alarms (registers 365 to 367)", decode_health),)
