"""Gives a Modbus meter a new address: by its Sensor ID, or at its old address."""

from contextlib import suppress

from profitool.base.errors import DeviceError
from profitool.modbus.client import Client
from profitool.modbus.errors import SilenceError
from profitool.modbus.family import BROADCAST, ModbusFamily
from profitool.modbus.meter import Meter
from profitool.modbus.registers import split_words
from profitool.parameters.writing import PendingWrite, UncertainWriteError, perform_write, prepare_write

_NOT_TAKEN_OVER = "If the meter takes a new address only when it restarts, switch it off and on, then scan."


def has_address(client: Client, sensor_id: int, address: int, family: ModbusFamily) -> bool:
    """Whether this very meter answers there. Raises DeviceError if another device does."""
    try:
        meter = Meter(client, address, family)
    except SilenceError:
        return False
    name = family.address.sensor_id
    found = meter.values(name)[name] if meter.is_known else None
    if found != sensor_id:
        other = f"the meter with Sensor ID {found}" if isinstance(found, int) else "another device"
        raise DeviceError(f"Address {address} is taken by {other}.", "Choose a free address.")
    return True


def set_address_by_sensor_id(client: Client, sensor_id: int, new: int, family: ModbusFamily) -> None:
    """Every meter hears the broadcast and none answers it, so success shows only at the new address."""
    words = split_words(bytes(family.slave_id).rjust(4, b"\x00") + sensor_id.to_bytes(4) + new.to_bytes(4))
    doubt, check = f"It may have been written: address {new}.", _how_to_find(family.name)
    for _ in range(1 + client.settings.retries):
        client.write_registers(BROADCAST, family.address.broadcast_register, words)
        try:
            if has_address(client, sensor_id, new, family):
                return
        except DeviceError as error:
            message = f"The broadcast was sent, but what answers at address {new} did not give that Sensor ID. {doubt}"
            raise DeviceError(message, check) from error
    raise DeviceError(
        f"The broadcast was sent, but no meter answers at address {new}. {doubt}",
        f"{check} Check the Sensor ID on the name plate, the write protection switch, and that the meter is set to "
        f"{client.settings.format}. {_NOT_TAKEN_OVER}",
    )


def prepare_address(meter: Meter, new: int) -> PendingWrite:
    """Raises InputError if the address is taken."""
    return prepare_write(meter, meter.family.named(meter.family.address.parameter), str(new))


def set_address(meter: Meter, write: PendingWrite) -> None:
    """Carry out the write of `prepare_address`, and prove it."""
    (new,) = write.raw
    with suppress(UncertainWriteError):  # the acknowledgement may have come from the new address
        perform_write(meter, write)
    if not meter.client.is_taken(new):
        raise DeviceError(
            f"The new address was sent, but no meter answers at address {new}. {write.doubt}",
            f"{_how_to_find(meter.device)} {_NOT_TAKEN_OVER}",
        )


def _how_to_find(device: str) -> str:
    return f"`profitool scan --device {device}` shows where the meter is."
