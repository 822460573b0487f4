"""A loop check's result: in words, as JSON, and in the folder from which a report takes it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from profitool.base.errors import InputError
from profitool.base.files import decode_text, read_bytes, user_data_folder, write_atomically
from profitool.base.floats import measured_text
from profitool.base.hexbytes import format_ident
from profitool.base.text import listed, one_line
from profitool.model.loop_check import Forced, LoopCheck, LoopPoint, Outcome
from profitool.model.plant import Station
from profitool.pa.status import decode_status
from profitool.report.declaration import SCHEMA, Count, Document, Time, key, to_json
from profitool.report.plant_text import time_text
from profitool.report.text_layout import paragraph, table
from profitool.report.value_text import status_text

if TYPE_CHECKING:
    from profitool.jobs.simulations import Cleared

FOLDER_VARIABLE = "PROFITOOL_LOOP_CHECK_DIR"
POINT_COLUMNS = ("Point", "Expected", "On the bus", "Control room", "Result")
SUMMARIES = {
    Outcome.PASSED: "Passed: the control room confirmed every point.",
    Outcome.UNCONFIRMED: "Unconfirmed: the meter delivered every point, but not all were confirmed.",
    Outcome.INCOMPLETE: "Incomplete: the check was stopped early.",
    Outcome.FAILED: "FAILED: at least one point is wrong.",
}


@dataclass(frozen=True, slots=True)
class StoredChecks:
    checks: tuple[LoopCheck, ...]  # the oldest first
    problems: tuple[str, ...]  # for each file that cannot be read

    def latest_of(self, station: Station, simulated: bool) -> tuple[LoopCheck, ...]:
        """The newest check of each block of this very meter. Without a serial number, a meter cannot be recognised.

        A failure stands until a later check passes: one that nobody confirms does not show that it is put right.
        """
        serial_number = station.fact("serial_number")
        devices = (station.device, None if station.ident is None else format_ident(station.ident))
        wanted = (serial_number, station.address, simulated)
        own = (each for each in self.checks if (each.serial_number, each.address, each.simulated) == wanted)
        latest: dict[str, LoopCheck] = {}
        for check in (each for each in own if serial_number and each.device in devices):
            has_failed = check.block in latest and latest[check.block].outcome is Outcome.FAILED
            if not has_failed or check.outcome in (Outcome.PASSED, Outcome.FAILED):
                latest[check.block] = check
        return tuple(latest.values())


def save_loop_check(check: LoopCheck) -> Path:
    """A check keeps its file, so it can be saved after each point."""
    block = re.sub(r"\W", "_", check.block, flags=re.ASCII)
    path = _folder() / f"{check.time:%Y%m%d-%H%M%S-%f}-station-{check.address}-{block}.json"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        message = f"The results cannot be stored in {path.parent}: {error.strerror or error}."
        raise InputError(message, f"Name another folder in the environment variable {FOLDER_VARIABLE}.") from error
    write_atomically(path, f"{to_json(LoopCheckJson.of(check))}\n".encode())
    return path


def stored_loop_checks() -> StoredChecks:
    checks, problems = [], []
    for path in sorted(_folder().glob("*.json")):
        try:
            checks.append(read_loop_check(path))
        except InputError as error:
            problems.append(error.message)
    return StoredChecks(tuple(sorted(checks, key=lambda check: check.time.timestamp())), tuple(problems))


def read_loop_check(path: Path) -> LoopCheck:
    """Outcomes are worked out again from the facts, and not taken from the file."""
    text = decode_text(read_bytes(path, "loop check", limit_mb=1))
    try:
        document = msgspec.json.decode(text, type=dict)
        if document.get("schema") != SCHEMA:
            raise InputError(f"The loop check {path} does not have schema {SCHEMA}.", "A newer profitool may open it.")
        return msgspec.convert(document, LoopCheck)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"The loop check {path} is damaged: {one_line(str(error))}.") from error


def _folder() -> Path:
    return user_data_folder(FOLDER_VARIABLE, "loop-checks")


def loop_check_lines(check: LoopCheck) -> list[str]:
    meter = listed(filter(None, [check.model, check.serial_number and f"serial number {check.serial_number}"]), "with")
    heading = (
        f"Loop check of station {check.address} {check.tag or ''}".rstrip()
        + f", {check.block}{f' ({check.name})' if check.name else ''}, {time_text(check.time)}"
        + ", SIMULATED" * check.simulated
    )
    back = (
        "The simulation is off again, and that was read back."
        if check.put_back
        else "The meter was NOT put back, so the simulation may still be on."
    )
    rows = table(POINT_COLUMNS, (point_cells(check, point) for point in check.points))
    return [*paragraph(heading), *paragraph(meter), "", *rows, "", *paragraph(f"{SUMMARIES[check.outcome]} {back}")]


def point_line(check: LoopCheck, point: LoopPoint) -> str:
    """For the moment at which it stands."""
    what, expected, carried, *_ = point_cells(check, point)
    if point.kind is Forced.VALUE and point.forced is not None and point.forced not in (point.expected, point.percent):
        what += f" ({measured_text(point.forced)} before the block's scaling)"
    line = f"Forced {what}{f', which is {expected}' if expected else ''}. The bus carries {carried}."
    return line if point.bus_agrees else f"{line} That is NOT what was forced."


def miss_line(check: LoopCheck, point: LoopPoint, reading: float) -> str:
    read, limit, right = (_amount(check, each) for each in (reading, check.tolerance, point.right))
    return f"{read} is not within {limit} of {right or 'a number on the bus'}, so this point fails."


def point_cells(check: LoopCheck, point: LoopPoint) -> tuple[str, str, str, str, str]:
    """Under `POINT_COLUMNS`."""
    carried = _amount(check, point.carried) or "no number"
    if point.status is not None:
        carried += f", {status_text(decode_status(point.status))}"
    if point.kind is Forced.ALARM:
        what, carried = f"alarm {point.alarm}", "the alarm" if point.bus_agrees else "no such alarm"
    else:
        what = "a bad status" if point.kind is Forced.BAD_STATUS else f"{point.percent or 0:g} %"
    answer = _amount(check, point.control_room) or {True: "right", False: "wrong", None: "no answer"}[point.confirmed]
    return what, _amount(check, point.expected), carried, answer, point.outcome


def _amount(check: LoopCheck, number: float | None) -> str:
    return "" if number is None else f"{measured_text(number)} {check.unit or ''}".rstrip()


def cleared_lines(stations: Sequence["Cleared"]) -> list[str]:
    def words(each: "Cleared") -> str:
        if each.problem:
            return f"a simulation may still be on. {each.problem}"
        return f"ended {listed(each.ended)}." if each.ended else "no simulation is on."

    return [line for each in stations for line in paragraph(f"Station {each.address}: {words(each)}")]


class LoopPointJson(Document):
    kind: Forced
    time: Time
    percent: float | None
    alarm: str | None
    forced: float | None = key(about="As it was written, before the block's scaling.")
    expected: float | None = key(about="After the scaling. Null where a linearisation hides it.")
    carried: float | None = key(about="What the meter then delivered.")
    status: Count | None = key(about="The status byte that came with it, as a number.")
    bus_agrees: bool
    control_room: float | None
    confirmed: bool | None = key(about="By the control room. Null if nobody answered.")
    outcome: Outcome


class LoopCheckJson(Document):
    outcome: Outcome
    time: Time
    port: str
    simulated: bool
    address: Count
    tag: str | None
    device: str
    model: str | None
    serial_number: str | None
    block: str
    name: str | None
    unit: str | None
    at_0: float
    at_100: float
    tolerance_percent: float
    planned_points: Count
    points: list[LoopPointJson]
    put_back: bool = key(about="Whether the end of the simulation was read back.")


class ClearedStationJson(Document):
    address: Count
    ended: list[str] = key(about="The parameters that were switched off.")
    problem: str | None


class ClearedJson(Document):
    ok: bool
    simulated: bool
    stations: list[ClearedStationJson]
