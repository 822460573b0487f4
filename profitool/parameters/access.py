"""What a bus must offer for a device's parameters, and reading them by name or by address."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from profitool.base.errors import DeviceError
from profitool.base.progress import Progress, no_progress
from profitool.base.text import one_line
from profitool.model.findings import Finding
from profitool.model.health import Namur
from profitool.model.plant import Fact
from profitool.parameters.codec import ParameterValue, decode, meanings, unit_code, value_text
from profitool.parameters.definition import Access, Location, Parameter, Role, fields_of
from profitool.parameters.table import ParameterTable
from profitool.parameters.undo_notes import NO_NOTES, Notebook


class ParameterRefusedError(DeviceError):
    """The device answered, and refused this one read or write. A long job notes it and goes on."""

    def __init__(self, message: str, hint: str | None = None, *, absent: bool = False) -> None:
        super().__init__(message, hint)
        self.absent = absent  # it said that it has no such parameter; after any other refusal that is not known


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


def read_at(device: ParameterDevice, location: Location) -> Reading:
    """With its name, value and unit where the table has them."""
    known = next((each for each in device.parameters.at(location) if each.readable), None)
    return read_parameter(device, known or unnamed_parameter(location))


def unnamed_parameter(location: Location) -> Parameter:
    return Parameter("", "", location, "octets", fields_of("octets"), Access.READ_WRITE, Role.STATE, "")
