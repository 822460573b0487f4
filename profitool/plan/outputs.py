"""A station's output bytes, from outputs given by name, with their meaning in words."""

import dataclasses
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from profitool.base.errors import InputError
from profitool.base.floats import FLOAT
from profitool.decode.plain_data import NamedData, named_bits, named_data
from profitool.decode.values import plain_outputs, slot_layout
from profitool.devices.catalog import Description
from profitool.devices.device import ControlBits, Role
from profitool.model.signals import Signal, bits_of_bytes
from profitool.model.values import Settings, Slot
from profitool.pa.cyclic import RCAS_IN, RCAS_IN_D, Field, Kind
from profitool.plan.output_parts import (
    Part,
    WantedOutputs,
    analog,
    batch_control,
    batch_value,
    discrete,
    mode_tot,
    raw_bytes,
    set_tot,
    switches,
    totalizer_control,
    totalizer_modes,
)
from profitool.plan.signal_outputs import NOT_SET, signal_part, what_it_takes, with_signal

# The slowest meter that we know needs 100 ms. The rest allows for a slow cycle behind a coupler.
_PULSE_S = 0.3
_MOVES = (
    "This can MOVE a valve. With a bad status, and when the master stops, "
    "the device takes its fail-safe action after FSAFE_TIME, which can move it too."
)
_CASCADE = "RCAS_IN counts only in remote cascade, with the status 0xC4 first and then 0xC0."
_PROFILE_KEYS = {(0x9740, 2): "tot1", (0x9742, 4): "tot1"}  # by ident and slot
_ROLE_SIZES = {Role.TOTALIZER_CONTROL: (1,), Role.BATCH_CONTROL: (1,), Role.BATCH_VALUE: (FLOAT.size, FLOAT.size + 1)}


@dataclass(frozen=True, slots=True)
class OutputField:
    slot: int
    name: str
    offset: int
    data: bytes
    meaning: str
    caution: str | None = None
    back: Mapping[str, str] = dataclasses.field(default_factory=dict, hash=False)  # the settings that take it back
    doubt: str | None = None  # the user may have meant something else
    is_totalizer_mode: bool = False
    signal: Signal | None = None  # if it is a bit, `data` is the byte 0 or 1

    @property
    def is_unset_signal(self) -> bool:
        return self.meaning == NOT_SET

    def put_into(self, outputs: bytes) -> bytes:
        if self.signal:
            return with_signal(outputs, self.signal, self.data)
        return outputs[: self.offset] + self.data + outputs[self.offset + len(self.data) :]


@dataclass(frozen=True, slots=True)
class Pulse:
    data: bytes  # all of the station's outputs
    hold_s: float
    field: OutputField  # the one that differs from `steady`


@dataclass(frozen=True, slots=True)
class Outputs:
    """Send `steady`, then each pulse in order with `steady` after it.

    Some commands act on an edge, so `steady` too must stand for a pulse's `hold_s`, before it and after it.
    """

    steady: bytes = b""
    fields: tuple[OutputField, ...] = ()
    pulses: tuple[Pulse, ...] = ()


@dataclass(frozen=True, slots=True)
class Offer:
    slot: int
    name: str
    choices: tuple[str, ...]  # empty where it takes a number or bytes
    takes: str | None = None  # for a signal, in words


def offered_outputs(description: Description | None, slots: Sequence[Slot]) -> tuple[Offer, ...]:
    """The names that `plan_outputs` takes for these modules."""
    named = named_data(slots, is_output=True)
    offers = {signal.name: Offer(slot, signal.name, (), what_it_takes(signal)) for slot, signal in named}
    bits = named_bits(named)
    for slot in slots:
        asked = WantedOutputs({})
        if bits_of_bytes(slot.output_offset, slot.output_offset + slot.output_bytes) & ~bits:
            _parts(description, slots, slot, asked)
        offers |= {name: Offer(slot.number, name, choices) for name, choices in asked.offered.items()}
    return tuple(sorted(offers.values(), key=lambda offer: offer.slot))


def plain_output_bits(description: Description | None, slots: Sequence[Slot]) -> int:
    """Those on which a signal may lie."""
    return sum(bits_of_bytes(each.start, each.end) for each in plain_outputs(description, slots))


def plan_outputs(description: Description | None, slots: Sequence[Slot], settings: Settings | None = None) -> Outputs:
    """Raises InputError for a name or a value that the station's modules do not have."""
    wanted = WantedOutputs(settings or {})
    fields, commands = [], []
    for slot in slots:
        caution = _caution(description, slot)
        offset = slot.output_offset
        for part in _parts(description, slots, slot, wanted):
            plain = OutputField(slot.number, part.name, offset, part.steady, part.meaning, caution)
            fields.append(replace(plain, back=part.back, doubt=part.doubt, is_totalizer_mode=part.is_totalizer_mode))
            commands += [replace(plain, **action._asdict()) for action in part.actions]
            offset += len(part.steady)
    steady = b"".join(field.data for field in fields)
    named = named_data(slots, is_output=True)
    fields = list(_beside_signals(fields, named))
    for number, signal in named:
        part = signal_part(signal, wanted)
        field = OutputField(number, part.name, signal.offset, part.steady, part.meaning, back=part.back, signal=signal)
        fields.append(field)
        commands += [replace(field, **action._asdict()) for action in part.actions]
        steady = field.put_into(steady)
    wanted.refuse_unknown_names()
    pulses = (Pulse(field.put_into(steady), _PULSE_S, field) for field in sorted(commands, key=_offset))
    return Outputs(steady, tuple(sorted(fields, key=_offset)), tuple(pulses))


