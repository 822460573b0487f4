"""Entering a token ring that other masters run. Whether this port may do so is found out by listening alone."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from profitool.base.errors import BusError
from profitool.base.progress import Progress, no_progress
from profitool.base.text import listed
from profitool.bus.listener import Listener
from profitool.bus.session import Audience, Session
from profitool.bus.target import DEFAULT_JOIN_WAIT_S, Join, ProfibusTarget
from profitool.fdl.rates import format_rate
from profitool.fdl.ring import MAX_SLOT_BITS, RingParameters
from profitool.fdl.telegram import LONGEST_FRAME_BYTES
from profitool.fdl.timing import Timing, derive_timing
from profitool.line.line import Line, Receiver, is_network_port, rate_is_ours
from profitool.line.link import Link
from profitool.line.ring_link import USE_MONITOR, RingLink, address_in_use
from profitool.line.ring_survey import Survey, survey_ring

_MARGIN = 2  # a few seconds of listening do not show a computer's worst moment
# A delay that never varies cannot be heard, so it is assumed: a USB frame each way, or a way through a network.
_USB_ROUND_TRIP_S, _NETWORK_ROUND_TRIP_S = 0.002, 0.010
_GAP_PAUSE_S = 10.0
_NOTHING_SENT = "Nothing was sent."


@dataclass(frozen=True, slots=True)
class Terms:
    masters: tuple[int, ...]
    parameters: RingParameters

    def longest_delay_s(self, retries: int) -> float:
        """What one visit of the token can add to the other masters' cycle: attempts that all fail, then the token."""
        parameters = self.parameters
        attempt_s = parameters.timing.wire_s(LONGEST_FRAME_BYTES) + parameters.slot_s + parameters.latency_s
        return (1 + retries) * attempt_s + parameters.slot_s


@contextmanager
def join_ring(line: Line, target: ProfibusTarget, join: Join, audience: Audience) -> Iterator[Link]:
    """Says what joining costs the plant, and asks. However the block is left, we leave the ring."""
    settings = target.settings
    if line.simulated:
        audience.tell("The stations and their PLC are simulated.")
    with audience.progress("Listening to the ring") as advance:
        if target.finds_rate and rate_is_ours(line):
            listen_for_rate(line, join.wait_s, join.breathe)
        terms = terms_of_joining(line, settings.master, join.slot_bits, join.wait_s, advance)
    audience.tell(_timing_figures(terms.parameters.timing, terms.parameters.latency_s))
    delay_ms = 1000 * terms.longest_delay_s(settings.retries)
    audience.tell(
        f"With profitool in the ring, a round of the token may take up to {delay_ms:.0f} ms longer. "
        "The slaves' watchdogs must allow for that."
    )
    join.confirm(f"Join the ring of master {listed(terms.masters)} as address {settings.master}?")
    audience.tell("Waiting to be invited...")
    with RingLink(line, settings.master, terms.parameters, settings.retries, join.wait_s, join.breathe) as link:
        yield link


def listen_for_rate(receiver: Receiver, wait_s: float, breathe: Callable[[], None] = lambda: None) -> None:
    """Leave the port at the ring's rate."""
    listener = Listener(receiver, finds_rate=True)
    session, deadline = Session(listener), receiver.now() + wait_s
    while not listener.knows_rate:
        breathe()
        session.step()
        if session.port_error:
            raise session.port_error
        if receiver.now() > deadline:
            raise BusError(
                f"No master was heard at any rate. {_NOTHING_SENT}", "A bus without a master needs no --join."
            )


def terms_of_joining(
    receiver: Receiver,
    address: int,
    slot_bits: int | None = None,
    wait_s: float = DEFAULT_JOIN_WAIT_S,
    progress: Progress = no_progress,
) -> Terms:
    """Raises `BusError`, with the reason and the figures, if the ring cannot be joined safely."""
    survey = survey_ring(receiver, address, wait_s, progress)
    if survey.is_taken:
        raise address_in_use(address)
    if not survey.ring.is_valid:
        raise _no_ring(survey, receiver)
    if not survey.is_invited or survey.slot_s is None:
        raise _never_invited(survey)
    # A PLC may pause after its slot time has run out, so what was heard is only an upper bound.
    heard_bits = min(round(survey.slot_s * receiver.baud), MAX_SLOT_BITS)
    timing = replace(derive_timing(receiver.baud), slot_bits=min(heard_bits, slot_bits or heard_bits))
    round_trip_s = _NETWORK_ROUND_TRIP_S if is_network_port(receiver.name) else _USB_ROUND_TRIP_S
    latency_s = survey.lateness_s + round_trip_s + timing.idle_after_reply_s
    if _MARGIN * latency_s > timing.seconds(timing.slot_bits):
        raise _too_slow(timing, latency_s)
    highest_address = max(address, *survey.polled, *survey.ring.others)
    parameters = RingParameters(timing, highest_address, _GAP_PAUSE_S, latency_s=latency_s, guest=True)
    return Terms(tuple(sorted(survey.ring.others)), parameters)


def _timing_figures(timing: Timing, latency_s: float) -> str:
    return (
        f"The ring's slot time is {1000 * timing.seconds(timing.slot_bits):.1f} ms ({timing.slot_bits} bit times at "
        f"{format_rate(timing.baud)}), and this port may take {1000 * latency_s:.1f} ms to answer."
    )


def _too_slow(timing: Timing, latency_s: float) -> BusError:
    needed_bits = round(_MARGIN * latency_s * timing.baud) + 1
    remedy = (
        f"Joining needs a slot time of at least {needed_bits} bit times on every master, or a quicker port."
        if needed_bits <= MAX_SLOT_BITS
        else f"Even the longest slot time, {MAX_SLOT_BITS} bit times, is too short for this port at this rate."
    )
    message = f"{_timing_figures(timing, latency_s)} A late answer would collide with the plant's traffic."
    return BusError(f"{message} {_NOTHING_SENT}", f"{remedy} {USE_MONITOR}")


def _no_ring(survey: Survey, receiver: Receiver) -> BusError:
    if survey.senders or survey.ring.others:
        masters = listed(sorted(survey.senders | survey.ring.others))
        message = f"Master {masters} is active, but no token was heard going round."
        return BusError(
            f"{message} {_NOTHING_SENT}", f"If a master passes no token, no other master can join. {USE_MONITOR}"
        )
    if survey.damaged:
        message = f"The traffic on {receiver.name} is unreadable at {format_rate(receiver.baud)}."
        return BusError(f"{message} {_NOTHING_SENT}", "--baud auto finds the rate by listening.")
    message = f"No master is active on {receiver.name}, so there is no ring to join."
    return BusError(f"{message} {_NOTHING_SENT}", "Leave out --join, or check that A and B are connected.")


def _never_invited(survey: Survey) -> BusError:
    master, address = survey.ring.predecessor, survey.address
    if not survey.polled:
        message = f"Master {master} polled no address in {survey.listened_s:.0f} s, so it invites no other master."
        hint = f"Turn on its GAP update, or allow more time with --join-wait. {USE_MONITOR}"
    elif survey.has_seen_whole_gap and address > max(survey.polled):
        message = f"Master {master} polls only up to address {max(survey.polled)}, so it never invites {address}."
        hint = "Choose a lower free address with --master, or raise the PLC's highest station address (HSA)."
    else:
        message = f"Master {master} did not invite address {address} in {survey.listened_s:.0f} s."
        hint = "Allow more time with --join-wait. An address above its highest station address (HSA) is never invited."
    return BusError(f"{message} {_NOTHING_SENT}", hint)
