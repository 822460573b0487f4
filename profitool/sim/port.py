"""The port `sim`: builds what its caller expects at the far end. `line/ports.py` finds this module by name."""

from profitool.line.line import Line
from profitool.line.ports import Expected
from profitool.sim.bus import SimBus
from profitool.sim.plant import demo_bus_file, simulate
from profitool.sim.plc import plant_with_plc

__all__ = ["demo_bus_file", "open_port"]


def open_port(expected: Expected, baud: int, parity: str = "E", stop_bits: int = 1) -> Line:
    if expected.modbus_device:
        return _modbus_line(expected, baud, parity, stop_bits)
    if expected.other_master:
        return plant_with_plc(expected.plan, baud)
    return SimBus(simulate(expected.plan), baud)


def _modbus_line(expected: Expected, baud: int, parity: str, stop_bits: int) -> Line:
    from profitool.modbus.family import LineFormat, Parity, modbus_family
    from profitool.sim.modbus import ModbusSimBus, simulated_meters  # pymodbus is slow to import

    family = modbus_family(expected.modbus_device)
    assert family is not None
    line_format = LineFormat(baud, next(each for each in Parity if each.letter == parity), stop_bits)
    return ModbusSimBus(simulated_meters(family, expected.addresses, line_format), line_format)
