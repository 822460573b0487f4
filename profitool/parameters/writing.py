"""A checked write, by name or by address: what is asked before it, and what is read back after it."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from profitool.base.errors import BusError, DeviceError, InputError
from profitool.parameters.access import (
    ChecksValues,
    ParameterDevice,
    ParameterRefusedError,
    Reading,
    active_locks,
    read_if_present,
    read_parameter,
    read_parameters,
    unnamed_parameter,
)
from profitool.parameters.codec import decode, encode, same_value
from profitool.parameters.definition import Location, Parameter, Register, Role, SlotIndex, Stage
from profitool.parameters.rules import check_rules

_ROUNDING = 5e-7  # a few steps of a single-precision float
_NEW_UNIT = "A control system that reads a value in this unit may get other numbers from now on."
_UNKNOWN = "Nothing is known about this address: a write to it may reset a total or the whole device."


class UncertainWriteError(DeviceError):
    """A write went out, and what the device now holds is not known."""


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


def prepare_write_at(device: ParameterDevice, location: Location, raw: bytes) -> PendingWrite:
    """The bytes go out unchecked. The question still says what the table knows about writing them there."""
    known = device.parameters.at(location)
    warnings = [text for each in known for text in (f"This is {each.qualified_name}.", hazard_of(each, raw)) if text]
    parameter = replace(unnamed_parameter(location), hazards={None: " ".join(warnings) or _UNKNOWN})
    if known:
        parameter = replace(parameter, role=known[0].role)
    check_on_device(device, parameter, raw)
    try:
        return PendingWrite(parameter, raw, read_parameter(device, parameter))
    except ParameterRefusedError:
        return PendingWrite(replace(parameter, role=Role.COMMAND), raw, None)
