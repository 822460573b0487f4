"""Findings from what is no longer heard: no telegram says that a master has stopped."""

from collections.abc import Iterator
from itertools import pairwise

from profitool.analysis.incidents import History
from profitool.analysis.station_log import StationLog
from profitool.analysis.telegram_lines import clock_text
from profitool.analysis.traffic import Traffic
from profitool.capture.records import Gap
from profitool.fdl.telegram import Kind, Telegram
from profitool.model.findings import Finding, Severity
from profitool.model.plant import StationState
from profitool.model.values import stale_after_s

_PAUSE_S = 0.5


def polling_stopped(log: StationLog, history: History) -> Iterator[Finding]:
    """The bus went on without this station. A silent bus, or a gap in what we heard, says nothing against it."""
    since = max(log.cycles.last_at, log.incidents.start_ups.last_at)  # after a start-up, the first cycle is still due
    if not _is_cyclic(log) or history.now - since <= (limit_s := stale_after_s(log.cycles.mean_s)):
        return
    if _busy_s(history, since, max(_PAUSE_S, 2 * (log.cycles.mean_s or 0.0))) > limit_s:
        message = (
            f"Master {log.master} has exchanged no data with it since {clock_text(log.cycles.last_at)}, "
            "although the bus is still running. Its values are stale."
        )
        hint = "Check that the master runs, and that the station is not deactivated in its program."
        yield Finding(Severity.ERROR, "polling_stopped", message, hint, log.address)


def bus_stopped(traffic: Traffic, listened_until: float) -> Iterator[Finding]:
    """Only a bus with cyclic data or a token is expected to go on. One tool that asks and leaves is not."""
    history = traffic.history
    cycles_s = [log.cycles.mean_s or 0.0 for log in traffic.logs if _is_cyclic(log)]
    limit_s, heard_until = stale_after_s(max(cycles_s, default=None)), _last_telegram_at(history)
    if listened_until - heard_until <= limit_s:
        return
    last_gap_at = max((time for time, item in history.recent if isinstance(item, Gap)), default=heard_until)
    has_token = any(isinstance(item, Telegram) and item.kind is Kind.TOKEN for _, item in history.recent)
    if (cycles_s or has_token) and listened_until - last_gap_at > limit_s:
        message = f"The bus has stopped: no telegram has been heard since {clock_text(heard_until)}. Values are stale."
        hint = "Check that the master runs, and that this adapter is still connected to the bus."
        yield Finding(Severity.ERROR, "bus_stopped", message, hint)


def _is_cyclic(log: StationLog) -> bool:
    return log.state is StationState.DATA_EXCHANGE and log.exchanges > 1


def _last_telegram_at(history: History) -> float:
    """Where noise is all that is remembered, the time at which that begins."""
    times = (time for time, item in reversed(history.recent) if isinstance(item, Telegram))
    return next(times, history.recent[0][0] if history.recent else history.now)


def _busy_s(history: History, since: float, pause_s: float) -> float:
    """For how long the bus was heard at work. A pause that is no longer remembered lies more than a cycle back."""
    heard = [record for record in history.recent if isinstance(record[1], Telegram | Gap) and record[0] >= since]
    pauses_s = (
        time - before
        for (before, earlier), (time, item) in pairwise(heard)
        if time - before > pause_s or Gap in (type(earlier), type(item))
    )
    return (heard[-1][0] if heard else since) - since - sum(pauses_s)
