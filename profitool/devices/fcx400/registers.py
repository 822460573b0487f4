"""The FCx400's parameter table."""

from functools import cache
from pathlib import Path

from profitool.devices.fcx400.alarms import alarms
from profitool.parameters.definition import Parameter, Register
from profitool.parameters.table import ParameterTable
from profitool.parameters.table_file import read_table_file

DEVICE = "fcx400"
MODEL = "ABB CoriolisMaster FCx400"
MAKER_AND_TYPE = bytes([0x1A, 0xA0])
_FILES = ("values", "device", "io", "diagnosis")
DISCRETE_INPUTS = range(2000, 3001)
SCAN_REGISTERS = (687, 783)
SCAN_WORDS = 32
FREE_SCAN_PLACE = 0xFFF
NEW_ADDRESS_REGISTER = 65521  # takes a broadcast of maker and type, Sensor ID and new address


@cache
def parameters() -> ParameterTable:
    simulated = {alarm.simulation: alarm.code for alarm in alarms() if alarm.simulation}
    choices = {"simulated_alarm": {0: "off", **dict(sorted(simulated.items()))}}
    files = (read_table_file(Path(__file__).with_name(f"parameters_{name}.toml"), Register, choices) for name in _FILES)
    return ParameterTable(parameter for blocks in files for block in blocks.values() for parameter in block)


@cache
def named(name: str) -> Parameter:
    return parameters().find(name)


def register_of(parameter: Parameter) -> int:
    """Counted from 1, as in the manual."""
    assert isinstance(parameter.location, Register)
    return parameter.location.address
