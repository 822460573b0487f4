"""A station's input bytes as named values with their status, and what each slot carries."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from profitool.base.errors import InputError
from profitool.base.floats import shortest_float
from profitool.base.text import count_of
from profitool.model.values import Slot, Status, StatusMode, Value
from profitool.pa.cyclic import Kind, Layout, module_layout, raw_fields
from profitool.pa.status import LIMIT_BITS, decode_status

if TYPE_CHECKING:  # a status byte without a device needs no catalog
    from profitool.devices.catalog import Description

_PART_NAMES = {Kind.ANALOG: "value", Kind.DISCRETE: "state", Kind.RAW: "bytes"}
_PA_ONLY_CONFIGS = {bytes.fromhex(each) for each in ("42840805", "82840805", "418485", "C1808485", "C1818485")}


class SlotLabel(NamedTuple):
    """What a device itself says of one slot. A part that is None keeps our factory default."""

    name: str | None = None
    unit: str | None = None
    unit_code: int | None = None


class _Input(NamedTuple):
    slot: int
    kind: Kind
    start: int
    end: int
    name: str
    unit: str | None
    unit_code: int | None
    assumed: bool


class InputDecoder:
    """Prepared once for a configuration, because `decode` runs for every telegram."""

    def __init__(
        self,
        description: Description | None,
        slots: Sequence[Slot],
        status_mode: StatusMode | None = None,
        labels: Mapping[int, SlotLabel] | None = None,
    ) -> None:
        self._description = description
        self._status_mode = status_mode
        self._statuses: dict[int, Status] = {}
        self._inputs = [
            each for slot in slots for each in _inputs_of(description, slot, (labels or {}).get(slot.number))
        ]
        self.input_bytes = sum(slot.input_bytes for slot in slots)

    def decode(self, raw: bytes) -> tuple[Value, ...]:
        """Bytes of another length belong to another configuration, so no value in them can be trusted."""
        if len(raw) != self.input_bytes:
            raise InputError(
                f"The modules have {count_of(self.input_bytes, 'input byte')}, but there are {len(raw)} to decode.",
                "The modules must be the ones that the station is configured with, empty slots included.",
            )
        values = []
        for slot, kind, start, end, name, unit, unit_code, assumed in self._inputs:
            data = raw[start:end]
            if kind is Kind.RAW:
                number, status = None, None
            else:
                number = shortest_float(data) if kind is Kind.ANALOG else data[0]
                status = self._statuses.get(data[-1]) or self._new_status(data[-1])
            values.append(Value(slot, name, number, unit, status, data, start, assumed, unit_code))
        return tuple(values)

    def _new_status(self, raw: int) -> Status:
        self._statuses[raw] = device_status(raw, self._description, self._status_mode)
        return self._statuses[raw]


def _inputs_of(description: Description | None, slot: Slot, label: SlotLabel | None) -> Iterator[_Input]:
    label = label or SlotLabel()
    variable = description.variable(slot.number) if description else None
    name = label.name or slot_name(description, slot)
    unit_is_read = label.unit is not None or label.unit_code is not None
    # A default unit goes with the default variable: on another channel it would be wrong.
    default_unit = variable.unit if variable and variable.name == name else None
    unit = label.unit if unit_is_read else default_unit
    assumed = variable is not None and (label.name is None or (unit is not None and not unit_is_read))
    start = slot.input_offset
    for position, field in enumerate(slot_layout(description, slot).inputs):
        end = start + field.size
        if position == 0:
            yield _Input(slot.number, field.kind, start, end, name, unit, label.unit_code, assumed)
        else:
            part = f"{name}, {_PART_NAMES[field.kind]} {position + 1}"
            yield _Input(slot.number, field.kind, start, end, part, None, None, assumed)
        start = end


def device_status(raw: int, description: Description | None = None, mode: StatusMode | None = None) -> Status:
    """A device that has only one form of the status is read in that form, whatever `mode` says."""
    if description is None or description.device is None:
        return decode_status(raw, mode)
    status = decode_status(raw, description.fixed_status_mode or mode)
    if mode and mode is not status.mode:
        status = replace(status, notes=(f"This device has the {status.mode} status only.", *status.notes))
    for meaning in description.device.alarms.status_meanings:
        code = raw & ~LIMIT_BITS if meaning.any_limit else raw
        if code == meaning.status and meaning.mode is (description.fixed_status_mode or mode or meaning.mode):
            return replace(status, namur=meaning.namur or status.namur, notes=(*status.notes, meaning.text))
    return status


def slot_layout(description: Description | None, slot: Slot) -> Layout:
    """Only a PA device's bytes have known types. The profile's long identifiers give one away, too."""
    if (description and description.is_pa) or slot.config in _PA_ONLY_CONFIGS:
        return module_layout(slot.module, slot.config)
    return Layout(raw_fields(slot.input_bytes), raw_fields(slot.output_bytes))


def slot_name(description: Description | None, slot: Slot) -> str:
    """Our name for a meter's slot, else a PA device's GSD's, else the module's."""
    if description and (variable := description.variable(slot.number)):
        return variable.name
    if description and description.gsd and description.is_pa:
        for definition in description.gsd.slots:
            if definition.number == slot.number and definition.name:
                return definition.name
    return slot.module
