"""One station's parameters."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

from profitool.api.arguments import File, optional_path, path_of, require_between, require_switches, require_text
from profitool.api.log import LOG
from profitool.base.errors import DeviceError, InputError
from profitool.bus.session import Session
from profitool.jobs import loop_check as looping
from profitool.jobs import parameters
from profitool.jobs.hold import Hold
from profitool.model.loop_check import LoopCheck, LoopPoint
from profitool.parameters.access import OpenDevice, Reading
from profitool.parameters.backup import Backup, read_backup, take_backup
from profitool.parameters.diff import Comparison, diff_device
from profitool.parameters.restore import RestoreReport
from profitool.parameters.restore_plan import plan_restore
from profitool.parameters.writing import perform_write, prepare_write
from profitool.report.backups import backup_lines, restore_report_lines
from profitool.report.loop_checks import save_loop_check

T = TypeVar("T")


class BusStation:
    """A station's parameters, from `bus[address]`. No connection to the device is held between two calls.

    Each method raises `DeviceError` if the station is silent, refuses, or is another device than the bus file says;
    `InputError` for a name, a value or a file that cannot be used; and `BusError` if the bus cannot be used.
    """

    def __init__(self, hold: Hold, address: int, bus_path: Path | None) -> None:
        self._hold, self._address, self._bus_path = hold, address, bus_path

    def read(self, name: str) -> Reading:
        """Returns one parameter, such as "AI1.PV_FTIME". The block may be left out where only one has the name."""
        require_text(name=name)
        return self._on_device(lambda opened: parameters.read_named(opened.device, name), only=[name])

    def read_many(self, names: Iterable[str]) -> tuple[Reading, ...]:
        """Returns these parameters in the same order. They share one connection, which is quicker."""
        if isinstance(names, str) or not isinstance(names, Iterable):
            raise InputError(f"names must be a list, such as [{names!r}].")
        wanted = list(names)
        for name in wanted:
            require_text(name=name)
        readings = self._on_device(
            lambda opened: parameters.read_selection(opened.device, wanted, (), self._hold.breathe), only=wanted
        )
        if refusals := [f"{each.name}: {each.refusal}" for each in readings if each.refusal]:
            raise DeviceError(" ".join(refusals))
        return readings

    def write(self, name: str, value: object, *, accept_hazard: bool = False) -> Reading | None:
        """Check a value, write it, and read it back. Raises `DeviceError` if the device then holds another.

        `value` is a number, a text such as "kg/h", bytes, a list for an array, or a dict with fields of a record.
        A write that the command warns of, such as a factory reset, raises `InputError` without `accept_hazard`.
        Returns what was read back: None for a command, and for a line setting after which the device is silent.
        """
        require_text(name=name)
        require_switches(accept_hazard=accept_hazard)

        def job(opened: OpenDevice) -> Reading | None:
            write = prepare_write(opened.device, opened.device.parameters.find(name), value)
            _pass_hazards([(write.new.name, write.hazard)], accept_hazard)
            self._hold.breathe()
            result = perform_write(opened.device, write, opened.flags)
            self._warn(parameters.advice_after_write(opened, write))
            if result.read_back and not result.ok:
                raise DeviceError(
                    f"Station {self._address} took {write.new.text} for {write.new.name}, "
                    f"but holds {result.read_back.text}."
                )
            return result.read_back

        return self._on_device(job, changes=True)

    def backup(self, path: File, *, replace: bool = False) -> Backup:
        """Save the settings to a file, and return them. An earlier file of that name is kept under its date.

        If that file is the backup of another meter, it raises `InputError` without `replace`.
        If the device withholds a setting, the rest is saved, and `DeviceError` says what the file lacks.
        """
        require_switches(replace=replace)
        file = path_of(path)
        parameters.spare_bus_file(file, self._bus_path)

        def job(opened: OpenDevice) -> Backup:
            if not replace and (question := parameters.replace_question(file, opened.device.identity)):
                raise InputError(question, "Pass replace=True to do so.")
            return take_backup(opened.device, self._hold.breathe)

        backup = self._on_device(job)
        if kept := parameters.save_backup(file, backup):
            LOG.info("The earlier %s is kept as %s.", file, kept)
        if backup.gaps:
            raise DeviceError("\n".join(backup_lines(backup, file)))
        return backup

    def diff(self, path: File) -> Comparison:
        """Returns what differs between the backup in this file and the device. Nothing is written."""
        backup = read_backup(path_of(path))
        return self._on_device(lambda opened: diff_device(backup, opened.device, self._hold.breathe))

    def restore(
        self,
        path: File,
        *,
        sensor_values: bool = False,
        totals: bool = False,
        save_to: File | None = None,
        accept_hazard: bool = False,
    ) -> RestoreReport:
        """Write a backup's settings to a device of the same type, and return what became of each.

        `sensor_values` and `totals` also carry those over. What is overwritten is first saved beside the backup, or
        to `save_to`. `accept_hazard` is as for `write`. Raises `DeviceError` unless every setting is then in place.
        """
        require_switches(sensor_values=sensor_values, totals=totals, accept_hazard=accept_hazard)
        file, undo_file = path_of(path), optional_path(save_to)
        backup = read_backup(file)

        def job(opened: OpenDevice) -> RestoreReport:
            plan = plan_restore(opened.device, backup, sensor_values, totals, self._hold.breathe)
            _pass_hazards([(step.parameter.qualified_name, step.hazard) for step in plan.changes], accept_hazard)
            report = parameters.restore_from(file, opened, plan, undo_file, self._hold.breathe)
            self._warn(*parameters.advice_after_restore(opened, plan))
            if report.ok:
                return report
            account = "\n".join(restore_report_lines(plan, report))
            if report.stopped_by:
                self._warn(account)
                raise report.stopped_by
            raise DeviceError(f"Station {self._address} was not restored in full.\n{account}")

        return self._on_device(job, changes=True)

    def loop_check(
        self,
        block: str | None = None,
        *,
        points: Iterable[float] = looping.DEFAULT_POINTS,
        hold_s: float = looping.DEFAULT_HOLD_S,
        bad_status: bool = False,
        alarm: str | None = None,
        tolerance: float = looping.DEFAULT_TOLERANCE_PERCENT,
        control_room: Callable[[LoopPoint], float | bool | None] | None = None,
        accept_hazard: bool = False,
    ) -> LoopCheck:
        """Force a value through its range, put everything back, and return the result, which is also stored.

        The PLC acts on these values, so it needs `accept_hazard`. `control_room` is called with each point once that
        has stood for `hold_s`. It returns the number read there, whether the point is right, or None for no answer.
        """
        require_text(block=block or "", alarm=alarm or "")
        require_switches(bad_status=bad_status, accept_hazard=accept_hazard)
        require_between("hold_s", hold_s, 0, looping.MAX_HOLD_S)
        require_between("tolerance", tolerance, 0, looping.MAX_TOLERANCE_PERCENT)
        if isinstance(points, str) or not isinstance(points, Iterable):
            raise InputError("points must be a list of numbers, such as [0, 50, 100].")
        percents = list(points)
        for percent in percents:
            require_between("A point", percent, -looping.MAX_PERCENT, looping.MAX_PERCENT)

        def job(session: Session) -> LoopCheck:
            with session.open_device(self._address) as opened:
                plan = looping.plan_loop_check(opened, block, percents, bad_status, alarm)
                _pass_hazards([("Loop check", plan.warning)], accept_hazard)
                with looping.forcing(session, opened, plan, save_loop_check, tolerance) as run:
                    for step in plan.steps:
                        point = run.force(step, self._hold.breathe)
                        run.hold(hold_s, self._hold.breathe)
                        if control_room:
                            with run.waiting():
                                run.answer(control_room(point))
            return run.check

        if control_room and self._hold.activity:
            raise InputError("control_room cannot be used during a run: data exchange would stop while it waits.")
        return self._hold.do(job)

    def _on_device(self, job: Callable[[OpenDevice], T], changes: bool = False, only: Sequence[str] = ()) -> T:
        def with_connection(session: Session) -> T:
            with session.open_device(self._address, only=only) as opened:
                self._warn(*opened.notes)
                if changes:
                    session.device_changed(self._address)
                return job(opened)

        return self._hold.do(with_connection)

    def _warn(self, *messages: str | None) -> None:
        for message in filter(None, messages):
            LOG.warning("Station %d: %s", self._address, message)


def _pass_hazards(hazards: Iterable[tuple[str, str | None]], accepted: bool) -> None:
    if warnings := " ".join(f"{name}: {hazard}" for name, hazard in hazards if hazard):
        if not accepted:
            raise InputError(f"{warnings} Nothing was written.", "Pass accept_hazard=True if you mean it.")
        LOG.warning(warnings)
