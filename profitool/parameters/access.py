"""Reading and checked writing, by name or by address, and what a bus must offer for them."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

from profitool.base.errors import BusError, DeviceError, InputError
from profitool.base.progress import Progress, no_progress
from profitool.base.text import one_line
from profitool.model.findings import Finding
from profitool.model.health import Namur
from profitool.model.plant import Fact
from profitool.parameters.codec import ParameterValue, decode, encode, meanings, same_value, unit_code, value_text
from profitool.parameters.definition import Access, Location, Parameter, Register, Role, SlotIndex, Stage, fields_of
from profitool.parameters.rules import check_rules
from profitool.parameters.table import ParameterTable
from profitool.parameters.undo_notes import NO_NOTES, Notebook

_ROUNDING = 5e-7  # a few steps of a single-precision float
_NEW_UNIT = "A control system that reads a value in this unit may get other numbers from now on."
_UNKNOWN = "Nothing is known about this address: a write to it may reset a total or the whole device."


class ParameterRefusedError(DeviceError):
    """The device answered, and refused this one read or write. A long job notes it and goes on."""

    def __init__(self, message: str, hint: str | None = None, *, absent: bool = False) -> None:
        super().__init__(message, hint)
        self.absent = absent  # it said that it has no such parameter; after any other refusal that is not known


class UncertainWriteError(DeviceError):
    """A write went out, and what the device now holds is not known."""


Answers = dict[Parameter, bytes | ParameterRefusedError]


@dataclass(frozen=True, slots=True)
class Identity:
    device: str  # the type that a restore must match: "fmt4xx", or the ident of an unknown device, "0x1234"
    model: str | None = None
    serial_number: str | None = None
    software: str | None = None
    tag: str | None = None
    address: int | None = None

    @property
    def text(self) -> str:
        facts = {"tag": self.tag, "serial number": self.serial_number, "address": self.address}
        known = [f"{label} {fact}" for label, fact in facts.items() if fact not in (None, "")]
        return one_line(", ".join([self.model or self.device, *known]))

    def is_same_meter(self, other: "Identity") -> bool:
        return (self.device, self.serial_number) == (other.device, other.serial_number)


class ParameterDevice(Protocol):
    """Bytes are those of the parameter's type, big-endian: a bus undoes its own word order and register packing.

    A refusal raises ParameterRefusedError. Silence or a lost connection raises any other DeviceError or a BusError.
    """

    @property
    def parameters(self) -> ParameterTable: ...

    @property
    def identity(self) -> Identity: ...

    def read(self, parameter: Parameter) -> bytes: ...

    def write(self, parameter: Parameter, raw: bytes) -> None: ...


@runtime_checkable
class ChecksValues(Protocol):
    """A device with ranges that no table can state, because they depend on its other parameters."""

    def check(self, parameter: Parameter, raw: bytes) -> None:
        """Raise InputError if the value is out of range as the device is set now."""


@runtime_checkable
class ReadsMany(Protocol):
    """A device that can fetch many parameters in few requests."""

    def read_many(self, parameters: Sequence[Parameter], progress: Progress) -> Answers: ...


class NamedAlarm(Protocol):
    @property
    def code(self) -> str: ...

    @property
    def text(self) -> str: ...

    @property
    def namur(self) -> Namur: ...


@dataclass(frozen=True, slots=True)
class OpenDevice:
    """A device as the `param` commands, the screens and a script hold it, on any bus."""

    device: ParameterDevice
    now: Callable[[], float]
    wait: Callable[[float], None]  # keeps the connection alive meanwhile
    simulated: bool
    # Reads what the device says of itself, and finds the settings that falsify a reading.
    inspect: Callable[[], tuple[tuple[Fact, ...], tuple[Finding, ...]]]
    alarm_at: Callable[[int], NamedAlarm | None]  # by its bit in the device's history
    notes: tuple[str, ...]  # about the table in use
    # What the user must know once these bytes are written, such as how long the power must stay on.
    advice: Callable[[Parameter, bytes], str | None] = lambda parameter, raw: parameter.advice
    # Entered for as long as the user thinks, which no connection outlasts.
    released: Callable[[], AbstractContextManager[None]] = nullcontext
    flags: str = ""  # with which a command reaches it, for a message that says how to check
    label_of: Callable[[str], tuple[str | None, str | None]] = lambda block: (None, None)  # its value's name and unit
    notebook: Notebook = NO_NOTES  # for what a job must undo
    is_known: bool = True  # False if it does not say that it is the device whose table is used


@dataclass(frozen=True, slots=True)
class Reading:
    """What a device gave for one parameter."""

    parameter: Parameter
    raw: bytes | None  # None if the device refused
    unit: str | None = None
    unit_code: int | None = None  # given when the unit was read from the device
    refusal: str | None = None
    absent: bool = False  # by its refusal, the device has no such parameter
    unit_refusal: str | None = None  # it has a unit, which the device did not give

    @property
    def name(self) -> str:
        return self.parameter.qualified_name

    @property
    def value(self) -> ParameterValue | None:
        return None if self.raw is None else decode(self.parameter, self.raw)

    @property
    def meanings(self) -> tuple[str, ...]:
        """What its set bits and coded fields say, a line each."""
        return () if self.raw is None else meanings(self.parameter, self.raw)

    @property
    def unit_text(self) -> str:
        if self.unit_refusal:
            return "(unit not read)"
        if self.unit_code is None:
            return self.unit or ""
        if not self.unit:
            return f"(unit code {self.unit_code})"
        return f"{self.unit} ({self.unit_code})"

    @property
    def text(self) -> str:
        """The value with its unit, or why there is none."""
        if self.raw is None:
            return f"not read: {self.refusal}"
        text = value_text(self.parameter, self.raw)
        separator = " " if len(self.parameter.fields) == 1 else ", in "
        return f"{text}{separator}{self.unit_text}" if self.unit_text else text


def read_parameter(device: ParameterDevice, parameter: Parameter) -> Reading:
    """Raises ParameterRefusedError where `read_parameters` would note the refusal."""
    (reading,) = read_parameters(device, [parameter])
    if reading.refusal is not None:
        raise ParameterRefusedError(reading.refusal, absent=reading.absent)
    return reading


def read_parameters(
    device: ParameterDevice, parameters: Iterable[Parameter], progress: Progress = no_progress
) -> tuple[Reading, ...]:
    """Each parameter is read once, also one that holds the unit of many."""
    wanted = list(parameters)
    selectors = filter(None, map(device.parameters.unit_parameter, wanted))
    needed = [each for each in dict.fromkeys([*wanted, *selectors]) if each.readable]
    answers = (
        device.read_many(needed, progress) if isinstance(device, ReadsMany) else _read_each(device, needed, progress)
    )
    return tuple(_reading(each, device.parameters.unit_parameter(each), answers) for each in wanted)


def read_if_present(device: ParameterDevice, qualified_name: str) -> bytes | None:
    """None if the table lacks the parameter, or the device does."""
    parameter = device.parameters.get(qualified_name)
    try:
        return device.read(parameter) if parameter else None
    except ParameterRefusedError:
        return None


def active_locks(device: ParameterDevice) -> tuple[str, ...]:
    """For each write lock that is on, what to do about it."""
    readings = read_parameters(device, (each for each in device.parameters if each.lock))
    return tuple(lock.advice for each in readings if (lock := each.parameter.lock) and lock.is_on(each.value))


def _read_each(device: ParameterDevice, parameters: Sequence[Parameter], progress: Progress) -> Answers:
    answers: Answers = {}
    for done, parameter in enumerate(parameters, 1):
        try:
            answers[parameter] = device.read(parameter)
        except ParameterRefusedError as error:
            answers[parameter] = error
        progress(done, len(parameters))
    return answers


def _reading(parameter: Parameter, selector: Parameter | None, answers: Answers) -> Reading:
    raw = answers.get(parameter)
    if not isinstance(raw, bytes):
        refusal = str(raw or f"{parameter.qualified_name} can only be written.")
        return Reading(parameter, None, refusal=refusal, absent=raw is not None and raw.absent)
    selected = answers.get(selector) if selector else None
    if isinstance(selected, ParameterRefusedError) and not selected.absent:
        return Reading(parameter, raw, unit_refusal=selected.message)
    return with_unit(parameter, raw, selector, selected if isinstance(selected, bytes) else None)


def with_unit(parameter: Parameter, raw: bytes, selector: Parameter | None, selected: bytes | None) -> Reading:
    """`selected` is what the parameter's unit selector holds, if that is known."""
    if selector and selected is not None and (code := unit_code(selector, selected)) is not None:
        return Reading(parameter, raw, selector.choices.get(code), code)
    return Reading(parameter, raw, parameter.unit)


