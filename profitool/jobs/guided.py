"""Runs the guided jobs of a family's `jobs.toml`, such as a zero adjustment, and reads its history of alarms."""

import math
from dataclasses import dataclass, replace

from msgspec import structs

from profitool.base.errors import BusError, DeviceError, InputError
from profitool.base.progress import Progress, no_progress
from profitool.base.text import listed
from profitool.devices.catalog import all_devices
from profitool.devices.family import Family, other_bus_family
from profitool.devices.guided_jobs import DETAILS_FIELDS, FamilyJobs, GuidedJob, History, Judgement, family_jobs
from profitool.devices.name_checks import check_job
from profitool.dp.slave_diag import set_bits
from profitool.pa.status import GOOD
from profitool.parameters.access import NamedAlarm, OpenDevice, Reading, read_parameter, read_parameters
from profitool.parameters.codec import decode, encode
from profitool.parameters.writing import (
    PendingWrite,
    UncertainWriteError,
    amended,
    check_on_device,
    perform_write,
    read_command,
)

_POLL_S = 1.0
_START_S = 10.0  # until then, the state of the run before may still show
_DAY_S = 86_400
# Of the full scale. No manual gives a limit, and a meter that needs its zero set reads not quite 0.
_STILL_SHARE = 0.005


class FlowError(DeviceError):
    """The meter does not show that nothing flows. A user who knows better can force the job."""


@dataclass(frozen=True, slots=True)
class JobResult:
    job: GuidedJob
    ok: bool
    summary: str
    verdict: Reading
    before: tuple[Reading, ...]
    results: tuple[Reading, ...]


@dataclass(frozen=True, slots=True)
class PastAlarm:
    id: int  # its bit in the device's history
    alarm: NamedAlarm | None  # None for a reserved bit
    active: bool
    count: int | None = None
    active_s: float | None = None  # in all
    last_s: float | None = None  # on the meter's own clock


def find_job(opened: OpenDevice, name: str) -> GuidedJob:
    """Raises InputError if the device has no such job, or lacks a parameter that it needs."""
    identity, family = opened.device.identity, family_of(opened)
    jobs = {job.name: job for job in family_jobs(family).job if job.is_for(identity.device)} if family else {}
    if family is None or name not in jobs:
        others = listed(f"`param job {each}`" for each in jobs)
        raise InputError(
            f"No job {name[:100]!r} is known for this device ({identity.model or identity.device}).",
            f"It has {others}." if others else "Use the meter's display or the vendor's tool.",
        )
    job = jobs[name]
    check_job(family, job, opened.device.parameters)
    # A user's own words may leave out that the write is a factory reset.
    if job.start and not family.is_built_in and (hazard := _write_of(opened, job.start, job.start_value).hazard):
        return structs.replace(job, precondition=f"{hazard} {job.precondition}")
    return job


def check_ready(opened: OpenDevice, job: GuidedJob) -> None:
    """Raise if the meter lacks the function. Nothing is written."""
    for name, problem in job.needs.items():
        if _read(opened, name).value == 0:
            raise DeviceError(problem)


def flow_problem(opened: OpenDevice, job: GuidedJob) -> str | None:
    """None if the job takes no heed of the flow, or the meter has just shown that nothing flows."""
    if (still := job.no_flow) is None:
        return None
    names = [still.flow, still.full_scale or still.flow, *still.falsified_by]
    flow, scale, *switches = read_parameters(opened.device, map(opened.device.parameters.find, names))
    needed = (flow, *(each for each in switches if not each.absent))
    if unread := next((each for each in needed if each.raw is None), None):
        return f"It is not known whether there is a flow. {unread.refusal}"
    if switch := next((each for each in switches if each.value), None):
        return f"It is not known whether there is a flow: {switch.parameter.qualified_name} is {switch.text}."
    value, status = (flow.value["value"], flow.value["status"]) if isinstance(flow.value, dict) else (flow.value, None)
    if not isinstance(value, int | float) or math.isnan(value) or (isinstance(status, bytes) and status[0] < GOOD):
        return f"It is not known whether there is a flow: {still.flow} gives no good value ({flow.text})."
    full_scale = scale.value if still.full_scale and isinstance(scale.value, int | float) else 0
    if abs(value) <= (_STILL_SHARE * abs(full_scale) if math.isfinite(full_scale) else 0):
        return None
    return f"The meter measures a flow of {f'{value:.4g} {flow.unit or flow.unit_text}'.strip()}."


def require_no_flow(opened: OpenDevice, job: GuidedJob) -> None:
    if job.no_flow and not job.no_flow.only_warns and (problem := flow_problem(opened, job)):
        raise FlowError(
            f"{problem} The {job.title} was not started.",
            "Close the valves, and run it again. If you are sure that there is no flow, add --force.",
        )


def question_for(job: GuidedJob, flow: str | None = None) -> str:
    """`flow` is what `flow_problem` has found."""
    duration = f"It takes about {_duration(job.usual_s)}." if job.usual_s else None
    return " ".join(filter(None, [job.precondition, flow, duration, f"Start the {job.title}?"]))


