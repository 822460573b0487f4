"""The serial ports, and what an examination of the line found."""

from collections.abc import Sequence

from profitool.base.text import listed
from profitool.jobs.doctor import Checkup, Verdict
from profitool.line.adapters import Chip, PortInfo
from profitool.model.plant import Origin
from profitool.report.declaration import Address, Document, inline, key
from profitool.report.plant_json import OriginJson
from profitool.report.plant_text import origin_line
from profitool.report.text_layout import labelled, paragraph, table

_SLOW_ROUND_TRIP_MS = 8
_LABEL_WIDTH = 12


def port_lines(ports: Sequence[PortInfo]) -> list[str]:
    rows = [
        (each.port, "USB" if each.usb else "", each.description, each.chip.name if each.chip else "") for each in ports
    ]
    lines = table(("Port", "Kind", "Description", "Chip"), rows) if rows else ["This computer has no serial port."]
    for chip in dict.fromkeys(each.chip for each in ports if each.chip):
        lines += ["", *paragraph(f"{chip.name}: {chip.facts}")]
    advice = (
        "Examine one with `profitool doctor --port PORT`."
        if any(each.usb for each in ports)
        else "No USB-RS485 adapter was found: plug it in, and check its driver. A PROFIBUS card such as a Siemens CP "
        "is not a serial port, and cannot be used. To try profitool without hardware, use --port sim."
    )
    return [*lines, "", *paragraph(advice)]


def checkup_lines(checkup: Checkup, origin: Origin, features: Sequence[str], chip: Chip | None) -> list[str]:
    rows = [
        ("Result", checkup.message if checkup.transmitted else f"{checkup.message} Nothing was sent."),
        *(("" if number else "Causes", f"- {cause}") for number, cause in enumerate(checkup.causes)),
        ("Next", checkup.next_step),
        ("Chip", chip and f"{chip.name}. {chip.facts}"),
        ("Adapter", "It echoes what it sends, which does no harm." if checkup.echo else None),
        ("Round trip", _round_trip_text(checkup.round_trip_ms)),
        ("In use", listed(features)),
    ]
    return [origin_line(origin), "", *labelled(rows, _LABEL_WIDTH)]


def _round_trip_text(round_trip_ms: float | None) -> str | None:
    if round_trip_ms is None:
        return None
    advice = " An FTDI adapter gets faster with its latency timer at 1 ms." * (round_trip_ms > _SLOW_ROUND_TRIP_MS)
    return f"{round_trip_ms:g} ms beyond the time on the wire.{advice}"


class PortJson(Document):
    port: str
    description: str
    usb: bool
    chip: str | None = key("chip.name", about="The USB adapter's chip.")
    chip_facts: str | None = key("chip.facts", about="What is known of that chip.")


class PortsJson(Document):
    ports: list[PortJson]


class CheckupJson(Document):
    origin: OriginJson = inline()
    verdict: Verdict
    message: str
    causes: list[str]
    next_step: str | None
    stations: list[Address]
    echo: bool
    round_trip_ms: float | None
    transmitted: bool
    features: list[str]
    ports: list[PortJson]
