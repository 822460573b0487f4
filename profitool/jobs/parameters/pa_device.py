"""A PROFIBUS device as a `ParameterDevice`, by the table of its own profile revision."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

from profitool.base.errors import DeviceError
from profitool.base.hexbytes import format_ident
from profitool.base.text import one_line
from profitool.devices.catalog import Description
from profitool.jobs.parameters.acyclic import Connection, RecordRefusedError
from profitool.jobs.parameters.pa_discovery import discover
from profitool.parameters.access import Identity, ParameterRefusedError
from profitool.parameters.codec import ParameterValue, decode
from profitool.parameters.definition import Parameter, Role, SlotIndex

_SAME_IF_WRITTEN_TWICE = (Role.SETTING, Role.SENSOR, Role.STATE)


class PaDevice:
    def __init__(self, connection: Connection, description: Description) -> None:
        self.connection = connection
        self.discovery = discover(connection, description)
        self.parameters = self.discovery.table()
        self._description = description

    @cached_property
    def identity(self) -> Identity:
        device = self.discovery.device
        return Identity(
            device.name if device else format_ident(self.discovery.ident),
            device.model if device else self.text("PB.DEVICE_ID"),
            self.text("PB.DEVICE_SER_NUM"),
            self.text("PB.SOFTWARE_REVISION"),
            self.text("PB.TAG_DESC"),
            self.connection.address,
        )

    def read(self, parameter: Parameter) -> bytes:
        return self.connection.read(*_place(parameter))

    def check(self, parameter: Parameter, raw: bytes) -> None:
        if self.discovery.physical is None and parameter.name:
            raise DeviceError(
                f"{parameter.qualified_name} is not written by name. {self.discovery.notes[0]}",
                "An index means different things in profiles 2 and 3. If you are sure, use --slot and --index.",
            )

    def write(self, parameter: Parameter, raw: bytes) -> None:
        self.check(parameter, raw)
        repeatable = bool(parameter.name) and parameter.role in _SAME_IF_WRITTEN_TWICE
        try:
            self.connection.write(*_place(parameter), raw, repeatable)
        except RecordRefusedError as error:
            device = self.discovery.device
            if device and error.may_be_a_lock:
                raise ParameterRefusedError(error.message, device.hints.write_lock) from error
            raise

    def raw(self, name: str) -> bytes | None:
        """None if the table lacks the parameter, or the device does."""
        parameter = self.parameters.get(name)
        try:
            return self.read(parameter) if parameter else None
        except ParameterRefusedError:
            return None

    def value(self, name: str, field: str = "") -> ParameterValue | None:
        """As `raw`, decoded. With `field`, that part of a record."""
        raw = self.raw(name)
        value = None if raw is None else decode(self.parameters.find(name), raw)
        if not field:
            return value
        return value.get(field) if isinstance(value, dict) else None

    def number(self, name: str, field: str = "") -> int | None:
        value = self.value(name, field)
        return value if isinstance(value, int) else None

    def text(self, name: str) -> str | None:
        value = self.value(name)
        return one_line(value).strip() or None if isinstance(value, str) else None

    @contextmanager
    def released(self) -> Iterator[None]:
        """Hang up for a wait of any length, and make sure afterwards that the same device has the same slots."""
        serial_number = self.identity.serial_number
        self.connection.hang_up()
        yield
        if discover(self.connection, self._description) != self.discovery or (
            self.text("PB.DEVICE_SER_NUM") != serial_number
        ):
            raise DeviceError(
                f"Station {self.connection.address} is another device now, or its blocks have moved.",
                "Nothing was written. Run the command again.",
            )


def _place(parameter: Parameter) -> tuple[int, int]:
    assert isinstance(parameter.location, SlotIndex)
    return parameter.location.slot, parameter.location.index
