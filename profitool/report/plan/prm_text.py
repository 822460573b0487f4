"""Set_Prm bytes in words."""

from profitool.base.hexbytes import format_hex
from profitool.base.text import one_line
from profitool.gsd.user_prm import PrmValue
from profitool.plan.prm_reading import PrmPart, PrmReading
from profitool.report.plan.as_text import device_heading
from profitool.report.text_layout import finding_lines, paragraph, table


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
