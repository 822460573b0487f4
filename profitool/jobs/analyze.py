"""Analyze a capture file as `monitor` would have analyzed the bus."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from profitool.analysis.observer import Observation, Observer
from profitool.analysis.wording import calendar_time
from profitool.base.errors import InputError
from profitool.base.text import count_of
from profitool.base.version import __version__
from profitool.capture.files import FORMATS_HINT, open_capture
from profitool.capture.records import UNTIMED, CaptureFacts, Record, Source
from profitool.line.ports import is_simulated
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Origin
from profitool.plan.plans import BusPlan

_DATA_UNITS_HINT = (
    "If the lines are data units without their frames, `profitool decode` reads those. Or they are noise from the line."
)


def analyze(
    path: Path, plan: BusPlan | None = None, on_records: Callable[[Sequence[Record]], None] | None = None
) -> tuple[Observation, CaptureFacts]:
    observer = Observer(plan)
    last_time = UNTIMED
    with open_capture(path) as source:
        for batch in filter(None, source.batches()):
            observer.feed(batch)
            last_time = batch[-1][0]
            if on_records:
                on_records(batch)
    observer.finish()
    facts = source.facts
    observation = observer.observation(capture_origin(source, last_time))
    if not observation.telegrams and not observation.errors and not facts.broken and facts.format == "text":
        raise InputError(f"{source.name} holds no telegram: none of its lines has bytes in hex.", FORMATS_HINT)
    findings = observation.plant.findings
    if not observation.telegrams and facts.format == "text":
        findings = tuple(replace(finding, hint=f"{_DATA_UNITS_HINT} {finding.hint}") for finding in findings)
    observation = replace(observation, errors=observation.errors + bool(facts.broken))
    plant = replace(observation.plant, findings=(*findings, *_file_findings(facts, observation)))
    if not facts.times_in_order:
        return replace(observation, plant=replace(plant, cycle_ms=None), duration_s=None), facts
    return replace(observation, plant=plant), facts


def capture_origin(source: Source, time: float) -> Origin:
    """A capture without dates is given the present one."""
    simulated = is_simulated(source.facts.port)
    moment = calendar_time(time) or datetime.now().astimezone()
    return Origin(source.name, source.facts.baud, simulated, moment, __version__)


def _file_findings(facts: CaptureFacts, observation: Observation) -> Iterator[Finding]:
    if facts.broken:
        message = f"The capture is cut off or corrupt: {facts.broken}. Everything before that was read."
        yield Finding(Severity.WARNING, "capture_cut", message)
    if facts.foreign_packets:
        message = f"{count_of(facts.foreign_packets, 'packet')} from other interfaces than PROFIBUS were passed over."
        yield Finding(Severity.WARNING, "foreign_packets", message)
    if not facts.times_in_order:
        message = "The time stamps go back, so they give no cycle time. They may be differences, or two logs in one."
        yield Finding(Severity.WARNING, "times_out_of_order", message)
    if not observation.telegrams and not observation.errors:
        yield Finding(Severity.WARNING, "no_telegrams", "The capture holds no telegram.")
