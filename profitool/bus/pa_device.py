"""A PROFIBUS station's parameters: reading and writing by the table that fits its blocks."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import NamedTuple

from profitool.base.errors import DeviceError
from profitool.base.hexbytes import format_ident
from profitool.base.text import one_line
from profitool.bus.acyclic import Connection, RecordRefusedError
from profitool.bus.discovery import discover
from profitool.bus.inspection import inspect, read_label
from profitool.devices.catalog import Description
from profitool.devices.device import Device
from profitool.devices.parameter_tables import Place
from profitool.pa.blocks import split_view, view_sizes
from profitool.pa.diagnosis import FIRST_EXTENSION_BIT
from profitool.parameters.access import Identity, OpenDevice, ParameterRefusedError, read_if_present
from profitool.parameters.codec import ParameterValue, decode
from profitool.parameters.definition import Parameter, Role, SlotIndex

_SAME_IF_WRITTEN_TWICE = (Role.SETTING, Role.SENSOR, Role.STATE)
_DEFAULTS = (1).to_bytes(2)  # of FACTORY_RESET, in profiles 2 and 3


@contextmanager
def open_pa_device(
    connection: Connection, description: Description, simulated: bool, only: Collection[str] = ()
) -> Iterator[OpenDevice]:
    """It hangs up however the block is left."""
    with connection:
        device = PaDevice(connection, description, only)
        meter = device.discovery.device
        yield OpenDevice(
            device,
            connection.channel.now,
            connection.wait,
            simulated,
            released=device.released,
            advice=lambda parameter, raw: _advice(meter, parameter, raw),
            label_of=lambda block: read_label(device, block),
            inspect=lambda: inspect(device),
            alarm_at=lambda bit: meter.alarms.at_bit(FIRST_EXTENSION_BIT + bit) if meter else None,
            notes=device.discovery.notes,
        )


class _Answer(NamedTuple):
    asked_at: float
    raw: bytes


class PaDevice:
    def __init__(self, connection: Connection, description: Description, only: Collection[str] = ()) -> None:
        self.connection = connection
        self.discovery = discover(connection, description, only)
        self.parameters = self.discovery.table()
        self.withheld: dict[str, str] = {}  # the refusals of parameters that it may well have
        self._description = description
        self._answers: dict[SlotIndex, _Answer] | None = None  # only while `reading_once`
        self._unread_views: dict[Place, SlotIndex] = {}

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
        if self._answers is None:
            return self._ask(parameter)
        place = _place(parameter)
        if place not in self._answers:
            self._read_view(parameter, self._answers)
        if place not in self._answers:
            self._answers[place] = _Answer(self.connection.channel.now(), self._ask(parameter))
        return self._answers[place].raw

    @contextmanager
    def reading_once(self) -> Iterator[None]:
        """In this block nothing is read twice, and a view gives several parameters at once. It is for reads only."""
        self._answers, self._unread_views = {}, dict(self.discovery.views)
        try:
            yield
        finally:
            self._answers = None

    def asked_at(self, name: str) -> float:
        """The time of the answer that `raw` gives for this name."""
        answer = (self._answers or {}).get(_place(self.parameters.find(name)))
        return answer.asked_at if answer else self.connection.channel.now()

    def _read_view(self, wanted: Parameter, answers: dict[SlotIndex, _Answer]) -> None:
        """A view that is refused, or is not what the profile says, gives nothing. It is not tried again."""
        block = next((each for each in self.discovery.blocks if each.name == wanted.block), None)
        if block is None or wanted.name not in view_sizes(block.type) or block.place not in self._unread_views:
            return
        view = self._unread_views.pop(block.place)
        asked_at = self.connection.channel.now()
        with suppress(RecordRefusedError):
            for name, raw in split_view(block.type, self.connection.read(view.slot, view.index)).items():
                if parameter := self.parameters.get(f"{block.name}.{name}"):
                    answers[_place(parameter)] = _Answer(asked_at, raw)

    def _ask(self, parameter: Parameter) -> bytes:
        place = _place(parameter)
        try:
            return self.connection.read(place.slot, place.index)
        except ParameterRefusedError as error:
            if not error.absent:
                self.withheld[parameter.qualified_name] = error.message
            raise

    def check(self, parameter: Parameter, raw: bytes) -> None:
        if (doubt := self.discovery.doubt) and parameter.block in doubt.blocks:
            raise doubt.error(f"{parameter.qualified_name} is not written by name.")
        if self.discovery.physical is None and parameter.name:
            raise DeviceError(
                f"{parameter.qualified_name} is not written by name. {self.discovery.notes[0]}",
                "An index means different things in profiles 2 and 3. If you are sure, use --slot and --index.",
            )

    def write(self, parameter: Parameter, raw: bytes) -> None:
        self.check(parameter, raw)
        place = _place(parameter)
        repeatable = bool(parameter.name) and parameter.role in _SAME_IF_WRITTEN_TWICE
        try:
            self.connection.write(place.slot, place.index, raw, repeatable)
        except RecordRefusedError as error:
            device = self.discovery.device
            if device and error.may_be_a_lock:
                raise ParameterRefusedError(error.message, device.hints.write_lock) from error
            raise

    def raw(self, name: str) -> bytes | None:
        return read_if_present(self, name)

    def value(self, name: str, field: str = "") -> ParameterValue | None:
        """None if the table lacks the parameter, or the device does. With `field`, that part of a record."""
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
        found = discover(self.connection, self._description)
        if found != self.discovery and (doubt := found.doubt or self.discovery.doubt):
            raise doubt.error("Nothing was written.")
        if found != self.discovery or self.text("PB.DEVICE_SER_NUM") != serial_number:
            raise DeviceError(
                f"Station {self.connection.address} is another device now, or its blocks have moved.",
                "Nothing was written. Run the command again.",
            )


def _place(parameter: Parameter) -> SlotIndex:
    assert isinstance(parameter.location, SlotIndex)
    return parameter.location


def _advice(meter: Device | None, parameter: Parameter, raw: bytes) -> str | None:
    if meter is None:
        return None
    if parameter.name == "FACTORY_RESET" and raw == _DEFAULTS:
        return meter.hints.after_factory_reset
    return parameter.advice or meter.hints.after_download
