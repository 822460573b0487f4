"""Gives an FCx400 a new address: by its Sensor ID, or at its old address."""

from contextlib import suppress

from profitool.base.errors import DeviceError
from profitool.devices.fcx400.registers import MAKER_AND_TYPE, NEW_ADDRESS_REGISTER
from profitool.modbus.client import Client
from profitool.modbus.errors import SilenceError, UnacknowledgedError
from profitool.modbus.meter import Meter, is_taken
from profitool.modbus.settings import BROADCAST
from profitool.modbus.words import split_words
from profitool.parameters.access import PendingWrite, perform_write

_NOT_TAKEN_OVER = "If the meter takes a new address only when it restarts, switch it off and on, then scan."


def has_address(client: Client, sensor_id: int, address: int) -> bool:
    """Whether this very meter answers there. Raises DeviceError if another device does."""
    try:
        meter = Meter(client, address)
    except SilenceError:
        return False
    found = meter.values("SENSOR_ID")["SENSOR_ID"] if meter.is_fcx400 else None
    if found != sensor_id:
        other = f"the meter with Sensor ID {found}" if isinstance(found, int) else "another device"
        raise DeviceError(f"Address {address} is taken by {other}.", "Choose a free address.")
    return True


def set_address_by_sensor_id(client: Client, sensor_id: int, new: int) -> None:
    """Every meter hears the broadcast and none answers it, so success shows only at the new address."""
    words = split_words(MAKER_AND_TYPE.rjust(4, b"\x00") + sensor_id.to_bytes(4) + new.to_bytes(4))
    for _ in range(1 + client.settings.retries):
        client.write_registers(BROADCAST, NEW_ADDRESS_REGISTER, words)
        if has_address(client, sensor_id, new):
            return
    raise DeviceError(
        f"The broadcast was sent, but nobody answers at address {new}.",
        f"Check the Sensor ID on the name plate, the write protection switch, and that the meter is set to "
        f"{client.settings.format}. {_NOT_TAKEN_OVER}",
    )


def set_address(meter: Meter, write: PendingWrite) -> None:
    """Carry out a prepared write to ADDRESS, and prove it."""
    (new,) = write.raw
    with suppress(UnacknowledgedError):  # the acknowledgement may have come from the new address
        perform_write(meter, write)
    if not is_taken(meter.client, new):
        raise DeviceError(f"The new address was sent, but nobody answers at address {new}.", _NOT_TAKEN_OVER)
