"""From settings to a link that may transmit: open the port, and listen first."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

from profitool.base.errors import InputError
from profitool.fdl.rates import require_dp_rate
from profitool.fdl.telegram import FACTORY_ADDRESS
from profitool.fdl.timing import Coupler, Timing, derive_timing
from profitool.line.line import Line
from profitool.line.link import Link
from profitool.line.ports import Expected, open_line
from profitool.line.silence import require_silence
from profitool.plan.plans import BusPlan
from profitool.plan.specs import BusSettings


def require_port(settings: BusSettings) -> str:
    """Also refuses the settings that no port may be opened with: a read-only job goes on despite a plan's errors."""
    require_dp_rate(settings.baud)
    if settings.master not in range(FACTORY_ADDRESS):
        raise InputError(f"The master cannot have the address {settings.master}.", "Use 0 to 125.")
    if not settings.port:
        raise InputError(
            "No port was given.",
            "Add --port COM3 or --port /dev/ttyUSB0 (`profitool doctor` lists them), or --port sim to try it out.",
        )
    return settings.port


def open_bus_line(settings: BusSettings, plan: BusPlan | None = None) -> Line:
    return open_line(require_port(settings), settings.baud, rs485=settings.rs485, expected=Expected(plan))


def link_over(line: Line, settings: BusSettings, plan: BusPlan | None = None) -> Link:
    """The caller must have listened."""
    timeout_s = None if settings.timeout_ms is None else settings.timeout_ms / 1000
    timing = plan.timing if plan and plan.timing.baud == line.baud else _timing_for_anyone(line, settings)
    return Link(line, settings.master, timing, timeout_s, settings.retries)


def _timing_for_anyone(line: Line, settings: BusSettings) -> Timing:
    """With no plan, there may be PA devices behind a coupler wherever the rate is a coupler's."""
    coupler = settings.coupler or next((each for each in Coupler if each.baud == line.baud), None)
    timing = derive_timing(line.baud, coupler=coupler)
    return timing if settings.coupler else replace(derive_timing(line.baud), slot_bits=timing.slot_bits)


@contextmanager
def connect(settings: BusSettings, plan: BusPlan | None = None) -> Iterator[Link]:
    """Raises `OtherMasterError`, having sent nothing, if the bus is in use."""
    with closing(open_bus_line(settings, plan)) as line:
        require_silence(line)
        yield link_over(line, settings, plan)
