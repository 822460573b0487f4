"""Findings about how reliably telegrams get through: silence, retries, damage, and two devices at one address."""

from collections.abc import Iterator

from profitool.analysis.incidents import Incidents
from profitool.analysis.station_log import StationLog
from profitool.analysis.traffic import Traffic
from profitool.base.hexbytes import format_ident
from profitool.base.text import count_of, listed
from profitool.model.findings import Finding, Severity
from profitool.model.plant import StationState

_GARBAGE_HINT = (
    "The usual causes are a wrong or inexact bit rate, swapped A and B wires, or missing termination or bias."
)
_CABLING = "Check its connector, its spur, the shield, and the termination at both ends of the segment."
_ONE_ADDRESS = "Unplug the device that should have this address: if it still answers, a second one has it too."
_COLLISIONS = 5  # damaged replies, before their share says anything
_GOOD_REPLIES_PER_DAMAGED = 10  # of a station that is heard well


def link_findings(log: StationLog, traffic: Traffic, watchdog_ms: int | None) -> Iterator[Finding]:
    yield from _absence(log, traffic)
    yield from _drop_outs(log)
    yield from _exchange_exits(log, watchdog_ms)
    yield from _retries(log)
    yield from _duplicates(log, traffic)
    yield from _damage(log, is_master=log.address in traffic.masters)
    yield from _flapping(log.incidents.flaps)


def bus_findings(traffic: Traffic) -> Iterator[Finding]:
    garbled = [log for log in traffic.logs if _draws_only_garbage(log, traffic)]
    stray = _stray_damage(traffic)
    if traffic.errors and not traffic.telegrams:
        message = "There is nothing but garbage: none of the bytes form a telegram."
        evidence = Incidents(records=traffic.history.about(None)).evidence
        yield Finding(Severity.ERROR, "line_garbage", message, _GARBAGE_HINT, evidence=evidence)
        return
    if garbled:
        addresses = listed(log.address for log in garbled)
        message = f"Requests to address {addresses} drew garbage instead of a reply: line noise, and no telegram."
        evidence = tuple(line for log in garbled[:3] for line in log.incidents.garbage.evidence[-2:])
        yield Finding(Severity.ERROR, "line_garbage", message, _GARBAGE_HINT, evidence=evidence)
    if stray.count:
        message = f"Damaged bytes came {stray.how_often}, and nothing shows who sent them."
        hint = "If the master retries nothing, only this adapter hears the damage: check its own spur and bit rate."
        yield stray.finding(Severity.WARNING, "damaged_frames", message, hint)
    for master, incidents in traffic.in_clear.items():
        message = f"Master {master} is in Clear: it reads inputs, but holds every output in its safe state."
        yield incidents.finding(Severity.WARNING, "master_in_clear", message, "The PLC is probably stopped.")


def _draws_only_garbage(log: StationLog, traffic: Traffic) -> bool:
    """On a bus that works, noise that now and then follows the poll of an empty address is no reply to it."""
    if log.has_answered or not log.incidents.garbage.count or log.incidents.garbage.count * 2 < log.misses:
        return False
    return log.incidents.garbage.count >= _COLLISIONS or not any(other.has_answered for other in traffic.logs)


def _stray_damage(traffic: Traffic) -> Incidents:
    after_polls = (log.incidents.garbage for log in traffic.logs if not _draws_only_garbage(log, traffic))
    return Incidents.joined([traffic.stray_damage, *after_polls])


def _absence(log: StationLog, traffic: Traffic) -> Iterator[Finding]:
    if log.state is StationState.ABSENT and not log.has_answered and not _draws_only_garbage(log, traffic):
        master = f"Master {log.last_request.source}" if log.last_request else "A master"
        answer = "no readable answer" if log.incidents.damaged.count else "no answer"
        message = f"{master} polls it, but it is absent: {count_of(log.misses, 'request')} drew {answer}."
        hint = "Check its power, its cable and its address. A new device answers at 126."
        yield log.incidents.absences.finding(Severity.ERROR, "station_missing", message, hint)


def _drop_outs(log: StationLog) -> Iterator[Finding]:
    drop_outs = log.incidents.drop_outs
    if drop_outs.count:
        outcome = "It has not been heard since." if log.state is StationState.ABSENT else "It came back."
        message = f"It dropped out {drop_outs.how_often}: it stopped answering, and the master gave it up. {outcome}"
        yield drop_outs.finding(Severity.ERROR, "dropped_out", message, f"{_CABLING} Check its power supply.")


