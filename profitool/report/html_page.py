"""The frame and the building blocks of a self-contained page: no script, and nothing loaded from elsewhere."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path

from lxml import etree

from profitool.base.hexbytes import format_hex
from profitool.model.findings import Finding
from profitool.report.markup import Content, Element, element
from profitool.report.plant_text import SIMULATED, time_text

_FOLDER = Path(__file__).parent
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def page(
    title: str,
    time: datetime | None,
    simulated: bool,
    *body: Content,
    style_sheet: str | None = None,
    more_style: str = "",
) -> bytes:
    """`title` goes into the style sheet for the foot of each printed page, so it must be our own text too."""
    foot = " · ".join([SIMULATED] * simulated + [title, time_text(time)])
    style = "".join((_FOLDER / name).read_text(encoding="utf-8") for name in ("page.css", style_sheet) if name)
    style += f'{more_style}@page {{ @bottom-left {{ content: "{foot}" }} }}\n'
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", **{"http-equiv": "Content-Security-Policy", "content": _POLICY}),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("title", foot),
        element("style", style),
    )
    banner = element("p", f"{SIMULATED}: nothing here was read from a real device.", class_="simulated")
    symbols = etree.fromstring((_FOLDER / "symbols.svg").read_bytes())
    content = element("body", symbols, element("h1", title), banner if simulated else None, body)
    root = element("html", head, content, lang="en")
    return etree.tostring(root, method="html", encoding="utf-8", doctype="<!DOCTYPE html>", pretty_print=True)


def symbol(name: str) -> Element:
    """One of `symbols.svg`. Each has a shape of its own, so that it survives a black-and-white printer."""
    return element("svg", element("use", href=f"#{name}"), class_="symbol", **{"aria-hidden": "true"})


def facts(pairs: Iterable[tuple[str, Content]], class_: str = "facts") -> Element | None:
    items = [element("div", element("dt", label), element("dd", text)) for label, text in pairs if text is not None]
    return element("dl", items, class_=class_) if items else None


def byte_facts(named: Mapping[str, bytes]) -> Element | None:
    return facts(((name, format_hex(data)) for name, data in named.items() if data), "lines bytes")


def table(columns: Mapping[str, str | None], rows: Sequence[Mapping[str, Content]]) -> Element | None:
    """`columns` gives each title its style class. A column that is empty in every row is left out."""
    if not rows:
        return None
    shown = {title: style for title, style in columns.items() if any(row.get(title) is not None for row in rows)}
    head = element("tr", (element("th", title, class_=style) for title, style in shown.items()))
    body = (
        element("tr", (element("td", row.get(title), class_=style) for title, style in shown.items())) for row in rows
    )
    return element("div", element("table", element("thead", head), element("tbody", body)), class_="table")


def unbroken(text: str | None) -> Element | None:
    """A name that the table's longer texts must not squeeze. It still wraps if it is very long."""
    return element("span", text, class_="unbroken") if text else None


def notes(texts: Iterable[str | None]) -> list[Element]:
    return [element("p", text, class_="note") for text in texts if text]


def station_link(address: int) -> Element:
    return element("a", address, href=f"#station-{address}")


def station_heading(address: int | None, tag: str | None, model: str | None, verdict: Content) -> Element:
    name = " · ".join(filter(None, ("Station" if address is None else f"Station {address}", tag)))
    return element("h3", element("span", name), element("span", model, class_="model"), element("span", verdict))


def station_section(
    address: int | None, tag: str | None, model: str | None, verdict: Content, *body: Content
) -> Element:
    heading = station_heading(address, tag, model, verdict)
    return element("section", heading, body, class_="station", id=None if address is None else f"station-{address}")


def station_sections(legend: Sequence[str], sections: Sequence[Element]) -> Content:
    return (element("h2", "Stations"), notes([" ".join(legend)]), sections) if sections else None


def findings_table(findings: Iterable[Finding], show_station: bool = False) -> Element | None:
    rows: list[Mapping[str, Content]] = [
        {
            "Check": element("span", finding.severity.title(), class_=finding.severity),
            "Station": finding.station if show_station else None,
            "Slot": finding.slot,
            "Finding": (finding.message, notes(finding.evidence)),
            "What to do": finding.hint,
        }
        for finding in findings
    ]
    return table({"Check": "class", "Station": "tight", "Slot": "tight", "Finding": None, "What to do": "remedy"}, rows)
