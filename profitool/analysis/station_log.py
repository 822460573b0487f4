"""What a listener learns about one address from the requests to it and their replies."""

from collections.abc import Callable
from functools import lru_cache

from profitool.analysis.flapping import Flapping
from profitool.analysis.history import History, Incidents
from profitool.dp import set_prm, slave_diag
from profitool.dp.master_events import Cause
from profitool.dp.services import MASTER_SAP, Sap
from profitool.dp.set_prm import PrmFlag, SetPrm
from profitool.dp.slave_diag import NOT_READY, DiagFlag, SlaveDiag
from profitool.fdl.telegram import FCV, SEND_AND_REQUEST, SHORT_ACK, Function, Result, StationType, Telegram
from profitool.model.plant import StationState

_MISSES_UNTIL_LOST = 2  # a single miss without a retry may be the listener's own
_MISSES_UNTIL_ABSENT = 3
_MOST_ATTEMPTS = 16  # the retry limit is at most 15
_STARTS_IN_A_LOOP = 3
_EXCHANGES_OF_A_GOOD_START = 5
_FAULTS = {
    DiagFlag.PRM_FAULT: Cause.PRM_FAULT,
    DiagFlag.CFG_FAULT: Cause.CFG_FAULT,
    DiagFlag.NOT_SUPPORTED: Cause.NOT_SUPPORTED,
}
# The FC of a slave's reply that delivers: a short acknowledge reads 0.
_DELIVERED = frozenset({Result.OK, Result.DATA_LOW, Result.NO_DATA, Result.DATA_HIGH})

# A station in trouble repeats the same few data units all night, and construct is slow.
_parse_set_prm = lru_cache(256)(SetPrm.parse)
_parse_diagnosis = lru_cache(1024)(SlaveDiag.parse)


