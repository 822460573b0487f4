"""What each slot of a station carries, and what to call it."""

from profitool.devices.catalog import Description
from profitool.model.values import Slot
from profitool.pa.cyclic import Layout, module_layout, raw_fields

_PA_ONLY_CONFIGS = {bytes.fromhex(each) for each in ("42840805", "82840805", "418485", "C1808485", "C1818485")}


def slot_layout(description: Description | None, slot: Slot) -> Layout:
    """Only a PA device's bytes have known types. The profile's long identifiers give one away, too."""
    if (description and description.is_pa) or slot.config in _PA_ONLY_CONFIGS:
        return module_layout(slot.module, slot.config)
    return Layout(raw_fields(slot.input_bytes), raw_fields(slot.output_bytes))


def slot_name(description: Description | None, slot: Slot) -> str:
    """Our name for a meter's slot, else a PA device's GSD's, else the module's."""
    if description and (variable := description.variable(slot.number)):
        return variable.name
    if description and description.gsd and description.is_pa:
        for definition in description.gsd.slots:
            if definition.number == slot.number and definition.name:
                return definition.name
    return slot.module
