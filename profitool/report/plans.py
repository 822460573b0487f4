"""A plan, and Chk_Cfg and Set_Prm read from bytes, as text and as JSON."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import count_of, listed, one_line
from profitool.decode.values import slot_layout, slot_name
from profitool.devices.family import Assumption
from profitool.fdl.rates import format_rate
from profitool.model.findings import Finding, Severity
from profitool.model.signals import Signal, SignalType
from profitool.model.values import Slot, StatusMode
from profitool.pa.cyclic import Field, Kind
from profitool.report.declaration import Amended, Byte, Count, Document, Hex, Ident, Json, inline, itself, key
from profitool.report.plant_json import FindingJson, SlotJson
from profitool.report.text_layout import finding_lines, labelled, paragraph, table
from profitool.report.value_text import byte_span, plc_address, plc_text

if TYPE_CHECKING:
    from profitool.devices.catalog import Description
    from profitool.gsd.user_prm import PrmValue
    from profitool.plan.outputs import OutputField, Outputs
    from profitool.plan.plans import BusPlan, StationPlan
    from profitool.plan.specs import OtherStation
    from profitool.plan.user_parameters import PrmPart, PrmReading


_LABEL_WIDTH = 10
_MOST_UNSET_LINES = 8
_SIGNALS_CAUTION = (
    "Only the device's manual says what these signals do. This includes the value 0, and a stop of the master. "
    "They can START or STOP a machine."
)
_ASSUMED_WORDS = {
    Assumption.AI_BYTES: "the AI's identifier",
    Assumption.USER_PRM: "the user parameter bytes",
    Assumption.RATES: "the rates",
    Assumption.MAX_TSDR: "max Tsdr",
}


def bus_plan_lines(plan: BusPlan) -> list[str]:
    settings = plan.settings
    lines = [
        f"{count_of(len(plan.stations) + len(plan.others), 'station')} at {format_rate(settings.baud)}, "
        f"master {settings.master}, cycle about {plan.cycle_ms:.0f} ms",
        "",
    ]
    for station in plan.stations:
        lines += [*_station_lines(station, f"Station {station.address}  "), ""]
    for other in plan.others:
        lines += [*_other_lines(other), ""]
    return lines + _verdict_lines(plan.findings)


def station_plan_lines(plan: StationPlan) -> list[str]:
    """For a station that was checked on its own."""
    return [*_station_lines(plan, ""), "", *_verdict_lines(plan.findings)]


def config_lines(slots: Sequence[Slot], description: Description | None, findings: Sequence[Finding]) -> list[str]:
    lines = [device_heading(description), ""] if description else []
    return lines + _slot_lines(slots, description) + (["", *finding_lines(findings)] if findings else [])


def device_heading(description: Description) -> str:
    return one_line(f"{description.model or 'Unknown device'}, ident {format_ident(description.ident)}")


def _station_lines(plan: StationPlan, prefix: str) -> list[str]:
    lines = [prefix + (f"{one_line(plan.tag)}  " if plan.tag else "") + device_heading(plan.description)]
    if not (plan.ok or plan.is_given):
        # Bytes and offsets with a slot or a parameter missing must not find their way into a PLC.
        return [*lines, "  No bytes to download: see the errors below."]
    lines += _slot_lines(plan.slots, plan.description, 2) + _signal_lines(plan.slots)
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


def _slot_lines(slots: Sequence[Slot], description: Description | None, indent: int = 0) -> list[str]:
    """The I/O map. Byte offsets count from the station's first input or output byte in the PLC."""
    if not slots:
        return []
    columns: dict[str, list[object]] = {
        "Slot": [slot.number for slot in slots],
        "Module": [None if slot.module == format_hex(slot.config) else slot.module for slot in slots],
        "Identifier": [format_hex(slot.config) for slot in slots],
        "Input bytes": [byte_span(slot.input_offset, slot.input_bytes) or "-" for slot in slots],
        "Output bytes": [byte_span(slot.output_offset, slot.output_bytes) or "-" for slot in slots],
        **_plc_columns(slots, description),
        "Carries": [_carries(slot, description) for slot in slots],
    }
    lines = _filled_columns(columns, indent)
    inputs, outputs = sum(slot.input_bytes for slot in slots), sum(slot.output_bytes for slot in slots)
    return [*lines, f"{' ' * indent}In all {count_of(inputs, 'input byte')}, {count_of(outputs, 'output byte')}."]


def _signal_lines(slots: Sequence[Slot]) -> list[str]:
    signals = sorted((each for slot in slots for each in slot.signals), key=lambda each: each.is_output)
    columns: dict[str, list[object]] = {
        "Signal": [each.name for each in signals],
        "Input": [None if each.is_output else each.place for each in signals],
        "Output": [each.place if each.is_output else None for each in signals],
        "PLC": [_signal_plc_text(each, slots) for each in signals],
        "Type": [each.type for each in signals],
        "Scale": [None if each.scale == 1 else each.scale for each in signals],
        "Unit": [each.unit for each in signals],
    }
    return ["", *_filled_columns(columns, 2)] if signals else []


