"""A meter in memory with the habits that make a restore hard: it converts ranges, checks limits and locks itself."""

import struct
from pathlib import Path

from profitool.devices.catalog import describe
from profitool.devices.parameter_tables import parameters_for
from profitool.devices.table_file import read_table_file
from profitool.parameters.access import Identity, ParameterRefusedError
from profitool.parameters.codec import decode, default_bytes, encode
from profitool.parameters.table import ParameterTable

FOLDER = Path(__file__).parents[2] / "fixtures" / "parameters"
BACKUP = FOLDER / "backup-format-1.toml"
TABLE = ParameterTable(each for block in read_table_file(FOLDER / "small-meter.toml").values() for each in block)
SECONDS = {1322: 1, 1324: 3600}


class SmallMeter:
    parameters = TABLE

    def __init__(self, serial_number="B2", device="small"):
        self.identity = Identity(device, serial_number=serial_number, address=5)
        self.memory = {each.qualified_name: default_bytes(each) or bytes(each.size) for each in TABLE}
        self.absent = {"PB.CODE"}
        self.busy = set()
        self.refuses = set()
        self.ignores = set()
        self.writes = []
        self.fails_after = None  # (count of writes, the error)

    def number(self, name):
        return struct.unpack(">f", self.memory[name][:4])[0]

    def read(self, parameter):
        if parameter.qualified_name in self.absent:
            raise ParameterRefusedError("Invalid index.", absent=True)
        if parameter.qualified_name in self.busy:
            raise ParameterRefusedError("Busy.")
        return self.memory[parameter.qualified_name]

    def write(self, parameter, raw):
        name = parameter.qualified_name
        if name in self.refuses or (self.memory["PB.LOCK"] == b"\0\0" and name != "PB.LOCK"):
            raise ParameterRefusedError("Access denied.")
        if name == "FLOW.RANGE_MIN" and struct.unpack(">f", raw)[0] >= self.number("FLOW.RANGE_MAX"):
            raise ParameterRefusedError("Invalid range.")
        if name == "FLOW.UNIT":
            factor = SECONDS[int.from_bytes(raw)] / SECONDS[int.from_bytes(self.memory[name])]
            for limit in ("FLOW.RANGE_MIN", "FLOW.RANGE_MAX"):
                self.memory[limit] = struct.pack(">f", self.number(limit) * factor)
        if name not in self.ignores:
            self.memory[name] = raw
        if self.memory["TOT.SET"] == b"\x02":
            self.memory["TOT.TOTAL"] = self.memory["TOT.PRESET"] + b"\x80"
        self.writes.append(name)
        if self.fails_after and len(self.writes) == self.fails_after[0]:
            raise self.fails_after[1]


class WiredMeter(SmallMeter):
    """The FMT4xx's own rows for its terminals, its gases and its mass flow range. It takes every write."""

    parameters = ParameterTable(
        each
        for each in parameters_for(describe("fmt4xx").device, 0x3435)
        if any(part in each.name for part in ("DIG_IN_", "2_MODE", "GAS_SELECTION", "MASSFLOW_QM_F", "QM_RANGE_MAX"))
        or each.name == "MASS_FLOW_UNITS"
    )

    def __init__(self, **settings):
        super().__init__(device="fmt4xx")
        self.memory = {each.qualified_name: bytes(each.size) for each in self.parameters}
        for name, value in settings.items():
            parameter = self.parameters.find(name)
            self.memory[parameter.qualified_name] = encode(parameter, value)

    def write(self, parameter, raw):
        if parameter.qualified_name in self.refuses:
            raise ParameterRefusedError("Access denied.")
        self.memory[parameter.qualified_name] = raw
        self.writes.append((parameter.qualified_name, decode(parameter, raw)))