class StationLog:
    """`changed` is called for news of any kind but fresh cyclic data, which is too frequent."""

    def __init__(self, address: int, history: History, changed: Callable[["StationLog"], None]) -> None:
        self.address = address
        self._history = history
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
        self.stale = False  # the inputs are from before it left data exchange

        self.request: Telegram | None = None  # the last one, which a retry repeats
        self.misses = 0  # requests in a row without a reply
        self.exchanges = 0
        self.other_replies = 0
        self.retries = 0
        self.futile_starts = 0  # in a row
        self.idents: set[int] = set()  # those that it changed between for no reason
        self.pause_before_leaving_s = 0.0

        self.unanswered = Incidents()  # before its first reply
        self.silences = Incidents()
        self.exits = Incidents()  # it answered, but had left data exchange
        self.recoveries = Incidents()  # it answered after a miss
        self.unheard = Incidents()  # we heard its reply, yet the master asked again
        self.damaged = Incidents()
        self.garbage = Incidents()  # drawn by requests before its first reply
        self.refusals = Incidents()
        self.pleas = Incidents()  # it asks for parameters, and has had none
        self.loops = Incidents()
        self.loop_cause: Cause | None = None
        self.flaps = Incidents()
        self.double_replies = Incidents()
        self.ident_changes = Incidents()
        self.slave_replies = Incidents()  # only the first, which shows that a slave has this address

        self._exchanging = False
        self._exchanged_at = 0.0
        self._run_start = 0.0, 0  # the time and the number of the first exchange since the last break
        self._cycles_s, self._cycles = 0.0, 0
        self._exchanges_at_start = 0
        self._verdict_due = False
        self._setback: Cause | None = None  # what ended the last start-up
        self._ident_may_change = False
        self._flapping = Flapping()

    @property
    def losses(self) -> int:
        return self.silences.count + self.exits.count

    @property
    def replies(self) -> int:
        return self.exchanges + self.other_replies

    @property
    def unheard_replies(self) -> int:
        """A master that repeats nearly every request is not retrying: it leaves the FCB alone."""
        return self.unheard.count if self.unheard.count * 2 <= self.replies else 0

    @property
    def in_loop(self) -> bool:
        return self.futile_starts >= _STARTS_IN_A_LOOP and not self._started_well

    @property
    def cycle_s(self) -> float | None:
        """The mean time from one Data_Exchange to the next, breaks left out."""
        seconds, cycles = self._cycles_so_far()
        return seconds / cycles if cycles and seconds > 0 else None

    def note(self, incidents: Incidents) -> None:
        incidents.add(self._history, self.address)

    def repeated(self, request: Telegram) -> None:
        if self.misses:
            self.retries += self._is_present and request.code != Function.FDL_STATUS
        elif request.fc & FCV and self._history.back(2) == request:
            self.note(self.unheard)

    def asked_anew(self, request: Telegram) -> None:
        """After a miss, a master that opens a new FCB sequence shows that it had given the station up."""
        last = self.request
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
            self.note(self.silences)
            self._ident_may_change = True  # it may be replaced meanwhile
            self._enter(StationState.ABSENT, Cause.SILENT)

    def miss_for_good(self) -> None:
        """A master wants this station, and has never had an answer."""
        self.note(self.unanswered)
        self._enter(StationState.ABSENT, Cause.SILENT)

    def interrupt(self) -> None:
        """Telegrams went unheard, so the next request is no retry and the time until then no cycle."""
        self.request = None
        self._end_run()

    def answered(self, time: float, request: Telegram, reply: Telegram) -> None:
        is_exchange = request.dsap is None and request.fc & 0x0F in SEND_AND_REQUEST
        if is_exchange and self._exchanging and reply.fc in _DELIVERED and not self.misses:  # nearly every reply
            self.exchanges += 1
            self._exchanged_at = time
            self.outputs = request.data
            if reply.data:
                self.inputs, self.stale = reply.data, False
            return
        if self.misses and self._is_present:
            self.note(self.recoveries)
        self.misses = 0
        self.has_answered = True
        if reply is not SHORT_ACK:
            self.answers_as = reply.station_type
            if self.answers_as is StationType.SLAVE and not self.slave_replies.count:
                self.note(self.slave_replies)
        if is_exchange:
            self._on_exchange(time, request, reply)
        else:
            self.other_replies += 1
            if request.ssap == MASTER_SAP:
                self._on_service(time, request, reply)
        if not self._is_present:
            self._enter(StationState.PRESENT)

    @property
    def _is_present(self) -> bool:
        return self.state not in (None, StationState.ABSENT)

    @property
    def _started_well(self) -> bool:
        """Silence after any exchange is a drop-out, and no fault of the start-up."""
        needed = 1 if self._setback is Cause.SILENT else _EXCHANGES_OF_A_GOOD_START
        return self.exchanges - self._exchanges_at_start >= needed

    def _on_exchange(self, time: float, request: Telegram, reply: Telegram) -> None:
        self.master, self.outputs = request.source, request.data
        if reply.is_refusal:
            if reply.code == Result.NOT_ACTIVE:
                self._leave_exchange(time)
            return
        self.exchanges += 1
        self._exchanged_at = time
        self.inputs, self.stale = reply.data or self.inputs or b"", self.stale and not reply.data
        if not self._exchanging:
            self._exchanging, self._run_start = True, (time, self.exchanges)
            self._verdict_due = False
            self._enter(StationState.DATA_EXCHANGE)

    def _leave_exchange(self, time: float) -> None:
        if self.state is StationState.DATA_EXCHANGE and self.exchanges > self._exchanges_at_start:
            self.pause_before_leaving_s = time - self._exchanged_at if self._exchanging else 0.0
            self.note(self.exits)
            self._ident_may_change = True
        self._enter(StationState.WAITING, Cause.LEFT_EXCHANGE)

    def _on_service(self, time: float, request: Telegram, reply: Telegram) -> None:
        match request.dsap:
            case Sap.SET_PRM if len(request.data) >= set_prm.STANDARD_BYTES:
                self._on_set_prm(_parse_set_prm(request.data), request.source, refused=reply.is_refusal)
            case Sap.CHK_CFG:
                if self.chk_cfg not in (None, request.data):
                    self.inputs = self.outputs = None  # they belong to the old layout
                self.chk_cfg = request.data
                self._changed(self)
            case Sap.GET_CFG if reply.data:
                self.get_cfg = reply.data
                self._changed(self)
            case Sap.RD_INP if reply.data:
                self.inputs, self.stale = reply.data, False
            case Sap.SLAVE_DIAG if len(reply.data) >= slave_diag.STANDARD_BYTES:
                self._on_diagnosis(time, reply.data)

    def _on_set_prm(self, parameters: SetPrm, master: int, refused: bool) -> None:
        owner = self.diagnosis.master if self.diagnosis else None
        if PrmFlag.UNLOCK_REQ in parameters.flags and not refused:
            self.futile_starts = 0
            self._enter(StationState.RELEASED)
        if parameters.flags & (PrmFlag.LOCK_REQ | PrmFlag.UNLOCK_REQ) != PrmFlag.LOCK_REQ:
            return
        if self._exchanging and master != self.master and (refused or owner == self.master):
            return  # the owner's lock holds
        self.futile_starts = 1 if self._started_well else self.futile_starts + 1
        self._exchanges_at_start = self.exchanges
        if self.in_loop:
            self.loop_cause = self._setback
            self.note(self.loops)
        self.set_prm, self.master, self._verdict_due, self._setback = parameters, master, True, None
        if self.state in (StationState.REFUSED, StationState.LOCKED):
            self._changed(self)
        else:
            self._enter(StationState.STARTING)

    def _on_diagnosis(self, time: float, raw: bytes) -> None:
        earlier = self.diagnosis
        if earlier and raw == self.raw_diagnosis:
            self._judge(time, earlier)
            return
        self.raw_diagnosis, self.diagnosis = raw, (diagnosis := _parse_diagnosis(raw))
        if earlier:
            self._check_ident(earlier.ident, diagnosis.ident)
            if earlier.ident != diagnosis.ident:
                self.inputs = self.outputs = None
        self._ident_may_change = False
        self._judge(time, diagnosis)
        if not diagnosis.flags & (DiagFlag.PRM_REQ | DiagFlag.STATION_NOT_READY) and self._flapping.goes_on(time, raw):
            self.note(self.flaps)
        self._changed(self)

    def _judge(self, time: float, diagnosis: SlaveDiag) -> None:
        flags = diagnosis.flags
        asked = self.set_prm if self._verdict_due else None  # fault bits may be left from an earlier attempt
        fault = next((cause for flag, cause in _FAULTS.items() if flag in flags), None)
        if asked and diagnosis.master not in (None, self.master):
            self._enter(StationState.LOCKED, Cause.OTHER_MASTER)
        elif asked and fault:
            wrong_ident = fault is Cause.PRM_FAULT and diagnosis.ident != asked.ident
            self._enter(StationState.REFUSED, Cause.WRONG_IDENT if wrong_ident else fault)
        elif DiagFlag.PRM_REQ in flags or diagnosis.master is None:
            self._on_parameters_wanted(time)
        elif flags & NOT_READY:
            self._enter(StationState.STARTING, Cause.NOT_READY if self.exchanges > self._exchanges_at_start else None)
        else:
            self._verdict_due = False
            self._enter(StationState.DATA_EXCHANGE)

    def _on_parameters_wanted(self, time: float) -> None:
        if self.set_prm is None:
            self.note(self.pleas)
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
            self.idents = {old, new}
            self.note(self.ident_changes)

    def _enter(self, state: StationState, cause: Cause | None = None) -> None:
        self._setback = self._setback or (None if cause is Cause.NOT_READY else cause)
        if state is not StationState.DATA_EXCHANGE:
            self._end_run()
        if state in (StationState.WAITING, StationState.ABSENT):
            self._flapping.forget()  # each start-up goes through the same ones
        if (state, cause) != (self.state, self.cause):
            self.state, self.cause = state, cause
            self.stale |= state not in (StationState.DATA_EXCHANGE, StationState.RELEASED, StationState.PRESENT)
            if state in (StationState.REFUSED, StationState.LOCKED):
                self.refusals = Incidents()  # the evidence must be of this refusal
                self.note(self.refusals)
            self._changed(self)

    def _cycles_so_far(self) -> tuple[float, int]:
        if not self._exchanging:
            return self._cycles_s, self._cycles
        time, exchanges = self._run_start
        return self._cycles_s + self._exchanged_at - time, self._cycles + self.exchanges - exchanges

    def _end_run(self) -> None:
        self._cycles_s, self._cycles = self._cycles_so_far()
        self._exchanging = False
