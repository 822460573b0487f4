"""The class 1 master at work on a link."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Self

from profitool.base.errors import BusError, InputError, PortLostError
from profitool.base.signals import uninterrupted
from profitool.devices.catalog import describe
from profitool.dp.dpv1 import TIMEOUT_STEP_S
from profitool.dp.dpv1_master import RESPONSE_TIMEOUT_S, AlarmAcknowledger, Ms1, opens_ms1
from profitool.dp.master import Master, SlaveSetup
from profitool.dp.master_events import MasterEvent
from profitool.dp.services import PA_PROFILE_IDENTS, Sap
from profitool.fdl.initiator import Request
from profitool.fdl.telegram import Telegram
from profitool.jobs.cyclic_view import PULSE_LEFT_OPEN, CyclicView
from profitool.jobs.lost_port import port_back, port_lost, try_resume
from profitool.line.link import Link
from profitool.model.changes import Change
from profitool.model.plant import Plant
from profitool.plan.outputs import Outputs
from profitool.plan.plans import BusPlan, StationPlan

DEFAULT_INTERVAL_MS = 100
_LONGEST_IDLE_S = 0.05  # so that a caller who loops on `step` stays responsive


class CyclicMaster:
    """Use it in a `with` block, which ends every pulse and releases the stations however it is left.

    It is a `Channel` too: other requests go out between the cyclic ones, and no watchdog runs out meanwhile.
    """

    def __init__(
        self,
        link: Link,
        plan: BusPlan,
        on_change: Callable[[Change], None] | None = None,
        interval_ms: float | None = None,
    ) -> None:
        if not plan.ok:
            raise InputError("The plan has errors, so nothing is sent.", "`profitool validate` lists them.")
        self.link = link
        self.address = link.address
        self.now = link.now
        self.port_error: PortLostError | None = None
        self._events: deque[MasterEvent] = deque()
        self._view = CyclicView(link, plan, on_change)
        setups = (_setup(station, cycle_interval_s(plan, interval_ms)) for station in plan.stations)
        self.master = Master(link.address, setups, self._events.append)
        self.trackers = self._view.trackers
        self.ms1 = {each.address: machine for each in plan.stations if (machine := _ms1(each))}
        self._alarms = AlarmAcknowledger(link.address, self.ms1)
        for station in plan.stations:
            self.set_outputs(station.address, station.outputs)
        link.initiator.patience_s = min(link.initiator.patience_s, plan.shortest_watchdog_ms / 4000)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with uninterrupted():
            # Nothing is reported until the bus is tidy: the listener may be the very thing that failed.
            self.master.stop(self.now())
            with suppress(BusError):
                while not self.master.is_done and not self.port_error:
                    self._serve()
        self._report()
        for address, slave in self.master.slaves.items():
            if slave.outputs.pulse_is_open:
                self._view.notice(replace(PULSE_LEFT_OPEN, station=address))

    def step(self) -> None:
        """One message cycle, or a short wait if none is due. A lost port is reported, and opened again."""
        try:
            if self.port_error:
                self._reopen()
            else:
                self._serve()
        except PortLostError as error:
            self.port_error = error
            self._view.notice(port_lost(error))
            self.master.lose_all()
        if self._events:
            self._report()

    def exchange(self, request: Request) -> Telegram | None:
        overdue_since = self.now() - min(_LONGEST_IDLE_S, self.link.initiator.patience_s)
        while self.master.due_at <= overdue_since and not self.port_error:
            self.step()
        if self.port_error:
            raise self.port_error
        return self.link.exchange(request)

    def pause(self, seconds: float) -> None:
        until = self.now() + seconds
        while self.master.due_at < until and self.now() < until:
            self.step()
        self.link.pause(until - self.now())

    def set_outputs(self, address: int, outputs: Outputs) -> None:
        self.master.slaves[address].outputs.change(outputs.steady, outputs.pulses)

    def plant(self) -> Plant:
        cycles = [slave.cycle_s for slave in self.master.slaves.values() if slave.cycle_s]
        return replace(self._view.plant(), cycle_ms=round(1000 * max(cycles), 2) if cycles else None)

    def _serve(self) -> None:
        now = self.now()
        if self._alarms.pending and (request := self._alarms.next_request(now)):
            self._alarms.handle(self.link.exchange(request), self.now())
        elif request := self.master.next_request(now):
            reply = self.link.exchange(request)
            self.master.handle(reply, self.link.sent_at, self.now())
            if reply and request.dsap == Sap.SLAVE_DIAG:
                self._alarms.see_diagnosis(request.address, reply.data)
        else:
            self.link.line.sleep(min(self.master.due_at - now, _LONGEST_IDLE_S))

    def _reopen(self) -> None:
        if try_resume(self.link):
            self.port_error = None
            self._view.notice(port_back(self.link.line))

    def _report(self) -> None:
        while self._events:
            self._view.take(self._events.popleft())


def cycle_interval_s(plan: BusPlan, interval_ms: float | None) -> float:
    watchdog_ms = plan.shortest_watchdog_ms
    if interval_ms is None:
        return min(DEFAULT_INTERVAL_MS, watchdog_ms / 4) / 1000
    if interval_ms > watchdog_ms / 2:
        raise InputError(
            f"An interval of {interval_ms:g} ms leaves no margin for the watchdog of {watchdog_ms:g} ms.",
            f"Use at most {watchdog_ms / 2:g} ms, or raise watchdog_ms in the bus file.",
        )
    return interval_ms / 1000


def _ms1(station: StationPlan) -> Ms1 | None:
    gsd = station.description.gsd
    if not (gsd and gsd.is_dpv1 and opens_ms1(station.set_prm)):
        return None
    timeout_s = (gsd.number("C1_Response_Timeout") or 0) * TIMEOUT_STEP_S or RESPONSE_TIMEOUT_S
    return Ms1(station.address, timeout_s, gsd.supports("Extra_Alarm_SAP_supp"))


def _setup(station: StationPlan, interval_s: float) -> SlaveSetup:
    def may_adapt(found_ident: int) -> bool:
        """Another ident of the same meter; or a profile's ident, which any PA device in adaptation mode may take."""
        if station.description.accepts(found_ident):
            return True
        found = describe(ident=found_ident)
        return found.accepts(station.ident) or (station.ident in PA_PROFILE_IDENTS and found.device is None)

    return SlaveSetup(
        station.address,
        station.set_prm,
        station.chk_cfg,
        station.input_bytes,
        station.outputs.steady,
        max(interval_s, station.min_interval_s),
        may_adapt,
    )
