"""What each slot of a station carries, and what to call it."""

from profitool.devices.catalog import Description
from profitool.model.values import Slot
from profitool.pa.cyclic import Layout, module_layout, raw_fields


def slot_layout(description: Description | None, slot: Slot) -> Layout:
    """Only a PA device's bytes have known types. Identifiers that list PA data types show it to be one."""
    if (description and description.is_pa) or slot.config in _PA_ONLY_CONFIGS:
        return module_layout(slot.module, slot.config)
    return Layout(raw_fields(slot.input_bytes), raw_fields(slot.output_bytes))


_PA_ONLY_CONFIGS = frozenset(
    map(bytes.fromhex, ("42 84 08 05", "82 84 08 05", "41 84 85", "C1 80 84 85", "C1 81 84 85"))
)


def slot_name(description: Description | None, slot: Slot) -> str:
    """Our name for a meter's slot, else a PA device's GSD's, else the module's."""
    if description and (variable := description.variable(slot.number)):
        return variable.name
    if description and description.gsd and description.is_pa:
        for definition in description.gsd.slots:
            if definition.number == slot.number and definition.name:
                return definition.name
    return slot.module
