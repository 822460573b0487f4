"""A plan, and a configuration read from bytes, as text."""

from collections.abc import Sequence

from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import count_of, listed, one_line
from profitool.devices.catalog import Description
from profitool.devices.device import Assumption
from profitool.devices.layouts import slot_name
from profitool.fdl.rates import format_rate
from profitool.model.findings import Finding, Severity
from profitool.model.values import Slot
from profitool.plan.plans import BusPlan, StationPlan
from profitool.report.outputs_text import output_lines
from profitool.report.text_layout import finding_lines, labelled, table
from profitool.report.values_text import byte_span

_LABEL_WIDTH = 10
_ASSUMED_WORDS = {
    Assumption.AI_BYTES: "the AI's identifier",
    Assumption.USER_PRM: "the user parameter bytes",
    Assumption.RATES: "the rates",
    Assumption.MAX_TSDR: "max Tsdr",
}


def bus_plan_lines(plan: BusPlan) -> list[str]:
    settings = plan.settings
    lines = [
        f"{count_of(len(plan.stations), 'station')} at {format_rate(settings.baud)}, master {settings.master}, "
        f"cycle about {plan.cycle_ms:.0f} ms",
        "",
    ]
    for station in plan.stations:
        lines += [*_station_lines(station, f"Station {station.address}  "), ""]
    return lines + _verdict_lines(plan.findings)


def station_plan_lines(plan: StationPlan) -> list[str]:
    """For a station that was checked on its own."""
    return [*_station_lines(plan, ""), "", *_verdict_lines(plan.findings)]


def config_lines(slots: Sequence[Slot], description: Description | None, findings: Sequence[Finding]) -> list[str]:
    lines = [device_heading(description), ""] if description else []
    return lines + slot_lines(slots, description) + (["", *finding_lines(findings)] if findings else [])


def device_heading(description: Description) -> str:
    return one_line(f"{description.model or 'Unknown device'}, ident {format_ident(description.ident)}")


def _station_lines(plan: StationPlan, prefix: str) -> list[str]:
    lines = [prefix + (f"{one_line(plan.tag)}  " if plan.tag else "") + device_heading(plan.description)]
    if not plan.ok:
        # Bytes and offsets with a slot or a parameter missing must not find their way into a PLC.
        return [*lines, "  No bytes to download: see the errors below."]
    lines += slot_lines(plan.slots, plan.description, 2)
    facts = [
        ("Chk_Cfg", format_hex(plan.chk_cfg)),
        ("Set_Prm", format_hex(plan.set_prm.build())),
        ("User prm", format_hex(plan.set_prm.user_prm) or "none"),
        ("Watchdog", f"{plan.watchdog_ms} ms" if plan.watchdog_ms else "off"),
        ("Status", plan.status_mode),
        ("Assumed", assumed_text(plan.description)),
    ]
    lines += ["", *labelled(facts, _LABEL_WIDTH, 2)]
    if plan.outputs.fields:
        lines += ["  Outputs that `run` sends:", *output_lines(plan.outputs, 4)]
    return lines


def assumed_text(description: Description) -> str | None:
    facts = [words for fact, words in _ASSUMED_WORDS.items() if description.assumes(fact)]
    return f"{listed(facts)}, until you use the vendor's GSD file" if facts else None


def slot_lines(slots: Sequence[Slot], description: Description | None, indent: int = 0) -> list[str]:
    """The I/O map. Byte offsets count from the station's first input or output byte in the PLC."""
    if not slots:
        return []
    columns: dict[str, list[object]] = {
        "Slot": [slot.number for slot in slots],
        "Module": [None if slot.module == format_hex(slot.config) else slot.module for slot in slots],
        "Identifier": [format_hex(slot.config) for slot in slots],
        "Input bytes": [byte_span(slot.input_offset, slot.input_bytes) or "-" for slot in slots],
        "Output bytes": [byte_span(slot.output_offset, slot.output_bytes) or "-" for slot in slots],
        "Carries": [_carries(slot, description) for slot in slots],
    }
    shown = {title: cells for title, cells in columns.items() if any(cell is not None for cell in cells)}
    lines = table(list(shown), zip(*shown.values(), strict=True), indent)
    inputs, outputs = sum(slot.input_bytes for slot in slots), sum(slot.output_bytes for slot in slots)
    return [*lines, f"{' ' * indent}In all {count_of(inputs, 'input byte')}, {count_of(outputs, 'output byte')}."]


def _carries(slot: Slot, description: Description | None) -> str | None:
    name = slot_name(description, slot)
    if name == slot.module or not (slot.input_bytes or slot.output_bytes):
        return None
    variable = description.variable(slot.number) if description else None
    return f"{name} [{variable.unit}]" if variable and variable.unit else name


def _verdict_lines(findings: Sequence[Finding]) -> list[str]:
    errors_last = sorted(findings, key=lambda finding: finding.severity is Severity.ERROR)
    return [*finding_lines(errors_last), *([""] if findings else []), verdict_text(findings)]


def verdict_text(findings: Sequence[Finding]) -> str:
    errors = sum(finding.severity is Severity.ERROR for finding in findings)
    counts = [
        count_of(number, noun) for number, noun in ((errors, "error"), (len(findings) - errors, "warning")) if number
    ]
    return ("Not valid" if errors else "Valid") + (f": {listed(counts)}." if counts else ".")
