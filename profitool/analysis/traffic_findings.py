"""Findings from overheard traffic: how reliably telegrams get through, and how the master sets each station up."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import zip_longest

from profitool.analysis.comparison import is_same_device, named_ident
from profitool.analysis.incidents import Incidents
from profitool.analysis.refusals import StartUp, explanation, left_over, wrong_output_length
from profitool.analysis.station_log import StationLog
from profitool.analysis.traffic import Traffic
from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import count_of, listed
from profitool.devices.catalog import Description
from profitool.dp.identifiers import EMPTY
from profitool.dp.master_events import Cause
from profitool.fdl.telegram import Result
from profitool.model.findings import Finding, Severity
from profitool.model.plant import StationState
from profitool.model.values import Slot
from profitool.plan.config_match import slots_from_cfg
from profitool.plan.plans import StationPlan
from profitool.plan.user_parameters import has_status_bytes

_GARBAGE_HINT = "The usual causes are a wrong or inexact rate, swapped A and B wires, or missing termination or bias."
_CABLING = "Check its connector, its spur, the shield, and the termination at both ends of the segment."
_ONE_ADDRESS = (
    "Unplug the device that should have this address. If the address still answers, a second device has it too."
)
_COLLISIONS = 5  # damaged replies, before their share says anything
_GOOD_REPLIES_PER_DAMAGED = 10  # of a station that is heard well
_PARAMETER_REQUESTS_IGNORED = 20
_CYCLES_TO_KNOW_ALL = 3  # by then a master has polled every station that it has
_REFUSALS = {
    Result.NOT_ACTIVE: "service not active",
    Result.NO_RESOURCE: "no resource",
    Result.USER_ERROR: "user error",
}
_EITHER = "Correct the master's project or the bus file."


def station_findings(
    log: StationLog, traffic: Traffic, description: Description | None, plan: StationPlan | None
) -> tuple[Finding, ...]:
    incidents = log.incidents
    if not (log.state or incidents.damaged.count or incidents.garbage.count or incidents.double_replies.count):
        return ()
    if traffic.is_only_swept(log):
        return ()
    is_master = log.address in traffic.masters
    if traffic.is_master(log) and not traffic.is_station(log):  # it may come and go, and need not answer DP requests
        of_master = (*_duplicates(log, traffic), *_damage(log, is_master))
        return tuple(replace(finding, station=log.address) for finding in of_master)
    start_up = _as_overheard(log, description)
    findings = (
        *_start_up(log, traffic, start_up),
        *_refused_exchanges(log, start_up),
        *_absence(log, traffic),
        *_drop_outs(log),
        *_exchange_exits(log, start_up),
        *_retries(log),
        *_duplicates(log, traffic),
        *_damage(log, is_master),
        *_flapping(incidents.flaps),
        *(_plan_differences(log, plan) if plan else ()),
    )
    return tuple(replace(finding, station=log.address) for finding in findings)


def roster_findings(traffic: Traffic, planned: Collection[int]) -> Iterator[Finding]:
    """Where the bus file and the master disagree on which stations there are."""
    if not planned or not any(log.exchanges >= _CYCLES_TO_KNOW_ALL for log in traffic.logs):
        return
    for log in traffic.logs:
        if log.address not in planned:
            if log.master is not None:
                message = f"Master {log.master} runs it, but it is not in the bus file."
                yield Finding(Severity.WARNING, "station_unexpected", message, station=log.address)
        elif log.master is None and log.state is not StationState.ABSENT and not log.diagnosis:
            message = "It is in the bus file, but no master exchanges data with it."
            hint = "Add it to the master's project, or correct its address in the bus file."
            yield Finding(Severity.WARNING, "not_polled", message, hint, log.address)


def bus_findings(traffic: Traffic) -> Iterator[Finding]:
    garbled = [log for log in traffic.logs if _draws_only_garbage(log, traffic)]
    stray = _stray_damage(traffic)
    if traffic.errors and not traffic.telegrams:
        message = "Only noise was received: none of the bytes form a telegram."
        evidence = Incidents(records=traffic.history.about(None)).evidence
        yield Finding(Severity.ERROR, "line_garbage", message, _GARBAGE_HINT, evidence=evidence)
        return
    if garbled:
        addresses = listed(log.address for log in garbled)
        message = f"Requests to address {addresses} got noise instead of a reply. The bytes form no telegram."
        evidence = tuple(line for log in garbled[:3] for line in log.incidents.garbage.evidence[-2:])
        yield Finding(Severity.ERROR, "line_garbage", message, _GARBAGE_HINT, evidence=evidence)
    if stray.count:
        message = f"Damaged bytes came {stray.how_often}, and nothing shows who sent them."
        hint = (
            "If the master repeats no request, only this adapter receives damaged bytes. Check its spur and its rate."
        )
        yield stray.finding(Severity.WARNING, "damaged_frames", message, hint)
    for master, incidents in traffic.in_clear.items():
        message = f"Master {master} is in Clear: it reads inputs, but holds every output in its safe state."
        yield incidents.finding(Severity.WARNING, "master_in_clear", message, "The PLC is probably stopped.")


def traffic_notes(traffic: Traffic) -> Iterator[Finding]:
    """What may look like a fault, and is none."""
    for master, addresses in sorted(traffic.swept.items()):
        empty = count_of(sum(traffic.is_only_swept(traffic.logs[each]) for each in addresses), "address", "addresses")
        message = f"Master {master} looks for stations: it sends Slave_Diag to one address after another."
        yield Finding(Severity.NOTE, "diagnosis_sweep", message, f"{empty} had no station. That is not a fault.")
    for log in traffic.logs:
        departures = log.incidents.departures if log.incidents.departures.count else log.incidents.drop_outs
        if departures.count and traffic.is_master(log) and not traffic.is_station(log):
            message = f"This master left the token ring {departures.how_often}."
            hint = "An engineering tool does so when it has finished."
            yield Finding(Severity.NOTE, "master_left", message, hint, log.address)


def _as_overheard(log: StationLog, description: Description | None) -> StartUp:
    dpv1 = bool(description and description.gsd and has_status_bytes(description.gsd))
    watchdog_ms = log.set_prm.watchdog_ms(dpv1) if log.set_prm else None
    outputs = log.refused_exchange.outputs if log.refused_exchange else log.outputs
    return StartUp(description, log.set_prm, log.chk_cfg, log.diagnosis, log.get_cfg, watchdog_ms, outputs)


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
        message = f"{master} polls it, but it is absent: {count_of(log.misses, 'request')} got {answer}."
        hint = "Check its power, its cable and its address. A new device answers at 126."
        yield log.incidents.absences.finding(Severity.ERROR, "station_missing", message, hint)


def _drop_outs(log: StationLog) -> Iterator[Finding]:
    drop_outs = log.incidents.drop_outs
    if drop_outs.count:
        outcome = "It has not been heard since." if log.state is StationState.ABSENT else "It came back."
        message = f"It dropped out {drop_outs.how_often}: it stopped answering, and the master gave up on it. {outcome}"
        yield drop_outs.finding(Severity.ERROR, "dropped_out", message, f"{_CABLING} Check its power supply.")


def _exchange_exits(log: StationLog, start_up: StartUp) -> Iterator[Finding]:
    exits, watchdog_ms = log.incidents.exchange_exits, start_up.watchdog_ms
    if exits.count:
        pause_ms = round(log.pause_before_leaving_s * 1000)
        hint: str | None = "Make the watchdog longer than the slowest cycle, and check the station's power supply."
        if watchdog_ms is not None and pause_ms > watchdog_ms:
            cause = f"Its watchdog of {watchdog_ms} ms ran out: the master had not polled it for {pause_ms} ms."
        elif start_up.refused_outputs and (lengths := wrong_output_length(start_up)):  # Clear may send no outputs
            cause, hint, _ = lengths
        else:
            cause = "Its watchdog has probably run out, or it restarted."
        message = f"It dropped out of data exchange {exits.how_often}, though it still answered. {cause}"
        yield exits.finding(Severity.ERROR, "left_exchange", message, hint)


def _retries(log: StationLog) -> Iterator[Finding]:
    recoveries, needless = log.incidents.recoveries, log.incidents.needless_retries
    if recoveries.count:
        message = (
            f"It needs retries. It answered only a repeated request {recoveries.how_often}. "
            f"That is {count_of(log.retries, 'retry', 'retries')} in {count_of(log.exchanges, 'exchange')}."
        )
        hint = f"{_CABLING} Behind a coupler or a repeater, the master's slot time may be too short."
        yield recoveries.finding(Severity.WARNING, "retries", message, hint)
    if log.needless_retries:
        message = f"The master repeated a request {needless.how_often}, although this adapter received a good reply."
        hint = "Check the termination, the cable toward the master, and the master's slot time."
        yield needless.finding(Severity.WARNING, "retries", message, hint)


def _duplicates(log: StationLog, traffic: Traffic) -> Iterator[Finding]:
    incidents = log.incidents
    doubles, changes = incidents.double_replies, incidents.ident_changes
    if doubles.count:
        yield _duplicate(Severity.ERROR, f"one request got two replies {doubles.how_often}", doubles)
    elif changes.count:
        sign = f"its ident changed between {listed(map(format_ident, sorted(log.clashing_idents)))} {changes.how_often}"
        yield _duplicate(Severity.ERROR if changes.count > 1 else Severity.WARNING, sign, changes)
    elif incidents.first_slave_reply.count and log.address in traffic.masters:
        sign = "a master sends from it, and a slave answers at it"
        yield _duplicate(Severity.ERROR, sign, incidents.first_slave_reply)
    elif _collides(log, traffic):
        sign = "most of its replies are damaged, as if two replies collide, but those of other stations are good"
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
        message = f"Its diagnosis is flapping: it comes and goes within a short time{flaps.when}."
        hint = "Look for a value that stays close to a limit, or for a loose sensor connection."
        yield flaps.finding(Severity.WARNING, "diagnosis_flapping", message, hint)


def _start_up(log: StationLog, traffic: Traffic, start_up: StartUp) -> Iterator[Finding]:
    loops, requests, in_loop = log.incidents.start_up_loops, log.incidents.parameter_requests, log.start_ups.in_loop
    if loops.count:
        cause, hint, slot = explanation(log.start_ups.loop_cause, start_up)
        if in_loop:
            starts = log.start_ups.futile
            message = f"It is in a start-up loop: master {log.master} has started it {starts} times. {cause}"
        else:
            message = f"It was in a start-up loop for a while{loops.when}. {cause}"
        yield loops.finding(Severity.ERROR if in_loop else Severity.WARNING, "startup_loop", message, hint, slot)
    if log.state in (StationState.REFUSED, StationState.LOCKED) and log.cause and not in_loop:
        yield log.incidents.refusals.finding(Severity.ERROR, log.cause.name.lower(), *explanation(log.cause, start_up))
    if log.set_prm is None and log.state is StationState.WAITING and log.diagnosis:
        yield from left_over(log.address, log.diagnosis, is_certain=False)
        if requests.count >= _PARAMETER_REQUESTS_IGNORED and not traffic.swept:
            message = f"It has asked for parameters in {requests.count} diagnoses, but no master sends it any."
            hint = "A master that expects another ident may stop at this point. Compare the ident with its project."
            yield requests.finding(Severity.WARNING, "never_started", message, hint)


def _refused_exchanges(log: StationLog, start_up: StartUp) -> Iterator[Finding]:
    refusals, last = log.incidents.refused_exchanges, log.refused_exchange
    is_told_as_loop = log.incidents.start_up_loops.count and log.start_ups.loop_cause is Cause.LEFT_EXCHANGE
    if not (refusals.count and last) or is_told_as_loop:
        return
    message = f"It refused Data_Exchange ({_REFUSALS[last.result]}) {refusals.how_often}."
    hint: str | None = "Check the output length in the master, and that the watchdog is longer than the slowest cycle."
    if lengths := wrong_output_length(replace(start_up, chk_cfg=last.chk_cfg)):
        message, hint = f"{message} {lengths.message}", lengths.hint
    elif last.outputs is None:
        message += " The request is not in the log, so profitool assumes that it was Data_Exchange."
    has_recovered = log.exchanges > last.exchanges
    yield refusals.finding(Severity.WARNING if has_recovered else Severity.ERROR, "exchange_refused", message, hint)


def _plan_differences(log: StationLog, plan: StationPlan) -> Iterator[Finding]:
    """Where the master's configuration differs from the bus file."""
    if log.set_prm and log.set_prm.ident != plan.ident:
        message = (
            f"The master expects {named_ident(log.set_prm.ident)}, but the bus file has {named_ident(plan.ident)}."
        )
        yield _differs(Severity.ERROR, message)
        return
    if log.diagnosis and not is_same_device(log.diagnosis.ident, plan):
        message = f"It is {named_ident(log.diagnosis.ident)}, but the bus file has {named_ident(plan.ident)}."
        yield Finding(Severity.ERROR, "station_swapped", message, "Check its address, or correct the bus file.")
        return
    config = log.get_cfg if log.chk_cfg is None and log.exchanges else log.chk_cfg
    yield from _length_difference(log, plan) if config is None else _slot_differences(plan, config)
    if log.set_prm and log.set_prm.user_prm != plan.set_prm.user_prm:
        message = "The master's user parameters differ from the bus file's."
        evidence = _side_by_side(log.set_prm.user_prm, plan.set_prm.user_prm)
        hint = "`profitool decode prm` shows the parameters by name."
        yield Finding(Severity.WARNING, "parameters_differ", message, hint, evidence=evidence)


