"""The class 1 master for a script. Nobody watches it, so each step waits for its result, and raises if that is bad."""

from collections.abc import Callable, Iterable
from functools import partial

from profitool.base.errors import DeviceError, InputError
from profitool.base.text import parameter_key
from profitool.bus.connect import read_only, take_over
from profitool.bus.master import PULSE_CUT, PULSE_LEFT_OPEN, relaxed_interval_ms
from profitool.bus.session import Session
from profitool.dp.master import SlaveControl
from profitool.jobs.hold import Activity
from profitool.jobs.run import AWAY_LIMIT_S, plan_at_found_rate, plan_output_change, run_cycles
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Plant, StationState
from profitool.model.values import Setting
from profitool.plan.plans import BusPlan
from profitool.plan.specs import BusFile

_PULSE_UNFINISHED = Finding(
    Severity.WARNING,
    PULSE_CUT.code,
    "The run ended before a pulse was over, so the command may not have acted.",
    PULSE_CUT.hint,
)


class ScriptedRun(Activity):
    """`breathe` is called after each step, and may raise to give up waiting."""

    def __init__(
        self, session: Session, bus_file: BusFile, plan: BusPlan, interval_ms: float | None, breathe: Callable[[], None]
    ) -> None:
        self._session, self._breathe = session, breathe
        self._plan = plan = plan_at_found_rate(session, bus_file, plan)
        self._master = take_over(session, plan, relaxed_interval_ms(plan) if interval_ms is None else interval_ms)
        self._slaves = self._master.machine.slaves
        self._settings = {
            each.address: spec.outputs for each, spec in zip(plan.stations, bus_file.stations, strict=True)
        }
        self._unfinished: list[int] = []

    def bring_up(self) -> None:
        """Until each station exchanges data and has had the bus file's pulses, or has shown why it does not."""
        for slave in self._slaves.values():
            self._step_until(partial(_has_started, slave))

    def exchange(self, cycles: int) -> None:
        self._raise_cut_pulses()
        done = run_cycles(self._master, cycles, self._breathe)
        self._raise_cut_pulses()
        self._require_exchange(self._slaves)
        if not done:
            raise DeviceError("A station dropped out before the cycles were over.")

    def plant(self) -> Plant:
        """Identity and units are read first where they are not known, or may have changed."""
        for record in self._session.records.values():
            if record.state is StationState.DATA_EXCHANGE and record.inspected_at is None:
                self._master.inspector.inspect(record)
                self._breathe()
            elif self._master.inspector.needs_check(record):
                self._master.inspector.check(record)
        return self._session.plant()

    def set_output(self, address: int, name: str, value: Setting) -> None:
        """Returns once the station has taken the outputs, and every pulse is over."""
        if address not in self._slaves:
            raise InputError(f"Station {address} is not in the bus file.")
        slave = self._slaves[address]
        change = plan_output_change(self._session.plans[address], self._settings[address], name, value)
        if doubts := [
            each.doubt
            for each in change.outputs.fields
            if each.doubt and parameter_key(each.name) == parameter_key(name)
        ]:
            raise InputError(f"Nothing was sent. {doubts[0]}", "To send it as hex, put 0x in front.")
        self._require_exchange([address], "Nothing was sent.")
        self._master.change_outputs(address, change.outputs)
        self._settings[address], before = change.settings, slave.exchanges

        def is_over() -> bool:
            is_taken = slave.exchanges > before and slave.outputs.is_settled
            return is_taken or slave.state is not StationState.DATA_EXCHANGE

        # Each of a pulse's three steps lasts until the exchange after its time is up.
        steps = 1 + 3 * len(change.outputs.pulses)
        if not self._step_until(is_over, AWAY_LIMIT_S + 2 * steps * slave.setup.interval_s):
            slave.outputs.cancel_pulses()
            raise DeviceError(f"Station {address} does not take its outputs.", PULSE_CUT.hint)
        self._raise_cut_pulses()
        self._require_exchange([address], "It may not have taken the output.")

    def end(self) -> None:
        self._unfinished = [address for address, slave in self._slaves.items() if slave.outputs.has_pulses_left]
        read_only(self._session, self._plan)

    def report(self, error: BaseException | None) -> None:
        """A total that is held still matters more than whatever else went wrong."""
        if left_open := [address for address, slave in self._slaves.items() if slave.outputs.pulse_is_open]:
            raise _error(PULSE_LEFT_OPEN, left_open) from error
        if cut := self._cut_pulses() or (self._unfinished and _error(_PULSE_UNFINISHED, self._unfinished)):
            if error is None or isinstance(error, Exception):
                raise cut from error
            error.add_note(str(cut))  # Ctrl-C must still end the script

    def _step_until(self, is_reached: Callable[[], bool], limit_s: float = 6 * AWAY_LIMIT_S) -> bool:
        deadline = self._master.now() + limit_s
        while not is_reached() and self._master.now() < deadline:
            self._session.step()
            self._breathe()
        return is_reached()

    def _cut_pulses(self) -> DeviceError | None:
        """Each is told once."""
        cut = [address for address, slave in self._slaves.items() if slave.pulse_was_cut]
        for address in cut:
            self._slaves[address].pulse_was_cut = False
        return _error(PULSE_CUT, cut) if cut else None

    def _raise_cut_pulses(self) -> None:
        if cut := self._cut_pulses():
            raise cut

    def _require_exchange(self, addresses: Iterable[int], consequence: str | None = None) -> None:
        if self._session.port_error:
            raise self._session.port_error
        words = []
        for record in (self._session.records[address] for address in addresses):
            if record.state is not StationState.DATA_EXCHANGE:
                state = (record.state or StationState.ABSENT).label
                words.append(f"Station {record.address} is not in data exchange ({state}).")
                words += filter(None, (text for each in record.findings for text in (each.message, each.hint)))
        if words:
            raise DeviceError(" ".join(words), consequence)


def _has_started(slave: SlaveControl) -> bool:
    return bool(slave.cause or (slave.exchanges and slave.outputs.is_settled))


def _error(finding: Finding, addresses: Iterable[int]) -> DeviceError:
    return DeviceError(" ".join(f"Station {address}: {finding.message}" for address in addresses), finding.hint)
