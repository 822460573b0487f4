"""The I/O map for the PLC programmer: every signal with its offset and its data type."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from profitool.base.hexbytes import format_hex
from profitool.devices.inputs import InputDecoder
from profitool.devices.layouts import slot_layout
from profitool.model.findings import Finding
from profitool.pa.cyclic import Kind
from profitool.plan.plans import BusPlan, StationPlan

_DATA_TYPES = {Kind.ANALOG: "float+status", Kind.DISCRETE: "byte+status"}


@dataclass(frozen=True, slots=True)
class IoMap:
    plan: BusPlan | StationPlan
    source: str  # the bus file, device or GSD file that was checked
    time: datetime

    @property
    def bus(self) -> BusPlan | None:
        return self.plan if isinstance(self.plan, BusPlan) else None

    @property
    def bus_findings(self) -> list[Finding]:
        of_stations = {finding for _, station in self.stations for finding in station.findings}
        return [finding for finding in self.plan.findings if finding not in of_stations]

    @property
    def stations(self) -> list[tuple[int | None, StationPlan]]:
        """With their addresses. A station that was checked on its own has none."""
        if isinstance(self.plan, StationPlan):
            return [(None, self.plan)]
        return [(station.address, station) for station in self.plan.stations]


class Signal(NamedTuple):
    direction: str  # as the master sees it
    slot: int
    module: str
    offset: int
    size: int
    data_type: str
    name: str
    unit: str | None = None
    assumed: bool = False
    note: str | None = None


def signals_of(plan: StationPlan) -> list[Signal]:
    """None while the plan has an error: offsets with a slot missing must not find their way into a PLC."""
    return [*_inputs(plan), *_outputs(plan)] if plan.ok else []


def _inputs(plan: StationPlan) -> Iterator[Signal]:
    fields = [(slot, field) for slot in plan.slots for field in slot_layout(plan.description, slot).inputs]
    values = InputDecoder(plan.description, plan.slots).decode(bytes(plan.input_bytes))
    offset = 0
    for (slot, field), value in zip(fields, values, strict=True):
        data_type = _data_type(field.kind, field.size)
        yield Signal(
            "input", slot.number, slot.module, offset, field.size, data_type, value.name, value.unit, value.assumed
        )
        offset += field.size


def _outputs(plan: StationPlan) -> Iterator[Signal]:
    modules = {slot.number: slot.module for slot in plan.slots}
    layouts = [field for slot in plan.slots for field in slot_layout(plan.description, slot).outputs]
    kinds = {sum(each.size for each in layouts[:position]): field.kind for position, field in enumerate(layouts)}
    for field in plan.outputs.fields:
        size = len(field.data)
        note = " ".join(filter(None, (f"Planned {format_hex(field.data)}: {field.meaning}.", field.caution)))
        data_type = _data_type(kinds.get(field.offset, Kind.RAW), size)
        yield Signal("output", field.slot, modules[field.slot], field.offset, size, data_type, field.name, note=note)


def _data_type(kind: Kind, size: int) -> str:
    return _DATA_TYPES.get(kind) or ("byte" if size == 1 else "bytes")
