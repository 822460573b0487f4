"""What a listener learns about one address from the requests to it and their replies."""

from collections import deque
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from profitool.analysis.cycles import Cycles, StartUps
from profitool.analysis.incidents import History, Incidents, StationIncidents
from profitool.analysis.timeline import Chronicle, JointFailures
from profitool.analysis.writes import Overheard, Writes
from profitool.capture.records import UNTIMED
from profitool.dp import set_prm, slave_diag
from profitool.dp.master_events import Cause, fault_in
from profitool.dp.services import MASTER_SAP, Sap
from profitool.dp.set_prm import PrmFlag, SetPrm
from profitool.dp.slave_diag import NOT_READY, DiagFlag, SlaveDiag
from profitool.fdl.telegram import FCV, SEND_AND_REQUEST, SHORT_ACK, Function, Result, StationType, Telegram
from profitool.model.plant import Counters, StationState
from profitool.model.watch import Happening, WriteKind

_MISSES_UNTIL_LOST = 2  # a single miss without a retry may be the listener's own
_MISSES_UNTIL_ABSENT = 3
_MOST_ATTEMPTS = 16  # the retry limit is at most 15
# The FC of a slave's reply that delivers: a short acknowledge reads 0.
_DELIVERED = frozenset({Result.OK, Result.DATA_LOW, Result.NO_DATA, Result.DATA_HIGH})

_NOT_READY_BITS = NOT_READY.value  # `&` is slow on flags
_TROUBLE_BITS = (DiagFlag.EXT_DIAG | slave_diag.REFUSALS).value
_STARTING_BITS = (DiagFlag.PRM_REQ | DiagFlag.STATION_NOT_READY).value
_DPV1_MASTERS = (Sap.MS1, Sap.MS2_MASTER)
_NEW_ADDRESS_BYTES = 4
_NOT_PRESENT = (None, StationState.ABSENT)
_AT_THE_START = (StationState.WAITING, StationState.ABSENT)
_EXPECTED_TO_EXCHANGE = (None, StationState.PRESENT, StationState.STARTING, StationState.DATA_EXCHANGE)
_TURNED_DOWN = (StationState.REFUSED, StationState.LOCKED)
# A station in trouble repeats the same few data units all night, and construct is slow.
_parse_set_prm = lru_cache(256)(SetPrm.parse)
_parse_diagnosis = lru_cache(1024)(SlaveDiag.parse)
_RETURNS, _WINDOW_S = 3, 300
_DIAGNOSES_REMEMBERED = 8


class RefusedExchange(NamedTuple):
    result: Result
    outputs: bytes | None  # None if the request was not heard
    chk_cfg: bytes | None
    exchanges: int  # until then


class Night:
    """What the stations' logs share for a long watch."""

    def __init__(self) -> None:
        self.chronicle = Chronicle()
        self.joint_failures = JointFailures()
        self.writes = Writes()
        # The timeline's, unless the traffic is followed for triggers.
        self.happened: Callable[[float, int | None, Happening], None] = self.chronicle.mark


