"""What the shell offers on Tab. It never opens a port, and every command loads it, so it imports only when asked."""

from collections.abc import Iterable
from contextlib import suppress

import click

from profitool.base.errors import ProfitoolError


def complete_port(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
    from profitool.line.adapters import serial_ports
    from profitool.line.ports import DEMO_PORT

    return _starting_with(typed, [*(each.port for each in serial_ports()), DEMO_PORT])


def complete_device(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
    from profitool.devices.catalog import all_devices
    from profitool.devices.family import Bus, built_in_families

    others = (family.name for family in built_in_families() if family.bus is not Bus.PROFIBUS)
    return _starting_with(typed, [*(device.name for device in all_devices()), *others])


def complete_parameter(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
    """Of --device, or of the station at --address in the file that --bus names."""
    from profitool.jobs.parameters import offline_table

    if ctx.command.name == "write" and ctx.params.get(param.name or ""):  # the value comes next
        return []
    with suppress(ProfitoolError):
        table = offline_table(ctx.params.get("device") or _planned_device(ctx))
        bare_names = (each.name for each in table) if typed else ()
        return _starting_with(typed, [*(each.qualified_name for each in table), *bare_names])
    return []


def _planned_device(ctx: click.Context) -> str | None:
    from profitool.plan.bus_file import read_bus_file

    stations = read_bus_file(path).stations if (path := ctx.params.get("bus_path")) else ()
    return next((each.device for each in stations if each.address == ctx.params.get("address")), None)


def _starting_with(typed: str, words: Iterable[str]) -> list[str]:
    return [word for word in dict.fromkeys(words) if word.lower().startswith(typed.lower())]
