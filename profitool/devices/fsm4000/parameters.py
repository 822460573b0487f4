"""The FSM4000's parameter table, to look things up in. Each index counts from the start of its block."""

import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path

from profitool.devices.table_file import read_table_file
from profitool.parameters.definition import Parameter, Role
from profitool.parameters.table import ParameterTable

_FILES = ("standard", "transducer", "diagnosis")
# Each block, and the rows that follow the standard ones in it.
_BLOCKS = {"RB": "RB", "TB": "TB", "DIAG": "DIAG", "AI1": "AI", "AI2": "AI", "AI3": "AI", "PID": "PID"}


@cache
def parameters() -> ParameterTable:
    folder = Path(__file__).parent
    records = tomllib.loads((folder / "records.toml").read_text(encoding="utf-8"))
    rows: dict[str, tuple[Parameter, ...]] = {}
    for name in _FILES:
        rows |= read_table_file(folder / f"parameters_{name}.toml", records=records)
    return ParameterTable(
        replace(parameter, block=block, role=Role.HOST)
        for block, own in _BLOCKS.items()
        for parameter in (*rows["standard"], *rows[own])
    )
