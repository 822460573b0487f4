"""`profitool loop-check`."""

from collections.abc import Callable

import click

from profitool.base.errors import InputError
from profitool.base.text import printable
from profitool.bus.connect import connect
from profitool.cli.console import Terminal, finish, print_json, print_lines, tell
from profitool.cli.options.bus import AT_THE_TERMINAL, refuse_flags
from profitool.cli.options.common import NumberRange, json_option, yes_option
from profitool.cli.param.target import Target, open_session, target_options
from profitool.jobs import loop_check as job
from profitool.model.loop_check import Outcome
from profitool.procedures.loop_check import check_loop, end_simulations, parse_points
from profitool.report import loop_checks as report


@click.command("loop-check")
@click.option(
    "--block", metavar="B", help="The block to force, such as AI2, or DENSITY on Modbus. Default: the first block."
)
@click.option(
    "--points", metavar="0,50,100", help="The points to force, in per cent of the block's scale. Default: 0,50,100."
)
@click.option(
    "--hold",
    "hold_s",
    type=NumberRange(0, job.MAX_HOLD_S),
    metavar="S",
    help=f"With --yes, how many seconds each point lasts. Default: {job.DEFAULT_HOLD_S:g}.",
)
@click.option("--bad-status", is_flag=True, help="After the points, also force a bad status.")
@click.option("--alarm", metavar="CODE", help="After the points, also force this alarm of the meter.")
@click.option(
    "--tolerance",
    type=NumberRange(0, job.MAX_TOLERANCE_PERCENT),
    metavar="PERCENT",
    help="How much the control room's reading may differ, in per cent of the span. Default: "
    f"{job.DEFAULT_TOLERANCE_PERCENT:g}.",
)
@click.option("--clear", is_flag=True, help="End every simulation that is on: at --address, or on the whole bus.")
@target_options
@yes_option
@json_option
def command(
    block: str | None,
    points: str | None,
    hold_s: float | None,
    bad_status: bool,
    alarm: str | None,
    tolerance: float | None,
    clear: bool,
    target: Target,
    yes: bool,
    as_json: bool,
) -> None:
    """Force a value through its range, so that the control room can confirm the loop, and put everything back.

    At each point, the command asks what the control room reads. With --yes it does not ask, so every point stays
    unconfirmed. The results are stored for the report.

    \b
    Examples:
      profitool loop-check --port COM3 --address 5 --join
      profitool loop-check --port COM3 --address 5 --block AI2 --points 0,25,50,75,100 --bad-status
      profitool loop-check --port COM3 --device fcx400 --address 47 --block DENSITY
      profitool loop-check --port sim --address 5 --yes --hold 2
      profitool loop-check --port COM3 --clear
    """
    if clear:
        given = {"block": block, "points": points, "hold": hold_s, "alarm": alarm, "tolerance": tolerance}
        refuse_flags("--clear forces nothing", **given, **{"bad-status": bad_status})
        _clear(target, yes, as_json)
        return
    percents = job.DEFAULT_POINTS if points is None else parse_points(points)
    tolerance = job.DEFAULT_TOLERANCE_PERCENT if tolerance is None else tolerance
    hold_s = job.DEFAULT_HOLD_S if hold_s is None else hold_s
    with open_session(target) as (session, opened):
        plan = job.plan_loop_check(opened, block, percents, bad_status, alarm)
        check, path = check_loop(Terminal(yes), session, opened, plan, None if yes else _ask, tolerance, hold_s)
    if as_json:
        print_json(report.LoopCheckJson.of(check))
    else:
        print_lines(report.loop_check_lines(check))
    tell(f"The results are stored in {path}.")
    finish(check.outcome is not Outcome.FAILED)


def _ask(question: str, parse: Callable[[str], job.Answer]) -> job.Answer:
    while True:
        typed = click.prompt(printable(f"  {question}"), "", show_default=False, err=True)
        try:
            return parse(typed)
        except InputError as error:
            tell(f"  {error}")


def _clear(target: Target, yes: bool, as_json: bool) -> None:
    addresses = [] if target.address is None else [target.address]
    with connect(target.bus.target(target.bus_path, addresses, target.join), AT_THE_TERMINAL, reminds=False) as session:
        stations = end_simulations(Terminal(yes), session, addresses)
    ok = not any(each.problem for each in stations)
    if as_json:
        print_json(report.ClearedJson.of(session, ok=ok, stations=stations))
    else:
        print_lines(report.cleared_lines(stations))
    finish(ok)
