"""Opens a Modbus line, real or simulated, and makes sure that no other master uses it."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace

from profitool.base.errors import DeviceError
from profitool.base.progress import Progress, no_progress
from profitool.line.line import Line
from profitool.line.ports import Expected, open_line
from profitool.line.silence import LISTEN_S
from profitool.modbus.client import Client
from profitool.modbus.errors import GarbledError, RefusedError, SilenceError
from profitool.modbus.family import LineFormat, ModbusSettings, Parity, default_modbus_family

_LISTEN_AGAIN_S = 0.1


@contextmanager
def connect(settings: ModbusSettings, addresses: Iterable[int] = (), watched: bool = False) -> Iterator[Client]:
    """On the port `sim`, meters are simulated at `addresses`; `watched` holds them to real time."""
    with closing(_open(settings, addresses)) as line:
        client = Client(line, settings)
        client.require_silence(LISTEN_S)
        if watched:
            line.keep_real_time()
        yield client


def find_format(settings: ModbusSettings, address: int, progress: Progress = no_progress) -> LineFormat:
    """The rate and parity at which this meter answers. Those of `settings` are tried first."""
    given = settings.format
    rates = default_modbus_family().line.rates
    formats = dict.fromkeys([given, *(replace(given, baud=baud, parity=parity) for parity in Parity for baud in rates)])
    for done, line_format in enumerate(formats):
        progress(done, len(formats))
        trial = replace(settings, format=line_format, retries=0)
        with closing(_open(trial, [address])) as line, suppress(SilenceError, GarbledError):
            client = Client(line, trial)
            client.require_silence(_LISTEN_AGAIN_S if done else LISTEN_S)
            with suppress(RefusedError):
                client.report_id(address)
            return line_format
    raise DeviceError(
        f"Station {address} does not answer at any rate or parity.", default_modbus_family().line.silence_hint
    )


def _open(settings: ModbusSettings, addresses: Iterable[int]) -> Line:
    line_format = settings.format
    return open_line(
        settings.port,
        line_format.baud,
        parity=line_format.parity.letter,
        stop_bits=line_format.stop_bits,
        rs485=settings.rs485,
        expected=Expected(modbus_device="fcx400", addresses=tuple(addresses)),
    )
