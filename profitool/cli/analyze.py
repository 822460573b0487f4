"""`profitool analyze`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click

from profitool.analysis.watch import narrowed
from profitool.base.errors import InputError
from profitool.base.text import count_of
from profitool.bus.session import Audience
from profitool.bus.triggers import EVERYTHING, Choice, Sieve
from profitool.capture.records import Gap, Record
from profitool.cli.console import finish, print_json, print_lines
from profitool.cli.live_output import print_trace, telegrams_option
from profitool.cli.options.common import FILE, encoding_option, json_option, subsystem_option
from profitool.cli.options.recording import choice_options, filter_options
from profitool.jobs.analyze import analyze
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Observation
from profitool.plan.plans import BusPlan
from profitool.report.observation import AnalysisJson, observation_lines

_MOST_HITS_LISTED = 200


@click.command("analyze")
@click.argument("capture", type=FILE, metavar="CAPTURE")
@click.argument("bus_path", type=FILE, required=False, metavar="[BUS.toml]")
@subsystem_option
@encoding_option
@filter_options
@choice_options
@telegrams_option
@json_option
def command(
    capture: Path,
    bus_path: Path | None,
    subsystem: int | None,
    encoding: str | None,
    choice: Choice,
    telegrams: bool,
    as_json: bool,
) -> None:
    """Find the stations and the faults in a recorded bus.

    CAPTURE is a pcapng or pcap file, the raw bytes of the line, or a text log with telegrams in hex or decimal. A
    single - reads standard input. To read all files of a ring, give the name that you gave to --record.

    A bus file gives the data layout of stations whose start-up is not in the capture. It is also compared with the
    master's configuration.

    With a trigger, the command lists each time that the trigger fires. --telegrams then prints only the telegrams
    around those times.

    \b
    Examples:
      profitool analyze night.pcapng
      profitool analyze night.pcapng plant.toml --json
      profitool analyze pasted-log.txt --telegrams
      profitool analyze night.pcapng --telegrams --trigger-on retry --around 20 --station 5
    """
    if telegrams and as_json:
        raise InputError("--telegrams lists text, and --json prints one document.", "Use one of them.")
    if choice.services and not telegrams:
        raise InputError("--service filters telegrams, but none are printed or recorded.", "Add --telegrams.")
    plan = _plan(bus_path, subsystem, encoding)
    search = _Search(choice, plan, telegrams)
    observation, facts = analyze(
        capture, plan, Audience(on_telegrams=search.take if telegrams or choice.triggers else None)
    )
    observation = narrowed(search.added_to(observation), choice.stations)
    if as_json:
        print_json(AnalysisJson.of(observation, capture=facts))
    else:
        print_lines([""] * telegrams + observation_lines(observation, facts))
    finish(observation.plant.ok)


class _Search:
    def __init__(self, choice: Choice, plan: BusPlan | None, prints: bool) -> None:
        self._choice, self._plan, self._prints = choice, plan, prints
        self._sieve = Sieve(choice, notes_every_hit=True)
        self._hits: list[Finding] = []

    def take(self, records: Sequence[Record]) -> None:
        kept, hits = self._sieve.sift(records, self._plan)
        self._hits += hits[: _MOST_HITS_LISTED - len(self._hits)]
        if self._prints:
            print_trace(kept if self._choice == EVERYTHING else [each for each in kept if not isinstance(each[1], Gap)])

    def added_to(self, observation: Observation) -> Observation:
        if not self._choice.triggers:
            return observation
        message = f"The triggers fired {count_of(self._sieve.hits, 'time')}, of which {len(self._hits)} are listed."
        notes = (*observation.notes, *self._hits, Finding(Severity.NOTE, "trigger_count", message))
        findings = (*observation.plant.findings, *self._sieve.blind_triggers())
        return replace(observation, plant=replace(observation.plant, findings=findings), notes=notes)


def _plan(bus_path: Path | None, subsystem: int | None, encoding: str | None) -> BusPlan | None:
    if bus_path is None:
        return None
    from profitool.plan.bus_file import read_bus_file
    from profitool.plan.planner import plan_bus

    return plan_bus(read_bus_file(bus_path, subsystem, encoding))