def _signal_plc_text(signal: Signal, slots: Sequence[Slot]) -> str | None:
    address = plc_address(slots, signal.offset, signal.is_output)
    return plc_text("Q" if signal.is_output else "I", address, signal.type.size, bit=signal.bit)


def _filled_columns(columns: dict[str, list[object]], indent: int) -> list[str]:
    shown = {title: cells for title, cells in columns.items() if any(cell is not None for cell in cells)}
    return table(list(shown), zip(*shown.values(), strict=True), indent)


def _plc_columns(slots: Sequence[Slot], description: Description | None) -> dict[str, list[object]]:
    def text(area: str, address: int | None, size: int, fields: Sequence[Field]) -> str | None:
        return plc_text(area, address, size, [field.kind for field in fields] in ([Kind.ANALOG], [Kind.DISCRETE]))

    layouts = [(slot, slot_layout(description, slot)) for slot in slots]
    return {
        "PLC input": [text("I", slot.input_address, slot.input_bytes, each.inputs) for slot, each in layouts],
        "PLC output": [text("Q", slot.output_address, slot.output_bytes, each.outputs) for slot, each in layouts],
    }


def _other_lines(other: OtherStation) -> list[str]:
    heading = one_line("  ".join(filter(None, (f"Station {other.address}", other.tag, other.model))))
    rows = [
        (slot.number, slot.module, *texts)
        for slot, *texts in zip(other.slots, *_plc_columns(other.slots, None).values(), strict=True)
    ]
    return [heading, *(table(("Slot", "Module", "PLC input", "PLC output"), rows, 2) if rows else []), "  Not checked."]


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


def output_lines(outputs: Outputs, indent: int = 0) -> list[str]:
    """Many signals that are not set share a line, so that those that are set stand out."""
    lines = []
    unset = sum(field.is_unset_signal for field in outputs.fields)
    for field in outputs.fields:
        if field.is_unset_signal and unset > _MOST_UNSET_LINES:
            continue
        lines += _field_lines(field, "", indent)
        for pulse in outputs.pulses:
            if pulse.field.name == field.name:
                lines += _field_lines(pulse.field, f" once, for {pulse.hold_s:g} s", indent)
        if field.caution:
            lines += paragraph(field.caution, indent + 2, "Caution: ")
    if unset > _MOST_UNSET_LINES:
        lines += paragraph(f"{unset} signals are not set, so each is sent as 0.", indent)
    if any(field.signal for field in outputs.fields):
        lines += paragraph(format_hex(outputs.steady), indent, "In all  ")
        lines += paragraph(_SIGNALS_CAUTION, indent + 2, "Caution: ")
    return lines


def _field_lines(field: OutputField, when: str, indent: int) -> list[str]:
    return paragraph(f"{field.name} = {format_hex(field.data)}{when}: {field.meaning}.", indent, f"Slot {field.slot}  ")


def prm_reading_lines(reading: PrmReading, standard_bytes: bool) -> list[str]:
    """Without `standard_bytes`, only the user parameters were given."""
    facts = _standard_facts(reading) if standard_bytes else []
    if reading.dpv1_flags:
        facts.append(("DP-V1", ", ".join(reading.dpv1_flags)))
    if reading.status_mode:
        facts.append(("Status", reading.status_mode))
    lines = [device_heading(reading.description), *table((), facts, 2)]
    for part in reading.parts:
        lines += ["", *_part_lines(part)]
    if reading.rest:
        lines += ["", *paragraph(format_hex(reading.rest), label="Not decoded: ")]
    return lines + (["", *finding_lines(reading.findings)] if reading.findings else [])


def _standard_facts(reading: PrmReading) -> list[tuple[str, str]]:
    set_prm = reading.set_prm
    first, second = set_prm.watchdog_factors
    groups = [str(bit + 1) for bit in range(8) if set_prm.groups >> bit & 1]
    return [
        ("Flags", ", ".join(reading.flags) or "none"),
        ("Watchdog", "off" if reading.watchdog_ms is None else f"{reading.watchdog_ms} ms ({first} × {second})"),
        ("Min Tsdr", f"{set_prm.min_tsdr_bits} bit times" if set_prm.min_tsdr_bits else "unchanged"),
        ("Groups", ", ".join(groups) or "none"),
    ]


def _part_lines(part: PrmPart) -> list[str]:
    title = "Station" if part.slot is None else f"Slot {part.slot}, {one_line(part.module or '')}"
    rows = [(part.offset + each.offset, each.name, _value_words(each), _note(each)) for each in part.decoded.values]
    return [
        *paragraph(format_hex(part.data), label=f"{title}: "),
        *(table(("Byte", "Parameter", "Value", ""), rows, 2) if rows else []),
    ]


def _value_words(value: PrmValue) -> str:
    return f"{value.text} ({value.value})" if value.text else str(value.value)


def _note(value: PrmValue) -> str | None:
    return None if value.value == value.default else f"the default is {value.default}"


class DeviceJson(Document):
    ident: Ident | None
    device: str | None = key("name")
    model: str | None


