"""What is done and what is open at one station. Only evidence of this very meter makes a step done."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from profitool.analysis.comparison import is_same_device, named_ident
from profitool.base.text import listed
from profitool.devices.catalog import Description
from profitool.fdl.telegram import FACTORY_ADDRESS
from profitool.model.loop_check import Outcome
from profitool.model.plant import Station, StationState
from profitool.model.verdict import Verdict, objections
from profitool.plan.plans import StationPlan
from profitool.procedures.records import Records, identity_of
from profitool.report.review import StationReview


class Step(StrEnum):
    ADDRESS = "Address"
    PLAN = "Bus file"
    START = "Started"
    HEALTH = "Health"
    LOOP = "Loop check"
    BACKUP = "Backup"
    REPORT = "Report"


class Mark(StrEnum):
    DONE = "done"
    PARTLY = "partly"
    OPEN = "open"
    FAULT = "fault"
    UNKNOWN = "unknown"
    NOT_NEEDED = "not needed"

    @property
    def is_settled(self) -> bool:
        return self in (Mark.DONE, Mark.NOT_NEEDED)


class Item(NamedTuple):
    mark: Mark
    text: str


@dataclass(frozen=True, slots=True)
class Evidence:
    station: Station
    description: Description | None
    plan: StationPlan | None
    is_plan_saved: bool
    is_identified: bool  # its identity was read since it was last out of sight
    records: Records
    is_simulated: bool
    is_modbus: bool


def checklist(evidence: Evidence) -> dict[Step, Item]:
    items = {Step.ADDRESS: _address(evidence), Step.PLAN: _plan(evidence), Step.START: _start(evidence)}
    items[Step.HEALTH] = _health(evidence.station)
    if doubt := _doubt(evidence):
        return items | {Step.LOOP: doubt, Step.BACKUP: doubt, Step.REPORT: _report(evidence, doubt)}
    return items | {Step.LOOP: _loop(evidence), Step.BACKUP: _backup(evidence), Step.REPORT: _report(evidence)}


def _address(evidence: Evidence) -> Item:
    station = evidence.station
    if not station.present:
        return Item(Mark.FAULT, f"Nothing answers at address {station.address}.")
    if station.address == FACTORY_ADDRESS and not evidence.is_modbus:
        return Item(Mark.OPEN, f"It still has the factory's address, {FACTORY_ADDRESS}.")
    if swapped := next((each for each in station.findings if each.code == "station_swapped"), None):
        return Item(Mark.FAULT, swapped.message)
    return Item(Mark.DONE, f"It answers at address {station.address}.")


def _plan(evidence: Evidence) -> Item:
    plan, ident = evidence.plan, evidence.station.ident
    if evidence.is_modbus:
        return Item(Mark.NOT_NEEDED, "Modbus has no bus file.")
    if plan is None:
        return Item(Mark.OPEN, "The bus file does not have it yet.")
    if ident is not None and not is_same_device(ident, plan):
        return Item(Mark.FAULT, f"The bus file has {named_ident(plan.ident)} here.")
    if not plan.ok:
        return Item(Mark.FAULT, "Its configuration has errors.")
    if not evidence.is_plan_saved:
        return Item(Mark.PARTLY, "It is configured, but not saved. Ctrl-S saves it.")
    return Item(Mark.DONE, "It is in the saved bus file.")


def _start(evidence: Evidence) -> Item:
    station, plan = evidence.station, evidence.plan
    if evidence.is_modbus:
        return Item(Mark.NOT_NEEDED, "Modbus has no start-up.")
    if station.state.is_turned_down:
        return Item(Mark.FAULT, next((each.message for each in station.findings), "It refuses its start-up."))
    if station.state is StationState.DATA_EXCHANGE and not station.stale:
        if plan and station.chk_cfg != plan.chk_cfg:
            return Item(Mark.OPEN, "It runs, but not with the modules of the bus file.")
        return Item(Mark.DONE, "It exchanges data with its master.")
    if plan and evidence.is_identified and evidence.records.has_run_with(station, plan.chk_cfg):
        return Item(Mark.DONE, "It has exchanged data with these modules.")
    return Item(Mark.OPEN, "It has not been seen in data exchange.")


def _health(station: Station) -> Item:
    if not (reasons := objections(station)):
        return Item(Mark.DONE, "It reports nothing wrong, and its values are good.")
    marks = {Verdict.FAULT: Mark.FAULT, Verdict.ATTENTION: Mark.OPEN}
    return Item(marks.get(reasons[0].verdict, Mark.UNKNOWN), reasons[0].message)


def _doubt(evidence: Evidence) -> Item | None:
    """Why no record can be tied to the device that is there now."""
    station, description = evidence.station, evidence.description
    if not station.present:
        return Item(Mark.UNKNOWN, "It is not known which device is there.")
    if not evidence.is_identified:
        return Item(Mark.UNKNOWN, "Its serial number has not been read yet.")
    if description and description.gsd and not description.gsd.is_dpv1 and not description.is_pa:
        return Item(Mark.NOT_NEEDED, "Its GSD file says that it has no DP-V1.")
    if not station.fact("serial_number"):
        return Item(Mark.UNKNOWN, "It gives no serial number, so no stored result can be matched to it.")
    return None


def _loop(evidence: Evidence) -> Item:
    """As the report judges it."""
    station = evidence.station
    review = StationReview(station, evidence.records.loop_checks.latest_of(station, evidence.is_simulated))
    results = {each.block: review.result_of(each) for each in review.checks}
    if failed := [block for block, result in results.items() if result == Outcome.FAILED]:
        return Item(Mark.FAULT, f"{listed(failed)} failed.")
    passed = [block for block, result in results.items() if result == Outcome.PASSED]
    left = [f"The check of {block} is {result}." for block, result in results.items() if block not in passed]
    if unchecked := review.without_loop_check:
        left.append(f"Not checked: {listed(each.block for each in unchecked)}.")
    if not passed:
        return Item(Mark.OPEN, " ".join(left) or "No loop has been checked.")
    return Item(Mark.PARTLY if left else Mark.DONE, " ".join([f"{listed(passed)} passed.", *left]))


def _backup(evidence: Evidence) -> Item:
    identity = identity_of(evidence.station)
    if (stored := evidence.records.backup_of(identity)) is None:
        return Item(Mark.OPEN, f"This meter has none in the folder {evidence.records.backup_folder}.")
    if stored.backup.gaps:
        return Item(Mark.PARTLY, f"{stored.path} is incomplete.")
    if blocks := evidence.records.changed_since_backup(identity, stored.backup.time):
        return Item(Mark.OPEN, f"{listed(blocks)} changed after the backup.")
    return Item(Mark.DONE, f"{stored.path}, {_when(stored.backup.time)}.")


def _report(evidence: Evidence, doubt: Item | None = None) -> Item:
    station, records = evidence.station, evidence.records
    if (written := records.report_of(station)) is None:
        return Item(Mark.OPEN, "None was written since this program started.")
    if doubt and doubt.mark is Mark.UNKNOWN:
        return doubt
    checks = records.loop_checks.latest_of(station, evidence.is_simulated)
    is_overtaken = any(each.time.timestamp() > written.time.timestamp() for each in checks)
    if is_overtaken or records.changed_since(identity_of(station), written.time):
        return Item(Mark.OPEN, f"{written.path} is older than the last change or loop check.")
    return Item(Mark.DONE, f"{written.path}, {_when(written.time)}.")


def _when(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M}"
