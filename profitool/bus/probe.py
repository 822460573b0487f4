"""Asking without changing anything: who a station is, who is on the bus, and at which rate."""

from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from profitool.analysis.refusals import late_reply
from profitool.base.errors import BusError, InputError
from profitool.base.progress import Progress, no_progress
from profitool.dp import requests
from profitool.dp.slave_diag import STANDARD_BYTES
from profitool.fdl.initiator import Request
from profitool.fdl.rates import DEFAULT_RATE, RATES, format_rate
from profitool.fdl.telegram import FACTORY_ADDRESS, StationType, Telegram
from profitool.fdl.timing import RATE_SEARCH_S, Timing, coupler_at, derive_timing
from profitool.line.line import Line
from profitool.line.link import Channel, Link
from profitool.line.roll_call import RollCall
from profitool.line.silence import require_silence
from profitool.model.findings import Finding, Severity
from profitool.plan.plans import BusPlan
from profitool.plan.specs import BusSettings

ALL_ADDRESSES = range(FACTORY_ADDRESS + 1)
# A slave that searches for the rate has been seen to ignore nine requests, and may need a second of traffic. So whoever
# asks this often also goes on for `RATE_SEARCH_S`.
PATIENT_TRIES = 12
QUICK_TRIES = 3
SCAN_PASSES = 2  # the first lets a slave find the rate
LIKELY_RATES = tuple(dict.fromkeys((DEFAULT_RATE, 45_450, 19_200, 187_500, 500_000, 1_500_000, *RATES)))
_FEW_ADDRESSES = 12  # fewer than these were named by the user, who expects a station at each
_LISTEN_AGAIN_S = 0.05  # a token comes round in that time at any rate
_MOST_GARBLED = 8  # garbage from more addresses than these comes from the line


def link_over(line: Line, settings: BusSettings, plan: BusPlan | None = None) -> Link:
    """The caller must have listened."""
    timeout_s = None if settings.timeout_ms is None else settings.timeout_ms / 1000
    timing = plan.timing if plan and plan.timing.baud == line.baud else _timing_for_anyone(line, settings)
    return Link(line, settings.master, timing, timeout_s, settings.retries)


def _timing_for_anyone(line: Line, settings: BusSettings) -> Timing:
    """With no plan, there may be PA devices behind a coupler wherever the rate is a coupler's."""
    coupler = settings.coupler or coupler_at(line.baud)
    timing = derive_timing(line.baud, coupler=coupler)
    return timing if settings.coupler else replace(derive_timing(line.baud), slot_bits=timing.slot_bits)


def ask(channel: Channel, request: Request, tries: int = QUICK_TRIES) -> Telegram | None:
    """The link repeats no opening request, so a station that is expected to be there gets several."""
    for _ in _passes(channel, [request.address], tries) if tries >= PATIENT_TRIES else range(tries):
        if reply := channel.exchange(request):
            return reply
    return None


def read_diagnosis(channel: Channel, address: int, tries: int = QUICK_TRIES) -> bytes | None:
    reply = ask(channel, requests.slave_diag(address), tries)
    return reply.data if reply and len(reply.data) >= STANDARD_BYTES else None


def read_data(channel: Channel, request: Request) -> bytes | None:
    """None if the station is silent, refuses, or has nothing to give."""
    reply = channel.exchange(request)
    return reply.data if reply and reply.data else None


def require_station_addresses(addresses: Sequence[int], master: int) -> None:
    for address in addresses:
        if address not in ALL_ADDRESSES:
            raise InputError(f"{address} is not a station address.", "Use 0 to 126.")
        if address == master:
            raise InputError(
                f"Address {master} is profitool's own address as the master.",
                "Choose another address, or change profitool's address with --master.",
            )


@dataclass(frozen=True, slots=True)
class LiveList:
    slaves: tuple[int, ...]
    masters: tuple[int, ...]


def _passes(channel: Channel, addresses: Sequence[int], passes: int, found: Container[int] = ()) -> Iterator[int]:
    """Each address that is not yet `found`, for so many passes, and until it was asked after a second of traffic."""
    searched_at = channel.now() + RATE_SEARCH_S
    unsettled = [address for address in addresses if address != channel.address]
    while unsettled:
        passes -= 1
        asking, unsettled = unsettled, []
        for address in (each for each in asking if each not in found):
            if passes > 0 or channel.now() < searched_at:
                unsettled.append(address)
            yield address


