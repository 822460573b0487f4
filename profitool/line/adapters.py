"""The serial ports of this computer, and what is known of the chips in USB adapters.

The facts are from the Linux drivers' source and from public reports. No chip has been tried with profitool.
"""

import os
import sys
from typing import NamedTuple


class Chip(NamedTuple):
    name: str
    facts: str
    flags_parity: bool = True  # under Linux


class PortInfo(NamedTuple):
    port: str
    description: str
    usb: bool
    chip: Chip | None = None


_FTDI_LATENCY = "It holds received bytes for up to 16 ms, unless its latency timer is set to 1 ms."
_FTDI = Chip("FTDI", _FTDI_LATENCY)
_CH341 = Chip(
    "WCH CH340 or CH341",
    "Users of other masters report that it works up to 500k. Its Linux driver cannot flag a parity error.",
    flags_parity=False,
)
_BY_USB_ID = {
    (0x0403, 0x6001): Chip(
        "FTDI FT232R or FT232B",
        f"Users of other masters report that the FT232R works up to 500k. It cannot go above 3M. {_FTDI_LATENCY}",
    ),
    (0x10C4, 0xEA60): Chip(
        "Silicon Labs CP210x",
        "A CP2102 or CP2103 cannot make 45.45k, 93.75k or 187.5k, and uses another rate without an error. A CP2102N or "
        "CP2104 can make them. On Linux a wrong rate is refused. On other systems profitool cannot notice it.",
    ),
    (0x1A86, 0x5523): _CH341,
    (0x1A86, 0x7522): _CH341,
    (0x1A86, 0x7523): _CH341,
}
_FTDI_VENDOR = 0x0403


def serial_ports() -> list[PortInfo]:
    """USB adapters first."""
    from serial.tools.list_ports import comports  # slow to import, and few commands need it

    ports = (
        PortInfo(each.device, each.description.replace("n/a", ""), each.vid is not None, _chip(each.vid, each.pid))
        for each in comports()
    )
    return sorted(ports, key=lambda info: (not info.usb, len(info.port), info.port))


def chip_of(port: str) -> Chip | None:
    """None unless the port is a USB adapter of this computer. On Windows, resolving a port's name would open it."""
    device = port.upper().removeprefix("\\\\.\\") if sys.platform == "win32" else os.path.realpath(port)
    return next((each.chip for each in serial_ports() if each.port == device), None)


def _chip(vendor: int | None, product: int | None) -> Chip | None:
    if vendor is None or product is None:
        return None
    unknown = Chip(f"USB {vendor:04X}:{product:04X}", "Nothing is known about this chip.")
    return _BY_USB_ID.get((vendor, product), _FTDI if vendor == _FTDI_VENDOR else unknown)
