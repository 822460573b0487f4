"""The values of a device that a loop check can force: the scale of each, and the writes that force it."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from profitool.base.errors import DeviceError, InputError
from profitool.base.text import listed, parameter_key
from profitool.devices.guided_jobs import OwnLoop
from profitool.jobs.guided import jobs_of
from profitool.pa.blocks import Mode
from profitool.parameters.access import (
    OpenDevice,
    ParameterDevice,
    read_parameter,
    read_parameters,
)
from profitool.parameters.codec import encode
from profitool.parameters.definition import Parameter
from profitool.parameters.undo import Undoing


@dataclass(frozen=True, slots=True)
class _Scale:
    at_0: float
    at_100: float

    @property
    def span(self) -> float:
        return abs(self.at_100 - self.at_0)

    def at(self, percent: float) -> float:
        return self.at_0 + (self.at_100 - self.at_0) * percent / 100


class Loop(ABC):
    """One value of a device, and how to force it."""

    block: str
    name: str | None
    unit: str | None
    output: Parameter
    scale: _Scale  # of the output
    undoing: Undoing
    damping_s = 0.0
    is_linear = True
    has_status = True
    caution: str | None = None

    @abstractmethod
    def writes(self, percent: float, status: int) -> tuple[float, Undoing]:
        """The number that is forced, and the writes that force it."""


class _FunctionBlock(Loop):
    """SIMULATE stands in for the transducer, ahead of the scaling. So it is given on one scale, and shows on the other.

    In an analog input that is from PV_SCALE to OUT_SCALE. An analog output's READBACK goes the opposite way.
    """

    def __init__(self, opened: OpenDevice, block: str) -> None:
        device, self.block = opened.device, block
        readback = device.parameters.get(f"{block}.READBACK")
        self._simulate = device.parameters.find(f"{block}.SIMULATE")
        self.output = readback or device.parameters.find(f"{block}.OUT")
        mode = _record(device, f"{block}.MODE_BLK")["actual"]
        if mode == Mode.OUT_OF_SERVICE or (mode != Mode.AUTO and not readback):
            raise DeviceError(
                f"Block {block} is not in automatic mode, so it would not pass a forced value on.",
                f"Write auto to {block}.TARGET_MODE.",
            )
        scales = [_scale_of(device, f"{block}.{name}") for name in ("PV_SCALE", "OUT_SCALE")]
        self._input_scale, self.scale = reversed(scales) if readback else scales
        self.undoing = [(self._simulate, device.read(self._simulate))]
        if readback:
            self.name, self.unit = "Reported position", read_parameter(device, readback).unit
            self.caution = "Only the position that it reports is forced. Its set-point is not touched."
        else:
            self.name, self.unit = opened.label_of(block)
        self.damping_s = _optional_number(device, f"{block}.PV_FTIME")
        self.is_linear = not _optional_number(device, f"{block}.LIN_TYPE")

    def writes(self, percent: float, status: int) -> tuple[float, Undoing]:
        value = self._input_scale.at(percent)
        fields = {"status": bytes([status]), "value": value, "enabled": 1}
        return value, [(self._simulate, encode(self._simulate, fields))]


class _OwnSimulation(Loop):
    """A meter's own simulation, in per cent of its range, as its family's `jobs.toml` declares it."""

    has_status = False

    def __init__(self, opened: OpenDevice, own: OwnLoop) -> None:
        device, find = opened.device, opened.device.parameters.find
        self._own, self._switch, self._percent = own, find(own.switch), find(own.percent)
        self.block, self.output, self.caution = own.name, find(own.value), own.caution
        self.name, self.unit = self.output.description, read_parameter(device, self.output).unit
        at_100 = own.at_100_in_use(lambda name: _number(device, name))
        self.scale = _usable(_Scale(_number(device, own.at_0) if own.at_0 else 0.0, _number(device, at_100)), at_100)
        self.damping_s = _optional_number(device, own.damping) if own.damping else 0.0
        self.undoing = [(each, device.read(each)) for each in (self._switch, self._percent)]

    def writes(self, percent: float, status: int) -> tuple[float, Undoing]:
        """The number goes first, or the switch would bring an old one into force."""
        number, on = encode(self._percent, percent), encode(self._switch, self._own.on)
        return percent, [(self._percent, number), (self._switch, on)]


def loop_blocks(opened: OpenDevice) -> tuple[str, ...]:
    """What can be forced in this device. The first is the default. Raises `InputError` if nothing can."""
    table = opened.device.parameters
    needed = ("SIMULATE", "OUT", "PV_SCALE", "OUT_SCALE", "MODE_BLK")
    blocks = [block for block in table.blocks if all(table.get(f"{block}.{name}") for name in needed)]
    blocks += (own.name for own in jobs_of(opened).loop)
    if not blocks:
        identity = opened.device.identity
        name = identity.model or identity.device
        message = f"No analog block that can be simulated was found in this device ({name})."
        raise InputError(message, " ".join(opened.notes) or None)
    return tuple(blocks)


def find_loop(opened: OpenDevice, wanted: str | None) -> Loop:
    blocks = loop_blocks(opened)
    block = next((each for each in blocks if wanted is None or parameter_key(each) == parameter_key(wanted)), None)
    if block is None:
        raise InputError(f"{str(wanted)[:100]!r} cannot be forced in this device.", f"Use {listed(blocks, 'or')}.")
    own = next((each for each in jobs_of(opened).loop if each.name == block), None)
    return _OwnSimulation(opened, own) if own else _FunctionBlock(opened, block)


def _record(device: ParameterDevice, name: str) -> dict[str, object]:
    value = read_parameter(device, device.parameters.find(name)).value
    if not isinstance(value, dict):
        raise DeviceError(f"{name} does not have the form that the PA profile gives it.")
    return dict(value)


def _scale_of(device: ParameterDevice, name: str) -> _Scale:
    record = _record(device, name)
    at_0, at_100 = record["at_0"], record["at_100"]
    assert isinstance(at_0, float)
    assert isinstance(at_100, float)
    return _usable(_Scale(at_0, at_100), name)


def _usable(scale: _Scale, name: str) -> _Scale:
    if not 0 < scale.span < math.inf:
        raise DeviceError(f"{name} gives a scale from {scale.at_0:g} to {scale.at_100:g}.", "Set the range first.")
    return scale


def _number(device: ParameterDevice, name: str) -> float:
    value = read_parameter(device, device.parameters.find(name)).value
    if not isinstance(value, int | float):
        raise DeviceError(f"{name} holds no number.")
    return value


def _optional_number(device: ParameterDevice, name: str) -> float:
    """0 if the device does not give it. At worst a point then fails that would have passed."""
    values = [each.value for each in read_parameters(device, filter(None, [device.parameters.get(name)]))]
    return next((each for each in values if isinstance(each, int | float) and each > 0), 0)
