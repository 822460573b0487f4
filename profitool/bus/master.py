"""The back end that is the class 1 master. However it is stopped, it ends every pulse and releases the stations."""

from collections import deque
from collections.abc import Collection
from contextlib import AbstractContextManager, suppress
from dataclasses import replace

from profitool.analysis.refusals import explain, late_reply
from profitool.base.errors import BusError, InputError
from profitool.base.progress import Progress, no_progress
from profitool.base.signals import uninterrupted
from profitool.bus.acyclic import Connection, Ms1Connection
from profitool.bus.backend import Mode, Sighting
from profitool.bus.linked import LinkedBackend
from profitool.bus.pa_device import open_pa_device
from profitool.bus.pulse_notes import PulseNotes
from profitool.bus.run_account import Before, RunAccount, account_of
from profitool.bus.session import STEP_S, Session
from profitool.devices.catalog import Description, describe
from profitool.dp.dpv1 import MAX_RECORD_BYTES, TIMEOUT_STEP_S
from profitool.dp.dpv1_master import RESPONSE_TIMEOUT_S, AlarmAcknowledger, Ms1, opens_ms1
from profitool.dp.master import Master, SlaveControl, SlaveSetup
from profitool.dp.master_events import Cause, DataExchanged, DiagnosisRead, MasterEvent, PulseCut, StateEntered
from profitool.dp.services import PA_PROFILE_IDENTS, Sap
from profitool.fdl.initiator import Request
from profitool.fdl.telegram import Telegram
from profitool.line.link import Channel, Link
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Plant, StationState
from profitool.model.values import stale_after_s
from profitool.parameters.access import OpenDevice
from profitool.parameters.undo_notes import NO_NOTES, Notebook
from profitool.plan.outputs import Outputs
from profitool.plan.plans import BusPlan, StationPlan

DEFAULT_INTERVAL_MS, MAX_INTERVAL_MS = 100, 600_000
PULSE_LEFT_OPEN = Finding(
    Severity.ERROR,
    "pulse_left_open",
    "A pulse could not be ended, so a totalizer may still be held at its reset or preset value.",
    "As soon as the station can be reached, end the pulse with `profitool undo`, or run again.",
)
PULSE_CUT = Finding(
    Severity.WARNING,
    "pulse_cut",
    "It dropped out before a pulse was over, so the command may not have acted. It is not repeated.",
    "Check the meter, and give the command again if necessary.",
)
_INSPECT_EVERY_S = 0.1