@dataclass(frozen=True, slots=True)
class PendingWrite:
    parameter: Parameter
    raw: bytes
    old: Reading | None  # None for a parameter that cannot be read
    warnings: tuple[str, ...] = ()  # that follow from what the device's other parameters hold

    @property
    def new(self) -> Reading:
        return replace(self.old, raw=self.raw) if self.old else Reading(self.parameter, self.raw, self.parameter.unit)

    @property
    def hazard(self) -> str | None:
        return " ".join(filter(None, [hazard_of(self.parameter, self.raw), *self.warnings])) or None

    @property
    def question(self) -> str:
        name = self.parameter.qualified_name
        if self.old is None or self.parameter.role is Role.COMMAND:
            question = f"Write {self.new.text} to {name}?"
        else:
            question = f"Change {name} from {self.old.text or 'empty'} to {self.new.text or 'empty'}?"
        is_new_unit = self.parameter.stage is Stage.UNIT and self.old is not None and self.old.raw != self.raw
        unit = _NEW_UNIT if is_new_unit and self.parameter.unit_field else None
        return " ".join(filter(None, [self.hazard, unit, self.parameter.advice, question]))

    @property
    def doubt(self) -> str:
        """What to say when the request went out, and no answer came."""
        return f"It may have been written: {self.parameter.qualified_name} = {self.new.text or 'empty'}."

    def how_to_check(self, flags: str) -> str:
        if self.parameter.role is Role.COMMAND:
            look = " ".join(filter(None, ["profitool dump", flags]))
            return (
                f"It is a command, so it was not repeated. Look for its effect with `{look}` before you send it again."
            )
        where = ", at the old and then at the new line settings" if self.parameter.role is Role.LINE else ""
        return f"Check with `{read_command(self.parameter, flags)}`{where}."


