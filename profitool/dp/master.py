"""The class 1 master: whose turn it is, and a state machine for each slave.

Call `Master.next_request`, put the request on the bus, and give the answer to `handle`. Each slave goes through:

PROBE -> SET_PRM -> CHK_CFG -> VERDICT -> EXCHANGE        a fault in VERDICT: EXPLAIN, a pause, PROBE
            ^                  |  ^  ^        |           silence, or RS in EXCHANGE: PROBE
            +---- Prm_Req -----+  +  +-- DH --+           stop: RELEASE, DONE
                             not ready
"""

import heapq
import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

from profitool.dp import requests
from profitool.dp.master_events import (
    Cause,
    DataExchanged,
    DiagnosisRead,
    MasterEvent,
    PulseCut,
    StateEntered,
    fault_in,
)
from profitool.dp.services import Control
from profitool.dp.set_prm import SetPrm
from profitool.dp.slave_diag import NOT_READY, STANDARD_BYTES, DiagFlag, SlaveDiag
from profitool.fdl.initiator import Request
from profitool.fdl.telegram import Result, Telegram
from profitool.fdl.timing import RATE_SEARCH_S
from profitool.model.plant import StationState

# A slave that searches for the rate needs up to ten requests, so the first probes come quickly.
_QUICK_PROBES, _QUICK_PROBE_S, _PROBE_S = 15, 0.2, 1.0
_PROBES_UNTIL_ABSENT = 3
_NOT_READY_POLL_S = 0.02
_USUAL_START_UP_S = 3.0  # a slave that is not ready for longer is reported
_REFUSED_PAUSE_S = 5.0
_MAX_PRM_REQUESTS = 5

_OPERATE = requests.global_control(Control.OPERATE)
_OPERATE_EVERY_S = 1.0
_PULSE_END_S = 0.1  # soon, yet longer than the Min_Slave_Intervall of any usual slave
_PULSE_GRACE_S = 3.0  # how long a stop waits for a slave that may still hold a pulse
_NEVER = (math.inf, 0)


@dataclass(frozen=True, slots=True)
class SlaveSetup:
    address: int
    set_prm: SetPrm
    chk_cfg: bytes
    input_bytes: int
    outputs: bytes = b""
    interval_s: float = 0.0  # the least time from one Data_Exchange to the next
    may_adapt: Callable[[int], bool] = lambda ident: False  # whether a slave with this ident may take ours


class Phase(Enum):
    PROBE = auto()
    SET_PRM = auto()
    CHK_CFG = auto()
    VERDICT = auto()
    EXPLAIN = auto()
    EXCHANGE = auto()
    RELEASE = auto()
    DONE = auto()


_LEAVING = (Phase.RELEASE, Phase.DONE)


class Pulse(Protocol):
    @property
    def data(self) -> bytes: ...

    @property
    def hold_s(self) -> float: ...


class PulseOutcome(Enum):
    DONE = auto()  # the slave held it for its whole time
    SHORT = auto()  # the slave took it, but it was ended early
    IN_DOUBT = auto()  # it went out, and was not acknowledged
    UNSENT = auto()


class OutputImage:
    """The outputs of one slave over time: a steady image, and pulses that always end.

    Each step of a pulse counts from the moment that the slave acknowledged it.
    """

    def __init__(self, steady: bytes) -> None:
        self._steady = steady
        self._steps: deque[tuple[Pulse | None, float]] = deque()  # None stands for the steady image
        self._step_ends_at: float | None = None
        self.pulse_is_open = False  # the slave may hold a pulse's bytes
        self.was_sent = False  # any image
        self.steady_is_taken = False  # the slave has acknowledged the present steady image
        self.outcomes: list[tuple[Pulse, PulseOutcome]] = []

    @property
    def is_settled(self) -> bool:
        return not self._steps and not self.pulse_is_open

    @property
    def has_pulses_left(self) -> bool:
        return any(pulse for pulse, _ in self._steps)

    def change(self, steady: bytes, pulses: Iterable[Pulse] = ()) -> None:
        self._steady, self.steady_is_taken = steady, False
        for pulse in pulses:
            if not self._steps:  # some commands act on an edge, so the slave must first have seen their absence
                self._steps.append((None, pulse.hold_s))
            self._steps += [(pulse, pulse.hold_s), (None, pulse.hold_s)]

    def cancel_pulses(self) -> None:
        outcome = PulseOutcome.UNSENT
        if self.pulse_is_open:
            outcome = PulseOutcome.IN_DOUBT if self._step_ends_at is None else PulseOutcome.SHORT
        for pulse, _ in self._steps:
            if pulse:
                self.outcomes.append((pulse, outcome))
            outcome = PulseOutcome.UNSENT  # only the first step can have begun
        self._steps.clear()
        self._step_ends_at = None

    def to_send(self) -> bytes:
        self.was_sent = True
        if self._steps and (pulse := self._steps[0][0]):
            self.pulse_is_open = True
            return pulse.data
        return self._steady

    def acknowledged(self, data: bytes, now: float) -> None:
        if data == self._steady:
            self.pulse_is_open, self.steady_is_taken = False, True
        if not self._steps:
            return
        pulse, hold_s = self._steps[0]
        if data != (pulse.data if pulse else self._steady):
            return
        if self._step_ends_at is None:
            self._step_ends_at = now + hold_s
        if now >= self._step_ends_at:
            self._steps.popleft()
            self._step_ends_at = None
            if pulse:
                self.outcomes.append((pulse, PulseOutcome.DONE))