def run_job(opened: OpenDevice, job: GuidedJob, progress: Progress = no_progress) -> JobResult:
    """Start the job and wait for its end. Progress counts seconds. The meter carries on if we are interrupted.

    The caller has looked at the flow, with `require_no_flow`.
    """
    device = opened.device
    results = [device.parameters.find(name) for name in job.results]
    before = read_parameters(device, results)
    if job.start is None:
        return JobResult(job, *_judge(opened, job), _read(opened, job.verdict or job.state), before, before)
    start = _write_of(opened, job.start, job.start_value)
    check_on_device(device, start.parameter, start.raw)
    check = f"`{read_command(device.parameters.find(job.state), opened.flags)}` shows its state."
    try:
        perform_write(device, start, opened.flags)
    except (UncertainWriteError, BusError) as error:
        raise amended(error, f"{error.message} So the {job.title} may be running.", check) from error
    try:
        seen_running, ended = _follow(opened, job, progress)
        verdict = _read(opened, job.verdict or job.state)
        after = read_parameters(device, results)
        if not seen_running:
            ok, summary = False, f"The meter accepted the command, but never showed the {job.title} as running."
        elif job.unattended:
            ok, summary = True, f"The {job.title} has started, and continues in the meter."
        elif not ended:
            ok, summary = False, f"The {job.title} is still running after {_duration(job.limit_s)}."
        elif verdict.value not in job.succeeded:
            ok, summary = False, f"The {job.title} failed."
        else:
            ok, summary = _judge(opened, job) if job.outcome else (True, f"The {job.title} is done.")
    except (DeviceError, BusError) as error:
        message = f"The {job.title} was started, but its result is not known: {error.message}"
        raise amended(error, message, check) from error
    return JobResult(job, ok, summary, verdict, before, after)


def read_history(opened: OpenDevice) -> tuple[PastAlarm, ...]:
    device, history = opened.device, _history(opened)
    active, past = (set_bits(device.read(device.parameters.find(name))) for name in (history.active, history.past))
    return tuple(PastAlarm(bit, opened.alarm_at(bit), bit in active) for bit in past)


def details_question(opened: OpenDevice) -> str | None:
    """What to ask before `add_details`. None if the meter keeps no details."""
    selector = _history(opened).selector
    return selector and f"The details need a write to {selector} for each alarm. That changes no setting. Continue?"


def add_details(
    opened: OpenDevice, alarms: tuple[PastAlarm, ...], progress: Progress = no_progress
) -> tuple[PastAlarm, ...]:
    """How often, how long and when. The meter tells of one alarm at a time, so each is written to a selector."""
    device, history = opened.device, _history(opened)
    if history.selector is None or history.details is None:
        return alarms
    details, detailed = device.parameters.find(history.details), []
    for done, past in enumerate(alarms, 1):
        selected = perform_write(device, _write_of(opened, history.selector, past.id), opened.flags).ok
        record = decode(details, device.read(details))
        found = [record.get(name) for name in DETAILS_FIELDS] if selected and isinstance(record, dict) else []
        match [each for each in found if isinstance(each, int)]:
            case [count, active_ms, active_days, last_ms, last_day]:
                active_s, last_s = active_days * _DAY_S + active_ms / 1000, last_day * _DAY_S + last_ms / 1000
                past = replace(past, count=count, active_s=active_s, last_s=last_s)
        detailed.append(past)
        progress(done, len(alarms))
    return tuple(detailed)


def jobs_of(opened: OpenDevice) -> FamilyJobs:
    family = family_of(opened)
    return family_jobs(family) if family else FamilyJobs()


def family_of(opened: OpenDevice) -> Family | None:
    """By name only: a station that is named by its ident is not known to be the meter of any manual."""
    name = opened.device.identity.device
    return other_bus_family(name) or next((each.family for each in all_devices() if each.name == name), None)


def _history(opened: OpenDevice) -> History:
    identity, history = opened.device.identity, jobs_of(opened).history
    if history is None or opened.device.parameters.get(history.past) is None:
        raise InputError(
            f"No alarm history is known for this device ({identity.model or identity.device}).",
            "`profitool dump` shows the alarms that are active now.",
        )
    return history


def _follow(opened: OpenDevice, job: GuidedJob, progress: Progress) -> tuple[bool, bool]:
    """Whether the job was ever seen running, and whether it ended in time."""
    started, seen_running = opened.now(), False
    while (elapsed := opened.now() - started) < job.limit_s:
        running = _read(opened, job.state).value in job.running
        if not running and (seen_running or elapsed > _START_S):
            return seen_running, True
        if running and job.unattended:
            return True, False
        seen_running |= running
        progress(round(elapsed), round(max(job.usual_s or job.limit_s, elapsed + _POLL_S)))
        opened.wait(_POLL_S)
    return seen_running, False


def _judge(opened: OpenDevice, job: GuidedJob) -> tuple[bool, str]:
    """What is not a number slips past the limits of an outcome that fails, so it bars every later good one."""
    all_numbers = True
    for outcome in job.outcome:
        named = (outcome.parameter, outcome.at_least, outcome.at_most)
        value, lowest, highest = (None if each is None else _number(opened, each) for each in named)
        all_numbers &= not any(each is not None and math.isnan(each) for each in (value, lowest, highest))
        if (all_numbers or not outcome.ok) and (value is None or _meets(outcome, value, lowest, highest)):
            return outcome.ok, outcome.text
    return False, f"The {job.title} gave no known result."


def _meets(outcome: Judgement, value: float, lowest: float | None, highest: float | None) -> bool:
    return (
        (outcome.among is None or value in outcome.among)
        and (outcome.not_among is None or value not in outcome.not_among)
        and (lowest is None or value >= lowest)
        and (highest is None or value <= highest)
    )


def _number(opened: OpenDevice, number_or_name: float | str) -> float:
    value = _read(opened, number_or_name).value if isinstance(number_or_name, str) else number_or_name
    return value if isinstance(value, int | float) else math.nan


def _read(opened: OpenDevice, name: str) -> Reading:
    return read_parameter(opened.device, opened.device.parameters.find(name))


def _write_of(opened: OpenDevice, name: str, value: int) -> PendingWrite:
    parameter = opened.device.parameters.find(name)
    return PendingWrite(parameter, encode(parameter, value), None)


def _duration(seconds: float) -> str:
    return f"{seconds / 60:g} minutes" if seconds >= 120 else f"{seconds:g} seconds"
