"""The flags with which a command enters another master's token ring, and entering it."""

import functools
import inspect
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

import click

from profitool.base.errors import InputError
from profitool.base.text import listed
from profitool.cli.console import confirm, progress, tell
from profitool.cli.options.bus import BusFlags, on_bus, settings_of
from profitool.cli.options.common import Command, yes_option
from profitool.fdl.ring import MAX_SLOT_BITS, MIN_SLOT_BITS
from profitool.jobs.join import DEFAULT_WAIT_S, listen_for_rate, open_ring_line, terms_of_joining, timing_figures
from profitool.line.line import rate_is_ours
from profitool.line.link import Link
from profitool.line.ring_link import RingLink
from profitool.plan.plans import BusPlan

slot_bits_option = click.option(
    "--slot-bits",
    type=click.IntRange(MIN_SLOT_BITS, MAX_SLOT_BITS),
    metavar="N",
    help="The PLC's slot time (Tsl), in bit times.",
)


@dataclass(frozen=True, slots=True)
class JoinFlags:
    slot_bits: int | None
    wait_s: float
    yes: bool


def join_options(command: Command) -> Command:
    """Hands the command `join: JoinFlags | None`. A command that has no --yes of its own is given one."""
    has_yes = "yes" in inspect.signature(command).parameters

    @click.option("--join", "joins", is_flag=True, help="Enter a running PLC's token ring as a second master.")
    @slot_bits_option
    @click.option(
        "--join-wait",
        "wait_s",
        type=click.IntRange(5, 3600),
        metavar="SECONDS",
        help=f"How long to wait for the PLC to invite us. Default: {DEFAULT_WAIT_S:g}.",
    )
    @functools.wraps(command)
    def with_flags(joins: bool, slot_bits: int | None, wait_s: int | None, **rest: Any) -> None:
        if not joins and (slot_bits or wait_s):
            raise InputError("--slot-bits and --join-wait apply only to --join.")
        yes = rest["yes"] if has_yes else rest.pop("yes")
        command(join=JoinFlags(slot_bits, wait_s or DEFAULT_WAIT_S, yes) if joins else None, **rest)

    return with_flags if has_yes else yes_option(with_flags)


@contextmanager
def on_bus_or_in_ring(
    bus: BusFlags, join: JoinFlags | None, plan: BusPlan | None = None, addresses: Sequence[int] = ()
) -> Iterator[Link]:
    with _in_ring(bus, join, plan) if join else on_bus(bus, plan, addresses) as link:
        yield link


@contextmanager
def _in_ring(bus: BusFlags, join: JoinFlags, plan: BusPlan | None) -> Iterator[Link]:
    if bus.timeout_ms is not None:
        raise InputError("--timeout cannot be used with --join.", "In a ring, the slot time limits every wait.")
    settings = settings_of(bus, plan)
    with closing(open_ring_line(settings, plan)) as line:
        if line.simulated:
            tell("The stations and their PLC are simulated.")
        with progress("Listening to the ring") as advance:
            if bus.finds_rate and rate_is_ours(line):
                listen_for_rate(line, join.wait_s)
            terms = terms_of_joining(line, settings.master, join.slot_bits, join.wait_s, advance)
        delay_ms = 1000 * terms.longest_delay_s(settings.retries)
        tell(
            timing_figures(terms.parameters.timing, terms.parameters.latency_s),
            f"With us in the ring, a round of the token may take up to {delay_ms:.0f} ms longer. "
            "The slaves' watchdogs must allow for that.",
        )
        confirm(f"Join the ring of master {listed(terms.masters)} as address {settings.master}?", join.yes)
        tell("Waiting to be invited...")
        with RingLink(line, settings.master, terms.parameters, settings.retries, join.wait_s) as link:
            yield link
