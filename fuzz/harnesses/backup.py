"""A parameter backup: opened, compared with a backup and with a meter, and planned for a restore."""

from contextlib import suppress
from functools import cache
from types import SimpleNamespace

from fuzz.checks import render
from fuzz.inputs import FIXTURES, as_file, contents
from profitool.base.errors import InputError
from profitool.bus.connect import connect
from profitool.bus.target import ProfibusTarget
from profitool.parameters.backup import backup_of, backup_text, read_backup, read_kept
from profitool.parameters.diff import diff_backups, diff_device
from profitool.parameters.restore_plan import plan_restore
from profitool.parameters.table import ParameterTable
from profitool.plan.specs import BusSettings
from profitool.report.backups import ComparisonJson, RestorePlanJson, comparison_lines, restore_plan_lines

IS_TEXT = True


@cache
def _meter():
    """A simulated FMT4xx and its backup. For speed it answers from memory, and keeps one parameter of each kind."""
    with connect(ProfibusTarget(BusSettings(port="sim"))) as session, session.open_device(5) as opened:
        device = opened.device
        readings = [each for each in read_kept(device) if each.raw is not None]
        kinds = {(each.parameter.type, each.parameter.role): each.parameter for each in readings}
        kept = [each for each in device.parameters if each in kinds.values() or each.block == "TOT1"]
        selectors = filter(None, map(device.parameters.unit_parameter, kept))
        table = ParameterTable({each.qualified_name: each for each in (*kept, *selectors)}.values())
        memory = {each.qualified_name: device.raw(each.qualified_name) or b"" for each in table}
        meter = SimpleNamespace(parameters=table, identity=device.identity, read=lambda p: memory[p.qualified_name])
    return meter, backup_of(meter, read_kept(meter))


def seeds():
    return [backup_text(_meter()[1]).encode(), *contents(*sorted((FIXTURES / "parameters").glob("backup*")))]


def target(data):
    meter, earlier = _meter()
    backup = read_backup(as_file(data, "backup.toml"))
    for table in (None, meter.parameters):
        with suppress(InputError):
            comparison = diff_backups(backup, earlier, table)
            render(comparison_lines(comparison), ComparisonJson.of(comparison))
    comparison = diff_device(backup, meter)
    render(comparison_lines(comparison), ComparisonJson.of(comparison))
    plan = plan_restore(meter, backup, sensor_values=True, totals=True)
    render(restore_plan_lines(plan), RestorePlanJson.of(plan))
