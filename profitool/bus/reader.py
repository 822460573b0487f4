"""The back end that asks a PROFIBUS. It never parameterises a station and never writes an output."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import cycle, filterfalse

from profitool.analysis.comparison import compared, missing_station
from profitool.analysis.refusals import left_over
from profitool.base.progress import Progress
from profitool.bus.backend import AskingBackend, Mode, PollTimes, Sighting
from profitool.bus.linked import LinkedBackend
from profitool.bus.probe import (
    ALL_ADDRESSES,
    PATIENT_TRIES,
    QUICK_TRIES,
    SCAN_PASSES,
    line_findings,
    live_list,
    read_data,
    read_diagnosis,
    require_station_addresses,
)
from profitool.bus.session import Session
from profitool.bus.station import StationRecord
from profitool.dp import requests
from profitool.dp.slave_diag import NOT_READY, REFUSALS, SlaveDiag
from profitool.fdl.telegram import FACTORY_ADDRESS, StationType
from profitool.fdl.timing import RATE_SEARCH_S
from profitool.line.link import Link
from profitool.line.roll_call import RollCall
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Plant, Station, StationState
from profitool.model.values import stale_after_s

_POLL_S, _WATCHED_POLL_S = 1.0, 0.4
_NEVER = -math.inf  # the time of the last poll, until the first
_PROBE_S = 0.1  # once the scan is over, one free address at a time, so that a new station shows up
_SCAN_STEP_S = 0.25
_IDLE_S = 0.03
_INSPECTION_S = 10.0  # no station is polled while one is inspected, which takes long behind a coupler
_SETTLE_S, _SETTLE_PAUSE_S = 2.0, 0.05
_NOT_STARTED = Finding(
    Severity.WARNING,
    "never_started",
    "A master runs this bus, but has not started this station, so the master gets none of its values.",
    "Check that the master's project has the station, with this address and this ident.",
)


class Reader(LinkedBackend, AskingBackend):
    """Stepped, it scans the bus, and meanwhile and afterwards reads each station in turn."""

    mode = Mode.READ_ONLY

    def __init__(self, link: Link) -> None:
        super().__init__(link, link)
        self._free = [address for address in ALL_ADDRESSES if address != link.address]

    def start(self, session: Session) -> None:
        super().start(session)
        self._masters: set[int] = set()
        self._read_in_full: set[int] = set()
        self._polled_at = dict.fromkeys(session.expected, _NEVER)
        self._cycle_s: float | None = None
        in_order = sorted(self._free, key=lambda address: address != FACTORY_ADDRESS)  # a new meter is looked for first
        self._unscanned = deque(in_order * SCAN_PASSES)
        self._sweep = cycle(self._free)
        self._probed_at = 0.0
        self._poll_times = PollTimes()
        self._searched_at = self.now() + RATE_SEARCH_S

    def require_addresses(self, addresses: Sequence[int]) -> None:
        require_station_addresses(addresses, self.link.address)

    def find(self, progress: Progress, among: Sequence[int] = ()) -> Sequence[int]:
        live = live_list(self.link, progress, among or ALL_ADDRESSES)
        self._masters.update(live.masters)
        self._polled_at = dict.fromkeys(live.slaves, _NEVER) | self._polled_at
        self._unscanned.clear()
        return live.slaves

    def name(self, address: int, identify: bool) -> None:
        record = self.session.record(address)
        if not self._read_setup(record, QUICK_TRIES):
            record.take(Sighting(address, self.now(), StationState.PRESENT))
        elif identify:
            self.inspector.inspect(record, brief=True)
        self.session.announce(record)

    def read(self, address: int, identify: bool) -> None:
        self._unscanned.clear()  # the job chooses the addresses
        record = self.session.record(address)
        self._read(record, PATIENT_TRIES, settle=True)
        if identify:
            self.inspector.inspect(record, used_only=True)
        self._read_in_full.add(address)
        self.session.announce(record)

    @property
    def activity(self) -> str | None:
        if self._unscanned:
            return f"scanning, {100 - 100 * len(self._unscanned) // (SCAN_PASSES * len(self._free))} %"
        return "reading identities" if self.inspector.next_due() else None

    def step(self, timeout_s: float) -> None:
        """Look for stations, and then do the most urgent of: inspecting new ones, checking settings, and a poll."""
        if self._unscanned:
            self._probe(self._next_unscanned(), self.link.may_hurry)
        elif self.now() - self._probed_at >= _PROBE_S:
            self._probe([next(self._sweep)], hurries=False)
        unread, due = self.inspector.next_due(), self._next_poll()
        is_idle = due is None and not self._unscanned
        if unread and not self._is_gathering and (self.inspector.is_rested or is_idle):
            self.inspect_each(unread)
            self._read_in_full.update(unread)
        elif self.inspector.is_rested and (unchecked := self.inspector.next_check()):
            self.inspector.check(unchecked)
            self.session.announce(unchecked)
        elif due is not None:
            self._poll(due)
        elif is_idle:
            self.link.pause(min(timeout_s, _IDLE_S))

    def stale_after_s(self, address: int) -> float:
        limit_s = stale_after_s(max(_POLL_S, self._poll_times.round_s(len(self._polled_at))))
        return limit_s + min(self.inspector.held_up_s(self.session.records[address]), _INSPECTION_S)

    def assess(self, plant: Plant) -> Plant:
        stations = tuple(self._explained(self._counted(station)) for station in plant.stations)
        findings: Sequence[Finding] = ()
        if not self.session.port_error:
            stations = compared(stations, self.session.plan)
            if not self._unscanned:
                findings = line_findings(self.link, [station.address for station in stations if station.present])
        cycle_ms = self._cycle_s and round(1000 * self._cycle_s)
        return Plant(plant.origin, stations, tuple(sorted(self._masters)), tuple(findings), cycle_ms)

    @property
    def _is_gathering(self) -> bool:
        """Stations are inspected faster together, so each that is about to show up is waited for."""
        is_slow = self.link.has_company  # in a ring, a scan takes minutes
        is_searching = bool(self._unscanned) and not (self.session.expected or is_slow)
        return is_searching or _NEVER in self._polled_at.values()

    def _next_unscanned(self) -> Iterator[int]:
        until = self.now() + _SCAN_STEP_S
        while self._unscanned and self.now() < until:
            yield self._unscanned.popleft()

    def _probe(self, addresses: Iterable[int], hurries: bool) -> None:
        with RollCall(self.link, hurries) as roll_call:
            for address in filterfalse(self._polled_at.__contains__, addresses):
                self._masters.discard(address)  # until it answers again
                roll_call.call(address)
        for address, kind in roll_call.found.items():
            if kind is StationType.SLAVE:
                self._polled_at[address] = _NEVER
            else:
                self._masters.add(address)
        self._probed_at = self.now()

    def _next_poll(self) -> int | None:
        now, watched = self.now(), self.session.watched
        if watched is not None and now - self._polled_at.get(watched, now) >= _WATCHED_POLL_S:
            return watched
        longest = min(self._polled_at, key=self._polled_at.__getitem__, default=None)
        return longest if longest is not None and now - self._polled_at[longest] >= _POLL_S else None

    def _poll(self, address: int) -> None:
        record, started_at = self.session.record(address), self.now()
        self._read(record, PATIENT_TRIES if started_at < self._searched_at else QUICK_TRIES)
        self._poll_times.add(address, self.now() - started_at)
        before, self._polled_at[address] = self._polled_at[address], self.now()
        if before != _NEVER and (address != self.session.watched or len(self._polled_at) == 1):
            self._cycle_s = self._polled_at[address] - before
        self.session.announce(record)

    def _read(self, record: StationRecord, tries: int, settle: bool = False) -> None:
        """Diagnosis, configuration and values. It is cheap enough to repeat."""
        address = record.address
        if not self._read_setup(record, tries, settle):
            record.take(Sighting(address, self.now(), StationState.ABSENT, (missing_station(address, record.plan),)))
            return
        asked_at, inputs = self.now(), read_data(self.channel, requests.rd_inp(address))
        has_outputs = any(slot.output_bytes for slot in record.slots)
        outputs = read_data(self.channel, requests.rd_outp(address)) if has_outputs else None
        has_no_inputs = has_outputs and not inputs and not any(slot.input_bytes for slot in record.slots)
        record.outputs = outputs  # earlier ones must not pass for as fresh as these inputs
        record.take(Sighting(address, asked_at, inputs=inputs, values=() if has_no_inputs else None))
        self.inspector.read_blocks(record, with_values=not inputs)
        record.asked_for_values(asked_at)

    def _read_setup(self, record: StationRecord, tries: int, settle: bool = False) -> bool:
        """Diagnosis and configuration. False if it gives no diagnosis."""
        address = record.address
        if (diagnosis := read_diagnosis(self.channel, address, tries)) is None:
            return False
        if settle:
            diagnosis = self._settled(address, diagnosis)
        config = read_data(self.channel, requests.get_cfg(address))
        shown, is_alone = SlaveDiag.parse(diagnosis), not self.link.has_company
        findings = left_over(address, shown) if is_alone else ()
        state = StationState.WAITING if findings else _state_shown_by(shown)
        if state is StationState.WAITING and not is_alone:
            findings = (replace(_NOT_STARTED, station=address),)
        record.take(
            Sighting(address, self.now(), state, findings, diagnosis=diagnosis, config=config, has_no_master=is_alone)
        )
        return True

    def _settled(self, address: int, first: bytes) -> bytes:
        """A master that keeps restarting a station shows us any step of that. A refusal among them is what counts."""
        seen, states = [first], [_state_shown_by(SlaveDiag.parse(first))]
        until = self.now() + _SETTLE_S
        if not self.link.has_company and states[0] is not StationState.STARTING:
            return first
        while states[-2:] != [StationState.DATA_EXCHANGE] * 2:
            if self.now() >= until or (again := read_diagnosis(self.channel, address, QUICK_TRIES)) is None:
                telling = (StationState.REFUSED, StationState.STARTING, StationState.WAITING, states[-1])
                latest = dict(zip(states, seen, strict=True))
                return next(latest[state] for state in telling if state in latest)
            seen.append(again)
            states.append(_state_shown_by(SlaveDiag.parse(again)))
            self.channel.pause(_SETTLE_PAUSE_S)
        return seen[-1]

    def _explained(self, station: Station) -> Station:
        """With the reason why it has no values, once every way to read them was tried."""
        lacks_values = not station.values and any(slot.input_bytes for slot in station.slots)
        if not (lacks_values and station.present and station.address in self._read_in_full):
            return station
        in_exchange = station.state is StationState.DATA_EXCHANGE
        message = f"There are no values: it does not answer Rd_Inp{'' if in_exchange else ' outside data exchange'}."
        hint = None if in_exchange else "`profitool run`, or the key m in the terminal UI, starts the data exchange."
        finding = Finding(Severity.WARNING, "values_unread", message, hint, station.address)
        return replace(station, findings=(*station.findings, finding))


def _state_shown_by(diagnosis: SlaveDiag) -> StationState:
    if diagnosis.flags & REFUSALS:
        return StationState.REFUSED
    if diagnosis.wants_parameters:
        return StationState.WAITING
    return StationState.STARTING if diagnosis.flags & NOT_READY else StationState.DATA_EXCHANGE