class SlaveControl:
    def __init__(self, setup: SlaveSetup, master: int, report: Callable[[MasterEvent], None]) -> None:
        self.setup = setup
        self.outputs = OutputImage(setup.outputs)
        self.phase = Phase.PROBE
        self.state: StationState | None = None
        self.cause: Cause | None = None
        self.due_at = 0.0
        self.exchanges = 0
        self.pulse_was_cut = False
        self.was_parameterised = False  # Set_Prm went out, whatever came of it
        self.cycle_s: float | None = None  # between the last two exchanges
        self._exchanged_at = 0.0
        self._master = master
        self._report = report
        self._configured_at = 0.0
        self._is_ready = False
        self._diagnosis: SlaveDiag | None = None
        self._exchange = requests.data_exchange(setup.address, setup.outputs, setup.input_bytes > 0)
        self._silent_probes = 0
        self._searched_at = math.inf  # by when it has had the time to find the rate
        self._prm_requests = 0
        self._may_be_ours = False

    def request(self) -> Request:
        address = self.setup.address
        match self.phase:
            case Phase.EXCHANGE:
                if (outputs := self.outputs.to_send()) != self._exchange.data:
                    self._exchange = self._exchange._replace(data=outputs)
                return self._exchange
            case Phase.SET_PRM:
                self._may_be_ours = self.was_parameterised = True
                return requests.set_prm(address, self.setup.set_prm)
            case Phase.CHK_CFG:
                return requests.chk_cfg(address, self.setup.chk_cfg)
            case Phase.EXPLAIN:
                return requests.get_cfg(address)
            case Phase.RELEASE:
                return requests.release(address, self.setup.set_prm)
            case _:
                return requests.slave_diag(address)

    def handle(self, reply: Telegram | None, sent_at: float, now: float) -> None:
        """Take the answer to `request()`; None is silence."""
        self.due_at = now
        if self.phase is Phase.EXCHANGE and reply:
            self._on_inputs(reply, sent_at, now)
        elif self.phase is Phase.RELEASE:
            self._on_release(reply)
        elif self.phase is Phase.EXPLAIN:
            self._refuse(Cause.CFG_FAULT, reply.data if reply and reply.data else None)
        elif reply is None:
            self._on_silence(sent_at)
        elif self.phase is Phase.SET_PRM:
            self.phase = Phase.CHK_CFG
        elif self.phase is Phase.CHK_CFG:
            self.phase, self._configured_at = Phase.VERDICT, now  # an acknowledge only confirms receipt
        else:
            self._on_diagnosis(reply.data)

    def release(self, now: float) -> None:
        self.phase = Phase.RELEASE if self._may_be_ours else Phase.DONE
        self.due_at = now

    def lose(self) -> None:
        self._restart(StationState.ABSENT, Cause.SILENT)

    def _on_release(self, reply: Telegram | None) -> None:
        self._silent_probes += 1
        if reply or self.state is StationState.ABSENT or self._silent_probes >= _PROBES_UNTIL_ABSENT:
            self._enter(StationState.RELEASED if reply else StationState.ABSENT, None if reply else Cause.SILENT)
            self.phase = Phase.DONE

    def _on_silence(self, sent_at: float) -> None:
        self._silent_probes += 1
        self.due_at += _QUICK_PROBE_S if self._silent_probes < _QUICK_PROBES else _PROBE_S
        self._searched_at = min(self._searched_at, sent_at + RATE_SEARCH_S)
        is_absent = self._silent_probes >= _PROBES_UNTIL_ABSENT and sent_at >= self._searched_at
        if self.phase is not Phase.PROBE or is_absent:
            self.lose()

    def _on_diagnosis(self, raw: bytes) -> None:
        self._silent_probes = 0
        if len(raw) < STANDARD_BYTES:
            self._refuse(Cause.NOT_A_SLAVE)
            return
        diagnosis = SlaveDiag.parse(raw)
        if diagnosis != self._diagnosis:
            self._diagnosis = diagnosis
            self._report(DiagnosisRead(self.setup.address, raw))
        if diagnosis.master not in (None, self._master):
            self._may_be_ours = False
            self._restart(StationState.LOCKED, Cause.OTHER_MASTER)
            self.due_at += _PROBE_S
        elif self.phase is Phase.VERDICT:
            self._judge(diagnosis)
        elif diagnosis.ident != self.setup.set_prm.ident and not self.setup.may_adapt(diagnosis.ident):
            self._refuse(Cause.WRONG_IDENT)
        else:  # fault bits may be left from an earlier master, so they do not count yet
            self.phase = Phase.SET_PRM
            if self.state not in (StationState.REFUSED, StationState.STARTING):
                self._enter(StationState.STARTING)

    def _judge(self, diagnosis: SlaveDiag) -> None:
        fault = fault_in(diagnosis)
        self._is_ready = not diagnosis.flags & NOT_READY
        if fault is Cause.CFG_FAULT:
            self.phase = Phase.EXPLAIN
        elif fault:
            self._refuse(fault)
        elif DiagFlag.PRM_REQ in diagnosis.flags or (diagnosis.master is None and self._is_ready):
            self._parameterise_again()
        elif not self._is_ready:
            self._await_valid_data()
            if self.outputs.pulse_is_open and DiagFlag.STATION_NOT_READY not in diagnosis.flags:
                self.phase = Phase.EXCHANGE  # only to end the pulse: our polling keeps the watchdog from doing so
        else:
            self.phase = Phase.EXCHANGE
            if self.exchanges:
                self.due_at = max(self.due_at, self._exchanged_at + self.setup.interval_s)

    def _await_valid_data(self) -> None:
        self.phase = Phase.VERDICT
        self.due_at += _NOT_READY_POLL_S
        if self.state is StationState.DATA_EXCHANGE or self.due_at - self._configured_at > _USUAL_START_UP_S:
            self._cut_pulses()
            self._enter(StationState.STARTING, Cause.NOT_READY)

    def _parameterise_again(self) -> None:
        self._prm_requests += 1
        if self._prm_requests >= _MAX_PRM_REQUESTS:
            self._refuse(Cause.KEEPS_ASKING)
            return
        if self.state is StationState.DATA_EXCHANGE:
            self._restart(StationState.STARTING, Cause.LEFT_EXCHANGE)
        self.phase = Phase.SET_PRM
        self.due_at += _NOT_READY_POLL_S * self._prm_requests

    def _on_inputs(self, reply: Telegram, sent_at: float, now: float) -> None:
        if reply.is_refusal:
            self._restart(StationState.STARTING, Cause.LEFT_EXCHANGE)
            self.due_at += _NOT_READY_POLL_S
            return
        result = reply.code
        inputs = reply.data if self.setup.input_bytes else b""  # without inputs, DH may carry a dummy byte
        is_valid = self._is_ready and len(inputs) == self.setup.input_bytes
        if result < Result.DATA_LOW_NOT_TAKEN and (is_valid or self.outputs.pulse_is_open):
            self.outputs.acknowledged(self._exchange.data, now)
        if is_valid:
            if result >= Result.DATA_HIGH:
                self.phase = Phase.VERDICT
            self._take_inputs(inputs, sent_at)
        elif inputs and self._is_ready:
            self._refuse(Cause.WRONG_INPUT_LENGTH)
        else:
            self._await_valid_data()

    def _take_inputs(self, inputs: bytes, sent_at: float) -> None:
        self.exchanges += 1
        self.due_at = sent_at + self.setup.interval_s
        self.cycle_s, self._exchanged_at = sent_at - self._exchanged_at, sent_at
        if self.state is not StationState.DATA_EXCHANGE:
            self._prm_requests = 0
            self._enter(StationState.DATA_EXCHANGE)
        self._report(DataExchanged(self.setup.address, inputs, self._exchange.data))

    def _refuse(self, cause: Cause, found_cfg: bytes | None = None) -> None:
        self._prm_requests = 0
        self._restart(StationState.REFUSED, cause, found_cfg)
        self.due_at += _REFUSED_PAUSE_S

    def _restart(self, state: StationState, cause: Cause, found_cfg: bytes | None = None) -> None:
        self.phase = Phase.PROBE
        self._cut_pulses()
        self._enter(state, cause, found_cfg)

    def _cut_pulses(self) -> None:
        """A reset must not go off long after it was asked for. Only the first start-up is waited for."""
        if self.exchanges and self.outputs.has_pulses_left:
            self.outputs.cancel_pulses()
            self.pulse_was_cut = True
            self._report(PulseCut(self.setup.address))

    def _enter(self, state: StationState, cause: Cause | None = None, found_cfg: bytes | None = None) -> None:
        if (state, cause) != (self.state, self.cause):
            self.state, self.cause = state, cause
            if state is not StationState.RELEASED:  # the closing summary still wants it
                self.cycle_s = None
            self._report(StateEntered(self.setup.address, state, cause, self._diagnosis, found_cfg))


