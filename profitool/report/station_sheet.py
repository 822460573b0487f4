"""One station's sheet of the report to sign. It is in plain words: codes and bytes are for the appendix."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

from profitool.base.floats import measured_text
from profitool.base.text import count_of, listed, some_of
from profitool.model.diagnosis import Event
from profitool.model.hand_over import BackupComparison, SettingChange
from profitool.model.health import Namur
from profitool.model.loop_check import LoopCheck, Outcome
from profitool.model.plant import Fact, Origin, Station
from profitool.model.values import Range, Value
from profitool.model.verdict import Verdict
from profitool.report.html_page import facts, notes, station_heading, symbol, table
from profitool.report.loop_checks import POINT_COLUMNS, SUMMARIES, point_cells
from profitool.report.markup import Content, Element, element
from profitool.report.plant_text import time_text
from profitool.report.review import OUTDATED, Point, StationReview, telling_events, without_bytes
from profitool.report.value_text import (
    assumed_note,
    source_note,
    station_values,
    status_text,
    value_mark,
    value_plc_text,
)

_FOR_THE_APPENDIX = ("st_rev", "revision_counter", "channels", "word_order", "device_id")
_ORDER_UNKNOWN = " (date order unknown)"  # ends a fact's label
_DATE_NOTE = "† The meter gives three numbers. Its manual does not say which is the day, the month or the year."
_SCALE_NOTE = "A range is the scale that is set for 0 % to 100 %. A value can lie outside it."
_OUTDATED_WORDS = "Outdated: at the time of the check, the meter had another range, unit or variable."
_NEXT_FIELD = re.compile(r" (?=\w+=)")
_CODE = re.compile(r" \((?:code )?\d+\)")
_ONLY_A_POINTER = "EXTENSION_AVAILABLE"
_COLUMN_CHARACTERS = 26  # a longer fact gets a line of its own
_MOST_IN_ONE_COLUMN = 20
_VALUE_COLUMNS = {
    "Slot": "number",
    "Block": "tight",
    "Variable": None,
    "Range": "tight",
    "Value": "number",
    "Unit": "tight",
    "Status": None,
    "PLC address": "tight",
}
_MARKS = {Verdict.FAULT: "error", Verdict.ATTENTION: "warning"}


def is_for_the_sheet(fact: Fact) -> bool:
    is_bare_number = fact.key == "manufacturer_id" and fact.text.isdigit()
    return fact.key not in _FOR_THE_APPENDIX and not is_bare_number


def verdict_badge(verdict: Verdict) -> Element:
    return element("span", symbol(verdict), verdict.label, class_=_MARKS.get(verdict))


def point_cell(point: Point) -> Element:
    return element("span", symbol(point.verdict), point.text, class_="point")


def loop_result_words(reviewed: StationReview, brief: bool = False) -> Content:
    result, lacking = reviewed.loop_result, len(reviewed.without_loop_check)
    if result is Outcome.PASSED and lacking:
        share = f"{len(reviewed.checks)} of {len(reviewed.checks) + lacking}"
        return f"{share} passed" if brief else f"{share} values passed"
    return element("b", "FAILED", class_="error") if result is Outcome.FAILED else result or "none"


def station_sheet(reviewed: StationReview, origin: Origin) -> Element:
    station, parts = reviewed.station, list[tuple[str, Content]]()
    if station.present or station.identity or station.values:
        parts += [
            ("Identity", _identity(station)),
            ("Ranges, units and values", _values(reviewed)),
            ("Loop check", _loop_checks(reviewed, origin)),
            ("Changes since the last backup", _changes(station.backup)),
            ("Events", _events(station)),
        ]
    if points := [each for each in reviewed.open_points if not each.is_event]:
        rows = [{"What is open": point_cell(each), "What to do": each.remedy} for each in points]
        title = "Open points" if points == reviewed.open_points else "Open points, other than the events"
        parts.append((title, table({"What is open": None, "What to do": "remedy"}, rows)))
    if gaps := [element("li", each) for each in reviewed.not_checked]:
        parts.append(("Not checked", element("ul", gaps, class_="gaps")))
    return element(
        "section",
        station_heading(station.address, station.tag, station.model, verdict_badge(station.verdict)),
        ((element("h4", title), content) for title, content in parts),
        class_="sheet",
        id=f"station-{station.address}",
    )


def _identity(station: Station) -> Content:
    pairs = [_plain_fact(each) for each in station.identity if is_for_the_sheet(each)]
    if not pairs:
        return element("p", "It was not read.")
    has_date = any(each.label.endswith(_ORDER_UNKNOWN) for each in station.identity)
    return (
        facts((label, text) for label, text in pairs if len(text) <= _COLUMN_CHARACTERS),
        facts(((label, text) for label, text in pairs if len(text) > _COLUMN_CHARACTERS), "lines"),
        notes([_DATE_NOTE * has_date]),
    )


def _plain_fact(fact: Fact) -> tuple[str, str]:
    if fact.label.endswith(_ORDER_UNKNOWN):
        return fact.label.removesuffix(_ORDER_UNKNOWN), f"{listed(fact.text.split('; '))} †"
    return fact.label, _CODE.sub("", fact.text) if fact.key == "manufacturer_id" else fact.text


def _values(reviewed: StationReview) -> Content:
    station, ranges = reviewed.station, list(reviewed.ranges)
    rows = []
    for value in station_values(station):
        scale = next((each for each in ranges if _is_range_of(each, value)), None)
        ranges = [each for each in ranges if each is not scale]
        rows.append(_value_row(station, value, scale))
    rows += [
        {"Slot": each.slot, "Variable": each.name or each.block, "Range": _range_text(each), "Unit": each.unit}
        for each in ranges
    ]
    if not rows:
        return element("p", "No value was read.")
    statuses = {value.status.raw: value.status for value in station.values if value.status}.values()
    said = {status_text(each): " ".join(filter(None, (*each.notes, each.remedy))) for each in statuses}
    remarks = [f"Status “{status}”: {words}" for status, words in said.items() if words]
    general = _SCALE_NOTE * bool(reviewed.ranges), source_note(station.values), assumed_note(station.values)
    return _value_tables(rows), notes([*general, *remarks])


def _value_tables(rows: Sequence[Mapping[str, Content]]) -> Content:
    """Of very many values, those that are only a number stand in two columns below the others."""
    plain = [row for row in rows if _is_only_a_number(row)]
    if len(plain) <= _MOST_IN_ONE_COLUMN:
        return table(_VALUE_COLUMNS, rows)
    half = math.ceil(len(plain) / 2)
    halves = (table(_VALUE_COLUMNS, each) for each in (plain[:half], plain[half:]))
    others = [row for row in rows if not _is_only_a_number(row)]
    return table(_VALUE_COLUMNS, others), element("div", halves, class_="halves")


def _is_only_a_number(row: Mapping[str, Content]) -> bool:
    return not any(row.get(each) for each in ("Slot", "Range", "Status", "PLC address"))


def _is_range_of(scale: Range, value: Value) -> bool:
    return scale.slot == value.slot and (scale.slot is not None or scale.name == value.name)


def _value_row(station: Station, value: Value, scale: Range | None) -> Mapping[str, Content]:
    words = [status_text(value.status)] if value.status else []
    words += value.meanings
    status: list[Content] = [element("b", f"{mark} ", class_="bad")] if (mark := value_mark(value)) else []
    status += [element("span", "; ".join(words), class_=value.status and value.status.quality)] if words else []
    in_words = None if value.meanings else "see the appendix"
    return {
        "Slot": value.slot,
        "Block": scale.block if scale and scale.slot is not None else None,
        "Variable": value.name + "*" * value.assumed,
        "Range": _range_text(scale) if scale else None,
        "Value": in_words if value.value is None else element("b", measured_text(value.value)),
        "Unit": value.unit or (None if value.unit_code is None else "not known"),
        "Status": element("span", status, class_="unbroken") if status else None,
        "PLC address": value_plc_text(value, station.slots),
    }


def _range_text(scale: Range | LoopCheck) -> str:
    return f"{measured_text(scale.at_0)} to {measured_text(scale.at_100)} {scale.unit or ''}".rstrip()


def _loop_checks(reviewed: StationReview, origin: Origin) -> Content:
    if not reviewed.checks:
        return element("p", "No stored loop check has this device's type, serial number and address.")
    lacking = listed(each.name or each.block for each in reviewed.without_loop_check)
    checks = [element("div", _loop_check(reviewed, each, origin), class_="check") for each in reviewed.checks]
    return checks, element("p", f"No loop check is stored for: {lacking}.") if lacking else None


def _loop_check(reviewed: StationReview, check: LoopCheck, origin: Origin) -> Iterator[Content]:
    result, name = reviewed.result_of(check), f"{check.name} ({check.block})" if check.name else check.block
    summary = _OUTDATED_WORDS if result == OUTDATED else SUMMARIES[check.outcome]
    yield element("p", element("b", f"{name}. "), summary, class_="error" if result is Outcome.FAILED else None)
    rows = [dict(zip(POINT_COLUMNS, point_cells(check, point), strict=True)) for point in check.points]
    yield table(dict.fromkeys(POINT_COLUMNS), rows)
    is_later = origin.time is not None and check.time.timestamp() > origin.time.timestamp() + 1
    remarks = (
        f"Checked at {time_text(check.time)}{', after the bus was read' * is_later}.",
        f"Range {_range_text(check)}, tolerance {check.tolerance_percent:g} % of the span.",
        f"The end of the simulation was {'' if check.put_back else 'NOT '}read back.",
    )
    yield notes([" ".join(remarks)])


def _events(station: Station) -> Content:
    if station.diagnosis is None:
        return element("p", "The diagnosis was not read.")
    rows = [_event_row(each) for each in telling_events(station.diagnosis.events) if each.code != _ONLY_A_POINTER]
    if not rows:
        return element("p", "The device reported none.")
    return table({"NE 107": "class", "Event": None, "Remedy": "remedy"}, rows)


def _event_row(event: Event) -> Mapping[str, Content]:
    if event.namur is Namur.INFORMATION:
        kind = symbol("information"), "Information"
    else:
        kind = (symbol(event.health), event.health.label) if event.namur else (symbol("unknown"), "Not known")
    code = event.code if event.code and event.code not in event.text else None
    remarks = [code, *(without_bytes(each) for each in event.notes if "0x" not in each)]
    return {"NE 107": kind, "Event": (without_bytes(event.text), notes(remarks)), "Remedy": event.remedy}


def _changes(backup: BackupComparison | None) -> Content:
    if backup is None or backup.problem:
        return element("p", "The settings were not compared with a backup. ", backup.problem if backup else None)
    found = count_of(len(backup.changes), "difference") if backup.changes else "No difference"
    sentences = (
        f"{found} from {backup.file}, which was taken at {time_text(backup.time)}. Totals are not counted.",
        f"That backup is of another meter: {backup.other_meter}." * bool(backup.other_meter),
        f"These could not be compared: {some_of(backup.unread, str)}." * bool(backup.unread),
    )
    rows = [_change_row(each) for each in backup.changes]
    columns = {"Setting": "remedy", "In the backup": None, "In the device": None}
    return element("p", " ".join(filter(None, sentences))), table(columns, rows)


def _change_row(change: SettingChange) -> Mapping[str, Content]:
    texts = ["(absent)" if each is None else each or "(empty)" for each in (change.backup, change.device)]
    plain = [_plain_setting(each) for each in texts]
    before, after = texts if plain[0] == plain[1] else plain  # two codes can have the same name
    setting = (change.description, notes([change.name])) if change.description else change.name
    return {"Setting": setting, "In the backup": before, "In the device": after}


def _plain_setting(text: str) -> str:
    """`at_100=50.0 unit=kg/h (1324)` becomes `at 100: 50.0, unit: kg/h`."""
    fields = [each.partition("=") for each in _NEXT_FIELD.split(_CODE.sub("", text))]
    if len(fields) == 1 or not all(equals for _, equals, _ in fields):
        return _CODE.sub("", text)
    return ", ".join(f"{name.replace('_', ' ')}: {value}" for name, _, value in fields)
