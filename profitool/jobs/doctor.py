"""Why nobody answers: tells silence, garbage, echo, a wrong rate and another master apart."""

from contextlib import closing
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

from profitool.base.hexbytes import format_hex
from profitool.base.progress import Progress, no_progress
from profitool.base.text import listed
from profitool.bus.connect import open_profibus_line
from profitool.bus.probe import (
    ALL_ADDRESSES,
    LIKELY_RATES,
    find_rate,
    link_over,
    live_list,
    require_station_addresses,
    switch_rate,
)
from profitool.bus.target import BusTarget, ModbusTarget
from profitool.dp import requests
from profitool.fdl.rates import format_rate
from profitool.fdl.timing import STATUS_FRAME_BYTES
from profitool.line.line import Line, WallClock, rate_is_ours
from profitool.line.link import Link
from profitool.line.silence import Heard, listen
from profitool.model.plant import Origin
from profitool.plan.specs import BusSettings

_FASTEST_USUAL_RATE = 1_500_000
_LISTEN_AT_EACH_RATE_S = 1.1
_FIRST_RATE_STEPS = 3  # of progress; each other rate is one
_ROUND_TRIPS, _FORGIVEN_MISSES = 20, 1


class Verdict(StrEnum):
    OK = "ok"
    OTHER_MASTER = "other_master"
    WRONG_RATE = "wrong_rate"
    WRONG_PARITY = "wrong_parity"
    GARBAGE = "garbage"
    LATE = "late"
    ECHO = "echo"
    SILENCE = "silence"


@dataclass(frozen=True, slots=True)
class Checkup:
    verdict: Verdict
    message: str
    causes: tuple[str, ...] = ()
    next_step: str | None = None
    stations: tuple[int, ...] = ()
    echo: bool = False
    round_trip_ms: float | None = None  # what adapter and system add to the time on the wire
    transmitted: bool = False


class Examination(NamedTuple):
    checkup: Checkup
    origin: Origin
    features: tuple[str, ...]  # of the port


_BAD_LINE = (
    "A and B are swapped.",
    "Termination or bias is missing: each end of the cable needs a powered terminator.",
    "The adapter cannot make this rate exactly, or the rate is wrong.",
)
_NO_ANSWER = (
    "The stations have no power, or the cable is broken, or A and B are swapped.",
    "The adapter does not switch to receiving by itself, or it switches too slowly.",
    "A PA segment needs its coupler's rate, and its coupler needs power.",
)


def examine_bus(target: BusTarget, progress: Progress = no_progress) -> Examination:
    if isinstance(target, ModbusTarget):
        from profitool.jobs.modbus_doctor import examine_modbus  # PROFIBUS needs no pymodbus

        return examine_modbus(target, progress)
    with closing(open_profibus_line(target)) as line:
        origin = WallClock(line).origin()
        return Examination(examine(line, target.settings, target.addresses, progress), origin, line.features)


