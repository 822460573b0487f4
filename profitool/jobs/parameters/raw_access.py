"""Bytes at an address, whether or not the table names it."""

from dataclasses import replace

from profitool.parameters.access import ParameterDevice, ParameterRefusedError
from profitool.parameters.datatypes import fields_of
from profitool.parameters.definition import Access, Location, Parameter, Role
from profitool.parameters.reading import Reading, read_parameter
from profitool.parameters.writing import PendingWrite, check_on_device, hazard_of

_UNKNOWN = "Nothing is known about this address: a write to it may reset a total or the whole device."


def read_at(device: ParameterDevice, location: Location) -> Reading:
    """With its name, value and unit where the table has them."""
    known = next((each for each in device.parameters.at(location) if each.readable), None)
    return read_parameter(device, known or _unnamed(location))


def prepare_write_at(device: ParameterDevice, location: Location, raw: bytes) -> PendingWrite:
    """The bytes go out unchecked. The question still says what the table knows about writing them there."""
    known = device.parameters.at(location)
    warnings = [text for each in known for text in (f"This is {each.qualified_name}.", hazard_of(each, raw)) if text]
    parameter = replace(_unnamed(location), hazards={None: " ".join(warnings) or _UNKNOWN})
    if known:
        parameter = replace(parameter, role=known[0].role)
    check_on_device(device, parameter, raw)
    try:
        return PendingWrite(parameter, raw, read_parameter(device, parameter))
    except ParameterRefusedError:
        return PendingWrite(replace(parameter, role=Role.COMMAND), raw, None)


def _unnamed(location: Location) -> Parameter:
    return Parameter("", "", location, "octets", fields_of("octets"), Access.READ_WRITE, Role.STATE, "")
