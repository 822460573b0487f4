"""Reading and writing by slot and index, over MS2 or MS1."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Self

from profitool.base.errors import BusError, DeviceError, InputError
from profitool.base.signals import uninterrupted
from profitool.bus.probe import QUICK_TRIES, ask
from profitool.dp import dpv1, requests
from profitool.dp.dpv1 import MAX_RECORD_BYTES, ErrorCode, Pdu, Refusal, refusal_text
from profitool.dp.dpv1_master import RESPONSE_TIMEOUT_S, Ms1, Ms2, Ms2State, NoFreeConnectionError, TransactionError
from profitool.fdl.initiator import Request
from profitool.line.link import Channel
from profitool.parameters.access import ParameterRefusedError

_ATTEMPTS = 8
_IMPATIENT_TIMEOUT_S = 3.0  # a dump must not wait the 40 s that the profile allows
_FIRST_POLL_S, _SLOWEST_POLL_S = 0.004, 0.1
_SOONER, _LATER = 0.98, 1.15
_BUSY = frozenset({ErrorCode.STATE_CONFLICT, ErrorCode.RESOURCE_BUSY})
_LOCKED = frozenset({ErrorCode.WRITE_ERROR, ErrorCode.ACCESS_DENIED, ErrorCode.READ_ONLY})
_ABSENT = frozenset(
    {ErrorCode.FEATURE_NOT_SUPPORTED, ErrorCode.INVALID_INDEX, ErrorCode.INVALID_SLOT, ErrorCode.INVALID_AREA}
)
_BUSY_PAUSE_S = 0.2
_RECONNECT_PAUSE_S = 1.0


class RecordRefusedError(ParameterRefusedError):
    def __init__(self, address: int, request: dpv1.Read | dpv1.Write, refusal: Refusal) -> None:
        action = "read" if isinstance(request, dpv1.Read) else "write"
        super().__init__(
            f"Station {address} refused to {action} slot {request.slot}, index {request.index}: "
            f"{refusal_text(refusal)}.",
            absent=refusal.code_1 in _ABSENT,
        )
        self.may_be_a_lock = refusal.code_1 in _LOCKED


class Connection(ABC):
    """Use it as a context manager. A `patient` one recovers from lost telegrams; another fails at the first loss."""

    def __init__(self, channel: Channel, address: int, patient: bool) -> None:
        self.channel = channel
        self.address = address
        self._attempts = _ATTEMPTS if patient else 1
        self._think_s = _FIRST_POLL_S  # for how long this station usually works on a request

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.hang_up()

    def read(self, slot: int, index: int) -> bytes:
        reply = self._ask(dpv1.Read(slot, index, self._max_length()), repeatable=True)
        assert isinstance(reply, dpv1.ReadReply)
        return reply.data

    def write(self, slot: int, index: int, data: bytes, repeatable: bool = False) -> None:
        """Only a `repeatable` write goes out again when its reply is lost: a command must not be carried out twice."""
        if len(data) > (limit := self._max_length()):
            raise InputError(f"Station {self.address} takes at most {limit} bytes in one write, not {len(data)}.")
        reply = self._ask(dpv1.Write(slot, index, data), repeatable)
        assert isinstance(reply, dpv1.WriteReply)
        if reply.length != len(data):
            raise DeviceError(f"Station {self.address} took {reply.length} of the {len(data)} bytes written.")

    @abstractmethod
    def wait(self, seconds: float) -> None:
        """Pause without losing the connection."""

    @abstractmethod
    def hang_up(self) -> None:
        """Free what the slave holds for us. The next read or write connects again."""

    @abstractmethod
    def _max_length(self) -> int: ...

    @abstractmethod
    def _prepare(self) -> Ms1 | Ms2:
        """The state machine, ready for a request."""

    @abstractmethod
    def _recover(self) -> None:
        """Clear up after a request that got no reply."""

    def _ask(self, pdu: dpv1.Read | dpv1.Write, repeatable: bool) -> Pdu:
        attempts_left = self._attempts
        while True:
            attempts_left -= 1
            machine = self._prepare()
            machine.start(pdu, started := self.channel.now())
            try:
                reply = self._converse(machine)
            except TransactionError as error:
                self._recover()
                if not repeatable:
                    hint = "The write may or may not have been carried out, so it was not repeated."
                    raise TransactionError(error.message, error.hint or hint) from error
                if not attempts_left or self._waited_in_vain(started):
                    raise
                continue
            if not isinstance(reply, Refusal):
                return reply
            if reply.code_1 not in _BUSY or not attempts_left:
                raise RecordRefusedError(self.address, pdu, reply)
            self.channel.pause(_BUSY_PAUSE_S)

    def _waited_in_vain(self, started: float) -> bool:
        """Then no telegram was lost, and asking again would only keep the user waiting."""
        return self.channel.now() - started >= RESPONSE_TIMEOUT_S

    def _converse(self, machine: Ms1 | Ms2) -> Pdu:
        return self._exchange(machine) or self._poll(machine)

    def _exchange(self, machine: Ms1 | Ms2) -> Pdu | None:
        return machine.advance(self.channel.exchange(machine.request), self.channel.now())

    def _poll(self, machine: Ms1 | Ms2) -> Pdu:
        """A poll that comes too early takes the wire from others, so the first is timed by the earlier replies.

        After one that was in time, the next is a little sooner. One slow reply can at most double the wait.
        """
        channel = self.channel
        asked_at, usual_s, pause_s = channel.now(), self._think_s, _FIRST_POLL_S
        channel.pause(usual_s)
        self._think_s *= _SOONER
        while True:
            waited_s = channel.now() - asked_at
            if reply := self._exchange(machine):
                return reply
            self._think_s = min(_LATER * waited_s, 2 * usual_s + _FIRST_POLL_S, _SLOWEST_POLL_S)
            channel.pause(pause_s)
            pause_s = min(2 * pause_s, _SLOWEST_POLL_S)


class Ms2Connection(Connection):
    """Connects at the first request, and hangs up however its block is left.

    With `on_wait` the slave is known to offer MS2. If it has no connection free, an earlier program may have left one
    open, so that is waited for too. `keeps_waiting` can end only the wait for the first connection: a later one may be
    needed to put something back.
    """

    def __init__(
        self,
        channel: Channel,
        address: int,
        patient: bool = True,
        on_wait: Callable[[str], None] | None = None,
        keeps_waiting: Callable[[], bool] = lambda: True,
    ) -> None:
        super().__init__(channel, address, patient)
        self._machine = Ms2(address, RESPONSE_TIMEOUT_S if patient else _IMPATIENT_TIMEOUT_S)
        self._on_wait, self._keeps_waiting = on_wait, keeps_waiting
        self._was_open = False
        self._orphaned_until = 0.0  # the slave may hold a connection of ours that we could not close
        if on_wait:
            self._note_orphan()

    def wait(self, seconds: float) -> None:
        machine, end = self._machine, self.channel.now() + seconds
        while machine.state is Ms2State.OPEN and machine.idle_due < end:
            self.channel.pause(max(0.0, machine.idle_due - self.channel.now()))
            machine.start(dpv1.Idle(), self.channel.now())
            try:
                self._converse(machine)
            except TransactionError:
                self._recover()
        self.channel.pause(max(0.0, end - self.channel.now()))

    def hang_up(self) -> None:
        if abort := self._machine.abort():
            with uninterrupted(postpones=True), suppress(BusError):  # it must not hide the error that brought us here
                if not self._deliver(abort):
                    self._note_orphan()

    def _max_length(self) -> int:
        return self._prepare().max_length

    def _recover(self) -> None:
        self.hang_up()

    def _prepare(self) -> Ms2:
        machine = self._machine
        if machine.expired(self.channel.now()):
            self.hang_up()
        attempts_left, has_told = self._attempts, False
        while machine.state is not Ms2State.OPEN:
            asked_s = machine.send_timeout_s
            machine.initiate(started := self.channel.now())
            try:
                with uninterrupted(postpones=True):  # only the answer says where an Abort would have to go
                    self._exchange(machine)
                self._poll(machine)
            except NoFreeConnectionError:
                if (left_s := self._orphaned_until - self.channel.now()) <= 0:
                    raise
                if self._on_wait and not has_told:
                    self._on_wait(
                        f"Station {self.address} has no DP-V1 connection free. One that was not closed may still hold "
                        f"it. Waiting up to {left_s:.0f} s for the station to give that one up."
                    )
                has_told = True
                if not (self._was_open or self._keeps_waiting()):
                    raise
                self.channel.pause(_RECONNECT_PAUSE_S)
            except TransactionError:
                if machine.send_timeout_s == asked_s:  # or the slave only wants a longer one
                    attempts_left -= 1
                if machine.state is Ms2State.ASKING:
                    self._note_orphan()
                self.hang_up()
                if not attempts_left or self._waited_in_vain(started) or not self._still_answers():
                    raise
        self._was_open = True
        return machine

    def _still_answers(self) -> bool:
        """The link never retries the first request after a silence, so a harmless one goes ahead of an Initiate."""
        return self._deliver(requests.get_cfg(self.address))

    def _deliver(self, request: Request) -> bool:
        return ask(self.channel, request, max(self._attempts, QUICK_TRIES)) is not None

    def _note_orphan(self) -> None:
        self._orphaned_until = self.channel.now() + self._machine.orphan_s + _RECONNECT_PAUSE_S


class Ms1Connection(Connection):
    """Over the channel of the master that owns the slave, which keeps the cyclic data going between the polls."""

    def __init__(self, channel: Channel, machine: Ms1, max_length: int = MAX_RECORD_BYTES) -> None:
        super().__init__(channel, machine.address, patient=True)
        self._machine = machine
        self._limit = max_length

    def wait(self, seconds: float) -> None:
        self.channel.pause(seconds)

    def hang_up(self) -> None:
        """MS1 ends only with the cyclic data."""

    def _max_length(self) -> int:
        return self._limit

    def _prepare(self) -> Ms1:
        while self._machine.busy:  # the master is acknowledging an alarm
            self.channel.pause(_SLOWEST_POLL_S)
        return self._machine

    def _converse(self, machine: Ms1 | Ms2) -> Pdu:
        try:
            return super()._converse(machine)
        finally:
            self._machine.busy = False  # also after a lost port, or no alarm would be acknowledged again

    def _recover(self) -> None:
        self.channel.pause(_RECONNECT_PAUSE_S)  # the master may have to start the slave again