class Master:
    """Slaves that answer take turns by due time. Absent ones are probed, but each silent probe is followed by a turn
    for every answering slave that is due, so no number of them can run out a watchdog."""

    def __init__(self, address: int, setups: Iterable[SlaveSetup], report: Callable[[MasterEvent], None]) -> None:
        self.slaves = {setup.address: SlaveControl(setup, address, report) for setup in setups}
        self._current: SlaveControl | None = None
        self._silent_at = -math.inf
        self._losing = False
        self._operate_at = 0.0
        self._stop_by: float | None = None
        self._requeue()

    @property
    def is_done(self) -> bool:
        return all(slave.phase is Phase.DONE for slave in self.slaves.values())

    @property
    def has_open_pulse(self) -> bool:
        return any(slave.outputs.pulse_is_open for slave in self.slaves.values())

    @property
    def due_at(self) -> float:
        """When `next_request` will next have something."""
        return min(self._answering[0][0], self._probed[0][0], self._operate_at)

    def next_request(self, now: float) -> Request | None:
        self._current = None
        if self._operate_at <= now:
            self._operate_at = now + _OPERATE_EVERY_S
            return _OPERATE
        answering_at, probe_at = self._answering[0][0], self._probed[0][0]
        if probe_at <= now and answering_at > self._silent_at and (probe_at <= answering_at or answering_at > now):
            queue = self._probed
        elif answering_at <= now:
            queue = self._answering
        else:
            return None
        slave = self._current = self.slaves[heapq.heappop(queue)[1]]
        request = slave.request()
        # A cut cable takes many slaves at once. Retrying each would keep the others waiting three times as long.
        return request._replace(retry=False) if self._losing and self._stop_by is None else request

    def handle(self, reply: Telegram | None, sent_at: float, now: float) -> None:
        slave = self._current
        if slave is None:
            return
        if reply is None:
            self._silent_at = now
        self._losing = reply is None and (self._losing or slave.phase is not Phase.PROBE)
        slave.handle(reply, sent_at, now)
        if self._stop_by is not None:
            self._release_if_safe(slave, now)
        self._queue(slave)

    def lose_all(self) -> None:
        """The port has gone, and every slave with it."""
        for slave in self.slaves.values():
            slave.lose()
        self._requeue()

    def stop(self, now: float) -> None:
        """End every pulse, then release every slave. Go on calling `next_request` until `is_done`."""
        self._stop_by = now + _PULSE_GRACE_S
        self._operate_at = math.inf
        # Pulses come first: releasing dead slaves can take longer than a watchdog.
        release_at = now + 2 * _PULSE_END_S if self.has_open_pulse else now
        for slave in self.slaves.values():
            slave.outputs.cancel_pulses()
            slave.due_at = min(slave.due_at, now + _PULSE_END_S)
            self._release_if_safe(slave, release_at)
        self._requeue()

    def _release_if_safe(self, slave: SlaveControl, now: float) -> None:
        assert self._stop_by is not None
        if slave.phase not in _LEAVING and (not slave.outputs.pulse_is_open or now >= self._stop_by):
            slave.release(now)

    def _requeue(self) -> None:
        self._answering: list[tuple[float, int]] = [_NEVER]
        self._probed: list[tuple[float, int]] = [_NEVER]
        for slave in self.slaves.values():
            self._queue(slave)

    def _queue(self, slave: SlaveControl) -> None:
        if slave.phase is not Phase.DONE:
            queue = self._probed if slave.phase is Phase.PROBE else self._answering
            heapq.heappush(queue, (slave.due_at, slave.setup.address))
