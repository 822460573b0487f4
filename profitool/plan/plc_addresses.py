"""Where a station's bytes lie in the PLC's own inputs and outputs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from profitool.model.findings import Finding, Severity
from profitool.model.values import Slot
from profitool.plan.plans import StationPlan
from profitool.plan.specs import StationSpec


def with_addresses(slots: Sequence[Slot], spec: StationSpec) -> tuple[Slot, ...]:
    """The station's address counts on through its slots, without a gap. A module's own address is for it alone."""
    return tuple(
        replace(
            slot,
            input_address=_address(slot.input_address, spec.input_address, slot.input_offset, slot.input_bytes),
            output_address=_address(slot.output_address, spec.output_address, slot.output_offset, slot.output_bytes),
        )
        for slot in slots
    )


def _address(own: int | None, station: int | None, offset: int, size: int) -> int | None:
    if not size:
        return None
    return station + offset if own is None and station is not None else own


def overlaps(stations: Sequence[StationPlan]) -> Iterator[Finding]:
    slots = [(station.address, slot) for station in stations for slot in station.slots]
    inputs = [(slot.input_address, slot.input_bytes, address, slot.number) for address, slot in slots]
    outputs = [(slot.output_address, slot.output_bytes, address, slot.number) for address, slot in slots]
    for direction, areas in (("input", inputs), ("output", outputs)):
        end, owner = 0, ""
        for start, size, address, number in sorted((start, *rest) for start, *rest in areas if start is not None):
            if start < end:
                message = f"The PLC's {direction} byte {start} also belongs to {owner}."
                hint = f"Correct {direction}_address."
                yield Finding(Severity.WARNING, "plc_address_overlap", message, hint, address, number)
            if start + size > end:
                end, owner = start + size, f"slot {number} of station {address}"
