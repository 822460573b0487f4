"""What `monitor` and `analyze` conclude, as text and as JSON."""

from profitool.base.text import count_of, listed
from profitool.capture.records import CaptureFacts
from profitool.model.plant import Observation, Plant
from profitool.model.verdict import Verdict
from profitool.report.declaration import Count, Document, inline, key
from profitool.report.plant_json import FindingJson, PlantJson
from profitool.report.plant_text import (
    counter_lines,
    overview_lines,
    station_lines,
    summary_text,
    unread_settings_lines,
)
from profitool.report.text_layout import finding_lines, paragraph, spaced
from profitool.report.watch import WatchJson, watch_lines

_NOT_MEASURED = (
    "A serial adapter shows the protocol only. It cannot measure signal levels, reflections or bit-exact timing "
    "such as Tsdr and idle times: that takes an oscilloscope or a hardware analyzer."
)


def observation_lines(observation: Observation, facts: CaptureFacts | None = None) -> list[str]:
    """The findings come last, where the eye falls when the command ends."""
    plant = observation.plant
    origin, _, *overview = overview_lines(plant, with_findings=False)
    sections = [
        [origin, _totals(observation), *_unused_lines(facts)],
        overview,
        *(station_lines(station, with_findings=False) for station in plant.stations),
        _note_lines(observation),
        counter_lines(plant),
        watch_lines(observation.watch),
        finding_lines(observation.findings) or [_no_findings(plant)],
        [*paragraph(summary_text(plant)), *unread_settings_lines(plant)],
        paragraph(_NOT_MEASURED),
    ]
    return spaced(sections)


def _no_findings(plant: Plant) -> str:
    if others := [each.address for each in plant.stations if each.verdict is not Verdict.OK]:
        whose = "verdict of station" if len(others) == 1 else "verdicts of stations"
        return f"The traffic shows no fault, but see the {whose} {listed(others)}."
    return "No findings." if plant.stations else "No slave was heard, so none can be judged."


def _totals(observation: Observation) -> str:
    duration = f" in {observation.duration_s:.3f} s" if observation.duration_s else ""
    return f"{count_of(observation.telegrams, 'telegram')} and {count_of(observation.errors, 'error')}{duration}"


def _unused_lines(facts: CaptureFacts | None) -> list[str]:
    if facts is None or facts.format != "text":
        return []
    numbers = [*map(str, facts.first_unused_lines), *["..."] * (facts.unused_lines > len(facts.first_unused_lines))]
    return [
        f"{count_of(facts.unused_lines, 'line')} could not be used" + (f": {', '.join(numbers)}" if numbers else "")
    ]


def _note_lines(observation: Observation) -> list[str]:
    addresses: dict[str, list[int | None]] = {}
    for note in observation.notes:
        addresses.setdefault(" ".join(filter(None, (note.message, note.hint))), []).append(note.station)
    lines = []
    for text, each in addresses.items():
        place = "" if each == [None] else f"Station{'s' * (len(each) > 1)} {listed(each)}: "
        lines += paragraph(place + text, 0, "note: ")
    return lines


class ObservationJson(Document):
    telegrams: Count
    errors: Count
    duration_s: float | None
    plant: PlantJson = inline()
    findings: list[FindingJson] = key(about="Of the bus and of every station.")
    notes: list[FindingJson]
    watch: WatchJson = key(optional=True)


class AnalysisJson(ObservationJson):
    format: str = key("capture.format")
    unused_lines: Count = key("capture.unused_lines")