def examine(
    line: Line, settings: BusSettings, addresses: tuple[int, ...] = (), progress: Progress = no_progress
) -> Checkup:
    """Sends only FDL status requests, and none at all on a bus where anything is heard."""
    require_station_addresses(addresses, settings.master)
    rate = line.baud
    other_rates = [each for each in LIKELY_RATES if each != rate and each <= _FASTEST_USUAL_RATE]
    if not rate_is_ours(line):
        other_rates = []
    heard = listen(line)
    if heard.is_busy:
        return _busy(line, heard, other_rates, progress)
    link = link_over(line, settings)
    steps = _FIRST_RATE_STEPS + len(other_rates)
    live = live_list(link, lambda done, of: progress(_FIRST_RATE_STEPS * done // of, steps), addresses or ALL_ADDRESSES)
    stations = (*live.slaves, *live.masters)
    missed = sum(not link.exchange(requests.fdl_status(address)) for address in stations[:1] * _ROUND_TRIPS)
    if not stations and link.statistics.echo_s is not None:  # a roll call does not time the echo
        link.exchange(requests.fdl_status(next(each for each in ALL_ADDRESSES if each != link.address)))
    if stations or addresses or not link.may_hurry:  # else the second pass has heard out the first
        link.hear_out()
    late = [address for address, each in link.statistics.stations.items() if each.late_replies]
    round_trip_ms = None if late else _round_trip_ms(link, stations)  # a late reply is timed from the wrong request
    if late:
        causes = ("A converter or a slow adapter delays the bytes.",)
        checkup = Checkup(Verdict.LATE, f"{listed(sorted(late))} answered too late.", causes, "Add --timeout 250.")
    elif missed > _FORGIVEN_MISSES:
        message = f"{listed(stations)} answered, but {missed} of {_ROUND_TRIPS} replies were lost or damaged."
        checkup = Checkup(Verdict.GARBAGE, message, _BAD_LINE[1:], "Check the terminators and the connectors.")
    elif stations:
        checkup = Checkup(Verdict.OK, f"The bus works at {format_rate(rate)}: {listed(stations)} answered.")
    elif found := find_rate(
        line, settings, addresses, lambda done, _: progress(_FIRST_RATE_STEPS + done, steps), other_rates, is_quick=True
    ):
        message = f"No station answers at {format_rate(rate)}, but a station answers at {format_rate(found)}."
        causes = ("A coupler has a fixed rate, and some meters keep the first rate that they find.",)
        checkup = Checkup(Verdict.WRONG_RATE, message, causes, f"Use --baud {format_rate(found)}.")
    else:
        checkup = _unanswered(link)
    echo = link.statistics.echo_s is not None
    return replace(checkup, stations=stations, echo=echo, round_trip_ms=round_trip_ms, transmitted=True)


def _busy(line: Line, heard: Heard, other_rates: list[int], progress: Progress) -> Checkup:
    rate = line.baud
    if heard.masters:
        message = f"Another master (address {listed(heard.masters)}) is active at {format_rate(rate)}."
        return Checkup(Verdict.OTHER_MASTER, message, (), "Use `profitool monitor`, which only listens.")
    for done, other_rate in enumerate(other_rates):
        progress(done, len(other_rates))
        if switch_rate(line, other_rate) and (masters := listen(line, _LISTEN_AT_EACH_RATE_S).masters):
            found = format_rate(other_rate)
            message = f"Another master (address {listed(masters)}) is active at {found}, not at {format_rate(rate)}."
            return Checkup(Verdict.WRONG_RATE, message, (), f"Use `profitool monitor --baud {found}`.")
    return Checkup(
        Verdict.GARBAGE,
        f"Unreadable bytes arrived before profitool sent anything: {format_hex(heard.garbage[:16])}.",
        (*_BAD_LINE[:2], "Another master runs above 1.5M, or this is not a PROFIBUS line."),
        "Swap A and B, and run this again. If nothing changes, check the terminators.",
    )


def _unanswered(link: Link) -> Checkup:
    if garbage := link.statistics.last_garbage:
        message = f"Unreadable bytes came back in place of replies: {format_hex(garbage[:16])}."
        return Checkup(Verdict.GARBAGE, message, _BAD_LINE, "Swap A and B. If nothing changes, check the terminators.")
    if link.statistics.echo_s is not None:
        message = "Only the echo of profitool's own requests comes back: the adapter sends, but no station answers."
        return Checkup(Verdict.ECHO, message, _NO_ANSWER, "Check the stations' power, then swap A and B.")
    causes = ("This is not the adapter's port.", *_NO_ANSWER)
    next_step = "See whether the adapter's TX lamp flickers. If it does, check the stations' power, then swap A and B."
    next_step += " `profitool scan --baud auto` gives the stations more time at each of the other rates."
    return Checkup(Verdict.SILENCE, "Silence: no byte comes back at any usual rate.", causes, next_step)


def _round_trip_ms(link: Link, stations: tuple[int, ...]) -> float | None:
    if stations:
        statistics = link.statistics.stations[stations[0]]
        seconds, frames = statistics.total_reply_s / statistics.replies, 2
    elif link.statistics.echo_s is not None:
        seconds, frames = link.statistics.echo_s, 1
    else:
        return None
    added_s = seconds - link.timing.wire_s(frames * STATUS_FRAME_BYTES)
    return round(1000 * (added_s if added_s > 0 else seconds), 2)  # a pty or a socket has no time on the wire
