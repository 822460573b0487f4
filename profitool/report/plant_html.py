"""The report to sign: its first page, then a sheet for each station, then the appendix."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate

from profitool.base.text import count_of
from profitool.model.plant import Plant
from profitool.model.verdict import Verdict
from profitool.report.appendix import appendix
from profitool.report.html_page import notes, page, station_link, table
from profitool.report.loop_checks import StoredChecks
from profitool.report.markup import Content, Element, element
from profitool.report.plant_text import time_text
from profitool.report.review import PlantReview, Point, StationReview, addresses_text, review
from profitool.report.station_sheet import loop_result_words, point_cell, station_sheet, verdict_badge

_STATION_COLUMNS = {
    "Address": "number",
    "Tag": None,
    "Device": None,
    "Serial number": None,
    "Verdict": "tight",
    "Loop check": "tight",
    "Against backup": "tight",
}
_POINT_COLUMNS = {"Station": "where", "What is open": None, "What to do": "remedy"}
_GAP_COLUMNS = {"Station": "stations", "What was not checked, and why": None}
_VERDICT_NOTE = "A verdict is the state of the station when it was read. The loop check does not count in it."

# The first page must hold the signatures. Its room is counted in printed lines of a table, as report.css sets them.
_LINES = 36
_MOST_IN_ONE_TABLE, _MOST_WITH_LOOP_CHECK = 12, 66
_SMALL_LINE = 0.9
_POINT_WIDTHS, _GAP_WIDTHS = (17, 42, 44), (30, 84)  # the characters that surely fit into a line of each column
_NAME_WIDTHS, _TITLE_WIDTH = (12, 26, 14), 38


def plant_html(plant: Plant, stored: StoredChecks) -> bytes:
    reviewed = review(plant, stored)
    sheets = (station_sheet(each, plant.origin) for each in reviewed.stations)
    heads = (
        f'@page station-{each.address} {{ @top-right {{ content: "Station {each.address}" }} }}\n'
        f"#station-{each.address} {{ page: station-{each.address} }}\n"
        for each in plant.stations
    )
    return page(
        "Fieldbus plant report",
        plant.origin.time,
        bool(plant.origin.simulated),
        _first_page(reviewed),
        sheets,
        appendix(reviewed),
        style_sheet="report.css",
        more_style="".join(heads),
    )


def _first_page(reviewed: PlantReview) -> Content:
    plant = reviewed.plant
    points = [_point_row(point, _where(where, plant)) for point, where in reviewed.open_points]
    gaps = [dict(zip(_GAP_COLUMNS, (_where(where, plant), text), strict=True)) for text, where in reviewed.not_checked]
    shown_points, shown_gaps = _room(reviewed)
    first = element(
        "section",
        _title_block(plant),
        element("p", reviewed.summary, class_="verdict" if plant.ok else "verdict error"),
        _stations(reviewed.stations),
        notes([_VERDICT_NOTE * bool(plant.stations)]),
        element("h2", "Open points"),
        table(_POINT_COLUMNS, points[:shown_points]) if points else element("p", "None was found."),
        _continued(len(points) - shown_points, "open point"),
        element("h2", "Not checked"),
        table(_GAP_COLUMNS, gaps[:shown_gaps]),
        _continued(len(gaps) - shown_gaps, "item"),
        _signatures(),
        id="first-page",
    )
    rest = [
        (element("h2", f"{title}, continued"), table(columns, rows))
        for title, columns, rows in (
            ("Open points", _POINT_COLUMNS, points[shown_points:]),
            ("Not checked", _GAP_COLUMNS, gaps[shown_gaps:]),
        )
        if rows
    ]
    return first, element("section", rest, id="continued", class_="sheet") if rest else None


def _title_block(plant: Plant) -> Element:
    """A name that was not given leaves a line to write on."""
    title, origin = plant.title_block, plant.origin
    doubt = ", not known if simulated" * (origin.simulated is None)
    pairs = {
        "Site": title.site,
        "Customer": title.customer,
        "Project": title.project,
        "Engineer": title.engineer,
        "Bus read at": time_text(origin.time),
        "Read with": f"profitool {origin.version} on {origin.port}{doubt}",
    }
    cells = (element("div", element("dt", label), element("dd", text)) for label, text in pairs.items())
    return element("dl", cells, class_="title-block")


def _stations(reviews: Sequence[StationReview]) -> Content:
    """Many stations stand side by side, with fewer columns."""
    if len(reviews) <= _MOST_IN_ONE_TABLE:
        return table(_STATION_COLUMNS, [_station_row(each) for each in reviews])
    columns = {"Addr.": "address", "Tag": None, "Verdict": "judged"}
    columns |= {"Loop check": "looped"} if len(reviews) <= _MOST_WITH_LOOP_CHECK else {}
    tables = (table(columns, [_short_row(each) for each in part]) for part in _side_by_side(reviews))
    return element("div", tables, class_="many")


def _side_by_side(reviews: Sequence[StationReview]) -> list[Sequence[StationReview]]:
    height = math.ceil(len(reviews) / (3 if len(reviews) <= _MOST_WITH_LOOP_CHECK else 4))
    return [reviews[at : at + height] for at in range(0, len(reviews), height)]


def _short_row(reviewed: StationReview) -> Mapping[str, Content]:
    station = reviewed.station
    return {
        "Addr.": station_link(station.address),
        "Tag": station.tag or "",
        "Verdict": element("span" if station.verdict is Verdict.OK else "b", station.verdict.label),
        "Loop check": loop_result_words(reviewed, brief=True),
    }


def _station_row(reviewed: StationReview) -> Mapping[str, Content]:
    station, backup = reviewed.station, reviewed.station.backup
    if backup is None or backup.problem:
        settings = "not compared"
    elif backup.changes or backup.other_meter:
        settings = count_of(len(backup.changes), "change") if backup.changes else "another meter's"
    else:
        settings = "partly compared" if backup.unread else "unchanged"
    return {
        "Address": station_link(station.address),
        "Tag": station.tag,
        "Device": station.model,
        "Serial number": station.fact("serial_number"),
        "Verdict": verdict_badge(station.verdict),
        "Loop check": loop_result_words(reviewed),
        "Against backup": settings,
    }


def _point_row(point: Point, where: str) -> Mapping[str, Content]:
    return {"Station": where, "What is open": point_cell(point), "What to do": point.remedy}


def _where(addresses: Sequence[int], plant: Plant) -> str:
    if len(addresses) <= 1:
        tags = (each.tag for each in plant.stations if each.address in addresses and each.tag)
        return " · ".join([*map(str, addresses), *tags]) or "Bus"
    named, others = addresses_text(addresses), {each.address for each in plant.stations} - set(addresses)
    if len(others) + len(addresses) != len(plant.stations):  # a finding of the bus can name any address
        return named
    return min(named, f"All but {addresses_text(sorted(others))}", key=len) if others else "All"


def _room(reviewed: PlantReview) -> tuple[int, int]:
    """How many open points, and how many of the things not checked, fit on the first page."""
    plant = reviewed.plant
    if len(plant.stations) <= _MOST_IN_ONE_TABLE:
        names = ((each.tag, each.model, each.fact("serial_number")) for each in plant.stations)
        taken: float = sum(_height(each, _NAME_WIDTHS) for each in names)
    else:
        parts = _side_by_side(reviewed.stations)
        taken = _SMALL_LINE * max(sum(_height([each.station.tag], _NAME_WIDTHS[:1]) for each in at) for at in parts)
    taken += sum(len(text) // _TITLE_WIDTH for text in plant.title_block.given.values())
    points = [_height((_where(at, plant), each.text, each.remedy), _POINT_WIDTHS) for each, at in reviewed.open_points]
    gaps = [_height((_where(at, plant), text), _GAP_WIDTHS) for text, at in reviewed.not_checked]
    room = _LINES - taken
    shown_points = _fitting(points, max(room - sum(gaps), room / 2))
    return shown_points, _fitting(gaps, room - sum(points[:shown_points]) - (shown_points < len(points)))


def _height(texts: Sequence[str | None], widths: Sequence[int]) -> int:
    return max(1, *(math.ceil(len(text or "") / width) for text, width in zip(texts, widths, strict=True)))


def _fitting(heights: Sequence[int], room: float) -> int:
    """If not all fit, one line is kept to say so."""
    return len(heights) if sum(heights) <= room else sum(each <= room - 1 for each in accumulate(heights))


def _continued(count: int, noun: str) -> Element | None:
    words = f"{count_of(count, f'more {noun} follows', f'more {noun}s follow')} after this page."
    return element("p", element("a", words, href="#continued"), class_="more") if count else None


def _signatures() -> Element:
    def block(role: str) -> Element:
        return element("div", element("b", role), (element("span", each) for each in ("Name", "Date", "Signature")))

    return element("div", block("Commissioned by"), block("Accepted for the customer by"), class_="signatures")
