"""The serial ports of this computer."""

from typing import NamedTuple

from serial.tools.list_ports import comports


class PortInfo(NamedTuple):
    port: str
    description: str
    usb: bool


def serial_ports() -> list[PortInfo]:
    """USB adapters first."""
    ports = (PortInfo(each.device, each.description.replace("n/a", ""), each.vid is not None) for each in comports())
    return sorted(ports, key=lambda info: (not info.usb, len(info.port), info.port))
