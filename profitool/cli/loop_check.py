"""`profitool loop-check`."""

import math
from contextlib import suppress
from pathlib import Path

import click

from profitool.base.errors import InputError
from profitool.base.text import printable
from profitool.bus.connect import connect
from profitool.cli.console import OutputError, confirm, finish, print_json, print_lines, progress, tell
from profitool.cli.options.bus import AT_THE_TERMINAL, refuse_flags
from profitool.cli.options.common import NumberRange, json_option, yes_option
from profitool.cli.param.target import Target, agree, open_session, target_options
from profitool.jobs import loop_check as job
from profitool.jobs.simulations import clear_question, clear_simulations, find_simulations
from profitool.model.loop_check import Forced, LoopCheck, LoopPoint, Outcome
from profitool.report import loop_checks as report
from profitool.report.text_layout import paragraph

_ANSWERS: dict[str, job.Answer] = {"": None, "y": True, "yes": True, "n": False, "no": False}


@click.command("loop-check")
@click.option("--block", metavar="B", help="Such as AI2, or DENSITY on Modbus. Default: the first.")
@click.option("--points", metavar="0,50,100", help="In per cent of the block's scale. Default: 0,50,100.")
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
    help=f"Of the span, for what the control room reads. Default: {job.DEFAULT_TOLERANCE_PERCENT:g}.",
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

    At each point it asks what the control room reads. With --yes nobody is asked, so no point can pass. The results
    are stored for the report.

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
    percents = job.DEFAULT_POINTS if points is None else _percents(points)
    tolerance = job.DEFAULT_TOLERANCE_PERCENT if tolerance is None else tolerance
    kept: list[tuple[LoopCheck, Path]] = []

    def keep(check: LoopCheck) -> None:
        kept.append((check, report.save_loop_check(check)))

    try:
        with open_session(target) as (session, opened):
            plan = job.plan_loop_check(opened, block, percents, bad_status, alarm)
            tell(*paragraph(plan.warning))
            agree(opened, job.QUESTION, yes)
            with job.forcing(session, opened, plan, keep, tolerance) as run:
                for step in plan.steps:
                    point = run.force(step)
                    tell(report.point_line(run.check, point))
                    if yes:
                        run.hold(job.DEFAULT_HOLD_S if hold_s is None else hold_s)
                    else:
                        with run.waiting():
                            run.answer(_ask(run.check, point))
    except BaseException:
        with suppress(OSError, OutputError):  # the terminal may be gone, and the first error matters more
            if kept:
                tell("", *report.loop_check_lines(kept[-1][0]), f"The results so far are stored in {kept[-1][1]}.")
        raise
    check, path = kept[-1]
    if as_json:
        print_json(report.LoopCheckJson.of(check))
    else:
        print_lines(report.loop_check_lines(check))
    tell(f"The results are stored in {path}.")
    finish(check.outcome is not Outcome.FAILED)


def _percents(text: str) -> list[float]:
    try:
        percents = [float(word.strip().removesuffix("%")) for word in text.split(",")]
    except ValueError:
        raise InputError(f"--points {text[:100]} is not a list of numbers.", "Write it like 0,12.5,100.") from None
    job.require_points(percents)
    return percents


def _ask(check: LoopCheck, point: LoopPoint) -> job.Answer:
    is_value = point.kind is Forced.VALUE
    if is_value:
        question = f"  What does the control room read? (a number{f' in {check.unit}' if check.unit else ''}, y or n"
    else:
        question = "  Does the control room see it? (y or n"
    while True:
        text = click.prompt(printable(f"{question}; Enter if nobody answers)"), "", show_default=False, err=True)
        if (text := text.strip().lower()) in _ANSWERS:
            return _ANSWERS[text]
        with suppress(ValueError):
            number = float(text.removesuffix((check.unit or "").lower()).removesuffix("%").replace(",", "."))
            if is_value and math.isfinite(number):
                is_share = text.endswith("%") and check.unit != "%"
                return check.at_0 + (check.at_100 - check.at_0) * number / 100 if is_share else number
        tell("  That was not understood.")


def _clear(target: Target, yes: bool, as_json: bool) -> None:
    addresses = [] if target.address is None else [target.address]
    with connect(target.bus.target(target.bus_path, addresses, target.join), AT_THE_TERMINAL, reminds=False) as session:
        with progress("Looking for simulations") as advance:
            stations = find_simulations(session, addresses, advance)
        if question := clear_question(stations):
            confirm(question, yes)
            stations = clear_simulations(session, stations)
        session.notebook.remind(tell)
    ok = not any(each.problem for each in stations)
    if as_json:
        print_json(report.ClearedJson.of(session, ok=ok, stations=stations))
    else:
        print_lines(report.cleared_lines(stations))
    finish(ok)
