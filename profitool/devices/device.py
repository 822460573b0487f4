"""What a meter's manual says beyond its GSD, as read from its family's `profibus.toml`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from profitool.devices.alarms import AlarmTable, alarm_table
from profitool.devices.data_file import Entry, read_data_file
from profitool.model.findings import Finding, Severity
from profitool.model.values import Slot, StatusMode


class Assumption(StrEnum):
    """A fact in our GSD that the manual does not give. A finding that rests on one is only a warning."""

    RATES = "rates"
    MAX_TSDR = "max_tsdr"
    AI_BYTES = "ai_bytes"
    USER_PRM = "user_prm"


class Role(StrEnum):
    """A slot whose outputs the profile does not define."""

    TOTALIZER_CONTROL = "totalizer_control"
    BATCH_CONTROL = "batch_control"
    BATCH_VALUE = "batch_value"


class Variable(NamedTuple):
    """What a slot carries as the meter leaves the factory."""

    name: str
    unit: str | None = None
    key: str | None = None  # the name of its output in a bus file
    role: Role | None = None
    needs_slot: int | None = None  # it may be used only if that slot is
    caution: str | None = None  # what setting its output can do


@dataclass(frozen=True, slots=True)
class Hints:
    """Sentences for the moment when they matter."""

    cfg_fault: str | None = None
    prm_fault: str | None = None
    write_lock: str | None = None
    after_download: str | None = None
    after_factory_reset: str | None = None
    baud_search: str | None = None
    unknown_modules: str | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Device:
    name: str  # such as "mfc400-pa"
    family: str  # its data folder, such as "mfc400"
    model: str
    profile_revision: str
    variables: Mapping[int, Mapping[int, Variable]]  # by ident, its own first, then by slot
    needs_coupler: bool  # it has a PA port only, so the DP side runs at 45.45k or 93.75k
    assumed: frozenset[Assumption]
    equivalent_configs: tuple[bytes, ...]  # it takes any of these identifiers for another
    unknown_modules: tuple[str, ...]  # it has these, but the manual does not give their bytes
    classic_idents: tuple[int, ...]  # under these it has the classic status only
    totalizer_modes: Mapping[str, int]  # beyond the profile's
    ignored_totalizer_mode: int | None  # a MODE_TOT value that leaves the mode as it is
    hints: Hints

    @property
    def idents(self) -> tuple[int, ...]:
        """Its own, then the profile idents that it can take in adaptation mode."""
        return tuple(self.variables)

    @property
    def ident(self) -> int:
        return self.idents[0]

    @property
    def alarms(self) -> AlarmTable:
        return alarm_table(self.family)

    def accepted_configs(self, config: bytes) -> tuple[bytes, ...]:
        """All identifier bytes that it takes for the module which a GSD gives as `config`."""
        others = self.equivalent_configs if config in self.equivalent_configs else ()
        return (config, *(other for other in others if other != config))

    def check_slots(self, ident: int, slots: Sequence[Slot]) -> tuple[Finding, ...]:
        """The rules that a GSD cannot state."""
        variables = self.variables.get(ident, {})
        used = {slot.number for slot in slots if slot.input_bytes or slot.output_bytes}
        return tuple(
            Finding(
                Severity.ERROR,
                "module_needs_module",
                f"{variable.name} cannot be configured without {variables[needed].name} in slot {needed}.",
                f"Fill slot {needed}, or leave slot {number} empty.",
                slot=number,
            )
            for number, variable in variables.items()
            if number in used and (needed := variable.needs_slot) and needed not in used
        )

    def fixed_status_mode(self, ident: int) -> StatusMode | None:
        return StatusMode.CLASSIC if ident in self.classic_idents else None


def read_devices(path: Path) -> tuple[Device, ...]:
    return read_data_file(path, lambda entry: _devices(entry, family=path.parent.name))


def _devices(entry: Entry, family: str) -> tuple[Device, ...]:
    profile_revision = entry.required("profile_revision", str)
    assumed = frozenset(map(Assumption, entry.array("assumed", str)))
    equivalent_configs = tuple(map(bytes.fromhex, entry.array("equivalent_configs", str)))
    unknown_modules = entry.array("unknown_modules", str)
    classic_idents = entry.array("classic_idents", int)
    totalizer_modes = entry.mapping("totalizer_modes", int)
    ignored_totalizer_mode = entry.optional("ignored_totalizer_mode", int)
    hints = entry.table("hints", lambda table: Hints(*(table.optional(hint.name, str) for hint in fields(Hints))))
    variables = {ident: slots for idents, slots in entry.tables("layout", _layout) for ident in idents}

    def device(table: Entry) -> Device:
        idents = table.array("idents", int)
        if not idents or not variables.keys() >= set(idents):
            raise table.error("each of its idents needs a layout")
        return Device(
            table.required("name", str),
            family,
            table.required("model", str),
            profile_revision,
            {ident: variables[ident] for ident in idents},
            table.flag("needs_coupler"),
            assumed,
            equivalent_configs,
            unknown_modules,
            classic_idents,
            totalizer_modes,
            ignored_totalizer_mode,
            hints,
        )

    return entry.tables("device", device)


def _layout(entry: Entry) -> tuple[tuple[int, ...], dict[int, Variable]]:
    slots = dict(enumerate(entry.tables("slots", _variable), 1))
    if any(variable.needs_slot not in (None, *slots) for variable in slots.values()):
        raise entry.error("needs_slot names a slot that does not exist")
    return entry.array("idents", int), slots


def _variable(entry: Entry) -> Variable:
    role = entry.optional("role", str)
    return Variable(
        entry.required("name", str),
        entry.optional("unit", str),
        entry.optional("key", str),
        Role(role) if role else None,
        entry.optional("needs_slot", int),
        entry.optional("caution", str),
    )