def _length_difference(log: StationLog, plan: StationPlan) -> Iterator[Finding]:
    """All that shows when Chk_Cfg was missed. A master in Clear may send no outputs, and DH may bring a dummy byte."""
    inputs, outputs = len(log.inputs or b""), len(log.outputs or b"")
    inputs_differ = inputs not in ((0, plan.input_bytes) if plan.input_bytes else (0, 1))
    if inputs_differ or outputs not in (0, plan.output_bytes):
        consequence = " So its inputs are shown as raw bytes." if inputs_differ else ""
        message = (
            f"It exchanges {inputs} input and {outputs} output bytes, but the bus file's modules have "
            f"{plan.input_bytes} and {plan.output_bytes}.{consequence}"
        )
        yield _differs(Severity.ERROR, message)


def _slot_differences(plan: StationPlan, chk_cfg: bytes) -> Iterator[Finding]:
    if chk_cfg == plan.chk_cfg:
        return
    evidence = _side_by_side(chk_cfg, plan.chk_cfg)
    for sent, planned in zip_longest(slots_from_cfg(chk_cfg, plan.description)[0], plan.slots):
        if (sent.config if sent else EMPTY) != (planned.config if planned else EMPTY):
            same_module = sent and planned and sent.module == planned.module
            message = f"The master configures {_module(sent)}, but the bus file has {_module(planned)}."
            difference = _differs(Severity.WARNING if same_module else Severity.ERROR, message)
            yield replace(difference, slot=(sent or planned).number, evidence=evidence)
            evidence = ()


def _differs(severity: Severity, message: str) -> Finding:
    return Finding(severity, "config_differs", message, _EITHER)


def _module(slot: Slot | None) -> str:
    if slot is None:
        return "nothing"
    config = format_hex(slot.config)
    return config if slot.module == config else f"{slot.module} ({config})"


def _side_by_side(sent: bytes, planned: bytes) -> tuple[str, ...]:
    return f"master:   {format_hex(sent)}", f"bus file: {format_hex(planned)}"
