"""A minimal station for the master's benchmarks: one output byte, and inputs that show which exchange they are from."""

import struct

from profitool.dp.slave_diag import DiagFlag
from profitool.plan.bus_file import read_bus_file
from profitool.plan.planner import plan_bus

IDENT = 0x1234
CONFIG = bytes.fromhex("17 20")
INPUTS = struct.Struct(">II")  # the station's address, and a count of its exchanges

_GSD = f"""#Profibus_DP
GSD_Revision = 1
Vendor_Name = "profitool"
Model_Name = "Benchmark station"
Revision = "1"
Ident_Number = {IDENT:#x}
Protocol_Ident = 0
Station_Type = 0
93.75_supp = 1
1.5M_supp = 1
12M_supp = 1
MaxTsdr_93.75 = 60
MaxTsdr_1.5M = 150
MaxTsdr_12M = 800
Min_Slave_Intervall = 0
Modular_Station = 1
Max_Module = 2
Max_Input_Len = 64
Max_Output_Len = 1
Max_Data_Len = 65
Module = "8 in" 0x17
EndModule
Module = "42 in" 0x40,0x29
EndModule
Module = "1 out" 0x20
EndModule
"""


class CountingApplication:
    ident = IDENT
    config = CONFIG
    is_dpv1 = False

    def __init__(self, address):
        self.address = address
        self.count = 0

    def take_parameters(self, parameters):
        return DiagFlag(0)

    def take_config(self, config):
        return config == CONFIG

    def take_outputs(self, outputs, now):
        self.count += 1

    def inputs(self, now):
        return INPUTS.pack(self.address, self.count)

    def diagnosis(self):
        return False, b""


def addresses(count):
    """Master 1 aside, the bus has 125."""
    return [address for address in range(126) if address != 1][-count:]


def plan_for(folder, count, baud, inputs="8 in"):
    (folder / "station.gsd").write_text(_GSD, "ascii")
    stations = "".join(
        f'[[station]]\naddress = {address}\ngsd = "station.gsd"\nmodules = ["{inputs}", "1 out"]\n'
        for address in addresses(count)
    )
    (folder / "bus.toml").write_text(f"format = 1\n[bus]\nbaud = {baud}\n{stations}", "ascii")
    return plan_bus(read_bus_file(folder / "bus.toml"))