def _exchange_exits(log: StationLog, watchdog_ms: int | None) -> Iterator[Finding]:
    exits = log.incidents.exchange_exits
    if exits.count:
        pause_ms = round(log.pause_before_leaving_s * 1000)
        if watchdog_ms is not None and pause_ms > watchdog_ms:
            cause = f"Its watchdog of {watchdog_ms} ms ran out: the master had not polled it for {pause_ms} ms."
        else:
            cause = "Its watchdog has probably run out, or it restarted."
        message = f"It dropped out of data exchange {exits.how_often}, though it still answered. {cause}"
        hint = "Make the watchdog longer than the slowest cycle, and check the station's power supply."
        yield exits.finding(Severity.ERROR, "left_exchange", message, hint)


def _retries(log: StationLog) -> Iterator[Finding]:
    recoveries, needless = log.incidents.recoveries, log.incidents.needless_retries
    if recoveries.count:
        message = (
            f"It draws retries: it answered only when asked again {recoveries.how_often}. "
            f"That is {count_of(log.retries, 'retry', 'retries')} in {count_of(log.exchanges, 'exchange')}."
        )
        hint = f"{_CABLING} Behind a coupler or a repeater, the master's slot time may be too short."
        yield recoveries.finding(Severity.WARNING, "retries", message, hint)
    if log.needless_retries:
        message = f"It draws retries although its reply was good here: the master asked again {needless.how_often}."
        hint = "Check the termination, the cable toward the master, and the master's slot time."
        yield needless.finding(Severity.WARNING, "retries", message, hint)


def _duplicates(log: StationLog, traffic: Traffic) -> Iterator[Finding]:
    incidents = log.incidents
    doubles, changes = incidents.double_replies, incidents.ident_changes
    if doubles.count:
        yield _duplicate(Severity.ERROR, f"one request drew two replies {doubles.how_often}", doubles)
    elif changes.count:
        sign = f"its ident changed between {listed(map(format_ident, sorted(log.clashing_idents)))} {changes.how_often}"
        yield _duplicate(Severity.ERROR if changes.count > 1 else Severity.WARNING, sign, changes)
    elif incidents.first_slave_reply.count and log.address in traffic.masters:
        sign = "a master sends from it, and a slave answers at it"
        yield _duplicate(Severity.ERROR, sign, incidents.first_slave_reply)
    elif _collides(log, traffic):
        sign = "most of its replies are damaged, as when two collide, while other stations are heard well"
        yield _duplicate(Severity.WARNING, sign, incidents.damaged if incidents.damaged.count else incidents.garbage)


def _duplicate(severity: Severity, sign: str, incidents: Incidents) -> Finding:
    message = f"Two devices {'share' if severity is Severity.ERROR else 'may share'} this address: {sign}."
    return incidents.finding(severity, "duplicate_address", message, _ONE_ADDRESS)


def _collides(log: StationLog, traffic: Traffic) -> bool:
    damaged = log.incidents.damaged.count + (log.incidents.garbage.count if _draws_only_garbage(log, traffic) else 0)
    if log.address in traffic.masters or damaged < max(_COLLISIONS, log.replies):
        return False
    others = [other for other in traffic.logs if other is not log]
    damaged_elsewhere = sum(other.incidents.damaged.count for other in others)
    return sum(other.replies for other in others) >= _COLLISIONS + _GOOD_REPLIES_PER_DAMAGED * damaged_elsewhere


def _damage(log: StationLog, is_master: bool) -> Iterator[Finding]:
    damaged = log.incidents.damaged
    if damaged.count:
        whose = "This master's frames" if is_master else "Its replies"
        share = "" if is_master else f" {count_of(log.replies, 'reply', 'replies')} arrived whole."
        message = f"{whose} were damaged {damaged.how_often}.{share}"
        yield damaged.finding(Severity.WARNING, "damaged_frames", message, _CABLING)


def _flapping(flaps: Incidents) -> Iterator[Finding]:
    if flaps.count:
        message = f"Its diagnosis is flapping: it comes and goes in quick succession{flaps.when}."
        hint = "Look for a value that hovers at a limit, or for a loose sensor connection."
        yield flaps.finding(Severity.WARNING, "diagnosis_flapping", message, hint)
