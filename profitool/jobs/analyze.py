"""Analyze a capture file as `monitor` would have analyzed the bus."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from profitool.base.text import count_of, listed
from profitool.bus.replay import Replay
from profitool.bus.session import NOBODY, Audience, Session
from profitool.capture.files import open_capture
from profitool.capture.records import CaptureFacts
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Observation
from profitool.plan.plans import BusPlan


def analyze(path: Path, plan: BusPlan | None = None, audience: Audience = NOBODY) -> tuple[Observation, CaptureFacts]:
    with open_capture(path) as source, Session(replay := Replay(source), plan, audience):
        replay.play_to_end()
    facts, observation = source.facts, replay.observation()
    source.require_understood()
    findings = observation.plant.findings
    observation = replace(observation, errors=observation.errors + bool(facts.broken))
    plant = replace(observation.plant, findings=(*findings, *_file_findings(facts, observation)))
    if not facts.times_in_order:
        return replace(observation, plant=replace(plant, cycle_ms=None), duration_s=None), facts
    return replace(observation, plant=plant), facts


def _file_findings(facts: CaptureFacts, observation: Observation) -> Iterator[Finding]:
    if facts.broken:
        message = f"The capture is cut off or corrupt: {facts.broken}. Everything before that was read."
        yield Finding(Severity.WARNING, "capture_cut", message)
    if facts.unread_lines:
        message = f"Bytes in {count_of(facts.unread_lines, 'line')} could not be read, so telegrams may be missing."
        yield Finding(Severity.WARNING, "lines_unread", message, "Save each layout in a file of its own.")
    if facts.gaps or facts.lacks_its_end:
        places = filter(
            None, (facts.gaps and f"in {count_of(facts.gaps, 'place')}", facts.lacks_its_end and "at its end")
        )
        message = f"The recording has a gap: telegrams were lost {listed(places)}. A fault may have been missed."
        hint = "The disk was full, the port was lost, the computer slept, or a file of the ring is missing."
        yield Finding(Severity.WARNING, "recording_gap", message, hint)
    if facts.overwritten_files:
        message = f"The ring has deleted its {count_of(facts.overwritten_files, 'oldest file')}."
        yield Finding(
            Severity.NOTE, "ring_turned", message, "If the start-up was in those files, also give the bus file."
        )
    if facts.foreign_packets:
        message = f"{count_of(facts.foreign_packets, 'packet')} from other interfaces than PROFIBUS were ignored."
        yield Finding(Severity.WARNING, "foreign_packets", message)
    if not facts.times_in_order:
        message = (
            "The time stamps run backwards, so they give no cycle time. "
            "They may be time differences, or the file may hold two logs."
        )
        yield Finding(Severity.WARNING, "times_out_of_order", message)
    if not observation.telegrams and not observation.errors:
        yield Finding(Severity.WARNING, "no_telegrams", "The capture holds no telegram.")
