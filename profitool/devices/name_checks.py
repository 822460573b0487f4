"""Holds every parameter that a family's files name against the family's own table."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from profitool.base.errors import InputError
from profitool.base.text import listed, near_names
from profitool.devices.checklist import CHECKLIST_FILE, family_checklist
from profitool.devices.data_file import data_error
from profitool.devices.device import Device
from profitool.devices.family import Family
from profitool.devices.guided_jobs import DETAILS_FIELDS, JOBS_FILE, GuidedJob, family_jobs
from profitool.devices.parameter_tables import LAYOUTS_FILE, family_layouts, family_rows, parameters_for
from profitool.parameters.codec import encode
from profitool.parameters.definition import Parameter
from profitool.parameters.table import ParameterTable
from profitool.parameters.writing import check_writable


def check_tables(devices: Sequence[Device]) -> None:
    """Raises DeviceDataError at the first mistake in the parameter files of these devices' family."""
    family = devices[0].family
    layouts, path = family_layouts(family), family.folder / LAYOUTS_FILE
    for device in devices:
        if layouts.by_ident and device.ident not in layouts.by_ident:
            raise data_error(path, "layouts", f"none has the first ident of {device.name}")
    tables = [parameters_for(device, ident) for device in devices for ident in device.idents]
    used = {name for blocks in layouts.by_ident.values() for block in blocks for name in block.rows}
    for name, (table_path, rows) in family_rows(family).items():
        if name not in used:
            raise data_error(table_path, f"blocks.{name}", f"no block in {LAYOUTS_FILE} has it among its rows")
        _check_rows(table_path, name, rows, tables)
    for name in layouts.channels.values():
        _find(path, "channels", name, tables)
    check_guidance(family, {device.name: parameters_for(device, device.ident) for device in devices})


def check_guidance(family: Family, tables: Mapping[str, ParameterTable]) -> None:
    """Its `jobs.toml` and `checklist.toml`, on any bus. `tables` has the table of each device, by its name."""
    jobs, path = family_jobs(family), family.folder / JOBS_FILE
    for number, job in enumerate(jobs.job, 1):
        if unknown := [name for name in job.devices if name not in tables]:
            raise data_error(path, f"job {number}, devices", f"the family has no device {unknown[0]!r}")
        for device in filter(job.is_for, tables):
            if any(other.name == job.name and other.is_for(device) for other in jobs.job[: number - 1]):
                raise data_error(path, f"job {number}, name", f"{device} has a job {job.name} already")
            check_job(family, job, tables[device])
    every = list(tables.values())
    for number, loop in enumerate(jobs.loop, 1):
        _writable(path, f"loop {number}, switch", loop.switch, every, loop.on)
        _writable(path, f"loop {number}, percent", loop.percent, every, 0)
        for name in loop.names_read():
            _readable(path, f"loop {number}", name, every)
    if jobs.alarm_simulation:
        _writable(path, "alarm_simulation", jobs.alarm_simulation, every, 0)
    if history := jobs.history:
        _readable(path, "history, past", history.past, every)
        _readable(path, "history, active", history.active, every)
        if history.selector and history.details:
            _writable(path, "history, selector", history.selector, every, 0)
            fields = _readable(path, "history, details", history.details, every).fields
            if not {each.name for each in fields if each.kind.is_integer} >= set(DETAILS_FIELDS):
                raise data_error(path, "history, details", f"it needs the integer fields {listed(DETAILS_FIELDS)}")
    for key, name in _checklist_names(family):
        _readable(family.folder / CHECKLIST_FILE, key, name, every)


def check_job(family: Family, job: GuidedJob, table: ParameterTable) -> None:
    path, place = family.folder / JOBS_FILE, f"job {family_jobs(family).job.index(job) + 1}"
    if job.start:
        _writable(path, f"{place}, start", job.start, [table], job.start_value)
    for key, name in job.names_read():
        _readable(path, f"{place}, {key}", name, [table])


def _checklist_names(family: Family) -> Iterator[tuple[str, str]]:
    checklist = family_checklist(family)
    for kind, rows in (("fact", checklist.fact), ("warning", checklist.warning)):
        yield from ((f"{kind} {number}, parameter", name) for number, row in enumerate(rows, 1) for name in row.words)
    for number, row in enumerate(checklist.stand_in, 1):
        yield from ((f"stand_in {number}, {key}", getattr(row, key)) for key in ("when", "value", "unit"))
    if checklist.alarm_mask:
        yield "alarm_mask, parameter", checklist.alarm_mask.parameter


def _check_rows(path: Path, table_name: str, rows: Sequence[Parameter], tables: Sequence[ParameterTable]) -> None:
    uses = Counter(row.location for row in rows)
    names = {name for table in tables for each in table for name in (each.name, each.qualified_name)}
    for row in rows:
        key = f"blocks.{table_name}.{row.name}"
        if uses[row.location] > 1:
            raise data_error(path, key, f"another row is at {row.location} too")
        preset = (row.preset.value, row.preset.trigger) if row.preset else ()
        switch = row.while_off.switch if row.while_off else None
        for name in (row.unit_from, row.after, *preset, switch, *(rule.other for rule in row.rules)):
            if name and name not in names:
                raise data_error(path, key, f"no block has a parameter {name[:100]!r}")


def _find(path: Path, key: str, name: str, tables: Sequence[ParameterTable]) -> Parameter:
    if found := next(filter(None, (table.get(name) for table in tables)), None):
        return found
    known = dict.fromkeys(each.qualified_name for table in tables for each in table)
    near = [each for each in known if each.endswith(f".{name}")][:3] or near_names(name[:100], known)
    hint = f". Use {listed(near, 'or')}" if near else "" if known else f", as the folder has no {LAYOUTS_FILE}"
    raise data_error(path, key, f"the device has no parameter {name[:100]!r}{hint}")


def _readable(path: Path, key: str, name: str, tables: Sequence[ParameterTable]) -> Parameter:
    parameter = _find(path, key, name, tables)
    if not parameter.readable:
        raise data_error(path, key, f"{name} can only be written")
    return parameter


def _writable(path: Path, key: str, name: str, tables: Sequence[ParameterTable], value: int) -> None:
    parameter = _find(path, key, name, tables)
    try:
        check_writable(parameter)
        encode(parameter, value)
    except InputError as error:
        raise data_error(path, key, error.message) from error
