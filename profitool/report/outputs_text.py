"""The outputs that a master is about to send, with their meaning."""

from profitool.base.hexbytes import format_hex
from profitool.devices.outputs import OutputField, Outputs
from profitool.report.text_layout import paragraph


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