def live_list(link: Link, progress: Progress = no_progress, addresses: Sequence[int] = ALL_ADDRESSES) -> LiveList:
    is_few = len(addresses) < _FEW_ADDRESSES
    passes = PATIENT_TRIES if is_few else SCAN_PASSES
    total = passes * len(addresses)
    with RollCall(link, link.may_hurry and not is_few) as roll_call:
        found = roll_call.found
        for done, address in enumerate(_passes(link, addresses, passes, found), 1):
            roll_call.call(address)
            progress(min(done, total), total)
    slaves = {address for address, kind in found.items() if kind is StationType.SLAVE}
    return LiveList(tuple(sorted(slaves)), tuple(sorted(found.keys() - slaves)))


def line_findings(link: Link, answering: Sequence[int]) -> list[Finding]:
    """What the link noticed beside the replies that it was waiting for."""
    stations = sorted(link.statistics.stations.items())
    findings = [late_reply(address) for address, each in stations if each.late_replies > each.replies]
    garbled = [at for at, each in stations if at not in answering and each.damaged > 1 and not each.replies]
    if len(garbled) <= _MOST_GARBLED:
        findings += map(_garbled_reply, garbled)
    if FACTORY_ADDRESS in answering:
        message = "This is the factory address: the station cannot exchange data until it has its own."
        hint = f"Give it one with `profitool set-address {FACTORY_ADDRESS} NEW`."
        findings.append(Finding(Severity.WARNING, "factory_address", message, hint, station=FACTORY_ADDRESS))
    if not answering and not findings:
        findings.append(_nobody_answered(link))
    return findings


def _garbled_reply(address: int) -> Finding:
    hint = "Two stations may share this address: connect them one at a time. Or `profitool doctor` checks the line."
    return Finding(
        Severity.ERROR,
        "garbled_reply",
        "Something answers at this address, but its replies are unreadable.",
        hint,
        address,
    )


def _nobody_answered(link: Link) -> Finding:
    heard = "Only unreadable bytes came back" if link.statistics.last_garbage else "No station answered"
    hint = "`profitool doctor` with the same --port looks for the cause; --baud auto tries the other rates."
    hint += f" A station at {link.address}, profitool's own address, is found only with another --master."
    return Finding(Severity.ERROR, "no_stations", f"{heard} at {format_rate(link.line.baud)}.", hint)


def find_rate(
    line: Line,
    settings: BusSettings,
    addresses: Sequence[int] = (),
    progress: Progress = no_progress,
    rates: Sequence[int] = LIKELY_RATES,
    is_quick: bool = False,
) -> int | None:
    """Leave the line at the first rate at which a station answers. The caller must have listened.

    If it `is_quick` and has no `addresses`, each is asked once. That finds only a station which needs no search.
    """
    for done, rate in enumerate(rates):
        progress(done, len(rates))
        if switch_rate(line, rate):
            require_silence(line, _LISTEN_AGAIN_S)
            if _anyone_answers(link_over(line, settings), addresses, settings.timeout_ms is None, is_quick):
                return rate
    return None


def switch_rate(line: Line, rate: int) -> bool:
    before = line.baud
    try:
        line.set_baud(rate)
    except BusError:  # the adapter cannot make this rate; if it has gone, the former one fails too
        line.set_baud(before)
        return False
    return True


def _anyone_answers(link: Link, addresses: Sequence[int], hurries: bool, is_quick: bool) -> bool:
    """Any reply proves the rate, so here it does no harm if a network bunches the requests."""
    calls: Iterable[int]
    if addresses:
        calls = _passes(link, addresses, PATIENT_TRIES)
    elif is_quick:
        calls = (address for address in ALL_ADDRESSES if address != link.address)
    else:
        calls = _passes(link, ALL_ADDRESSES, 1)
    with RollCall(link, hurries) as roll_call:
        for address in calls:
            roll_call.call(address)
            if roll_call.found:
                break
        if roll_call.found or not (is_quick and link.may_hurry):
            link.hear_out()
    return bool(roll_call.found)
