"""The parameters that a meter's manual names, for when there is no device to ask."""

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_ident
from profitool.devices.catalog import describe
from profitool.devices.offline import offline_family
from profitool.devices.parameter_tables import parameters_for
from profitool.modbus.family import modbus_family
from profitool.parameters.table import ParameterTable


def offline_table(device: str | None) -> ParameterTable:
    if device is None:
        raise InputError("No device was given.", "Add --device, such as fmt4xx, or --port and --address to ask one.")
    if family := modbus_family(device):
        return family.parameters
    if offline := offline_family(device):
        return offline.parameters()
    description = describe(device)
    if description.device is None:
        raise InputError(
            f"Only a device with the ident {format_ident(description.ident)} can say which blocks it has.",
            "Add --port and --address to ask it, or name one of our meters, such as --device fmt4xx.",
        )
    return parameters_for(description.device, description.ident)
