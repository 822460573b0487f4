"""What a bus must offer so that a device's parameters can be read, written, backed up and restored."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from profitool.base.errors import DeviceError
from profitool.base.progress import Progress
from profitool.parameters.definition import Parameter
from profitool.parameters.table import ParameterTable


class ParameterRefusedError(DeviceError):
    """The device answered, and refused this one read or write. A long job notes it and goes on."""


Answers = dict[Parameter, bytes | ParameterRefusedError]


@dataclass(frozen=True, slots=True)
class Identity:
    device: str  # the type that a restore must match: "fmt4xx", or the ident of an unknown device, "0x1234"
    model: str | None = None
    serial_number: str | None = None
    software: str | None = None
    tag: str | None = None
    address: int | None = None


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
