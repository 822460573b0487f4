"""`profitool undo`."""

from pathlib import Path

import click

from profitool.base.errors import DeviceError, InputError
from profitool.bus.connect import connect
from profitool.bus.leftovers import undo, undo_question
from profitool.bus.session import Session
from profitool.bus.target import BusFlags, Join
from profitool.cli.console import confirm, finish, print_lines, print_outcome, tell
from profitool.cli.options.bus import AT_THE_TERMINAL, bus_file_argument, bus_options, join_options
from profitool.cli.options.common import yes_option
from profitool.parameters.undo_notes import Leftover, Notebook, all_leftovers


@click.command("undo")
@bus_file_argument
@click.option("--noted-on", metavar="PORT", help="The port's earlier name, if the adapter has another now.")
@click.option(
    "--forget", is_flag=True, help="Set this port's notes aside. Without --port, set the damaged notes aside."
)
@bus_options()
@join_options
@yes_option
def command(
    bus_path: Path | None, noted_on: str | None, forget: bool, bus: BusFlags, join: Join | None, yes: bool
) -> None:
    """End what a killed command left on a meter, such as a held total or a simulation.

    It checks that the meter is still the same, asks, and proves the result. Without a port it lists the notes.

    \b
    Examples:
      profitool undo
      profitool undo --port COM3
      profitool undo --port COM4 --noted-on COM3
      profitool undo --port COM3 --forget
    """
    target = bus.target(bus_path, join=join) if bus.port or bus_path else None
    port = noted_on or (target.settings.port if target else None)
    leftovers = Notebook(port).leftovers() if port else all_leftovers()
    if forget and not port:
        leftovers = [each for each in leftovers if each.note is None]
        if not leftovers:
            raise InputError("No note is damaged.", "To set aside the notes of one bus, add its --port.")
    if not leftovers:
        print_lines([f"Nothing is left to undo on {port}." if port else "Nothing is left to undo."])
    elif forget:
        tell(*(each.text for each in leftovers))
        confirm("Set these notes aside? The meters stay as they are, and nothing will remind you.", yes)
        print_lines(f"The note is kept as {each.set_aside()}." for each in leftovers)
    elif target is None:
        print_lines(f"{each.text}\n  {each.command}" for each in leftovers)
        finish(ok=False)
    else:
        with connect(target, AT_THE_TERMINAL, reminds=False) as session:
            done = [_undo(session, each, yes) for each in leftovers]
        finish(all(done))


def _undo(session: Session, leftover: Leftover, yes: bool) -> bool:
    tell(leftover.text)
    if leftover.note is None:
        tell(f"`{leftover.command}` sets the note aside.")
        return False
    if session.notebook.port is None:
        raise InputError("The note is about a real bus, and this port is simulated.")
    try:
        if question := undo_question(session, leftover):
            confirm(question, yes)
            undo(session, leftover)
    except DeviceError as error:
        tell(f"{error} The note is kept.")
        return False
    print_outcome([f"Station {leftover.note.address} is put back{'' if question else ' already'}."])
    return True
