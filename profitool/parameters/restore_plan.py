"""The plan of a restore: what to write, in which order, and what must be left out. It only reads."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from enum import StrEnum

from profitool.base.errors import DeviceError, InputError
from profitool.base.progress import Progress, no_progress
from profitool.base.text import count_of, parameter_key
from profitool.parameters.access import ParameterDevice, Reading, active_locks, read_if_present, with_unit
from profitool.parameters.backup import Backup, Entry, backup_of, check_fit, read_kept, respelled
from profitool.parameters.codec import decode, encode, same_value, unit_code
from profitool.parameters.definition import Parameter, Role, Stage
from profitool.parameters.rules import check_rules
from profitool.parameters.table import ParameterTable
from profitool.parameters.writing import hazard_of

_CUSTOM = "custom"  # begins the name of a unit whose size is a parameter
_LISTED_ERRORS = 10
_NOT_CARRIED = {
    Role.READING: "read-only",
    Role.COMMAND: "a command",
    Role.SENSOR: "belongs to one sensor; carried over only with --sensor-values",
    Role.TOTAL: "a total; carried over only with --totals",
    Role.LINE: "an address, ident or line setting",
    Role.STATE: "a passing state",
}


class Outcome(StrEnum):
    WRITTEN = "written"
    UNCHANGED = "unchanged"
    SKIPPED = "skipped"  # on purpose
    MISSING = "missing"  # the device does not have it
    FAILED = "failed"
    UNCERTAIN = "uncertain"  # it was sent, and what the device holds now is not known
    NOT_REACHED = "not_reached"


@dataclass(frozen=True, slots=True)
class Result:
    name: str
    outcome: Outcome
    reason: str | None = None
    old: str | None = None
    new: str | None = None


@dataclass(frozen=True, slots=True)
class Step:
    parameter: Parameter
    found: bytes
    wanted: bytes
    texts: tuple[str, str]  # the old and the new value, each in its own unit
    needs: tuple[Parameter, ...] = ()  # it is written only while these hold what the backup has
    warnings: tuple[str, ...] = ()
    purpose: str | None = None  # of a write that only makes others safe

    @property
    def changes(self) -> bool:
        return not same_value(self.parameter, self.found, self.wanted)

    @property
    def hazard(self) -> str | None:
        return " ".join(filter(None, [hazard_of(self.parameter, self.wanted), *self.warnings])) or None


@dataclass(frozen=True, slots=True)
class RestorePlan:
    """A step that changes nothing now stays in the plan: a new unit makes the device convert its value."""

    backup: Backup
    before: Backup  # the device as it was found
    switch_offs: tuple[Step, ...]  # functions that are off until their own step
    steps: tuple[Step, ...]  # in the order of writing; the first end each standing trigger
    left_out: tuple[Result, ...]

    @property
    def changes(self) -> tuple[Step, ...]:
        return (*self.switch_offs, *(step for step in self.steps if step.changes))

    @property
    def is_whole(self) -> bool:
        """False if something that should be restored cannot be."""
        return all(result.outcome is not Outcome.FAILED for result in self.left_out)

    @property
    def question(self) -> str:
        totals = sum(step.parameter.role is Role.TOTAL for step in self.changes)
        effect = f"This overwrites {count_of(totals, 'total')}. " if totals else ""
        count = count_of(len({step.parameter for step in self.changes}), "parameter")
        return f"{effect}Write {count} to {self.before.identity.text}?"


def plan_restore(
    device: ParameterDevice,
    backup: Backup,
    sensor_values: bool = False,
    totals: bool = False,
    progress: Progress = no_progress,
) -> RestorePlan:
    """Raises InputError for another type of device or a value that does not fit, and DeviceError for a write lock."""
    check_fit(backup, device)
    carried = [Role.SETTING, *([Role.SENSOR] if sensor_values else []), *([Role.TOTAL] if totals else [])]
    readings = read_kept(device, progress)
    plan = _Planner(device, backup, readings, carried).plan(backup_of(device, readings))
    if any(step.parameter.lock is None for step in plan.changes) and (locks := active_locks(device)):
        raise DeviceError("The device is locked, so nothing was written.", " ".join(locks))
    return plan


def triggers_of(table: ParameterTable) -> dict[Parameter, int]:
    """The levels that overwrite a total for as long as they stand, each with the value that ends it."""
    return {
        trigger: total.preset.off
        for total in table
        if total.preset and (trigger := table.beside(total, total.preset.trigger))
    }


class _Planner:
    def __init__(
        self, device: ParameterDevice, backup: Backup, readings: Collection[Reading], carried: Collection[Role]
    ) -> None:
        self._device, self._table = device, device.parameters
        self._backup = backup = respelled(backup, device.parameters)
        self._carried = carried
        self._found = {reading.parameter: reading for reading in readings}
        self._wanted: dict[Parameter, bytes] = {}
        self._left_out: dict[str, Result] = {}
        self._errors: list[str] = []
        self._in_file = {parameter_key(entry.qualified_name) for entry in backup.entries}
        self._unread = set(map(parameter_key, backup.unread))
        self._switches = {
            each: (switch, each.while_off.off)
            for each in self._table
            if each.while_off and (switch := self._table.beside(each, each.while_off.switch))
        }
        self._selectors = [each for each in self._found if each.unit_field and each.stage is Stage.UNIT]

    def plan(self, before: Backup) -> RestorePlan:
        for entry in self._backup.entries:
            self._take(entry)
        for name in self._backup.gaps:
            if (parameter := self._table.get(name)) is None or parameter.role in self._carried:
                self._leave(name, Outcome.FAILED, "the backup is incomplete, and lacks it")
        self._drop_unsafe()
        steps = [self._step(each) for each in self._in_order()]
        if errors := self._errors:
            count = count_of(len(errors), "value")
            summary = f"The backup has {count} that the device cannot take. Nothing was written."
            raise InputError("\n".join([summary, *errors[:_LISTED_ERRORS]]))
        offs = {off.parameter: off for step in steps if step.changes for off in self._switch_off(step.parameter)}
        steps = [*self._releases(), *(_after(step, offs.get(step.parameter)) for step in steps)]
        return RestorePlan(self._backup, before, tuple(offs.values()), tuple(steps), tuple(self._left_out.values()))

    def _in_order(self) -> list[Parameter]:
        position = {parameter: number for number, parameter in enumerate(self._found)}

        def turn(parameter: Parameter) -> tuple[int, ...]:
            leader = self._table.beside(parameter, parameter.after)
            chain = (leader, parameter) if leader and leader in position else (parameter,)
            return (*_phase(chain[0]), *(position[each] for each in chain))

        return sorted(self._wanted, key=turn)

    def _take(self, entry: Entry) -> None:
        name, doubt = entry.qualified_name, self._table.doubt
        parameter = self._table.get(name)
        if doubt and (parameter is None or parameter.block in doubt.blocks):
            self._leave(name, Outcome.FAILED, f"it is not known where its block is. {doubt.reason}")
        elif parameter is None:
            self._leave(name, Outcome.MISSING, "this device has no such parameter")
        elif parameter.role not in self._carried:  # by the table: a line moved to another section is not written
            self._leave(name, Outcome.SKIPPED, _NOT_CARRIED[parameter.role])
        elif not (parameter.writable or parameter.preset):
            self._leave(name, Outcome.SKIPPED, _NOT_CARRIED[Role.READING])
        elif parameter.also:
            self._leave(name, Outcome.SKIPPED, f"the manual gives its address to {parameter.also} too")
        elif unmet := self._unmet_condition(parameter):
            self._leave(name, Outcome.FAILED, f"it is safe to write only while {unmet}")
        elif (reading := self._found[parameter]).raw is None:
            self._leave(name, Outcome.MISSING if reading.absent else Outcome.FAILED, reading.refusal)
        else:
            try:
                self._wanted[parameter] = entry.raw_for(parameter, reading.raw)
            except InputError as error:
                if entry.value == reading.value:  # outside the manual's range, and nothing to write
                    self._wanted[parameter] = reading.raw
                else:
                    self._errors.append(error.message)

    def _unmet_condition(self, parameter: Parameter) -> str | None:
        for name, needed in parameter.restored_while.items():
            other = self._table.beside(parameter, name)
            reading = self._found.get(other) if other else None
            if reading is None or reading.value != needed:
                return f"{name} is {other.choices.get(needed, needed) if other else needed}"
        return None

    def _leave(self, name: str, outcome: Outcome, reason: str | None) -> None:
        self._left_out[parameter_key(name)] = Result(name, outcome, reason)

    def _drop_unsafe(self) -> None:
        """What is left out can take others with it, so this goes on until nothing more falls."""
        while unsafe := {each: reason for each in self._wanted if (reason := self._why_unsafe(each))}:
            for parameter, reason in unsafe.items():
                del self._wanted[parameter]
                self._leave(parameter.qualified_name, Outcome.FAILED, reason)

    def _why_unsafe(self, parameter: Parameter) -> str | None:
        selector = self._table.unit_parameter(parameter)
        if selector and selector is not parameter and self._is_lacking(selector):
            return f"a number is never restored without its unit, and {selector.qualified_name} {self._lack(selector)}"
        if not self._changes(parameter):
            return None
        for other in self._possible_units(parameter):
            if self._is_lacking(other) and parameter_key(other.qualified_name) in self._in_file | self._unread:
                return f"its unit may depend on {other.qualified_name}, which {self._lack(other)}"
        for other in self._contacts(parameter):
            if self._is_lacking(other):
                return f"it could be triggered by {other.qualified_name}, which {self._lack(other)}"
        if parameter in self._switches:
            switch, off = self._switches[parameter]
            reading = self._found.get(switch)
            if switch not in self._wanted and (reading is None or reading.value != off):
                return f"changing it could trigger {switch.qualified_name}, which this restore cannot switch off"
        return None

    def _is_lacking(self, parameter: Parameter) -> bool:
        """Whether the device has it, and it may end up other than on the meter of the backup."""
        reading = self._found.get(parameter)
        if reading is None or parameter in self._wanted:  # what no backup keeps, nobody can set
            return False
        key = parameter_key(parameter.qualified_name)
        if key not in self._in_file:
            return not reading.absent or key in self._left_out
        entry = next(each for each in self._backup.entries if parameter_key(each.qualified_name) == key)
        return entry.value != reading.value

    def _lack(self, parameter: Parameter) -> str:
        in_file = parameter_key(parameter.qualified_name) in self._in_file
        return "cannot be restored" if in_file else "is not in the backup"

    def _changes(self, parameter: Parameter) -> bool:
        return not same_value(parameter, self._found[parameter].raw or b"", self._wanted[parameter])

    def _possible_units(self, parameter: Parameter) -> list[Parameter]:
        """What may give a number its size, where the table names nothing: any unit, or any custom unit's factor."""
        if selector := self._table.unit_parameter(parameter):
            code = unit_code(selector, self._wanted[selector]) if selector in self._wanted else None
            if code is None or not selector.choices.get(code, "").startswith(_CUSTOM):
                return []
            return [each for each in self._found if each.stage is Stage.DEFINITION and _is_number(each)]
        is_open = _is_number(parameter) and parameter.stage is Stage.VALUE and not parameter.unit
        return self._selectors if is_open else []

    def _contacts(self, switch: Parameter) -> list[Parameter]:
        """What must be in place before this function is switched on."""
        value = decode(switch, self._wanted[switch])
        return [each for each, (its, off) in self._switches.items() if its is switch and value != off]

    def _step(self, parameter: Parameter) -> Step:
        old, wanted, selector = self._found[parameter], self._wanted[parameter], self._table.unit_parameter(parameter)
        if selector and selector in self._wanted:
            new = with_unit(parameter, wanted, selector, self._wanted[selector])
        else:
            new = replace(old, raw=wanted)
        others = (selector, *self._possible_units(parameter), *self._contacts(parameter))
        needs = tuple(each for each in others if each and each is not parameter and each in self._wanted)
        step = Step(parameter, old.raw or b"", wanted, (old.text, new.text), needs)
        try:
            warnings = check_rules(self._table, parameter, wanted, self._at_the_end) if step.changes else ()
        except InputError as error:
            self._errors.append(error.message)
            return step
        return replace(step, warnings=warnings)

    def _at_the_end(self, parameter: Parameter) -> bytes | None:
        if parameter in self._wanted:
            return self._wanted[parameter]
        return read_if_present(self._device, parameter.qualified_name)

    def _switch_off(self, parameter: Parameter) -> Iterator[Step]:
        if parameter in self._switches:
            switch, off = self._switches[parameter]
            purpose = f"It is switched off while {parameter.qualified_name} changes, which could trigger it."
            yield from self._to(switch, off, purpose)

    def _releases(self) -> Iterator[Step]:
        for trigger, off in triggers_of(self._table).items():
            if (found := self._found.get(trigger)) and found.raw is None and not found.absent:
                self._leave(trigger.qualified_name, Outcome.FAILED, f"it may be holding its total. {found.refusal}")
            for step in self._to(
                trigger, off, "It keeps the total from counting. The restore ends that, so the total counts again."
            ):
                self._left_out.pop(parameter_key(trigger.qualified_name), None)
                yield step

    def _to(self, parameter: Parameter, value: int, purpose: str) -> Iterator[Step]:
        old = self._found.get(parameter)
        if old and old.raw is not None and old.value != value:
            wanted = encode(parameter, value, old.raw)
            yield Step(parameter, old.raw, wanted, (old.text, replace(old, raw=wanted).text), purpose=purpose)


def _after(step: Step, switch_off: Step | None) -> Step:
    """A function's own step starts from off."""
    if switch_off is None:
        return step
    return replace(step, found=switch_off.wanted, texts=(switch_off.texts[1], step.texts[1]))


def _is_number(parameter: Parameter) -> bool:
    return any(field.kind.is_real for field in parameter.fields)


def _phase(parameter: Parameter) -> tuple[bool, bool, Stage]:
    """Settings by their stage, then totals, which need their unit and mode, then locks."""
    return parameter.stage is Stage.LOCK, parameter.role is Role.TOTAL, parameter.stage