class Class1Master(LinkedBackend):
    """With `inspects`, it also reads each station's identity and units between the cycles.

    It is its own `Channel`: other requests go out between the cyclic ones, and no watchdog runs out meanwhile.
    """

    mode = Mode.MASTER

    def __init__(self, link: Link, plan: BusPlan, interval_ms: float | None = None, inspects: bool = False) -> None:
        if not plan.ok:
            raise InputError("The plan has errors, so nothing is sent.", "`profitool validate` lists them.")
        self.address = link.address
        super().__init__(link, self)
        self._plans = {station.address: station for station in plan.stations}
        self._asked_at: dict[int, float] = {}
        self._events: deque[MasterEvent] = deque()
        setups = (_setup(station, cycle_interval_s(plan, interval_ms)) for station in plan.stations)
        self.machine = Master(link.address, setups, self._events.append)
        self._ms1 = {station.address: machine for station in plan.stations if (machine := _ms1(station))}
        self._alarms = AlarmAcknowledger(link.address, self._ms1)
        self._notes = PulseNotes(NO_NOTES)
        self.before = {address: Before() for address in self._plans}
        self._outputs = {station.address: [station.outputs] for station in plan.stations}  # those that it may hold
        self._inspect_at = link.now() if inspects else None
        for station in plan.stations:
            self.machine.slaves[station.address].outputs.change(station.outputs.steady, station.outputs.pulses)
        link.initiator.patience_s = min(link.initiator.patience_s, plan.shortest_watchdog_ms / 4000)

    def note_pulses(self, notebook: Notebook, channel: Channel) -> None:
        """Before it starts. `channel` is that of the back end which still has the bus."""
        self._notes = PulseNotes(notebook)
        try:
            self._notes.inherit(channel, self._plans)
            for plan in self._plans.values():
                self._notes.add(channel, plan, plan.outputs)
        except BaseException:
            self._notes.close(self.machine.slaves)
            raise

    def start(self, session: Session) -> None:
        super().start(session)
        for address in self._plans:
            session.record(address)

    def step(self, timeout_s: float) -> None:
        """One message cycle, or a short wait if none is due."""
        self._serve(timeout_s)
        self._notes.strike_ended(self.machine.slaves)
        self._report()
        if self._inspect_at is not None and self.now() >= self._inspect_at:
            self._inspect_at = self.now() + _INSPECT_EVERY_S
            if (unread := self.inspector.next_due()) and self.inspector.is_rested:
                self.inspect_each(unread)
            elif not unread and self.inspector.is_rested and (unchecked := self.inspector.next_check()):
                self.inspector.check(unchecked)
                self.session.announce(unchecked)

    def stop(self) -> None:
        with uninterrupted():
            # Nothing is reported until the bus is tidy: the audience may be the very thing that failed.
            self.machine.stop(self.now())
            with suppress(BusError):
                while not self.machine.is_done and not self.session.port_error:
                    self._serve(STEP_S)
            self._notes.close(self.machine.slaves)
            self.session.audience.on_run_end(self.account())
        self._report()
        for address, slave in self.machine.slaves.items():
            if slave.outputs.pulse_is_open:
                self.session.notice(replace(PULSE_LEFT_OPEN, station=address))

    def account(self) -> RunAccount:
        """What the run has changed for good, and what became of its commands."""
        slaves = self.machine.slaves
        return account_of([(plan, slaves[at], self._may_hold(at), self.before[at]) for at, plan in self._plans.items()])

    def _may_hold(self, address: int) -> list[Outputs]:
        image, outputs = self.machine.slaves[address].outputs, self._outputs[address]
        return outputs[-1:] if image.steady_is_taken else outputs if image.was_sent else []

    def port_lost(self) -> None:
        self.machine.lose_all()
        self._report()

    def stale_after_s(self, address: int) -> float:
        """A slow adapter or converter makes the cycle longer than it was planned."""
        statistics = self.link.statistics.stations[address]
        reply_s = (statistics.total_reply_s - statistics.slowest_reply_s) / max(statistics.replies - 1, 1)
        return stale_after_s(max(self.machine.slaves[address].setup.interval_s, len(self._plans) * reply_s))

    def assess(self, plant: Plant) -> Plant:
        cycles = [slave.cycle_s for slave in self.machine.slaves.values() if slave.cycle_s]
        cycle_ms = round(1000 * max(cycles), 2) if cycles else None
        return Plant(plant.origin, tuple(map(self._counted, plant.stations)), (self.address,), cycle_ms=cycle_ms)

    def inspect_all(self, progress: Progress = no_progress) -> None:
        """Read each station's identity and units now, between the cycles."""
        self.inspect_each([address for address, record in self.session.records.items() if record.is_present], progress)

    def change_outputs(self, address: int, outputs: Outputs) -> None:
        """A command must not lie in wait for a station that comes back later."""
        slave = self.machine.slaves[address]
        self._require_ready(slave)
        self._notes.add(self, self._plans[address], outputs)
        self._require_ready(slave)  # the cycle went on while the note was made
        self._outputs[address] = [*self._may_hold(address), outputs]
        slave.outputs.change(outputs.steady, outputs.pulses)

    @staticmethod
    def _require_ready(slave: SlaveControl) -> None:
        address = slave.setup.address
        if slave.state is not StationState.DATA_EXCHANGE:
            raise InputError(f"Station {address} is not in data exchange, so nothing was sent.")
        if not slave.outputs.is_settled:
            raise InputError(
                f"Station {address} is still receiving an earlier command, so nothing was sent.", "Try again."
            )

    def open_device(
        self, address: int, expected: Description | None, only: Collection[str] = ()
    ) -> AbstractContextManager[OpenDevice]:
        """A running station's diagnosis is not read again: that would take the news from the cycle."""
        record = self.session.records.get(address)
        if not (record and record.state is StationState.DATA_EXCHANGE and record.description):
            return super().open_device(address, expected, only)
        connection: Connection = self._ms2(address, record.description)
        machine, gsd = self._ms1.get(address), record.description.gsd
        if machine and gsd and gsd.supports("C1_Read_Write_supp"):
            limit = min(gsd.number("C1_Max_Data_Len") or MAX_RECORD_BYTES, MAX_RECORD_BYTES)
            connection = Ms1Connection(self.channel, machine, limit)
        return open_pa_device(connection, record.description, self.link.line.simulated, only)

    def exchange(self, request: Request) -> Telegram | None:
        overdue_since = self.now() - min(STEP_S, self.link.initiator.patience_s)
        self._require_port()
        while self.machine.due_at <= overdue_since:
            self._serve(STEP_S)
            self._report()
        return self.link.exchange(request)

    def pause(self, seconds: float) -> None:
        until = self.now() + seconds
        self._require_port()
        while self.machine.due_at < until and self.now() < until:
            self._serve(STEP_S)
            self._report()
        self.link.pause(until - self.now())

    def _require_port(self) -> None:
        if self.session.port_error:
            raise self.session.port_error

    def _serve(self, timeout_s: float) -> None:
        link = self.link
        now = link.now()
        if self._alarms.pending and (request := self._alarms.next_request(now)):
            self._alarms.handle(link.exchange(request), link.now())
        elif request := self.machine.next_request(now):
            self._asked_at[request.address] = now  # a retry draws the reply that was made for the first attempt
            reply = link.exchange(request)
            self.machine.handle(reply, link.sent_at, link.now())
            if reply and request.dsap == Sap.SLAVE_DIAG:
                self._alarms.see_diagnosis(request.address, reply.data)
        else:
            link.line.sleep(min(self.machine.due_at - now, timeout_s))

    def _report(self) -> None:
        while self._events:
            event = self._events.popleft()
            if type(event) is DataExchanged:
                asked_at = self._asked_at[event.address]
                self.session.see(Sighting(event.address, asked_at, None, (), event.inputs, event.outputs))
            elif isinstance(event, DiagnosisRead):
                self.session.see(Sighting(event.address, self.now(), diagnosis=event.raw))
            elif isinstance(event, StateEntered):
                self.session.see(self._entered(event))
            elif isinstance(event, PulseCut):
                self.session.notice(replace(PULSE_CUT, station=event.address))

    def _entered(self, event: StateEntered) -> Sighting:
        address, plan = event.address, self._plans[event.address]
        if event.state is StationState.DATA_EXCHANGE:  # so it has taken what we sent
            return Sighting(address, self.now(), event.state, set_prm=plan.set_prm, config=plan.chk_cfg)
        statistics = self.link.statistics.stations[address]
        is_late = event.cause is Cause.SILENT and statistics.late_replies > statistics.replies
        return Sighting(address, self.now(), event.state, (late_reply(address),) if is_late else explain(event, plan))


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


def relaxed_interval_ms(plan: BusPlan) -> float:
    """A large bus is not run flat out where parameters are read too: they need gaps."""
    return min(max(DEFAULT_INTERVAL_MS, 1.5 * plan.cycle_ms), plan.shortest_watchdog_ms / 4)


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