class StationLog:
    """`changed` is called for news of any kind but fresh cyclic data, which is too frequent."""

    def __init__(self, address: int, history: History, night: Night, changed: Callable[["StationLog"], None]) -> None:
        self.address = address
        self._history = history
        self._night = night
        self._changed = changed

        self.state: StationState | None = None  # None until it answers, or a master misses it
        self.cause: Cause | None = None
        self.has_answered = False
        self.answers_as = StationType.SLAVE
        self.master: int | None = None  # the one that parameterises it or exchanges data with it
        self.diagnosis: SlaveDiag | None = None
        self.raw_diagnosis: bytes | None = None
        self.set_prm: SetPrm | None = None
        self.chk_cfg: bytes | None = None
        self.get_cfg: bytes | None = None
        self.inputs: bytes | None = None
        self.outputs: bytes | None = None
        self.unreported_at: float | None = None  # when the inputs came, until somebody has passed them on

        self.last_request: Telegram | None = None
        self.misses = 0  # requests in a row without a reply
        self.worst_cycle_retries = 0
        self.cycles = Cycles()
        self.start_ups = StartUps(self.cycles)
        self.incidents = StationIncidents()
        self.clashing_idents: set[int] = set()
        self.pause_before_leaving_s = 0.0
        self.refused_exchange: RefusedExchange | None = None  # the last one

        self._other_replies = 0
        self._repeats = 0  # of the request that is unanswered
        self._verdict_due = False
        self._ident_may_change = False
        self._flapping = _Flapping()

    @property
    def exchanges(self) -> int:
        return self.cycles.count

    @property
    def retries(self) -> int:
        return self.incidents.retries.count

    @property
    def losses(self) -> int:
        return self.incidents.drop_outs.count + self.incidents.exchange_exits.count

    @property
    def replies(self) -> int:
        return self.exchanges + self._other_replies

    @property
    def needless_retries(self) -> int:
        """Of requests whose reply we heard. A master that repeats nearly all is not retrying: it leaves FCB alone."""
        count = self.incidents.needless_retries.count
        return count if count * 2 <= self.replies else 0

    @property
    def config(self) -> bytes | None:
        return self.get_cfg if self.chk_cfg is None else self.chk_cfg

    def counters(self) -> Counters:
        retries = self.retries + self.needless_retries
        return Counters(self.exchanges, self.replies, retries, self.losses, self.incidents.damaged.count)

    def note(self, incidents: Incidents) -> None:
        incidents.add(self._history, self.address)

    def repeated(self, request: Telegram) -> None:
        if self.misses:
            if self._is_present and request.code != Function.FDL_STATUS:
                self._count_retry(self._history.now)
        elif request.fc & FCV and self._history.back(2) == request:
            self.note(self.incidents.needless_retries)
            if self.needless_retries:
                self._night.happened(self._history.now, self.address, Happening.RETRY)

    def asked_anew(self, request: Telegram) -> None:
        """After a miss, a master that opens a new FCB sequence shows that it had given the station up."""
        last, self._repeats = self.last_request, 0
        is_opening = request.code in SEND_AND_REQUEST and not request.fc & FCV
        if is_opening and last and last.fc & FCV and last.source == request.source:
            self.give_up(misses_needed=1)

    def missed(self, request: Telegram, will_retry: bool) -> None:
        self.misses += 1
        if self._is_present:
            if not will_retry or self.misses >= _MOST_ATTEMPTS:
                self.give_up()
        elif not self.has_answered and request.code != Function.FDL_STATUS and self.misses >= _MISSES_UNTIL_ABSENT:
            self.miss_for_good()

    def give_up(self, misses_needed: int = _MISSES_UNTIL_LOST) -> None:
        if self._is_present and self.misses >= misses_needed:
            self._lose(self.incidents.drop_outs)
            self._ident_may_change = True  # it may be replaced meanwhile
            self._enter(StationState.ABSENT, Cause.SILENT)

    def miss_for_good(self) -> None:
        """A master wants this station, and has never had an answer."""
        self.note(self.incidents.absences)
        self._enter(StationState.ABSENT, Cause.SILENT)

    def interrupt(self) -> None:
        """Telegrams went unheard, so the next request is no retry and the time until then no cycle."""
        self.last_request = None
        self.cycles.end_run()

    def answered(self, time: float, request: Telegram, reply: Telegram) -> None:
        is_exchange = request.dsap is None and request.fc & 0x0F in SEND_AND_REQUEST
        cycles = self.cycles
        if is_exchange and cycles.is_running and reply.fc in _DELIVERED and not self.misses:  # nearly every reply
            if not cycles.shortest_s <= time - cycles.last_at <= cycles.longest_s:
                self._time_cycle(time, request)
            cycles.count += 1
            cycles.last_at = time
            self.outputs = request.data
            if reply.data:
                self.inputs, self.unreported_at = reply.data, time
            return
        if self.misses and self._is_present:
            self.note(self.incidents.recoveries)
        self.misses = self._repeats = 0
        self.has_answered = True
        if reply is not SHORT_ACK:
            self.answers_as = reply.station_type
            first = self.incidents.first_slave_reply
            if not first.count and self.answers_as is StationType.SLAVE and not reply.is_refusal:
                self.note(first)
        if is_exchange:
            self._on_exchange(time, request, reply)
        else:
            self._other_replies += 1
            if request.ssap == MASTER_SAP:
                self._on_service(time, request, reply)
            elif request.ssap in _DPV1_MASTERS and self._night.writes.see_dpv1(time, request, reply, self._ident):
                self._night.happened(time, self.address, Happening.WRITE)
        if self.state in _NOT_PRESENT:
            self._enter(StationState.PRESENT)
        if not cycles.count and self.incidents.drop_outs.count:  # without cyclic data, to answer is to be back
            self._night.chronicle.came_up(time, self.address)

    def refused_exchange_at(self, time: float, result: Result, outputs: bytes | None) -> None:
        self.has_answered = True
        if self.state in _TURNED_DOWN:  # its diagnosis has said why
            return
        ends_exchange = result is Result.NOT_ACTIVE
        if self.state in _EXPECTED_TO_EXCHANGE:
            self.refused_exchange = RefusedExchange(result, outputs, self.chk_cfg, self.exchanges)
            if not (ends_exchange and self._has_exchanged):
                self.note(self.incidents.refused_exchanges)
        if ends_exchange:
            self._leave_exchange(time)

    @property
    def _has_exchanged(self) -> bool:
        return self.state is StationState.DATA_EXCHANGE and self.start_ups.exchanges_since_last > 0

    @property
    def _is_present(self) -> bool:
        return self.state not in _NOT_PRESENT

    @property
    def _ident(self) -> int | None:
        return self.diagnosis.ident if self.diagnosis else None

    def _count_retry(self, time: float) -> None:
        self.incidents.retries.count_at(time)
        self._night.happened(time, self.address, Happening.RETRY)
        self._repeats += 1
        if self._repeats > self.worst_cycle_retries:
            self.worst_cycle_retries, self.incidents.worst_cycles = self._repeats, Incidents()
        if self._repeats == self.worst_cycle_retries:
            self.incidents.worst_cycles.count_at(time)

    def _lose(self, incidents: Incidents) -> None:
        night, time = self._night, self._history.now
        self.note(incidents)
        if self.answers_as is not StationType.SLAVE and not (self.exchanges or self.diagnosis):
            return  # a master that leaves is not lost
        night.happened(time, self.address, Happening.LOSS)
        if time != UNTIMED:
            night.chronicle.went_down(self.cycles.last_at if self.cycles.is_running else time, self.address)
            night.joint_failures.lose(time, self.address, self.cycles.mean_s)

    def _time_cycle(self, time: float, request: Telegram) -> None:
        """The answer to a needless retry is no new cycle."""
        if not (self.needless_retries and self._history.back(3) == request):
            cycles, seconds = self.cycles, time - self.cycles.last_at
            cycles.shortest_s, cycles.longest_s = min(cycles.shortest_s, seconds), max(cycles.longest_s, seconds)

    def _note_write(
        self, time: float, request: Telegram, reply: Telegram, kind: WriteKind, before: bytes = b""
    ) -> None:
        write = Overheard(request.source, self.address, kind, request.data, time, self._ident, before, self.chk_cfg)
        write.outcome = "refused" if reply.is_refusal else write.outcome
        self._night.writes.add(write)
        self._night.happened(time, self.address, Happening.WRITE)

    def _on_exchange(self, time: float, request: Telegram, reply: Telegram) -> None:
        self.master, self.outputs = request.source, request.data
        if reply.is_refusal:
            self.refused_exchange_at(time, Result(reply.code), request.data)
            return
        if self.cycles.is_running:
            self._time_cycle(time, request)
        self.cycles.count += 1
        self.cycles.last_at = time
        if reply.data:
            self.inputs, self.unreported_at = reply.data, time
        elif self.inputs is None:
            self.inputs, self.unreported_at = b"", time
        if not self.cycles.is_running:
            self.cycles.begin_run()
            self._night.chronicle.came_up(time, self.address)
            self._verdict_due = False
            self._enter(StationState.DATA_EXCHANGE)

    def _leave_exchange(self, time: float) -> None:
        if self._has_exchanged:
            self.pause_before_leaving_s = time - self.cycles.last_at if self.cycles.is_running else 0.0
            self._lose(self.incidents.exchange_exits)
            self._ident_may_change = True
        self._enter(StationState.WAITING, Cause.LEFT_EXCHANGE)

    def _on_service(self, time: float, request: Telegram, reply: Telegram) -> None:
        match request.dsap:
            case Sap.SET_PRM if len(request.data) >= set_prm.STANDARD_BYTES:
                parameters = _parse_set_prm(request.data)
                if self.set_prm and self.set_prm is not parameters and self.set_prm != parameters and parameters.locks:
                    self._note_write(time, request, reply, WriteKind.SET_PRM, self.set_prm.build())
                self._on_set_prm(time, parameters, request.source, refused=reply.is_refusal)
            case Sap.CHK_CFG:
                if self.chk_cfg not in (None, request.data):
                    self._note_write(time, request, reply, WriteKind.CHK_CFG, self.chk_cfg or b"")
                    self.inputs = self.outputs = None  # they belong to the old layout
                self.chk_cfg = request.data
                if self.set_prm is None:  # the log began after it
                    self.master, self._verdict_due = request.source, True
                self._changed(self)
            case Sap.GET_CFG if reply.data:
                self.get_cfg = reply.data
                self._changed(self)
            case Sap.RD_INP if reply.data:
                self.inputs, self.unreported_at = reply.data, time
            case Sap.SLAVE_DIAG if len(reply.data) >= slave_diag.STANDARD_BYTES:
                self._on_diagnosis(time, reply.data)
            case Sap.SET_SLAVE_ADD if len(request.data) >= _NEW_ADDRESS_BYTES:
                self._note_write(time, request, reply, WriteKind.ADDRESS)

    def _on_set_prm(self, time: float, parameters: SetPrm, master: int, refused: bool) -> None:
        owner = self.diagnosis.master if self.diagnosis else None
        if PrmFlag.UNLOCK_REQ in parameters.flags and not refused:
            self.start_ups.futile = 0
            self._enter(StationState.RELEASED)
        if not parameters.locks:
            return
        if self.cycles.is_running and master != self.master and (refused or owner == self.master):
            return  # the owner's lock holds
        self.start_ups.begin()
        self.incidents.start_ups.count_at(time)
        self._night.happened(time, self.address, Happening.START_UP)
        if self.start_ups.in_loop:
            self.note(self.incidents.start_up_loops)
        self.set_prm, self.master, self._verdict_due = parameters, master, True
        if self.state in _TURNED_DOWN:
            self._changed(self)
        else:
            self._enter(StationState.STARTING)

    def _on_diagnosis(self, time: float, raw: bytes) -> None:
        earlier = self.diagnosis
        if earlier and raw == self.raw_diagnosis:
            self._judge(time, earlier)
            return
        diagnosis = _parse_diagnosis(raw)
        self.raw_diagnosis, self.diagnosis = raw, diagnosis
        flags = int(diagnosis.flags)
        if flags & _TROUBLE_BITS or (self.cycles.is_running and (earlier or diagnosis.extended)):
            self.incidents.diagnoses.count_at(time)
            self._night.happened(time, self.address, Happening.DIAGNOSIS)
        if earlier:
            if not self._verdict_due and fault_in(diagnosis) and not fault_in(earlier):
                self._verdict_due = True  # a new fault is a refusal, even if the log lacks what was refused
            self._check_ident(earlier.ident, diagnosis.ident)
            if earlier.ident != diagnosis.ident:
                self.inputs = self.outputs = None
        self._ident_may_change = False
        self._judge(time, diagnosis)
        if not flags & _STARTING_BITS and self._flapping.goes_on(time, raw):
            self.note(self.incidents.flaps)
        self._changed(self)

    def _judge(self, time: float, diagnosis: SlaveDiag) -> None:
        asked = self.set_prm
        fault = fault_in(diagnosis) if self._verdict_due else None  # else it is left from an earlier attempt
        if self._verdict_due and asked and diagnosis.master not in (None, self.master):
            self._enter(StationState.LOCKED, Cause.OTHER_MASTER)
        elif fault:
            wrong_ident = fault is Cause.PRM_FAULT and asked is not None and diagnosis.ident != asked.ident
            self._enter(StationState.REFUSED, Cause.WRONG_IDENT if wrong_ident else fault)
        elif diagnosis.wants_parameters:
            self._on_parameters_wanted(time)
        elif int(diagnosis.flags) & _NOT_READY_BITS:
            self._enter(StationState.STARTING, Cause.NOT_READY if self.start_ups.exchanges_since_last else None)
        else:
            self._verdict_due = False
            self._enter(StationState.DATA_EXCHANGE)

    def _on_parameters_wanted(self, time: float) -> None:
        if self.set_prm is None:
            self.note(self.incidents.parameter_requests)
        if self.state is StationState.DATA_EXCHANGE:
            self._leave_exchange(time)
        elif self.state is StationState.STARTING:
            self._enter(StationState.WAITING, Cause.KEEPS_ASKING if self._verdict_due else None)
        elif self.state not in (StationState.REFUSED, StationState.WAITING, StationState.RELEASED):
            self._enter(StationState.WAITING)

    def _check_ident(self, old: int, new: int) -> None:
        adapted = self.set_prm is not None and (
            new == self.set_prm.ident or (old == self.set_prm.ident and self.state is StationState.RELEASED)
        )
        if old != new and not adapted and not self._ident_may_change:
            self.clashing_idents = {old, new}
            self.note(self.incidents.ident_changes)

    def _enter(self, state: StationState, cause: Cause | None = None) -> None:
        self.start_ups.see_setback(cause)
        if state is not StationState.DATA_EXCHANGE:
            self.cycles.end_run()
        if state in _AT_THE_START:
            self._flapping.forget()  # each start-up goes through the same ones
        if (state, cause) != (self.state, self.cause):
            self.state, self.cause = state, cause
            if state in _TURNED_DOWN:
                self.incidents.refusals = Incidents()  # the evidence must be of this refusal
                self.note(self.incidents.refusals)
            self._changed(self)


class _Flapping:
    def __init__(self) -> None:
        self._earlier: deque[bytes] = deque(maxlen=_DIAGNOSES_REMEMBERED)
        self._returns_at: deque[float] = deque(maxlen=_RETURNS)

    def goes_on(self, time: float, diagnosis: bytes) -> bool:
        """Whether this is one of several returns to an earlier diagnosis within a short time."""
        returns = diagnosis in self._earlier and diagnosis != self._earlier[-1]
        self._earlier.append(diagnosis)
        if returns:
            self._returns_at.append(time)
        return returns and len(self._returns_at) == _RETURNS and time - self._returns_at[0] <= _WINDOW_S

    def forget(self) -> None:
        self._earlier.clear()
