"""The `[bus]` table of a bus file."""

from dataclasses import dataclass

from profitool.fdl.rates import DEFAULT_RATE
from profitool.fdl.timing import DEFAULT_RETRIES, Coupler

DEFAULT_MASTER = 1


@dataclass(frozen=True, slots=True)
class BusSettings:
    port: str | None = None
    baud: int = DEFAULT_RATE
    master: int = DEFAULT_MASTER
    timeout_ms: float | None = None  # None: derived from the bus timing
    retries: int = DEFAULT_RETRIES
    coupler: Coupler | None = None
    rs485: bool | None = None  # let the port's driver switch the transmitter; None: where it can
