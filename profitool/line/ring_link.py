"""The link of a guest in another master's token ring."""

import sys
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from typing import Any, Self, TypeVar

from profitool.base.errors import BusError
from profitool.base.signals import uninterrupted
from profitool.dp.requests import require_class_2
from profitool.fdl.initiator import Request
from profitool.fdl.reader import Damaged
from profitool.fdl.ring import Departure, RingParameters, State, TokenRing
from profitool.fdl.telegram import Telegram, build
from profitool.line.line import Line
from profitool.line.link import Link

T = TypeVar("T")

_LOOKS_PER_SLOT = 10  # how old a frame is can be told only from when the line was last looked at
_HANDOVER_SLOTS = 100
_WAKE_S = 0.1  # Windows notices Ctrl-C only between waits
_SWITCH_INTERVAL_S = 0.0005  # by default a busy thread may keep this one waiting 5 ms at each call to the system
USE_MONITOR = "`profitool monitor` needs no place in the ring."
_ANOTHER_ADDRESS = "Choose a free address for profitool with --master."


class _TokenLostError(Exception):
    """In the middle of a message cycle."""


class RingLink(Link):
    """Entering its `with` block waits to be invited; leaving the block, however, leaves the ring.

    It sends only what a class 2 master may, and never has the token when a call returns.
    """

    has_company = True

    def __init__(
        self,
        line: Line,
        address: int,
        parameters: RingParameters,
        retries: int,
        wait_s: float,
        breathe: Callable[[], None] = lambda: None,
    ) -> None:
        """`breathe` is called while it waits to be invited, and may raise to give up."""
        super().__init__(line, address, parameters.timing, parameters.slot_s + parameters.latency_s, retries)
        self.initiator.patience_s = parameters.slot_s
        self.ring = TokenRing(address, parameters, self.now())
        self._wait_s, self._breathe = wait_s, breathe
        self._look_s = parameters.slot_s / _LOOKS_PER_SLOT
        self._looked_at = self._heard_at = self.now()
        self._in_cycle = False
        self._abandoned = False
        self._attendant: Attendant | None = None

    def __enter__(self) -> Self:
        while self.line.read(0.0):  # whoever sent this is no longer waiting for an answer
            pass
        self._looked_at = self.now()
        self.ring.sense(self._looked_at)
        if not self.line.simulated:  # a virtual clock stands still while the program is busy
            self._attendant = Attendant(self._serve)
        try:
            self._run(self._await_invitation, self._breathe)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self._abandoned = True
        with uninterrupted(), suppress(BusError):
            if self._attendant:
                self._attendant.stop()
            self.ring.leave()
            deadline = self.now() + _HANDOVER_SLOTS * self.ring.parameters.slot_s
            while self.ring.state is not State.OFFLINE and self.now() < deadline:
                self._serve()

    def exchange(self, request: Request) -> Telegram | None:
        require_class_2(request)
        return self._run(lambda: self._exchange_in_turn(request))

    def pause(self, seconds: float) -> None:
        if self._attendant or self._in_cycle:
            super().pause(seconds)
            return
        until = self.now() + seconds
        while self.now() < until:
            self._serve()

    def _run(self, errand: Callable[[], T], breathe: Callable[[], None] = lambda: None) -> T:
        return self._attendant.run(errand, breathe) if self._attendant else errand()

    def _await_invitation(self) -> None:
        self._serve_until(lambda now: self.ring.state is State.IDLE)

    def _exchange_in_turn(self, request: Request) -> Telegram | None:
        ring, ready_at = self.ring, self.initiator.ready_at(request)
        self._serve_until(lambda now: now >= ready_at and ring.may_request(now))
        self._in_cycle = True
        try:
            reply = super().exchange(request)
        except _TokenLostError:
            reply = None  # no retry in a later visit: a slave that has served another master since would act twice
        finally:
            self._in_cycle = False
        if reply:
            ring.sense(self.now())
        while ring.state is State.HOLDING:
            self._serve()
        return reply

    def _serve_until(self, is_reached: Callable[[float], bool]) -> None:
        deadline = self.now() + self._wait_s
        while not self._serve(is_reached):
            if self._abandoned or self.now() > deadline:
                raise _not_invited(self.address, self._wait_s)

    def _serve(self, is_reached: Callable[[float], bool] = lambda now: False) -> bool:
        """Listen for a moment. Then, unless the caller's goal is reached, send what the ring asks of us."""
        if departure := self.ring.departure:
            raise _departure_error(departure, self.address)
        due_in_s = self._look_s if self._inbox.pending else self.ring.due_at - self.now()
        self._listen(min(self._look_s, max(0.0, due_in_s)))
        if self._inbox.pending:  # somebody is sending
            return False
        if is_reached(now := self.now()):
            return True
        if telegram := self.ring.next_telegram(now):
            super()._send(telegram, build(telegram), 0.0)
        return False

    def _listen(self, timeout_s: float) -> None:
        started_at = self.now()
        if data := self.line.read(timeout_s):
            self._heard_at = self.now()
            self.ring.sense(self._heard_at)
            items = self._inbox.feed(data)
        else:
            items = [*self._inbox.flush()] if self.now() - self._heard_at > self.ring.parameters.slot_s / 2 else []
        for item in items:
            self._overhear(item)
        self._looked_at = started_at

    def _await_idle(self, not_before: float) -> None:
        """Before each attempt of a message cycle."""
        self._listen(0.0)
        if self._inbox.pending or not self.ring.holds_token(self.now()):
            raise _TokenLostError

    def _send(self, telegram: Telegram, raw: bytes, then_wait_s: float) -> float:
        sent_at = super()._send(telegram, raw, then_wait_s)
        self.ring.request_sent(sent_at + self.timing.wire_s(len(raw)))
        return sent_at

    def _overhear(self, item: Telegram | Damaged) -> None:
        if isinstance(item, Telegram) and item in self._sent:
            self._sent.remove(item)  # an echo comes once; a second copy is from a station with our address
            return
        self._tap(item)
        self.ring.hear(item, self._looked_at)
        if self._in_cycle and isinstance(item, Telegram) and not item.is_reply:
            raise _TokenLostError