class LayoutJson(Document):
    input_bytes: Count = key(lambda owner: sum(slot.input_bytes for slot in owner.slots))
    output_bytes: Count = key(lambda owner: sum(slot.output_bytes for slot in owner.slots))
    slots: list[SlotJson]


class DownloadsJson(Document):
    chk_cfg: Hex = key(
        about="Null, like the other bytes, while the station has an error, unless it is given by its bytes."
    )
    set_prm: Hex = key(lambda plan: plan.set_prm.build(), about="The whole service data.")
    user_prm: Hex = key("set_prm.user_prm", about="What follows the seven standard bytes of set_prm.")
    outputs: Hex = key("outputs.steady")


class NamedSignalJson(Document):
    """A [[station.signal]] of the bus file."""

    name: str
    is_output: bool
    offset: Count
    bit: Count | None
    type: SignalType
    scale: float
    unit: str | None
    plc_address: str | None = key(about="As STEP 7 writes it, such as IW 272.")


def _named_signals(plan: StationPlan) -> list[Amended]:
    return [
        Amended(each, plc_address=_signal_plc_text(each, plan.slots)) for slot in plan.slots for each in slot.signals
    ]


class StationPlanJson(Document):
    address: int | None = key(about="Null for a station that was checked on its own.")
    tag: str | None
    ok: bool
    description: DeviceJson | None = inline()
    downloads: DownloadsJson | None = inline(lambda plan: plan if plan.ok or plan.is_given else None)
    watchdog_ms: Count | None
    status_mode: StatusMode | None
    layout: LayoutJson = inline(itself)
    named_signals: list[NamedSignalJson] = key(_named_signals, optional=True)


class BusPlanJson(Document):
    ok: bool
    findings: list[FindingJson]
    baud: int | None = key("settings.baud")
    master: int | None = key("settings.master")
    cycle_ms: float | None = key(lambda plan: plan.cycle_ms and round(plan.cycle_ms, 1))
    stations: list[StationPlanJson] = key(
        lambda plan: [*plan.stations, *map(_unplanned, plan.others)],
        about="One whose bytes are not known, such as a slave from STEP 7's catalogue, comes last and has no ident.",
    )


class ConfigJson(Document):
    raw: Hex
    description: DeviceJson | None = inline()
    layout: LayoutJson = inline(itself)
    findings: list[FindingJson]


class StandardPrmJson(Document):
    flags: list[str] = key(about="Null, like the next three, if only the user parameters were given.")
    watchdog_ms: Count | None
    min_tsdr_bits: Count = key("set_prm.min_tsdr_bits")
    groups: Count = key("set_prm.groups")


class PrmValueJson(Document):
    slot: Count | None = key("part.slot")
    module: str | None = key("part.module")
    name: str
    offset: Count = key(lambda value: value.part.offset + value.offset)
    value: int
    text: str | None
    default: int
    allowed: bool


class PrmDifferenceJson(Document):
    slot: Count | None = key("part.slot")
    offset: Count = key(lambda difference: difference.part.offset + difference.offset)
    found: Byte
    expected: Byte


class PrmJson(Document):
    raw: Hex
    description: DeviceJson = inline()
    ident: Ident = key("set_prm.ident")
    standard: StandardPrmJson | None = inline()
    user_prm: Hex = key("set_prm.user_prm")
    dpv1_flags: list[str]
    status_mode: StatusMode | None
    parameters: list[PrmValueJson] = key(
        lambda reading: [Amended(each, part=part) for part in reading.parts for each in part.decoded.values]
    )
    differences: list[PrmDifferenceJson] = key(
        lambda reading: [Amended(each, part=part) for part in reading.parts for each in part.decoded.differences]
    )
    not_decoded: Hex = key("rest")
    findings: list[FindingJson]


def station_plan_json(plan: StationPlan) -> Json:
    return BusPlanJson.of(alone_on_a_bus(plan))


def _unplanned(other: OtherStation) -> Amended:
    """It is not `ok`, since it was not checked."""
    slots = []
    inputs = outputs = 0
    for slot in other.slots:
        slots.append(Amended(slot, input_offset=inputs, output_offset=outputs))
        inputs, outputs = inputs + slot.input_bytes, outputs + slot.output_bytes
    description = Amended(other, ident=None, name=None)
    return Amended(
        other, ok=False, is_given=False, description=description, watchdog_ms=None, status_mode=None, slots=slots
    )


def alone_on_a_bus(plan: StationPlan) -> Amended:
    """A station that was checked on its own gives the document of a bus, but has no address."""
    return Amended(plan, settings=None, cycle_ms=None, others=(), stations=[Amended(plan, address=None)])


def config_json(
    raw: bytes, slots: Sequence[Slot], description: Description | None, findings: Sequence[Finding]
) -> Json:
    return ConfigJson.of(raw=raw, slots=slots, description=description, findings=findings)


def prm_reading_json(reading: PrmReading, standard_bytes: bool) -> Json:
    """Without `standard_bytes`, only the user parameters were given."""
    if standard_bytes:
        return PrmJson.of(reading, raw=reading.set_prm.build(), standard=reading)
    return PrmJson.of(reading, raw=reading.set_prm.user_prm, standard=None)