def read_command(parameter: Parameter, flags: str) -> str:
    match parameter.name, parameter.location:
        case "", SlotIndex(slot, index):
            which = f"--slot {slot} --index {index}"
        case "", Register(address):
            which = f"--register {address}"
        case _:
            which = parameter.qualified_name
    return f"profitool param read {which} {flags}".rstrip()


@dataclass(frozen=True, slots=True)
class WriteResult:
    write: PendingWrite
    read_back: Reading | None  # None for a command, and where the device no longer answers as before

    @property
    def ok(self) -> bool:
        """False if the device took the write and holds something else."""
        if self.read_back is None or self.read_back.raw is None:
            return True
        return holds(self.write.parameter, self.read_back.raw, self.write.raw)


def hazard_of(parameter: Parameter, raw: bytes) -> str | None:
    """What the question must say about writing these bytes, by name or by address."""
    value = decode(parameter, raw)
    by_value = parameter.hazards.get(value) if isinstance(value, int) else None
    return by_value or parameter.hazards.get(None)


def holds(parameter: Parameter, found: bytes, written: bytes) -> bool:
    """Whether a read-back shows the value written. A device that keeps SI units inside rounds the last digit."""
    return same_value(parameter, found, written) or _close(decode(parameter, found), decode(parameter, written))


def _close(one: object, other: object) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_close(one[name], other[name]) for name in one)
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(_close, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=_ROUNDING)
    return one == other


def check_writable(parameter: Parameter) -> None:
    name = parameter.qualified_name
    if not parameter.writable:
        raise InputError(f"{name} is read-only.")
    if parameter.also:
        raise InputError(
            f"{name} is not written by name: the manual gives {parameter.location} to {parameter.also} too.",
            "Check its value against the meter's display, then write its bytes by address: see `param write --help`.",
        )


def prepare_write(device: ParameterDevice, parameter: Parameter, value: object) -> PendingWrite:
    """Check access, type and range, and read the value in force. Nothing is written."""
    check_writable(parameter)
    old = _old_value(device, parameter)
    raw = encode(parameter, value, old.raw if old else None)
    if old and old.unit_refusal:
        message = f"{parameter.qualified_name} was not written, because its unit is not known. {old.unit_refusal}"
        raise DeviceError(message, "Try again.")
    check_on_device(device, parameter, raw)
    warnings = check_rules(
        device.parameters, parameter, raw, lambda other: read_if_present(device, other.qualified_name)
    )
    return PendingWrite(parameter, raw, old, (*warnings, *_armed(device, parameter)))