class Attendant:
    """Runs `routine` again and again, with each errand in between. Ctrl-C therefore never cuts a message cycle."""

    def __init__(self, routine: Callable[[], object]) -> None:
        self._routine = routine
        self._errands: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self._failure: Future[Any] = Future()
        self._stopping = False
        self._usual_interval_s = sys.getswitchinterval()
        self._thread = threading.Thread(target=self._work, name="token ring", daemon=True)
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        self._thread.start()

    def run(self, errand: Callable[[], T], breathe: Callable[[], None] = lambda: None) -> T:
        """Once the routine has failed, this raises its error instead."""
        outcome: Future[T] = Future()
        self._errands.append((errand, outcome))
        while not wait((outcome, self._failure), _WAKE_S, FIRST_COMPLETED).done:
            breathe()
        if not outcome.done():
            self._failure.result()
        return outcome.result()

    def stop(self) -> None:
        self._stopping = True
        self._thread.join()
        sys.setswitchinterval(self._usual_interval_s)

    def _work(self) -> None:
        try:
            while not self._stopping:
                if self._errands:
                    self._serve(*self._errands.popleft())
                else:
                    self._routine()
        except Exception as error:
            self._failure.set_exception(error)

    def _serve(self, errand: Callable[[], T], outcome: Future[T]) -> None:
        try:
            outcome.set_result(errand())
        except Exception as error:
            outcome.set_exception(error)


def address_in_use(address: int) -> BusError:
    return BusError(f"Address {address} belongs to another station on this bus.", _ANOTHER_ADDRESS)


def _not_invited(address: int, waited_s: float) -> BusError:
    return BusError(
        f"Address {address} was not given the token within {waited_s:g} s.",
        "With a high GAP factor, the PLC seldom invites a master. Allow more time with --join-wait.",
    )


def _departure_error(departure: Departure, address: int) -> BusError:
    match departure:
        case Departure.DUPLICATE_ADDRESS:
            return BusError(
                f"Another station is sending as address {address}, so profitool left the ring.", _ANOTHER_ADDRESS
            )
        case Departure.RING_SILENT:
            return BusError(
                "The ring has fallen silent, so profitool stopped.",
                "Check the cable and the PLC. A bus without a master needs no --join.",
            )
        case Departure.NOT_HEARD:
            return BusError(
                "Three invitations were answered, but no token came, so profitool stopped.",
                f"The answers may come too late, or the adapter may not be sending. {USE_MONITOR}",
            )
        case Departure.LEFT:
            return BusError("profitool has left the ring.")
