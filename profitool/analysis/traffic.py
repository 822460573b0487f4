"""Pairs requests with their replies, keeps the list of masters, and finds out whose a damaged frame is."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence

from profitool.analysis.incidents import History, Incidents
from profitool.analysis.station_log import Night, StationLog
from profitool.capture.records import Gap, Record
from profitool.dp.services import MASTER_SAP, Control, Sap
from profitool.dp.sweep import Sweep
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import (
    BROADCAST,
    FCV,
    REQUEST_BIT,
    SHORT_ACK,
    UNANSWERED,
    Function,
    Kind,
    Result,
    StationType,
    Telegram,
    frame,
)
from profitool.model.watch import Happening

_TOKEN = Kind.TOKEN
_PASSES_TO_BELIEVE = 2
# A slave that searches for the rate has ignored nine requests, so a scan may well send a few more.
_STATUS_POLLS_UNTIL_ABSENT = 20


class Traffic:
    def __init__(self, changed: Callable[[StationLog], None] = lambda log: None) -> None:
        self.history = History()
        self.night = Night()
        self.logs = [StationLog(address, self.history, self.night, changed) for address in range(BROADCAST)]
        self.masters: set[int] = set()
        self.in_clear: defaultdict[int, Incidents] = defaultdict(Incidents)  # the masters that last said Clear
        self.telegrams = 0
        self.errors = 0
        self.stray_damage = Incidents()  # whose sender is not known
        self.planned: Collection[int] = ()  # a sweep does not excuse their silence
        self._sweeps: defaultdict[int, Sweep] = defaultdict(Sweep)  # by master
        self._swept: dict[int, set[int]] | None = None  # until a sweep goes on
        self._ring: set[int] = set()
        self._passed_over: Counter[int] = Counter()
        self._token_holder: int | None = None
        self._passes: Counter[int] = Counter()
        self._after_damage: Counter[int] = Counter()
        self._open: Telegram | None = None  # the request that awaits its reply
        self._spoiled = False  # damage came where that reply was due

    def feed(self, records: Sequence[Record]) -> None:
        self.telegrams += len(records)
        if records and not self.history.recent:
            self.night.chronicle.start_at = records[0][0]
        remember, logs = self.history.recent.append, self.logs
        for record in records:
            remember(record)
            time, item = record
            request = self._open
            if type(item) is not Telegram:
                self._on_disturbance(item)
            elif item.fc & REQUEST_BIT:
                self._on_request(item)
            elif item.kind is _TOKEN:
                self._on_token(item)
            elif request and (
                (item.source == request.destination and (item.ssap == request.dsap or not item.data))
                or item is SHORT_ACK
            ):
                self._open = None
                logs[request.destination].answered(time, request, item)
            else:
                self._on_stray_reply(time, item)

    def is_master(self, log: StationLog) -> bool:
        return log.address in self.masters or log.answers_as is not StationType.SLAVE

    def is_station(self, log: StationLog) -> bool:
        """A master that is a slave as well counts as both."""
        if log.state is None:
            return False
        if self.is_master(log):
            return bool(log.exchanges or log.diagnosis)
        return log.has_answered or not self.is_only_swept(log)

    def is_only_swept(self, log: StationLog) -> bool:
        """Whether it is an empty address, which no master misses."""
        asked_by = [master for master, sweep in self._sweeps.items() if log.address in sweep.visits]
        is_empty = bool(asked_by) and not log.has_answered and log.address not in self.planned
        return is_empty and all(log.address in self.swept.get(master, ()) for master in asked_by)

    @property
    def swept(self) -> dict[int, set[int]]:
        """For each master that looks for stations with Slave_Diag, the addresses where it found none."""
        if self._swept is None:
            occupied = self.masters | {log.address for log in self.logs if log.has_answered}
            self._swept = {
                master: sweep.in_passing()
                for master, sweep in self._sweeps.items()
                if sweep.is_certain(occupied) or sweep.is_in_first_pass
            }
        return self._swept

    def finish(self) -> None:
        """Nothing follows. The last request is not held against its station: the capture may have ended first."""
        for log in self.logs:
            log.give_up()

    def _on_request(self, request: Telegram) -> None:
        if self._open:
            self._close_unanswered(will_retry=request == self._open and bool(request.fc & FCV))
        if request.source not in self.masters and request.source != BROADCAST and not self._is_doubtful(request):
            self.masters.add(request.source)
        if request.destination == BROADCAST or request.fc & 0x0F in UNANSWERED:
            self._on_broadcast(request)
            return
        log = self.logs[request.destination]
        if not log.has_answered and request.dsap == Sap.SLAVE_DIAG and self.history.back(1) != request:
            self._sweeps[request.source].visits[log.address] += 1
            self._swept = None
        if request == log.last_request:
            log.repeated(request)
        elif log.misses:
            log.asked_anew(request)
        self._open = log.last_request = request
        self._spoiled = False

    def _on_broadcast(self, request: Telegram) -> None:
        if (request.dsap, request.ssap) == (Sap.GLOBAL_CONTROL, MASTER_SAP) and request.data:
            if request.data[0] & Control.CLEAR_DATA.value:
                self.in_clear[request.source].add(self.history, request.source)
            else:
                self.in_clear.pop(request.source, None)

    def _on_token(self, token: Telegram) -> None:
        if self._open:
            self._close_unanswered(will_retry=False)
        if token.source not in self._ring:
            self._weigh_newcomer(token.source)
        elif len(self._ring) > 1:
            self._follow_ring(token.source, token.destination)
        self._token_holder = token.destination

    def _follow_ring(self, source: int, destination: int) -> None:
        """The token goes round by rising address, so a master that it passes over twice has left."""
        self._passed_over[source] = 0
        reach = (destination - source) % BROADCAST or BROADCAST
        for master in [each for each in self._ring if 0 < (each - source) % BROADCAST < reach]:
            self._passed_over[master] += 1
            if self._passed_over[master] >= _PASSES_TO_BELIEVE:
                self._ring.remove(master)
                self._passed_over[master] = self._passes[master] = 0
                self.logs[master].note(self.logs[master].incidents.departures)

    def _weigh_newcomer(self, source: int) -> None:
        """A token has no checksum, so its sender counts once it has twice passed on a token that it was given."""
        was_given = self._token_holder in (None, source)
        self._passes[source] = self._passes[source] + 1 if was_given else 0
        if self._passes[source] >= _PASSES_TO_BELIEVE:
            self._ring.add(source)
            self.masters.add(source)

    def _close_unanswered(self, will_retry: bool) -> None:
        request, self._open = self._open, None
        if request is None:
            return
        log = self.logs[request.destination]
        if self._spoiled and log.has_answered and not will_retry and not log.misses:
            # The master went on, so it heard what we did not.
            if request.dsap in (Sap.SET_PRM, Sap.CHK_CFG):
                log.answered(self.history.now, request, SHORT_ACK)
            return
        log.missed(request, will_retry)
        # A master in a ring polls empty addresses all day. One without tokens does so only for a station it wants.
        if not self._ring and not log.has_answered and log.misses >= _STATUS_POLLS_UNTIL_ABSENT and not log.state:
            log.miss_for_good()

    def _on_stray_reply(self, time: float, reply: Telegram) -> None:
        """A second reply, a late one, or one whose request we did not hear."""
        if reply is SHORT_ACK or reply.source == BROADCAST:
            return
        log = self.logs[reply.source]
        if not log.has_answered and self._is_doubtful(reply):
            return
        if self._is_second_reply(reply):
            log.note(log.incidents.double_replies)
        elif reply.data:
            if self._open and self._open.destination == reply.source:
                self._open = None  # it is not silent, whichever request this answers
            outputs = log.outputs if reply.ssap is None and log.outputs else b""
            function = REQUEST_BIT | Function.SRD_HIGH
            log.answered(time, frame(reply.source, reply.destination, function, reply.ssap, reply.dsap, outputs), reply)
            log.last_request = None
        elif reply.is_refusal and self._is_exchange_due(log, reply.destination):
            log.refused_exchange_at(time, Result(reply.code), None)

    def _is_exchange_due(self, log: StationLog, master: int) -> bool:
        """A refusal does not name its service. From a slave to its own master, it is taken to be Data_Exchange."""
        return not self.is_master(log) and log.master in (None, master) and not log.misses

    def _is_doubtful(self, telegram: Telegram) -> bool:
        """Once in some ten thousand times, the tail of a damaged frame has the checksum of a short frame."""
        if not self.history.follows_damage:
            return False
        self._after_damage[telegram.source] += 1
        return self._after_damage[telegram.source] == 1

    def _is_second_reply(self, reply: Telegram) -> bool:
        before, request, first = map(self.history.back, (3, 2, 1))
        if first is None or request is None or not first.is_reply or first.source != reply.source:
            return False
        # After a retry, a slow station answers both requests.
        return request == self.logs[reply.source].last_request and request != before and first.ssap == reply.ssap

    def _on_disturbance(self, item: Telegram | Damaged | Gap) -> None:
        self.telegrams -= 1
        if isinstance(item, Damaged):
            self.errors += 1
            if self.history.follows_something:  # listening may begin inside a frame
                self.night.happened(self.history.now, self._attribute(item), Happening.DAMAGED)
            return
        recent = self.history.recent
        self.night.chronicle.mark_gap(recent[-min(2, len(recent))][0], self.history.now)
        self._open = None
        for log in self.logs:
            log.interrupt()

    def _attribute(self, damaged: Damaged) -> int | None:
        """Returns its sender, if that is known."""
        asked = self.logs[self._open.destination] if self._open else None
        source, destination = _addresses_in(damaged)
        if source is not None and source in self.masters and (asked is None or source != asked.address):
            self._close_unanswered(will_retry=bool(asked and asked.address == destination))
            sender = self.logs[source]
        elif asked and (asked.has_answered or source == asked.address):
            self._spoiled, sender = True, asked
        elif asked:
            asked.note(asked.incidents.garbage)
            return None
        elif source is not None and source != BROADCAST and self.logs[source].has_answered:
            sender = self.logs[source]
        else:
            self.stray_damage.add(self.history, None)
            return None
        sender.note(sender.incidents.damaged)
        return sender.address


def _addresses_in(damaged: Damaged) -> tuple[int | None, int | None]:
    """The source and the destination in what is left of a frame's header."""
    raw = damaged.raw
    start = {Kind.SD1.value: 1, Kind.SD3.value: 1, Kind.SD2.value: 4}.get(raw[0])
    if start is None or len(raw) < start + 2:
        return None, None
    return raw[start + 1] & 0x7F, raw[start] & 0x7F
