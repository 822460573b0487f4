"""The port `sim`: builds what its caller expects at the far end. `line/ports.py` finds this module by name."""

from dataclasses import replace

from profitool.line.line import Line
from profitool.line.ports import Expected
from profitool.line.serial_port import PortSetup
from profitool.sim.bus import SimBus
from profitool.sim.plant import demo_bus_file, simulate
from profitool.sim.plc.bus import plant_with_plc

__all__ = ["demo_bus_file", "open_port"]


def open_port(setup: PortSetup, expected: Expected) -> Line:
    if expected.modbus_device:
        return _modbus_line(setup, expected)
    if expected.other_master:
        return plant_with_plc(replace(demo_bus_file().settings, baud=setup.baud), expected.plan)
    return SimBus(simulate(expected.plan), setup.baud)


def _modbus_line(setup: PortSetup, expected: Expected) -> Line:
    from profitool.modbus.family import LineFormat, Parity
    from profitool.sim.fcx400.bus import ModbusSimBus, simulated_meters

    parity = next(each for each in Parity if each.letter == setup.parity)
    line_format = LineFormat(setup.baud, parity, setup.stop_bits)
    return ModbusSimBus(simulated_meters(expected.addresses, line_format), line_format)
