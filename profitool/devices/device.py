"""What a meter's manual says beyond its GSD, as read from its family's `profibus.toml`."""

import re
from collections.abc import Mapping, Sequence
from enum import StrEnum
from functools import cache
from typing import Annotated

from msgspec import Meta

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_ident, parse_hex
from profitool.base.text import name_key
from profitool.devices.alarms import AlarmTable, alarm_table
from profitool.devices.data_file import Byte, Data, Ident, convert_data, data_error, read_tables
from profitool.devices.family import GSD_FILES, PROFILE, Assumption, Bus, DeviceDataError, Family, built_in_families
from profitool.gsd.library import best_gsd
from profitool.gsd.model import Gsd
from profitool.model.findings import Finding, Severity
from profitool.model.values import Slot, StatusMode

FORMAT = 1
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}")
_KEY = re.compile(r"[a-z][a-z0-9_]*")
_IDENT = re.compile(r"(?:0x|16#|w#16#)?([0-9a-f]{4})h?|0x([0-9a-f]{1,3})")
_Idents = Annotated[tuple[Ident, ...], Meta(min_length=1)]


class Role(StrEnum):
    """A slot whose outputs the profile does not define."""

    TOTALIZER_CONTROL = "totalizer_control"
    BATCH_CONTROL = "batch_control"
    BATCH_VALUE = "batch_value"


class Variable(Data, frozen=True):
    """What a slot carries as the meter leaves the factory."""

    name: str
    unit: str | None = None
    key: str | None = None  # the name of its output in a bus file
    role: Role | None = None
    needs_slot: int | None = None  # it may be used only if that slot is
    caution: str | None = None  # what setting its output can do


class When(StrEnum):
    """What is known of a refused start-up."""

    MODULES_FIT = "modules_fit"  # Cfg_Fault, though the GSD file allows the modules
    MODULES_MISFIT = "modules_misfit"
    IDENT_NOT_TAKEN = "ident_not_taken"  # Prm_Fault for another of the device's own idents
    OTHER_IDENT = "other_ident"
    PARAMETERS_REFUSED = "parameters_refused"  # Prm_Fault, though the ident is right


class RefusalHint(Data, frozen=True):
    when: When
    text: str
    module: str | None = None  # only if Chk_Cfg has a module with these bytes, in hex

    def __post_init__(self) -> None:
        if self.module is None:
            return
        if self.when not in (When.MODULES_FIT, When.MODULES_MISFIT):
            raise ValueError("module goes only with modules_fit and modules_misfit")
        try:
            parse_hex(self.module)
        except InputError as error:
            raise ValueError(f"module is {self.module!r}, which is not hex bytes") from error


class Hints(Data, frozen=True):
    """Sentences for the moment when they matter."""

    refusal: tuple[RefusalHint, ...] = ()
    cfg_fault: str | None = None  # for every one, whatever its cause
    prm_fault: str | None = None
    write_lock: str | None = None
    after_download: str | None = None
    after_factory_reset: str | None = None
    baud_search: str | None = None
    unknown_modules: str | None = None

    def for_refusal(self, when: When, configs: Sequence[bytes] = ()) -> str:
        """Those whose condition holds. `configs` has the bytes of each module in Chk_Cfg."""
        due = (hint for hint in self.refusal if hint.when is when)
        return " ".join(hint.text for hint in due if hint.module is None or parse_hex(hint.module) in configs)


class ControlBits(Data, frozen=True):
    """The masks of the commands in a meter's totalizer control byte and batch control byte."""

    reset: tuple[Byte, ...]  # one for each totalizer
    hold: tuple[Byte, ...]
    zero_adjust: Byte
    batch_start: Byte
    batch_stop: Byte
    batch_update: Byte  # takes the set-point and the compensation
    batch_on: Byte
    batch_switch: Byte  # takes batch_on
    caution: str | None = None

    def __post_init__(self) -> None:
        batch = (self.batch_start, self.batch_stop, self.batch_update, self.batch_on, self.batch_switch)
        for masks in ((*self.reset, *self.hold, self.zero_adjust), batch):
            if any(mask.bit_count() != 1 for mask in masks) or len(set(masks)) < len(masks):
                raise ValueError("each command in a byte needs one bit of its own")
        if len(self.reset) != len(self.hold):
            raise ValueError("reset and hold each need one mask for each totalizer")


class _Shared(Data, frozen=True, kw_only=True):
    """What holds for every device of a family."""

    profile_revision: str | None = None  # None for a DP device without the PA profile
    assumed: frozenset[Assumption] = frozenset()
    equivalent_configs: tuple[str, ...] = ()  # it takes any of these identifiers, in hex, for another
    unknown_modules: tuple[str, ...] = ()  # it has these, but the manual does not give their bytes
    classic_idents: tuple[Ident, ...] = ()  # under these it has the classic status only
    totalizer_modes: Mapping[str, Byte] = {}  # beyond the profile's
    ignored_totalizer_mode: Byte | None = None  # a MODE_TOT value that leaves the mode as it is
    control_bits: ControlBits | None = None
    hints: Hints = Hints()


