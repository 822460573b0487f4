"""Opens a port by its name. Each kind of port is imported only when it is used."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Protocol, cast

from profitool.line.line import Line, Receiver

if TYPE_CHECKING:
    from profitool.plan.plans import BusPlan
    from profitool.plan.specs import BusFile

DEMO_PORT = "sim"


@dataclass(frozen=True, slots=True)
class Expected:
    """What the caller expects at the far end. A real port ignores it, and a simulated one builds it."""

    plan: "BusPlan | None" = None  # None: the plant of the port's own bus file
    other_master: bool = False  # whether one runs the bus already
    modbus_device: str | None = None  # meters of this device instead of PROFIBUS stations
    addresses: tuple[int, ...] = ()  # of those meters; without any, one has the factory's address


class _Simulator(Protocol):
    def open_port(self, expected: Expected, baud: int, parity: str = "E", stop_bits: int = 1) -> Line: ...

    def demo_bus_file(self) -> "BusFile": ...


_ANYTHING = Expected()


def open_line(
    name: str,
    baud: int,
    *,
    parity: str = "E",
    stop_bits: int = 1,
    rs485: bool | None = None,
    any_rate: bool = False,
    expected: Expected = _ANYTHING,
) -> Line:
    """`rs485` asks for the driver's RS485 mode; None uses it where the port has it.

    With `any_rate` the rate is yet to be found, so an adapter that cannot make `baud` is opened at one that it can.
    """
    if is_simulated(name):
        return _simulator().open_port(expected, baud, parity, stop_bits)
    from profitool.line.serial_port import SerialLine
    from profitool.line.serial_setup import PortSetup

    return SerialLine(PortSetup(name, baud, parity, stop_bits, rs485), any_rate)


def open_receiver(name: str, baud: int, *, any_rate: bool = False, expected: Expected = _ANYTHING) -> Receiver:
    if is_simulated(name):
        return _simulator().open_port(expected, baud)
    from profitool.line.serial_port import SerialReceiver
    from profitool.line.serial_setup import PortSetup

    return SerialReceiver(PortSetup(name, baud, transmits=False), any_rate)


def is_simulated(name: str | None) -> bool:
    """For a port that is not open. An open one has `simulated`."""
    return name == DEMO_PORT


def bus_file_of(name: str) -> "BusFile | None":
    """The bus file that this port brings with it, if any."""
    return _simulator().demo_bus_file() if is_simulated(name) else None


def _simulator() -> _Simulator:
    """It is imported by name, because it lies in a layer above this one."""
    return cast("_Simulator", import_module("profitool.sim.port"))
