"""Checks on a station's modules as a whole: its length limits and its device's own rules."""

from collections.abc import Iterator, Sequence

from profitool.base.hexbytes import format_hex
from profitool.base.text import count_of
from profitool.devices.catalog import Description
from profitool.devices.device import Assumption
from profitool.dp.services import MAX_DATA_BYTES
from profitool.model.findings import Finding, Severity
from profitool.model.values import Slot
from profitool.plan.io_map import Placed, io_map
from profitool.plan.slot_rules import required_gsd, unlisted_modules


def check_layout(description: Description, placed: Sequence[Placed], complete: bool) -> Iterator[Finding]:
    """While a slot is at fault the layout is not `complete`, and what follows only from that gap is left out."""
    slots = io_map(placed)
    yield from _limits(description, slots)
    if description.device:
        rules = description.device.check_slots(description.ident, slots)
        known = {each.number for each in placed}
        for finding in rules:
            variable = description.variable(finding.slot or 0)
            if complete or not variable or variable.needs_slot in known:
                yield finding
    yield from _assumed_bytes(description, placed)
    if complete and placed:
        yield from _doubts(description, placed, slots)


def _limits(description: Description, slots: Sequence[Slot]) -> Iterator[Finding]:
    gsd = required_gsd(description)
    inputs, outputs = [slot.input_bytes for slot in slots], [slot.output_bytes for slot in slots]
    both = [slot.input_bytes + slot.output_bytes for slot in slots]
    for code, what, sizes, keyword, most in (
        ("input_too_long", "input", inputs, "Max_Input_Len", MAX_DATA_BYTES),
        ("output_too_long", "output", outputs, "Max_Output_Len", MAX_DATA_BYTES),
        ("data_too_long", "input and output", both, "Max_Data_Len", 2 * MAX_DATA_BYTES),
        ("cfg_too_long", "identifier", [len(slot.config) for slot in slots], "", MAX_DATA_BYTES),
    ):
        stated = gsd.number(keyword)
        limit, source = (stated, keyword) if stated is not None and stated <= most else (most, "PROFIBUS DP's limit")
        if finding := over_limit(code, what, dict(zip((s.number for s in slots), sizes, strict=True)), limit, source):
            yield finding


def over_limit(code: str, what: str, sizes: dict[int | None, int], limit: int, source: str) -> Finding | None:
    """`sizes` is by slot. The finding names the first slot that passes the limit."""
    running = 0
    for number, size in sizes.items():
        running += size
        if running > limit:
            total = sum(sizes.values())
            message = f"The station has {total} {what} bytes, but {source} is {limit}."
            hint = f"Remove modules or choose smaller ones, to save {count_of(total - limit, 'byte')}."
            return Finding(Severity.ERROR, code, message, hint, slot=number)
    return None


def _assumed_bytes(description: Description, placed: Sequence[Placed]) -> Iterator[Finding]:
    if description.device and Assumption.AI_BYTES in description.device.assumed:
        for each in placed:
            if each.module and each.config != each.module.config:
                message = f"The manual does not say that the meter takes {format_hex(each.config)} for this module."
                hint = f"The GSD file has {format_hex(each.module.config)}."
                yield Finding(Severity.WARNING, "assumed_module_bytes", message, hint, slot=each.number)


def _doubts(description: Description, placed: Sequence[Placed], slots: Sequence[Slot]) -> Iterator[Finding]:
    gsd = required_gsd(description)
    whole = () if gsd.is_modular or gsd.slots else unlisted_modules(gsd)
    if whole and whole != tuple(each.module for each in placed if each.module and not each.module.preset):
        message = "This is a compact station, which normally needs all of its modules, in the GSD file's order."
        yield Finding(Severity.WARNING, "compact_station_changed", message, "List no modules to get them all.")
    if not any(slot.input_bytes or slot.output_bytes for slot in slots):
        message = "The station has no input and no output bytes."
        yield Finding(Severity.WARNING, "no_data", message, "Choose at least one module that carries data.")
