"""A station's input bytes as named values with their status, and what each slot carries."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from profitool.base.errors import InputError
from profitool.base.floats import shortest_float
from profitool.base.text import count_of
from profitool.decode.plain_data import NamedData, PlainData, named_bits, named_data, word_bytes
from profitool.model.values import Slot, Status, StatusMode, Value
from profitool.pa import check_back
from profitool.pa.cyclic import (
    CHECK_BACK,
    POS_D,
    READBACK_D,
    Field,
    Kind,
    Layout,
    is_profile_module,
    module_layout,
    raw_fields,
)
from profitool.pa.status import LIMIT_BITS, decode_status

if TYPE_CHECKING:  # a status byte without a device needs no catalog
    from profitool.devices.catalog import Description

_SHORT_ANALOG_INPUT = b"\x94"
_PART_NAMES = {Kind.ANALOG: "value", Kind.DISCRETE: "state", Kind.RAW: "bytes"}


class SlotLabel(NamedTuple):
    """What a device itself says of one slot. A part that is None keeps our factory default."""

    name: str | None = None
    unit: str | None = None
    unit_code: int | None = None
    assumed: bool = False


class _Input(NamedTuple):
    slot: int
    kind: Kind
    start: int
    end: int
    name: str
    unit: str | None
    unit_code: int | None
    assumed: bool
    coded: Field | None = None  # the parameter, if its value stands for words


class InputDecoder:
    """Prepared once for a configuration, because `decode` runs for every telegram."""

    def __init__(
        self,
        description: Description | None,
        slots: Sequence[Slot],
        status_mode: StatusMode | None = None,
        labels: Mapping[int, SlotLabel] | None = None,
        user_prm: bytes | None = None,
    ) -> None:
        """`user_prm` is that of the station's Set_Prm, where it is known."""
        self._description = description
        self._status_mode = status_mode
        self._statuses: dict[int, Status] = {}
        labels = slot_labels(description, slots, user_prm, labels or {})
        named = named_data(slots, is_output=False)
        bits = named_bits(named)
        inputs: list[_Input | NamedData | PlainData] = [*named]
        for slot in slots:
            for each in _inputs_of(description, slot, slots, labels.get(slot.number)):
                inputs += _plain_input(each, slot).without(bits) if each.kind is Kind.RAW else [each]
        self._inputs = sorted(inputs, key=lambda each: each.start)
        self.input_bytes = sum(slot.input_bytes for slot in slots)

    def decode(self, raw: bytes) -> tuple[Value, ...]:
        """Bytes of another length belong to another configuration, so no value in them can be trusted."""
        if len(raw) != self.input_bytes:
            raise InputError(
                f"The modules have {count_of(self.input_bytes, 'input byte')}, but there are {len(raw)} to decode.",
                "The modules must be the ones that the station is configured with, empty slots included.",
            )
        values = []
        for each in self._inputs:
            if not isinstance(each, _Input):
                values.append(each.value(raw))
                continue
            slot, kind, start, end, name, unit, unit_code, assumed, coded = each
            data = raw[start:end]
            if kind is Kind.CHECK_BACK:
                number, status = None, None
            else:
                number = shortest_float(data) if kind is Kind.ANALOG else data[0]
                status = self._statuses.get(data[-1]) or self._new_status(data[-1])
            value = Value(slot, name, number, unit, status, data, start, assumed, unit_code)
            values.append(_in_words(value, coded) if coded else value)
        return tuple(values)

    def _new_status(self, raw: int) -> Status:
        self._statuses[raw] = device_status(raw, self._description, self._status_mode)
        return self._statuses[raw]


def _plain_input(each: _Input, slot: Slot) -> PlainData:
    size = word_bytes(slot, each.end - each.start, is_output=False)
    return PlainData(each.slot, each.name, each.start, each.end, size, False, each.unit, each.assumed, each.unit_code)


def plain_outputs(description: Description | None, slots: Sequence[Slot]) -> Iterator[PlainData]:
    """The output bytes whose meaning neither the profile nor the device's data gives."""
    for slot in slots:
        start, variable = slot.output_offset, description.variable(slot.number) if description else None
        for field in () if variable and variable.role else slot_layout(description, slot).outputs:
            if field.kind is Kind.RAW:
                size = word_bytes(slot, field.size, is_output=True)
                yield PlainData(slot.number, slot.module, start, start + field.size, size, True)
            start += field.size


