"""A bus file while it is being edited, planned again after every change."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path

from profitool.base.errors import InputError
from profitool.base.files import read_bytes, write_atomically
from profitool.base.hexbytes import format_ident
from profitool.devices.catalog import Description
from profitool.fdl.telegram import FACTORY_ADDRESS, USUAL_SLAVE_ADDRESSES
from profitool.gsd.model import Module
from profitool.gsd.user_prm import find_parameter, named_parameters
from profitool.model.hand_over import TitleBlock
from profitool.model.plant import Station
from profitool.model.values import Setting, Settings
from profitool.plan.bus_file import LIMIT_MB, spare_export
from profitool.plan.bus_file_editor import save_bus_file
from profitool.plan.bus_file_writer import bus_file_text, new_station
from profitool.plan.config_match import modules_from_cfg
from profitool.plan.layout import entries_by_slot, entries_for, lay_out
from profitool.plan.planner import plan_bus, with_suited_watchdogs
from profitool.plan.plans import BusPlan
from profitool.plan.slots import EMPTY_ENTRY, Choice, SlotRule, describe_station, entry_for, required_gsd, slot_rules
from profitool.plan.specs import BusFile, BusSettings, ModuleSpec, StationSpec
from profitool.plan.user_parameters import prm_layouts


class Draft:
    """A change that cannot be planned at all raises InputError and is not made. Any other fault is a finding."""

    def __init__(self, bus_file: BusFile) -> None:
        self._describe = cache(describe_station)
        self._line: BusSettings | None = None
        self.file = with_suited_watchdogs(bus_file) if bus_file.export else bus_file
        self._change(self.file)
        self._note_saved()

    @property
    def is_dirty(self) -> bool:
        return (self.file.stations, self.file.title_block) != (self._saved.stations, self._saved.title_block) or (
            bool(self.file.path) and self.file.settings != self._saved.settings
        )

    def plan_for(self, line: BusSettings) -> None:
        """Plan with the settings of the port in use. A file keeps its own, so that a flag is not saved into it."""
        self._line = line
        self._change(self.file if self.file.path else replace(self.file, settings=line))

    def start_over(self, bus_file: BusFile) -> None:
        """With another bus file. One that has no path yet counts as unsaved."""
        self._change(with_suited_watchdogs(bus_file) if bus_file.export else bus_file)
        self._note_saved()
        if not bus_file.path:
            self._saved: BusFile = BusFile()

    def is_saved(self, position: int) -> bool:
        """Whether a bus file, or the PLC's export, has this station as it is now."""
        return bool(self.file.path or self.file.export) and self.file.stations[position] in self._saved.stations

    def position_of(self, address: int | None) -> int | None:
        return next((at for at, each in enumerate(self.plan.stations) if each.address == address), None)

    def set_settings(self, settings: BusSettings) -> None:
        self._change(replace(self.file, settings=settings))

    def set_title_block(self, title_block: TitleBlock) -> None:
        self._change(replace(self.file, title_block=title_block))

    def add(self, specs: Iterable[StationSpec]) -> None:
        self._change(replace(self.file, stations=(*self.file.stations, *specs)))

    def put(self, position: int, *specs: StationSpec) -> None:
        """In place of the station there; with none, that station is removed."""
        stations = self.file.stations
        self._change(replace(self.file, stations=(*stations[:position], *specs, *stations[position + 1 :])))

    @property
    def was_changed_elsewhere(self) -> bool:
        """Whether saving would undo what another program has written since."""
        path = self._saved.path
        if path is None or not path.is_file():
            return False
        return read_bytes(path, "bus file", LIMIT_MB) != self._saved_bytes

    def save(self, path: Path) -> None:
        self._write(path)
        self.file = replace(self.file, path=path, export=None, findings=())
        self._note_saved()

    def rescue(self) -> Path:
        """Write the unsaved state to a new file, when there is nobody to ask."""
        stem = (self.file.path or self.file.export or Path("bus.toml")).with_suffix("")
        paths = (stem.with_name(f"{stem.name}.unsaved{number or ''}.toml") for number in range(1_000_000))
        path = next(each for each in paths if not each.exists())
        self._write(path)
        return path

    def free_address(self) -> int:
        taken = {self.plan.settings.master, *self.file.addresses}
        return next((each for each in USUAL_SLAVE_ADDRESSES if each not in taken), FACTORY_ADDRESS)

    def specs_for(self, found: Iterable[Station]) -> list[StationSpec]:
        """The stations that the file lacks and that have a GSD file, each with the modules that it reports."""
        known = self.file.addresses
        specs = []
        for station in found:
            if station.present and station.ident is not None and station.address not in known:
                device = format_ident(station.ident)
                try:
                    description = self._describe(device, None, True)
                except InputError:
                    continue
                spec = new_station(station.address, description.name or device, cfg=station.chk_cfg)
                specs.append(replace(spec, tag=station.tag))
        return specs

    def _note_saved(self) -> None:
        self._saved = self.file
        self._saved_bytes: bytes = read_bytes(self.file.path, "bus file", LIMIT_MB) if self.file.path else b""

    def _write(self, path: Path) -> None:
        """Another file starts as a copy of this one, for the sake of its comments."""
        spare_export(path)
        if path == self.file.path:
            save_bus_file(self.file, path)
            return
        write_atomically(path, self._saved_bytes)
        try:
            save_bus_file(self.file, path)
        except InputError:  # its layout cannot be updated
            write_atomically(path, bus_file_text(self.file, path).encode())

    def _change(self, bus_file: BusFile) -> None:
        self.plan: BusPlan = plan_bus(replace(bus_file, settings=self._line or bus_file.settings), self._describe)
        self.file = bus_file


