"""The jobs on one meter: the loop check, its family's guided jobs, and its alarm history."""

from collections.abc import Callable, Iterator
from functools import partial

from profitool.base.errors import DeviceError, InputError
from profitool.bus.backend import Mode
from profitool.bus.session import Session
from profitool.devices.alarms import alarm_table
from profitool.devices.guided_jobs import family_jobs
from profitool.jobs import loop_check as looping
from profitool.jobs.guided import FlowError, family_of, read_history
from profitool.jobs.loops import loop_blocks
from profitool.model.loop_check import Outcome
from profitool.parameters.access import OpenDevice
from profitool.procedures import loop_check as procedure
from profitool.procedures.guided import guide, with_details
from profitool.report.guided_jobs import history_lines, job_lines
from profitool.report.loop_checks import cleared_lines, loop_check_lines
from profitool.tui.dialogs import Option
from profitool.tui.jobs.job import Job

_BAD_STATUS = object()


async def loop_check(job: Job) -> bool:
    ui = job.ui
    blocks, extras = await job.on_device(lambda _, opened: (list(_blocks(job, opened)), list(_extras(job, opened))))
    block = await ui.pick("Which value?", blocks, _first_unchecked(job, blocks))
    usual = ",".join(f"{each:g}" for each in looping.DEFAULT_POINTS)
    lines = ["Give them in per cent of the value's scale, with commas between them."]
    points = await ui.prompt("Which points?", procedure.parse_points, usual, lines)
    extra = await ui.pick("What else is forced, after the points?", extras)
    lines = ["How much may the control room's reading differ, in per cent of the span?"]
    tolerance = await ui.prompt("Tolerance", _tolerance, f"{looping.DEFAULT_TOLERANCE_PERCENT:g}", lines)

    def control_room(question: str, parse: Callable[[str], looping.Answer]) -> looping.Answer:
        return job.ask(lambda: ui.prompt("Call the control room", parse, lines=[question]))

    def check_loop(session: Session, opened: OpenDevice) -> bool:
        alarm = extra if isinstance(extra, str) else None
        with job.progress("Reading the block"):
            plan = looping.plan_loop_check(opened, block, points, extra is _BAD_STATUS, alarm)
        with job.progress("Forcing the value, and waiting for the meter"):
            check, path = procedure.check_loop(job, session, opened, plan, control_room, tolerance, breathe=job.breathe)
        job.tell("", *loop_check_lines(check), f"The results are stored in {path}.")
        return check.outcome is Outcome.PASSED

    try:
        return await job.on_device(check_loop)
    except DeviceError:
        job.tell('If a simulation is left on, start the job "End all simulations" when the meter answers again.')
        raise


def _blocks(job: Job, opened: OpenDevice) -> Iterator[Option[str]]:
    station = job.ui.station_at(job.address)
    slots = {each.block: each.slot for each in station.ranges} if station else {}
    carried = {each.slot: each.name for each in station.values if each.slot} if station else {}
    for block in loop_blocks(opened):
        job.breathe()
        name, unit = opened.label_of(block)
        slot = slots.get(block) or 0
        remark = "not in its modules" if slots and carried and slot not in carried else None
        yield block, block, ", ".join(filter(None, [name or carried.get(slot), unit, remark]))


def _first_unchecked(job: Job, blocks: list[Option[str]]) -> str | None:
    station = job.ui.station_at(job.address)
    checks = job.ui.records.loop_checks.latest_of(station, job.ui.is_simulated) if station else ()
    passed = {each.block for each in checks if each.outcome is Outcome.PASSED}
    return next((block for block, _, _ in blocks if block not in passed), None)


def _extras(job: Job, opened: OpenDevice) -> Iterator[Option[object]]:
    yield None, "Nothing", ""
    if not job.ui.is_modbus:  # where values have no status
        yield _BAD_STATUS, "A bad status", "As if the sensor had failed"
    family = family_of(opened)
    name = family_jobs(family).alarm_simulation if family else None
    if family and (switch := name and opened.device.parameters.get(name)):
        for code in (code for number, code in switch.choices.items() if number):
            alarm = alarm_table(family).with_code(code)
            yield code, f"Alarm: {alarm.text if alarm else code}", code if alarm else ""


def _tolerance(text: str) -> float:
    highest = looping.MAX_TOLERANCE_PERCENT
    try:
        if 0 <= (percent := float(text.strip().removesuffix("%").replace(",", "."))) <= highest:
            return percent
    except ValueError:
        pass
    raise InputError(f"Give a number from 0 to {highest}.")


async def end_simulations(job: Job) -> bool:
    def end(session: Session) -> bool:
        meters = [at for at, plan in session.plans.items() if plan.description.is_pa]  # a master cannot scan
        addresses = {Mode.MASTER: meters, Mode.MODBUS: list(session.records)}.get(session.mode, [])
        stations = procedure.end_simulations(job, session, addresses)
        job.tell(*cleared_lines(stations))
        return not any(each.problem for each in stations)

    return await job.on_bus(end)


async def guided_job(name: str, job: Job) -> bool:
    def run(force: bool, session: Session, opened: OpenDevice) -> bool:
        result = guide(job, opened, name, force)
        job.tell(*job_lines(result))
        session.device_changed(job.address)
        changed = (new.parameter.block for old, new in zip(result.before, result.results, strict=True) if old != new)
        job.ui.records.note_change(opened.device.identity, changed if result.job.start else ())
        return result.ok

    try:
        return await job.on_device(partial(run, False))
    except FlowError:
        lines = [
            "If something flows, every later reading will be wrong. Go on only if you are sure that nothing flows."
        ]
        await job.ui.ask("Start although it shows flow?", lines, "Nothing flows, go on")
        return await job.on_device(partial(run, True))


async def alarm_history(job: Job) -> bool:
    options = [
        (False, "The list", "It only reads"),
        (True, "Also how often and when", "This writes to the meter, to select each alarm"),
    ]
    wants_details = await job.ui.pick("What do you want to see?", options)

    def read(session: Session, opened: OpenDevice) -> bool:
        history = read_history(opened)
        job.tell(*history_lines(with_details(job, opened, history) if wants_details else history))
        return True

    return await job.on_device(read)