def _offset(field: OutputField) -> int:
    return field.offset


def _beside_signals(fields: Sequence[OutputField], named: Sequence[NamedData]) -> Iterator[OutputField]:
    """A module's bytes set only the bits that no signal names, so that each bit has one owner."""
    bits = named_bits(named)
    for field in fields:
        own = bits_of_bytes(field.offset, field.offset + len(field.data))
        if clash := int.from_bytes(field.data, "little") << 8 * field.offset & bits:
            owner = next(signal.name for _, signal in named if signal.bits & clash)
            message = f"The bytes for {field.name} set bits that belong to the signal {owner}."
            raise InputError(message, f"Leave those bits at 0, and set {owner} by its name.")
        if not own & bits:
            yield field
        elif own & ~bits:
            yield replace(field, meaning=f"for the bits that no signal names; {field.meaning}")


def mode_name(description: Description, data: bytes) -> str | None:
    """None for a MODE_TOT byte that sets no mode."""
    return next((name for name, code in totalizer_modes(description.device).items() if data == bytes([code])), None)


def _control_bits(description: Description | None) -> ControlBits | None:
    return description.device.control_bits if description and description.device else None


def _caution(description: Description | None, slot: Slot) -> str | None:
    variable = description.variable(slot.number) if description else None
    if variable and variable.role in (Role.TOTALIZER_CONTROL, Role.BATCH_CONTROL):
        bits = _control_bits(description)
        return variable.caution or (bits.caution if bits else None)
    if variable:
        return variable.caution
    outputs = slot_layout(description, slot).outputs
    if RCAS_IN in outputs or RCAS_IN_D in outputs:
        return f"{_MOVES} {_CASCADE}"
    return _MOVES if any(field.name for field in outputs) else None


def _parts(description: Description | None, slots: Sequence[Slot], slot: Slot, settings: WantedOutputs) -> list[Part]:
    role, bits = _role(description, slot), _control_bits(description)
    if role is None or bits is None:
        return list(_profile_parts(description, slots, slot, settings))
    if role is Role.TOTALIZER_CONTROL:
        return [totalizer_control(bits, settings)]
    if role is Role.BATCH_VALUE:
        return [batch_value(_key(description, slot), settings, slot.output_bytes)]
    values = (each for each in slots if _role(description, each) is Role.BATCH_VALUE)
    return [batch_control(bits, settings, [(_key(description, each), each.output_bytes) for each in values])]


def _key(description: Description | None, slot: Slot) -> str:
    key = None
    if description:
        variable = description.variable(slot.number)
        key = variable.key if variable else _PROFILE_KEYS.get((description.ident, slot.number))
    return key or f"slot{slot.number}"


def _role(description: Description | None, slot: Slot) -> Role | None:
    variable = description.variable(slot.number) if description else None
    if variable and variable.role and slot.output_bytes in _ROLE_SIZES[variable.role]:
        return variable.role
    return None


def _profile_parts(
    description: Description | None, slots: Sequence[Slot], slot: Slot, settings: WantedOutputs
) -> Iterator[Part]:
    seen: Counter[bool] = Counter()
    for field in slot_layout(description, slot).outputs:
        is_mode = field.kind is Kind.MODE_TOT  # its name has a suffix of its own
        seen[is_mode] += 1
        key = _key(description, slot) + (f"_{seen[is_mode]}" if seen[is_mode] > 1 else "")
        if field.kind is Kind.BITS and settings.has(key):  # by its slot, it takes all its bytes with the status
            yield raw_bytes(key, settings, field.size)
            continue
        if field.name and not (description and description.variable(slot.number)):
            key = _actuator_key(description, slots, slot, field, key, settings)
        match field.kind:
            case Kind.SET_TOT:
                yield set_tot(key, settings)
            case Kind.MODE_TOT:
                yield mode_tot(key, settings, description.device if description else None)
            case Kind.ANALOG:
                yield analog(key, settings)
            case Kind.DISCRETE:
                yield discrete(key, settings)
            case Kind.BITS:
                yield switches(key, settings, field.size)
            case Kind.RAW:
                yield raw_bytes(key, settings, field.size)


def _actuator_key(
    description: Description | None,
    slots: Sequence[Slot],
    slot: Slot,
    field: Field,
    by_slot: str,
    wanted: WantedOutputs,
) -> str:
    """`sp`, or `slot2_sp` where several slots have one, so that a name never moves another valve."""
    name = str(field.name).lower()
    with_slot = f"slot{slot.number}_{name}"
    is_alone = sum(field in slot_layout(description, each).outputs for each in slots) == 1
    key = name if is_alone else with_slot
    wanted.also_called(key, (by_slot, with_slot))
    return key
