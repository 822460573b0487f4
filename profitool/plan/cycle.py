"""How long one round of the bus takes, and the watchdog time that suits it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.dp.set_prm import MAX_WATCHDOG_STEPS, watchdog_factors
from profitool.fdl.rates import DEFAULT_RATE, PA_RATE, RATES
from profitool.fdl.timing import Timing, derive_timing
from profitool.model.findings import Finding, Severity
from profitool.plan.specs import BusSettings

DEFAULT_WATCHDOG_MS = 2000
CYCLE_TOO_SLOW = ("watchdog_too_short", "watchdog_tight")  # the codes of the findings that say so
_USB_ROUND_TRIP_S = 0.002  # one USB frame each way, with the adapter in low-latency mode
_FRAME_BYTES = 9  # what SD2 adds to its data
_WATCHDOG_MARGIN = 1.5
_WATCHDOG_STEP_MS = 500
_PA_FRAME_BYTES = 9
_PA_BYTE_S = 8 / PA_RATE


class Load(NamedTuple):
    """What one station asks of the bus."""

    data_bytes: int  # inputs and outputs together
    max_tsdr_bits: int
    min_interval_s: float
    behind_coupler: bool


class Cycle(NamedTuple):
    timing: Timing
    usual_ms: float
    slowest_ms: float  # every reply comes at the last moment, and one station needs all its retries


class Watchdog(NamedTuple):
    factors: tuple[int, int] | None  # None: off
    findings: tuple[Finding, ...] = ()


def estimate_cycle(settings: BusSettings, loads: Sequence[Load]) -> Cycle:
    timing = derive_timing(
        settings.baud if settings.baud in RATES else DEFAULT_RATE,  # a wrong rate has a finding of its own
        max((load.max_tsdr_bits for load in loads), default=0),
        settings.coupler,
        max((load.data_bytes for load in loads), default=0),
    )
    timeout_s = settings.timeout_ms / 1000 if settings.timeout_ms else timing.reply_timeout_s()
    sending = [timing.wire_s(2 * _FRAME_BYTES + load.data_bytes) + timing.idle_after_reply_s for load in loads]
    waiting = [_reply_delay_s(load, timing) + _USB_ROUND_TRIP_S for load in loads]
    usual_s = max(sum(sending) + sum(waiting), max((load.min_interval_s for load in loads), default=0))
    slowest_s = sum(sending) + len(loads) * timeout_s + settings.retries * (max(sending, default=0) + timeout_s)
    return Cycle(timing, 1000 * usual_s, 1000 * max(usual_s, slowest_s))


def _reply_delay_s(load: Load, timing: Timing) -> float:
    """Behind a coupler both telegrams also cross the slower PA segment."""
    on_segment_s = (2 * _PA_FRAME_BYTES + load.data_bytes) * _PA_BYTE_S if load.behind_coupler else 0
    return max(timing.seconds(load.max_tsdr_bits or timing.max_tsdr_bits), on_segment_s)


def choose_watchdog(wanted_ms: int | None, base_ms: int, cycle: Cycle) -> Watchdog:
    if wanted_ms == 0:
        message = "The watchdog is off: if the master stops, the station keeps its outputs and stays locked."
        return Watchdog(None, (Finding(Severity.WARNING, "watchdog_off", message, "Leave watchdog_ms out."),))
    needed_ms = math.ceil(cycle.slowest_ms * _WATCHDOG_MARGIN / _WATCHDOG_STEP_MS) * _WATCHDOG_STEP_MS
    if wanted_ms is None:
        wanted_ms = min(max(DEFAULT_WATCHDOG_MS, needed_ms), MAX_WATCHDOG_STEPS * base_ms)
    try:
        factors = watchdog_factors(wanted_ms, base_ms)
    except InputError as error:
        hint = "Leave watchdog_ms out to get a time that suits the bus."
        return Watchdog(None, (Finding(Severity.ERROR, "watchdog_out_of_range", error.message, hint),))
    hint = f"Use {needed_ms} ms or more, or a higher rate."
    if wanted_ms <= cycle.usual_ms:
        message = f"The watchdog of {wanted_ms} ms is shorter than the bus cycle of about {cycle.usual_ms:.0f} ms."
        return Watchdog(factors, (Finding(Severity.ERROR, "watchdog_too_short", message, hint),))
    if wanted_ms <= cycle.slowest_ms:
        message = (
            f"The watchdog of {wanted_ms} ms can run out: "
            f"with a slow adapter and a retry, a cycle takes up to {cycle.slowest_ms:.0f} ms."
        )
        return Watchdog(factors, (Finding(Severity.WARNING, "watchdog_tight", message, hint),))
    return Watchdog(factors)
