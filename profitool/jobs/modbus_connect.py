"""Opens a Modbus line, real or simulated, and makes sure that no other master uses it."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager

from profitool.line.line import Line
from profitool.line.listening import LISTEN_S
from profitool.line.serial_port import open_line
from profitool.modbus.client import Client
from profitool.modbus.settings import ModbusSettings
from profitool.sim.bus import SIM_PORT
from profitool.sim.fcx400_bus import ModbusSimBus, simulated_meters


@contextmanager
def connect(settings: ModbusSettings, addresses: Iterable[int] = (), watched: bool = False) -> Iterator[Client]:
    """On the port `sim`, meters are simulated at `addresses`; `watched` holds them to real time."""
    with closing(_open(settings, addresses)) as line:
        client = Client(line, settings)
        client.require_silence(LISTEN_S)
        if watched and isinstance(line, ModbusSimBus):
            line.keep_real_time()
        yield client


def _open(settings: ModbusSettings, addresses: Iterable[int]) -> Line:
    line_format = settings.format
    if settings.port == SIM_PORT:
        return ModbusSimBus(simulated_meters(addresses, line_format), line_format)
    return open_line(settings.port, line_format.baud, line_format.parity.letter, line_format.stop_bits, settings.rs485)
