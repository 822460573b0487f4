"""What changed between two dumps, as text and as JSON."""

from profitool.analysis.dump_diff import PlantDiff
from profitool.base.text import count_of, listed
from profitool.report.declaration import Address, Amended, Count, Document, key
from profitool.report.plant_json import OriginJson
from profitool.report.plant_text import origin_line
from profitool.report.text_layout import paragraph


def plant_diff_lines(diff: PlantDiff) -> list[str]:
    lines = [f"Old  {origin_line(diff.old)}", f"New  {origin_line(diff.new)}", ""]
    for station in diff.stations:
        if station.differences or station.not_compared:
            lines += paragraph(f"Station {station.address}  {station.tag or ''}")
            for difference in station.differences:
                lines += paragraph(difference.message, 2, "- ")
            if station.not_compared:
                lines += paragraph(f"Not compared, since only one dump has it: {listed(station.not_compared)}.", 2)
            lines.append("")
    total = count_of(len(diff.stations), "station")
    counts = [len(station.differences) for station in diff.stations if station.differences]
    verdict = (
        f"{count_of(sum(counts), 'difference')} in {len(counts)} of {total}."
        if counts
        else f"No difference in {total}."
    )
    if any(each.code == "parameters_changed" for station in diff.stations for each in station.differences):
        lines += ["`profitool param diff` names the parameters, if you have a backup.", ""]
    return [*lines, verdict]


class DifferenceJson(Document):
    address: Address = key("station.address")
    tag: str | None = key("station.tag")
    code: str
    message: str
    old: str | None
    new: str | None
    slot: Count | None


class NotComparedJson(Document):
    address: Address
    what: str


class PlantDiffJson(Document):
    same: bool
    old: OriginJson
    new: OriginJson
    differences: list[DifferenceJson] = key(
        lambda diff: [Amended(each, station=station) for station in diff.stations for each in station.differences]
    )
    not_compared: list[NotComparedJson] = key(
        lambda diff: [(station.address, what) for station in diff.stations for what in station.not_compared]
    )
