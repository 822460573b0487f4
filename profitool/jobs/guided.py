"""Runs a family's guided jobs, such as a zero adjustment, and reads its history of alarms."""

from dataclasses import dataclass, replace

from profitool.base.errors import DeviceError, InputError
from profitool.base.progress import Progress, no_progress
from profitool.base.text import listed
from profitool.parameters.access import (
    ParameterDevice,
    PendingWrite,
    Reading,
    perform_write,
    read_parameter,
    read_parameters,
)
from profitool.parameters.codec import decode, encode
from profitool.parameters.open_device import GuidedJob, OpenDevice, PastAlarm

_POLL_S = 1.0
_START_S = 10.0  # until then, the state of the run before may still show


@dataclass(frozen=True, slots=True)
class JobResult:
    job: GuidedJob
    ok: bool
    summary: str
    verdict: Reading
    before: tuple[Reading, ...]
    results: tuple[Reading, ...]


def find_job(session: OpenDevice, name: str) -> GuidedJob:
    for job in session.jobs:
        if job.name == name:
            return job
    identity = session.device.identity
    others = listed(f"`param {job.name}`" for job in session.jobs)
    raise InputError(
        f"No parameter that starts `param {name}` is known for this device ({identity.model or identity.device}).",
        f"It has {others}." if others else "Use the meter's display or the vendor's tool.",
    )


def check_ready(session: OpenDevice, job: GuidedJob) -> None:
    """Raise if the meter lacks the function. Nothing is written."""
    for name, problem in job.needs.items():
        if _read(session, name).value == 0:
            raise DeviceError(problem)


def question_for(job: GuidedJob) -> str:
    duration = f" It takes about {_duration(job.usual_s)}." if job.usual_s else ""
    return f"{job.precondition}{duration} Start the {job.title}?"


def run_job(session: OpenDevice, job: GuidedJob, progress: Progress = no_progress) -> JobResult:
    """Start the job and wait for its end. Progress counts seconds. The meter carries on if we are interrupted."""
    device = session.device
    results = [device.parameters.find(name) for name in job.results]
    before = read_parameters(device, results)
    if job.start is None:
        assert job.judge
        return JobResult(job, *job.judge(device), _read(session, job.state), before, before)
    start = device.parameters.find(job.start)
    perform_write(device, PendingWrite(start, encode(start, job.start_value), None))
    try:
        seen_running, ended = _follow(session, job, progress)
        verdict = _read(session, job.verdict or job.state)
        after = read_parameters(device, results)
    except DeviceError as error:
        raise DeviceError(f"The {job.title} was started, but its result is not known: {error.message}") from error
    ok = seen_running and ended and verdict.value in job.succeeded
    if job.unattended and seen_running:
        ok, summary = True, f"The {job.title} has started, and goes on in the meter."
    elif not ended:
        summary = f"The {job.title} is still running after {_duration(job.limit_s)}."
    elif not seen_running:
        summary = f"The meter took the command, but never showed the {job.title} as running."
    else:
        summary = f"The {job.title} {'is done' if ok else 'failed'}."
    return JobResult(job, ok, summary, verdict, before, after)


def _follow(session: OpenDevice, job: GuidedJob, progress: Progress) -> tuple[bool, bool]:
    """Whether the job was ever seen running, and whether it ended in time."""
    started, seen_running = session.now(), False
    while (elapsed := session.now() - started) < job.limit_s:
        running = _read(session, job.state).value in job.running
        if not running and (seen_running or elapsed > _START_S):
            return seen_running, True
        if running and job.unattended:
            return True, False
        seen_running |= running
        progress(round(elapsed), round(max(job.usual_s or job.limit_s, elapsed + _POLL_S)))
        session.wait(_POLL_S)
    return seen_running, False


def _read(session: OpenDevice, name: str) -> Reading:
    return read_parameter(session.device, session.device.parameters.find(name))


def _duration(seconds: float) -> str:
    return f"{seconds / 60:g} minutes" if seconds >= 120 else f"{seconds:g} seconds"


SELECTOR = "PB.DIAG_CONDITION_IDX"

_DAY_S = 86_400


def add_details(
    device: ParameterDevice, history: tuple[PastAlarm, ...], progress: Progress = no_progress
) -> tuple[PastAlarm, ...]:
    """How often, how long and when. The meter tells of one alarm at a time, so each is written to `SELECTOR`."""
    selector, details = device.parameters.find(SELECTOR), device.parameters.find("PB.DIAG_IDX_DETAILS_HISTORY")
    detailed = []
    for done, past in enumerate(history, 1):
        selected = perform_write(device, PendingWrite(selector, encode(selector, past.id), None)).ok
        record = decode(details, device.read(details))
        if selected and isinstance(record, dict):
            count, active_ms, active_days, last_ms, last_day = (
                each for each in record.values() if isinstance(each, int)
            )
            past = replace(
                past,
                count=count,
                active_s=active_days * _DAY_S + active_ms / 1000,
                last_s=last_day * _DAY_S + last_ms / 1000,
            )
        detailed.append(past)
        progress(done, len(history))
    return tuple(detailed)
