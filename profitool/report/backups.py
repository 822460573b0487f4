"""A backup's summary, a comparison, and a restore's plan and report, as text and as JSON."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from profitool.base.text import count_of, listed, one_line
from profitool.jobs.plant_backup import Ending, PlantResult, StationResult
from profitool.parameters.backup import Backup
from profitool.parameters.codec import value_text
from profitool.parameters.diff import Comparison, Difference
from profitool.parameters.restore import RestoreReport
from profitool.parameters.restore_plan import Outcome, RestorePlan, Result
from profitool.report.declaration import Address, Count, Document, Json, Time, key
from profitool.report.text_layout import paragraph, table

_OUTCOME_WORDS = {
    Outcome.WRITTEN: "written",
    Outcome.UNCHANGED: "unchanged",
    Outcome.SKIPPED: "skipped",
    Outcome.MISSING: "not on this device",
    Outcome.FAILED: "failed",
    Outcome.UNCERTAIN: "perhaps written",
    Outcome.NOT_REACHED: "not reached",
}
_ENDING_WORDS = {
    Ending.SAVED: "saved",
    Ending.SAME: "unchanged",
    Ending.NO_PARAMETERS: "without parameters",
    Ending.INCOMPLETE: "incomplete",
    Ending.DIFFERENT: "changed",
    Ending.NO_BACKUP: "without a backup",
    Ending.FAILED: "failed",
    Ending.NOT_REACHED: "not reached",
}
_NAMES_SHOWN = 6


def backup_lines(backup: Backup, path: Path) -> list[str]:
    lines = [f"Saved {count_of(len(backup.entries), 'parameter')} of {backup.identity.text} to {path}."]
    if absent := [name for name in backup.unread if name not in backup.gaps]:
        lines += paragraph(f"The device does not have {_some(absent)}.")
    if gaps := backup.gaps:
        lines += paragraph(f"The backup is incomplete: it lacks {_some(list(gaps))}. {next(iter(gaps.values()))}")
        lines.append("Take the backup again.")
    return lines


def comparison_lines(comparison: Comparison, first: str = "Backup", second: str = "Device") -> list[str]:
    """`first` and `second` head the columns."""
    expected = [each for each in comparison.differences if each.expected]
    others = [each for each in comparison.differences if not each.expected]
    header = ["Parameter", one_line(first), one_line(second)]
    lines = table([], [[f"{first}:", comparison.first.text], [f"{second}:", comparison.second.text]])
    if others:
        lines += ["", *table(header, map(_difference_row, others))]
    if expected:
        lines += ["", "These are not counted, because totals keep counting and some values belong to one meter only:"]
        lines += table(header, map(_difference_row, expected), 2)
    if comparison.not_compared:
        lines += ["", *paragraph(_not_compared_text(comparison))]
    verdict = count_of(len(others), "difference") if others else "No difference in any setting"
    return [*lines, "", f"{verdict}; {count_of(comparison.compared, 'parameter')} compared."]


def _not_compared_text(comparison: Comparison) -> str:
    names = _some(comparison.not_compared)
    return f"Not compared: the profitool that took the older backup did not read {names}. A new backup has them."


def plant_result_lines(result: PlantResult) -> list[str]:
    """A row for each station, then what must be said of single ones."""
    if not result.stations:
        return ["No station answers. `profitool doctor` looks for the cause."]
    lines = table(["Address", "Tag", "Device", "Result", "File"], map(_station_row, result.stations))
    for station in result.stations:
        comparison = station.comparison
        changed = [each for each in comparison.differences if not each.expected] if comparison else []
        if station.notes or changed:
            words = " ".join(station.notes) or "These settings differ from the backup."
            name = f"Station {station.address}"
            lines += ["", *paragraph(words if words.startswith(f"{name} ") else f"{name}: {words}")]
        if changed:
            lines += table(["Parameter", "Backup", "Device"], map(_difference_row, changed), 2)
    lines += [line for problem in result.problems for line in ("", *paragraph(problem))]
    if any(station.kept for station in result.stations):
        lines += ["", "Each earlier file is kept, with its date in its name."]
    return [*lines, "", *paragraph(_plant_result_summary(result))]


def _plant_result_summary(result: PlantResult) -> str:
    """It names each station that did not end well."""
    counts = Counter(station.ending for station in result.stations)

    def part(ending: Ending) -> str:
        addresses = listed(each.address for each in result.stations if each.ending is ending)
        return f"{counts[ending]} {_ENDING_WORDS[ending]}" + ("" if ending.ok else f" ({addresses})")

    stations = count_of(len(result.stations), "simulated station" if result.simulated else "station")
    return f"{stations} in {result.folder}: {', '.join(part(each) for each in Ending if counts[each]) or 'none'}."


def _station_row(station: StationResult) -> list[str]:
    identity, words = station.identity, _ENDING_WORDS[station.ending]
    names = (identity.tag, identity.model or identity.device) if identity else (None, None)
    cells = station.address, *names, words if station.ending.ok else words.upper(), station.path and station.path.name
    return ["" if cell is None else one_line(str(cell)) for cell in cells]


def _difference_row(difference: Difference) -> list[str]:
    return [difference.name, *map(_shown, difference.with_units)]


def _shown(text: str | None) -> str:
    return "(absent)" if text is None else text or "(empty)"


def restore_plan_lines(plan: RestorePlan) -> list[str]:
    """What is written comes last, so that it is in view when the question is asked."""
    lines = [
        f"Backup: {plan.backup.identity.text}, taken {plan.backup.time:%Y-%m-%d %H:%M}",
        f"Device: {plan.before.identity.text}",
        "",
    ]
    lines += _grouped("Left out", ((result.reason, result.name) for result in plan.left_out))
    if absent := [name for name in plan.backup.unread if name not in plan.backup.gaps]:
        lines += paragraph(f"{_some(absent)}: not in the backup", label="Left out: ")
    lines += [""] if lines[-1] else []
    if plan.changes:
        rows = ([step.parameter.qualified_name, *map(_shown, step.texts)] for step in plan.changes)
        lines += [*table(["To write, in this order", "Now", "New"], rows), ""]
        lines += _grouped("First", ((step.purpose, step.parameter.qualified_name) for step in plan.changes))
        lines += paragraph(
            "If the device changes another setting during the restore, that setting also gets the backup's value."
        )
    elif not plan.is_whole:
        lines.append("There is nothing that a restore can write.")
    else:
        lines.append("The device already has every setting that a restore would write.")
    lines += _grouped("Caution", ((step.hazard, step.parameter.qualified_name) for step in plan.changes))
    return lines


def restore_report_lines(plan: RestorePlan, report: RestoreReport) -> list[str]:
    """Each parameter that was to be written. The plan has named those left out, and the JSON names all."""
    shown = [result for result in report.results if result.outcome not in (Outcome.UNCHANGED, Outcome.SKIPPED)]
    lines = [*table(["Parameter", "Result", ""], (_result_row(plan, result) for result in shown)), ""] if shown else []
    skipped = (result for result in report.with_outcome(Outcome.SKIPPED) if result not in plan.left_out)
    lines += _grouped("Skipped", ((result.reason, result.name) for result in skipped))
    counts = {words: len(report.with_outcome(outcome)) for outcome, words in _OUTCOME_WORDS.items()}
    lines.append(
        ", ".join(f"{number} {words}" for words, number in counts.items() if number or words == "written") + "."
    )
    if report.saved_to:
        lines.append(f"The earlier settings are in {report.saved_to}. To go back, restore that file in the same way.")
    if report.stopped_by:
        lines.append("The restore was interrupted, and the device has a mix of settings. Run it again to finish.")
    return lines


def _result_row(plan: RestorePlan, result: Result) -> list[str]:
    steps = [step for step in (*plan.switch_offs, *plan.steps) if step.parameter.qualified_name == result.name]
    texts = (steps[0].texts[0], steps[-1].texts[1]) if steps else ()
    change = " -> ".join(map(_shown, texts))
    return [result.name, _OUTCOME_WORDS[result.outcome], ": ".join(filter(None, [change, result.reason]))]


def _grouped(label: str, sentences: Iterable[tuple[str | None, str]]) -> list[str]:
    """Each sentence once, after the parameters that it is about."""
    names: dict[str, list[str]] = {}
    for sentence, name in sentences:
        if sentence:
            names.setdefault(sentence, []).append(name)
    return [line for each in names for line in paragraph(f"{_some(names[each])}: {each}", label=f"{label}: ")]


def _some(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return listed([*names[:_NAMES_SHOWN], f"{more} more"] if more > 1 else names)


class IdentityJson(Document):
    device: str
    model: str | None
    serial_number: str | None
    software: str | None
    tag: str | None
    address: Address | None


class UnreadJson(Document):
    name: str
    reason: str


class BackupJson(Document):
    ok: bool = key(lambda backup: not backup.gaps, about="False if the device withheld a setting that it may have.")
    path: str
    identity: IdentityJson
    time: Time
    parameters: Count = key(lambda backup: len(backup.entries))
    unread: list[UnreadJson]
    lacking: list[str] = key(lambda backup: list(backup.gaps), about="Of unread, those that make it incomplete.")


class ParameterDifferenceJson(Document):
    name: str
    role: str
    first: str | None
    second: str | None
    expected: bool


class ComparisonJson(Document):
    ok: bool = key("same")
    first: IdentityJson
    second: IdentityJson
    compared: Count
    differences: list[ParameterDifferenceJson]
    not_compared: list[str] = key(about="The release that took the older backup did not read them.", optional=True)


class StationResultJson(Document):
    address: Address
    ok: bool = key("ending.ok")
    result: Ending = key("ending")
    identity: IdentityJson | None
    path: str | None = key(about="The file that was written, or compared with.")
    backup_time: Time | None
    kept: str | None = key(about="The dated name of the file that was there before.")
    comparison: ComparisonJson | None
    notes: list[str]


class PlantResultJson(Document):
    """With --all."""

    ok: bool
    folder: str
    simulated: bool
    stations: list[StationResultJson]
    problems: list[str] = key(about="Files in the folder that cannot be used.")


class StepJson(Document):
    name: str = key("parameter.qualified_name")
    old: str = key(lambda step: value_text(step.parameter, step.found))
    new: str = key(lambda step: value_text(step.parameter, step.wanted))
    hazard: str | None


class RestoredJson(Document):
    name: str
    outcome: Outcome
    reason: str | None
    old: str | None
    new: str | None


class RestorePlanJson(Document):
    backup: IdentityJson = key("backup.identity")
    device: IdentityJson = key("before.identity")
    changes: list[StepJson]
    left_out: list[RestoredJson]


class RestoreReportJson(Document):
    ok: bool
    interrupted: bool = key(lambda report: report.stopped_by is not None)
    saved_to: str | None
    results: list[RestoredJson]


def backup_json(backup: Backup, path: Path) -> Json:
    return BackupJson.of(backup, path=path)
