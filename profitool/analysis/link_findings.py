"""Findings about how reliably telegrams get through: silence, retries, damage, and two devices at one address."""

from collections.abc import Iterator

from profitool.analysis.history import Incidents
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


def finding(severity: Severity, code: str, message: str, hint: str | None, incidents: Incidents) -> Finding:
    return Finding(severity, code, message, hint, evidence=incidents.evidence)


def times(incidents: Incidents) -> str:
    return {1: "once", 2: "twice"}.get(incidents.count, f"{incidents.count} times") + incidents.when


def link_findings(log: StationLog, traffic: Traffic, watchdog_ms: int | None) -> Iterator[Finding]:
    yield from _absence(log, traffic)
    yield from _losses(log, watchdog_ms)
    yield from _retries(log)
    yield from _duplicates(log, traffic)
    yield from _damage(log, is_master=log.address in traffic.masters)
    if log.flaps.count:
        message = f"Its diagnosis is flapping: it comes and goes in quick succession{log.flaps.when}."
        hint = "Look for a value that hovers at a limit, or for a loose sensor connection."
        yield finding(Severity.WARNING, "diagnosis_flapping", message, hint, log.flaps)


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
        evidence = tuple(line for log in garbled[:3] for line in log.garbage.evidence[-2:])
        yield Finding(Severity.ERROR, "line_garbage", message, _GARBAGE_HINT, evidence=evidence)
    if stray.count:
        message = f"Damaged bytes came {times(stray)}, and nothing shows who sent them."
        hint = "If the master retries nothing, only this adapter hears the damage: check its own spur and bit rate."
        yield finding(Severity.WARNING, "damaged_frames", message, hint, stray)
    for master, incidents in traffic.in_clear.items():
        message = f"Master {master} is in Clear: it reads inputs, but holds every output in its safe state."
        yield finding(Severity.WARNING, "master_in_clear", message, "The PLC is probably stopped.", incidents)


def _draws_only_garbage(log: StationLog, traffic: Traffic) -> bool:
    """On a bus that works, noise that now and then follows the poll of an empty address is no reply to it."""
    if log.has_answered or not log.garbage.count or log.garbage.count * 2 < log.misses:
        return False
    return log.garbage.count >= _COLLISIONS or not any(other.has_answered for other in traffic.logs)


def _stray_damage(traffic: Traffic) -> Incidents:
    after_polls = (log.garbage for log in traffic.logs if not _draws_only_garbage(log, traffic))
    return Incidents.joined([traffic.stray_damage, *after_polls])


def _absence(log: StationLog, traffic: Traffic) -> Iterator[Finding]:
    if log.state is StationState.ABSENT and not log.has_answered and not _draws_only_garbage(log, traffic):
        master = f"Master {log.request.source}" if log.request else "A master"
        answer = "no readable answer" if log.damaged.count else "no answer"
        message = f"{master} polls it, but it is absent: {count_of(log.misses, 'request')} drew {answer}."
        hint = "Check its power, its cable and its address. A new device answers at 126."
        yield finding(Severity.ERROR, "station_missing", message, hint, log.unanswered)


def _losses(log: StationLog, watchdog_ms: int | None) -> Iterator[Finding]:
    if log.silences.count:
        outcome = "It has not been heard since." if log.state is StationState.ABSENT else "It came back."
        message = f"It dropped out {times(log.silences)}: it stopped answering, and the master gave it up. {outcome}"
        yield finding(Severity.ERROR, "dropped_out", message, f"{_CABLING} Check its power supply.", log.silences)
    if log.exits.count:
        pause_ms = round(log.pause_before_leaving_s * 1000)
        if watchdog_ms is not None and pause_ms > watchdog_ms:
            cause = f"Its watchdog of {watchdog_ms} ms ran out: the master had not polled it for {pause_ms} ms."
        else:
            cause = "Its watchdog has probably run out, or it restarted."
        message = f"It dropped out of data exchange {times(log.exits)}, though it still answered. {cause}"
        hint = "Make the watchdog longer than the slowest cycle, and check the station's power supply."
        yield finding(Severity.ERROR, "left_exchange", message, hint, log.exits)


def _retries(log: StationLog) -> Iterator[Finding]:
    if log.recoveries.count:
        message = (
            f"It draws retries: it answered only when asked again {times(log.recoveries)}. "
            f"That is {count_of(log.retries, 'retry', 'retries')} in {count_of(log.exchanges, 'exchange')}."
        )
        hint = f"{_CABLING} Behind a coupler or a repeater, the master's slot time may be too short."
        yield finding(Severity.WARNING, "retries", message, hint, log.recoveries)
    if log.unheard_replies:
        message = f"It draws retries although its reply was good here: the master asked again {times(log.unheard)}."
        hint = "Check the termination, the cable toward the master, and the master's slot time."
        yield finding(Severity.WARNING, "retries", message, hint, log.unheard)


def _duplicates(log: StationLog, traffic: Traffic) -> Iterator[Finding]:
    def duplicate(severity: Severity, sign: str, incidents: Incidents) -> Finding:
        message = f"Two devices {'' if severity is Severity.ERROR else 'may '}share this address: {sign}."
        return finding(severity, "duplicate_address", message, _ONE_ADDRESS, incidents)

    if log.double_replies.count:
        yield duplicate(Severity.ERROR, f"one request drew two replies {times(log.double_replies)}", log.double_replies)
    elif log.ident_changes.count:
        sign = f"its ident changed between {listed(map(format_ident, sorted(log.idents)))} {times(log.ident_changes)}"
        yield duplicate(Severity.ERROR if log.ident_changes.count > 1 else Severity.WARNING, sign, log.ident_changes)
    elif log.slave_replies.count and log.address in traffic.masters:
        yield duplicate(Severity.ERROR, "a master sends from it, and a slave answers at it", log.slave_replies)
    elif _collides(log, traffic):
        sign = "most of its replies are damaged, as when two collide, while other stations are heard well"
        yield duplicate(Severity.WARNING, sign, log.damaged if log.damaged.count else log.garbage)


def _collides(log: StationLog, traffic: Traffic) -> bool:
    damaged = log.damaged.count + log.garbage.count * _draws_only_garbage(log, traffic)
    if log.address in traffic.masters or damaged < max(_COLLISIONS, log.replies):
        return False
    others = [other for other in traffic.logs if other is not log]
    return sum(other.replies for other in others) >= _COLLISIONS + 10 * sum(other.damaged.count for other in others)


def _damage(log: StationLog, is_master: bool) -> Iterator[Finding]:
    if log.damaged.count:
        whose = "This master's frames" if is_master else "Its replies"
        share = "" if is_master else f" {count_of(log.replies, 'reply', 'replies')} arrived whole."
        message = f"{whose} were damaged {times(log.damaged)}.{share}"
        yield finding(Severity.WARNING, "damaged_frames", message, _CABLING, log.damaged)
