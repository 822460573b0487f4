"""A plan, and Chk_Cfg and Set_Prm read from bytes, as text and as JSON."""

from collections.abc import Sequence

from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import count_of, listed, one_line
from profitool.decode.values import slot_name
from profitool.devices.catalog import Description
from profitool.devices.device import Assumption
from profitool.fdl.rates import format_rate
from profitool.gsd.user_prm import PrmValue
from profitool.model.findings import Finding, Severity
from profitool.model.values import Slot
from profitool.plan.outputs import OutputField, Outputs
from profitool.plan.plans import BusPlan, StationPlan
from profitool.plan.user_parameters import PrmPart, PrmReading
from profitool.report.plant_json import Json, finding_json, hex_json, ident_json, slot_json
from profitool.report.plant_text import byte_span
from profitool.report.text_layout import finding_lines, labelled, paragraph, table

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


def output_lines(outputs: Outputs, indent: int = 0) -> list[str]:
    lines = []
    for field in outputs.fields:
        lines += _field_lines(field, "", indent)
        for pulse in outputs.pulses:
            if pulse.field.offset == field.offset:
                lines += _field_lines(pulse.field, f" once, for {pulse.hold_s:g} s", indent)
        if field.caution:
            lines += paragraph(field.caution, indent + 2, "Caution: ")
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


def bus_plan_json(plan: BusPlan) -> Json:
    return {
        "ok": plan.ok,
        "findings": [finding_json(finding) for finding in plan.findings],
        "baud": plan.settings.baud,
        "master": plan.settings.master,
        "cycle_ms": round(plan.cycle_ms, 1),
        "stations": [_station_json(station) for station in plan.stations],
    }


def station_plan_json(plan: StationPlan) -> Json:
    """The same document for a station that was checked on its own, and so has no address."""
    return {
        "ok": plan.ok,
        "findings": [finding_json(finding) for finding in plan.findings],
        "baud": None,
        "master": None,
        "cycle_ms": None,
        "stations": [{**_station_json(plan), "address": None}],
    }


def _station_json(plan: StationPlan) -> Json:
    downloads = {
        "chk_cfg": plan.chk_cfg,
        "set_prm": plan.set_prm.build(),
        "user_prm": plan.set_prm.user_prm,
        "outputs": plan.outputs.steady,
    }
    return {
        "address": plan.address,
        "tag": plan.tag,
        "ok": plan.ok,
        **_device_json(plan.description),
        **{key: hex_json(data if plan.ok else None) for key, data in downloads.items()},
        "watchdog_ms": plan.watchdog_ms,
        "status_mode": plan.status_mode,
        **_slots_json(plan.slots),
    }


def _device_json(description: Description | None) -> Json:
    if description is None:
        return dict.fromkeys(("ident", "device", "model"))
    return {"ident": ident_json(description.ident), "device": description.name, "model": description.model}


def _slots_json(slots: Sequence[Slot]) -> Json:
    return {
        "input_bytes": sum(slot.input_bytes for slot in slots),
        "output_bytes": sum(slot.output_bytes for slot in slots),
        "slots": [slot_json(slot) for slot in slots],
    }


def config_json(
    raw: bytes, slots: Sequence[Slot], description: Description | None, findings: Sequence[Finding]
) -> Json:
    return {
        "raw": hex_json(raw),
        **_device_json(description),
        **_slots_json(slots),
        "findings": [finding_json(finding) for finding in findings],
    }


def prm_reading_json(reading: PrmReading, standard_bytes: bool) -> Json:
    """Without `standard_bytes`, only the user parameters were given, and the other bytes' keys are null."""
    set_prm = reading.set_prm
    standard = {
        "flags": list(reading.flags),
        "watchdog_ms": reading.watchdog_ms,
        "min_tsdr_bits": set_prm.min_tsdr_bits,
        "groups": set_prm.groups,
    }
    return {
        "raw": hex_json(set_prm.build() if standard_bytes else set_prm.user_prm),
        **_device_json(reading.description),
        "ident": ident_json(set_prm.ident),
        **(standard if standard_bytes else dict.fromkeys(standard)),
        "user_prm": hex_json(set_prm.user_prm),
        "dpv1_flags": list(reading.dpv1_flags),
        "status_mode": reading.status_mode,
        "parameters": [
            {"slot": part.slot, "module": part.module, **value._asdict(), "offset": part.offset + value.offset}
            for part in reading.parts
            for value in part.decoded.values
        ],
        "differences": [
            {
                "slot": part.slot,
                "offset": part.offset + offset,
                "found": hex_json(bytes([found])),
                "expected": hex_json(bytes([expected])),
            }
            for part in reading.parts
            for offset, found, expected in part.decoded.differences
        ],
        "not_decoded": hex_json(reading.rest),
        "findings": [finding_json(finding) for finding in reading.findings],
    }