def slot_entries(spec: StationSpec, description: Description) -> list[tuple[SlotRule, ModuleSpec | None]]:
    """Every slot that is defined or filled, and the first free one."""
    modules = entries_for(lay_out(description, None).placed, description) if spec.modules is None else spec.modules
    pairs = entries_by_slot(slot_rules(description), description, modules)
    free = [at for at, (rule, entry) in enumerate(pairs) if not (entry or rule.defined or rule.preset)]
    return pairs[: free[0] + 1] if free else pairs


def with_chk_cfg(spec: StationSpec, description: Description, chk_cfg: bytes) -> StationSpec:
    """Labels and addresses of the slots go with the old bytes."""
    if spec.chk_cfg is None:
        return replace(spec, modules=modules_from_cfg(chk_cfg, description))
    return spec if chk_cfg == spec.chk_cfg else replace(spec, chk_cfg=chk_cfg, modules=None)


def with_module(spec: StationSpec, description: Description, slot: int, module: Module | None) -> StationSpec:
    """None takes a free slot's module out, and the later ones move up."""
    rule = next(rule for rule in slot_rules(description) if rule.number == slot)
    entry = ModuleSpec(entry_for(Choice(module, module.config), rule, description)) if module else None
    return _with_entry(spec, description, slot, entry)


def with_parameter(
    spec: StationSpec, description: Description, slot: int | None, name: str, value: Setting
) -> StationSpec:
    """A slot of None is the station's own part. Any other spelling of the same parameter goes."""
    layouts = prm_layouts(required_gsd(description), lay_out(description, spec.modules).placed)
    known = named_parameters(layouts[slot])

    def others(settings: Settings) -> dict[str, Setting]:
        def means_it(key: str) -> bool:
            try:
                return find_parameter(known, key.removeprefix(f"{slot}:")) == name
            except InputError:
                return False

        return {key: setting for key, setting in settings.items() if not means_it(key)}

    if slot is None:
        return replace(spec, parameters={**others(spec.parameters), name: value})
    rule, entry = next(pair for pair in slot_entries(spec, description) if pair[0].number == slot)
    entry = entry or ModuleSpec(rule.modules[0].name if rule.preset else EMPTY_ENTRY)
    entry = replace(entry, parameters={**others(entry.parameters), name: value})
    return _with_entry(replace(spec, parameters=others(spec.parameters)), description, slot, entry)


def _with_entry(spec: StationSpec, description: Description, slot: int, entry: ModuleSpec | None) -> StationSpec:
    modules = []
    for rule, present in slot_entries(spec, description):
        if rule.number == slot:
            present = entry
        elif present is None and rule.number < slot and not rule.preset:
            present = ModuleSpec(EMPTY_ENTRY)
        modules += [present] if present else []
    return replace(spec, modules=tuple(modules))