def output_data(description: Description | None, slots: Sequence[Slot]) -> list[NamedData | PlainData]:
    """Each gives a value from the station's output bytes."""
    named = named_data(slots, is_output=True)
    bits = named_bits(named)
    rest = (run for each in plain_outputs(description, slots) for run in each.without(bits))
    outputs: list[NamedData | PlainData] = [*named, *rest]
    return sorted(outputs, key=lambda each: each.start)


def _in_words(value: Value, field: Field) -> Value:
    if field == POS_D:
        return replace(value, meanings=(check_back.POS_D.get(value.raw[0], "not defined by the profile"),))
    if field == READBACK_D:
        is_faulty = bool(value.raw[0] & check_back.SENSOR_FAULTS)
        return replace(value, meanings=check_back.readback_meanings(value.raw[0]), warns=is_faulty)
    table = check_back.CHECK_BACK_AO if field == CHECK_BACK else check_back.CHECK_BACK_DO
    bits = check_back.check_back_bits(value.raw, table)
    meanings = tuple(f"{bit.text} ({bit.code})" for bit in bits)
    return replace(value, meanings=meanings, warns=any(bit.needs_attention for bit in bits))


def slot_labels(
    description: Description | None, slots: Sequence[Slot], user_prm: bytes | None, read: Mapping[int, SlotLabel]
) -> Mapping[int, SlotLabel]:
    """What was read from the device, and for the other slots of a profile 4 device the units of its Set_Prm."""
    if not (description and description.gsd and description.is_profile_4):
        return read
    from profitool.decode.startup_units import startup_units  # only profile 4 needs the unit table here

    units, applied = startup_units(description.gsd, slots, user_prm)
    given = {
        slot: SlotLabel(None, name, code if applied else None, not applied) for slot, (name, code) in units.items()
    }
    return given | {slot: label for slot, label in read.items() if label != SlotLabel()}


def _inputs_of(
    description: Description | None, slot: Slot, slots: Sequence[Slot], label: SlotLabel | None
) -> Iterator[_Input]:
    label = label or SlotLabel()
    variable = description.variable(slot.number) if description else None
    name = label.name or slot_name(description, slot)
    unit_is_read = label.unit is not None or label.unit_code is not None
    # A default unit goes with the default variable: on another channel it would be wrong.
    default_unit = variable.unit if variable and variable.name == name else None
    unit = label.unit if unit_is_read else default_unit
    assumed = label.assumed or (
        variable is not None and (label.name is None or (unit is not None and not unit_is_read))
    )
    start = slot.input_offset
    for position, field in enumerate(slot_layout(description, slot, slots).inputs):
        end = start + field.size
        if field.name and field.kind is Kind.ANALOG:
            yield _Input(slot.number, field.kind, start, end, field.name, unit, label.unit_code, False)
        elif field.name:
            coded = field if field in (POS_D, READBACK_D) or field.kind is Kind.CHECK_BACK else None
            yield _Input(slot.number, field.kind, start, end, field.name, None, None, False, coded)
        elif position == 0:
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
            namur, remedy = meaning.namur or status.namur, meaning.remedy or status.remedy
            return replace(status, namur=namur, notes=(*status.notes, meaning.text), remedy=remedy)
    return status


def slot_layout(description: Description | None, slot: Slot, beside: Sequence[Slot] = ()) -> Layout:
    """Only a PA device's bytes have known types. The profile's long identifiers give one away, also in other slots."""
    witnesses = (slot, *beside) if slot.config == _SHORT_ANALOG_INPUT else (slot,)
    if (description and description.is_pa) or any(is_profile_module(each.config) for each in witnesses):
        return module_layout(slot.module, slot.config)
    return Layout(raw_fields(slot.input_bytes), raw_fields(slot.output_bytes))


def slot_name(description: Description | None, slot: Slot) -> str:
    """Our name for a meter's slot, else a PA device's GSD's, else the module's."""
    if description and (variable := description.variable(slot.number)):
        return variable.name
    if description and description.gsd and description.is_pa:
        for definition in description.gsd.slots:
            if definition.number == slot.number and definition.name:
                return definition.name.strip("<>") if description.is_profile_4 else definition.name
    return slot.module
