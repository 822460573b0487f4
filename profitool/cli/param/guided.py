"""`profitool param identify`, `job`, `zero`, `verimass` and `history`."""

import click

from profitool.cli.console import Terminal, finish, print_json, print_lines, print_outcome
from profitool.cli.options.common import json_option, yes_option
from profitool.cli.param.target import Target, open_target, target_options
from profitool.jobs.guided import read_history
from profitool.procedures.guided import guide, with_details
from profitool.report import guided_jobs as report

_force_option = click.option("--force", is_flag=True, help="Start even if something may be flowing.")


@click.command("identify", short_help="Show identity and suspect settings.")
@target_options
@json_option
def _identify(target: Target, as_json: bool) -> None:
    """Show what a device says about itself, and warn of settings that make a reading false.

    \b
    Example:
      profitool param identify --port sim --address 5
    """
    with open_target(target) as opened:
        identity = opened.device.identity
        facts, findings = opened.inspect()
    if as_json:
        print_json(report.identity_json(identity, facts, findings))
    else:
        print_lines(report.identity_lines(identity, facts, findings))


@click.command("job")
@click.argument("name")
@_force_option
@target_options
@yes_option
@json_option
def _job(name: str, force: bool, target: Target, yes: bool, as_json: bool) -> None:
    """Run a guided job of the device's family, by its name in jobs.toml.

    \b
    Example:
      profitool param job zero --port sim --address 8
    """
    _guide(name, force, target, yes, as_json)


@click.command("zero")
@_force_option
@target_options
@yes_option
@json_option
def _zero(force: bool, target: Target, yes: bool, as_json: bool) -> None:
    """Adjust a Coriolis meter's zero point. The sensor must be full and the flow stopped.

    It reads the flow, and starts only if there is none. --force starts it anyway, but --yes does not.

    \b
    Example:
      profitool param zero --port COM3 --address 8
    """
    _guide("zero", force, target, yes, as_json)


@click.command("verimass", short_help="Check a sensor with VeriMass.")
@click.option("--baseline", is_flag=True, help="Record the reference for later checks, at commissioning.")
@_force_option
@target_options
@yes_option
@json_option
def _verimass(baseline: bool, force: bool, target: Target, yes: bool, as_json: bool) -> None:
    """Check a sensor against its commissioning fingerprint with VeriMass.

    It first says what the meter needs, such as no flow. A meter that checks itself all the time is only read.

    \b
    Example:
      profitool param verimass --port sim --address 5
    """
    _guide("verimass-baseline" if baseline else "verimass", force, target, yes, as_json)


def _guide(name: str, force: bool, target: Target, yes: bool, as_json: bool) -> None:
    with open_target(target) as opened:
        result = guide(Terminal(yes), opened, name, force)
    print_outcome(report.job_lines(result), report.JobJson.of(result) if as_json else None)
    finish(result.ok)


@click.command("history", short_help="List past alarms.")
@click.option(
    "--details", is_flag=True, help="Add how often, how long and when. This writes to the meter, to select each alarm."
)
@target_options
@yes_option
@json_option
def _history(details: bool, target: Target, yes: bool, as_json: bool) -> None:
    """List the alarms that a meter has had since its history was last cleared.

    \b
    Example:
      profitool param history --port sim --address 5 --details
    """
    with open_target(target) as opened:
        history = read_history(opened)
        if details:
            history = with_details(Terminal(yes), opened, history)
    if as_json:
        print_json(report.HistoryJson.of(history))
    else:
        print_lines(report.history_lines(history))


COMMANDS = (_identify, _job, _zero, _verimass, _history)