class Device(_Shared, frozen=True, kw_only=True, eq=False):
    name: str
    family: Family
    model: str
    variables: Mapping[int, Mapping[int, Variable]]  # by ident, its own first, then by slot
    needs_coupler: bool  # it has a PA port only, so the DP side runs at 45.45k or 93.75k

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
        equivalent = [parse_hex(each) for each in self.equivalent_configs]
        return (config, *(other for other in equivalent if other != config and config in equivalent))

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


class _DeviceEntry(Data, frozen=True):
    name: str
    model: str
    idents: _Idents
    needs_coupler: bool = False

    def __post_init__(self) -> None:
        if not _NAME.fullmatch(self.name):
            raise ValueError("its name must be up to 40 letters, digits and hyphens, such as acme-100")
        if ident_in(self.name) is not None:
            raise ValueError(f"its name {self.name} would be read as an ident number. Add a word to it")


class _Layout(Data, frozen=True):
    idents: _Idents
    slots: Annotated[tuple[Variable, ...], Meta(max_length=255)]

    def __post_init__(self) -> None:
        if any(each.needs_slot not in (None, *range(1, len(self.slots) + 1)) for each in self.slots):
            raise ValueError("needs_slot names a slot that does not exist")
        keys = [each.key or f"slot{number}" for number, each in enumerate(self.slots, 1)]
        for key in keys:
            _require_key(key)
            if keys.count(key) > 1:
                raise ValueError(f"two slots have the key {key}, so one command would go to both")


def _require_key(key: str) -> None:
    if not _KEY.fullmatch(key):
        raise ValueError(f"the key {key!r} must be small letters, digits and underscores, such as tot1")


class _ProfibusFile(_Shared, frozen=True, kw_only=True):
    format: Annotated[int, Meta(ge=1)] = FORMAT
    device: Annotated[tuple[_DeviceEntry, ...], Meta(min_length=1, max_length=100)]
    layout: tuple[_Layout, ...] = ()

    def __post_init__(self) -> None:
        if self.control_bits is None and any(slot.role for layout in self.layout for slot in layout.slots):
            raise ValueError("a slot with a role needs the table [control_bits]")
        for mode in self.totalizer_modes:
            _require_key(mode)
        for config in self.equivalent_configs:
            try:
                parse_hex(config)
            except InputError as error:
                raise ValueError(f"equivalent_configs has {config!r}, which is not hex bytes") from error


def device_key(name: str) -> str:
    return name_key(name).replace("_", "-")


def ident_in(name: str) -> int | None:
    """The ident number that a `--device` name is, as people type one."""
    number = _IDENT.fullmatch(name_key(name))
    return int(number[1] or number[2], 16) if number else None


def folder_gsd(device: Device | None, ident: int) -> Gsd | None:
    """From the device's folder, or else ours for a profile ident."""
    own = best_gsd(device.family.files(GSD_FILES), ident) if device else None
    return own or best_gsd(PROFILE.files(GSD_FILES), ident)


@cache
def built_in_devices() -> tuple[Device, ...]:
    return tuple(device for family in built_in_families(Bus.PROFIBUS) for device in read_devices(family))


def read_devices(family: Family) -> tuple[Device, ...]:
    path = family.file(family.bus.file_name)
    if path is None:
        raise DeviceDataError(f"{family.folder} has no {family.bus.file_name}, so it is not a device folder.")
    tables = read_tables(path)
    # First of all, because a newer format has keys that this release would call unknown.
    if isinstance(version := tables.get("format"), int) and version > FORMAT:
        raise data_error(path, "format", f"it is {version}, but this profitool reads up to {FORMAT}. Update profitool")
    file = convert_data(path, tables, _ProfibusFile)
    variables: dict[int, dict[int, Variable]] = {}
    for number, layout in enumerate(file.layout, 1):
        for ident in layout.idents:
            if ident in variables or not any(ident in entry.idents for entry in file.device):
                cause = "has a layout already" if ident in variables else "is among the idents of no [[device]]"
                raise data_error(path, f"layout {number}, idents", f"{format_ident(ident)} {cause}")
            variables[ident] = dict(enumerate(layout.slots, 1))
    shared = {key: getattr(file, key) for key in _Shared.__struct_fields__}
    return tuple(
        Device(
            name=entry.name,
            family=family,
            model=entry.model,
            variables={ident: variables.get(ident, {}) for ident in entry.idents},
            needs_coupler=entry.needs_coupler,
            **shared,
        )
        for entry in file.device
    )
