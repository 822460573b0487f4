"""The checked write: `prepare_write` checks and reads, the caller asks `question`, and `perform_write` writes."""

import math
from dataclasses import dataclass, replace

from profitool.base.errors import DeviceError, InputError
from profitool.parameters.access import ChecksValues, ParameterDevice, ParameterRefusedError
from profitool.parameters.codec import decode, encode, same_value
from profitool.parameters.definition import Parameter, Role
from profitool.parameters.reading import Reading, active_locks, read_parameter

_ROUNDING = 5e-7  # a few steps of a single-precision float


@dataclass(frozen=True, slots=True)
class PendingWrite:
    parameter: Parameter
    raw: bytes
    old: Reading | None  # None for a parameter that cannot be read

    @property
    def new(self) -> Reading:
        return replace(self.old, raw=self.raw) if self.old else Reading(self.parameter, self.raw, self.parameter.unit)

    @property
    def hazard(self) -> str | None:
        return hazard_of(self.parameter, self.raw)

    @property
    def question(self) -> str:
        name = self.parameter.qualified_name
        if self.old is None or self.parameter.role is Role.COMMAND:
            question = f"Write {self.new.text} to {name}?"
        else:
            question = f"Change {name} from {self.old.text or 'empty'} to {self.new.text or 'empty'}?"
        return f"{self.hazard} {question}" if self.hazard else question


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


def prepare_write(device: ParameterDevice, parameter: Parameter, text: str) -> PendingWrite:
    """Check access, type and range, and read the value in force. Nothing is written."""
    check_writable(parameter)
    old = _old_value(device, parameter)
    raw = encode(parameter, text, old.raw if old else None)
    check_on_device(device, parameter, raw)
    return PendingWrite(parameter, raw, old)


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


def perform_write(device: ParameterDevice, write: PendingWrite) -> WriteResult:
    """Write and read back. A refusal names the write lock, if one is on."""
    parameter = write.parameter
    try:
        device.write(parameter, write.raw)
    except ParameterRefusedError as error:
        if locks := active_locks(device):
            raise ParameterRefusedError(error.message, " ".join(locks)) from error
        raise
    if parameter.role is Role.COMMAND:
        return WriteResult(write, None)
    try:
        return WriteResult(write, read_parameter(device, parameter))
    except DeviceError as error:
        if parameter.role is Role.LINE:
            return WriteResult(write, None)
        raise DeviceError(f"{parameter.qualified_name} was written, but not read back: {error}") from error