def _armed(device: ParameterDevice, parameter: Parameter) -> Iterator[str]:
    """A warning for each function that this write would set off, as the device is set now."""
    table = device.parameters
    if (order := parameter.while_off) and (switch := table.beside(parameter, order.switch)):
        (now,) = read_parameters(device, [switch])
        if now.raw is not None and now.value != order.off:
            yield f"{switch.qualified_name} is {now.text}. It is safer to write {order.off} to that first."
    for total in table:
        preset = total.preset
        if (
            preset
            and table.beside(total, preset.value) == parameter
            and (trigger := table.beside(total, preset.trigger))
        ):
            (now,) = read_parameters(device, [trigger])
            if now.raw is None or now.value == preset.on:
                effect = "may overwrite" if now.raw is None else "overwrites"
                yield f"This {effect} the total at once, because {trigger.qualified_name} is {now.text.rstrip('.')}."


def check_on_device(device: ParameterDevice, parameter: Parameter, raw: bytes) -> None:
    if isinstance(device, ChecksValues):
        device.check(parameter, raw)


def _old_value(device: ParameterDevice, parameter: Parameter) -> Reading | None:
    try:
        return read_parameter(device, parameter)
    except ParameterRefusedError:
        if parameter.role is Role.COMMAND:
            return None
        raise


def perform_write(device: ParameterDevice, write: PendingWrite, flags: str = "") -> WriteResult:
    """Write and read back. A refusal names the write lock, if one is on. `flags` are the open device's."""
    parameter = write.parameter
    try:
        device.write(parameter, write.raw)
    except ParameterRefusedError as error:
        raise _explained(device, write, error) from error
    except (DeviceError, BusError) as error:
        raise amended(error, f"{error.message} {write.doubt}", write.how_to_check(flags)) from error
    if parameter.role is Role.COMMAND:
        return WriteResult(write, None)
    try:
        return WriteResult(write, read_parameter(device, parameter))
    except (DeviceError, BusError) as error:
        if parameter.role is Role.LINE and isinstance(error, DeviceError):
            return WriteResult(write, None)
        message = f"{parameter.qualified_name} = {write.new.text} was written, but not read back. {error.message}"
        raise amended(error, message, write.how_to_check(flags)) from error


def amended(error: DeviceError | BusError, message: str, hint: str) -> DeviceError | BusError:
    """In other words, and with the same exit status."""
    if isinstance(error, BusError):
        return type(error)(message, " ".join(filter(None, [error.hint, hint])))
    return UncertainWriteError(message, hint)


def _explained(device: ParameterDevice, write: PendingWrite, refusal: ParameterRefusedError) -> ParameterRefusedError:
    """A write whose reply is lost goes out again, and a device that the first one has locked refuses the second."""
    parameter, old = write.parameter, write.old.raw if write.old else None
    message, hint = refusal.message, refusal.hint
    with suppress(DeviceError):
        hint = " ".join(active_locks(device)) or hint
        is_change = parameter.role is not Role.COMMAND and old is not None and not holds(parameter, old, write.raw)
        if is_change and holds(parameter, device.read(parameter), write.raw):
            message += f" But it was written: {parameter.qualified_name} = {write.new.text}."
    return ParameterRefusedError(message, hint)


def read_at(device: ParameterDevice, location: Location) -> Reading:
    """With its name, value and unit where the table has them."""
    known = next((each for each in device.parameters.at(location) if each.readable), None)
    return read_parameter(device, known or _unnamed(location))


def prepare_write_at(device: ParameterDevice, location: Location, raw: bytes) -> PendingWrite:
    """The bytes go out unchecked. The question still says what the table knows about writing them there."""
    known = device.parameters.at(location)
    warnings = [text for each in known for text in (f"This is {each.qualified_name}.", hazard_of(each, raw)) if text]
    parameter = replace(_unnamed(location), hazards={None: " ".join(warnings) or _UNKNOWN})
    if known:
        parameter = replace(parameter, role=known[0].role)
    check_on_device(device, parameter, raw)
    try:
        return PendingWrite(parameter, raw, read_parameter(device, parameter))
    except ParameterRefusedError:
        return PendingWrite(replace(parameter, role=Role.COMMAND), raw, None)


def _unnamed(location: Location) -> Parameter:
    return Parameter("", "", location, "octets", fields_of("octets"), Access.READ_WRITE, Role.STATE, "")
