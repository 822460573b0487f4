"""What each analog input and totalizer of a PA device really carries: its channel and its unit."""

from dataclasses import dataclass

from profitool.devices.block_layouts import Block, BlockType
from profitool.devices.inputs import SlotLabel
from profitool.devices.parameter_tables import channel_variable
from profitool.jobs.parameters.pa_device import PaDevice
from profitool.pa.blocks import BlockKind
from profitool.pa.units import NO_UNIT, total_unit, unit_name
from profitool.parameters.definition import Parameter, SlotIndex

_UNSET = (None, 0, NO_UNIT)
_FIRST_TRANSDUCER = 1


@dataclass(frozen=True, slots=True)
class Feed:
    block: Block
    channel: int | None
    variable: Parameter | None  # the transducer's, where the table knows the channel
    variable_unit: int | None
    block_unit: int | None  # of OUT_SCALE or UNIT_TOT; None if it is not set
    rescaled: bool

    @property
    def label(self) -> SlotLabel:
        name = self.variable.description if self.variable else None
        code = self.block_unit
        if self.block.type is BlockType.TOTALIZER:
            name = name and name.replace("flow", "total")
            code = code or (total_unit(self.variable_unit) if self.variable_unit else None)
        elif code is None and not self.rescaled and self.variable:
            return SlotLabel(name, unit_name(self.variable_unit or 0) or self.variable.unit, self.variable_unit)
        return SlotLabel(name, unit_name(code) if code else None, code)


def read_feed(device: PaDevice, block: Block) -> Feed:
    channel = device.number(f"{block.name}.CHANNEL")
    variable = None if channel is None else _variable(device, channel)
    selector = device.parameters.unit_parameter(variable) if variable else None
    variable_unit = device.number(selector.qualified_name) if selector else None
    rescaled = False
    if block.type is BlockType.TOTALIZER:
        unit = device.number(f"{block.name}.UNIT_TOT") or device.number(f"{block.name}.TOT_UNITS")
    else:
        scale = device.value(f"{block.name}.OUT_SCALE")
        code = scale.get("unit") if isinstance(scale, dict) else None
        unit = code if isinstance(code, int) else None
        if unit in _UNSET and variable:
            rescaled = _ends(scale) is None or _ends(scale) != _ends(device.value(f"{block.name}.PV_SCALE"))
    return Feed(block, channel, variable, variable_unit, None if unit in _UNSET else unit, rescaled)


def _ends(scale: object) -> tuple[object, object] | None:
    return (scale["at_100"], scale["at_0"]) if isinstance(scale, dict) else None


def _variable(device: PaDevice, channel: int) -> Parameter | None:
    """A channel is the number of a transducer block, then the variable's index in it."""
    discovery = device.discovery
    if documented := channel_variable(discovery.device, device.parameters, channel):
        return documented
    transducers = [block for block in discovery.blocks if block.type.kind is BlockKind.TRANSDUCER]
    number, index = divmod(channel, 256)
    if number != _FIRST_TRANSDUCER or len(transducers) != 1:
        return None
    found = device.parameters.at(SlotIndex(transducers[0].slot, transducers[0].index + index))
    return next((each for each in found if each.type == "DS-101"), None)
