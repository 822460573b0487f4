"""Writes a new bus file, with comments that tell its reader what else each station offers."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from itertools import zip_longest
from pathlib import Path
from typing import Any

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import one_line
from profitool.base.user_toml import toml_key, toml_value
from profitool.devices.catalog import Description
from profitool.gsd.model import PrmLayout
from profitool.gsd.user_prm import default_bytes, named_parameters, what_fits
from profitool.model.findings import has_errors
from profitool.model.signals import Signal
from profitool.model.values import Slot
from profitool.plan.bus_file import FORMAT
from profitool.plan.config_match import modules_from_cfg
from profitool.plan.cycle import DEFAULT_WATCHDOG_MS
from profitool.plan.layout import entries_by_slot, entries_for, lay_out
from profitool.plan.slots import EMPTY_ENTRY, SlotRule, describe_spec, describe_station, one_of, slot_rules
from profitool.plan.specs import BusFile, BusSettings, ModuleSpec, OtherStation, StationSpec
from profitool.plan.user_parameters import mode_in_user_prm, options_offset

_COMMENT_COLUMN = 30
_PLAIN_KEYS = (
    "device",
    "gsd",
    "ident",
    "gsd_name",
    "chk_cfg",
    "standard_prm",
    "user_prm",
    "input_address",
    "output_address",
)
_BUS_NOTES = {
    "port": ("/dev/ttyUSB0", 'or "COM3", "socket://HOST:PORT", or "sim" to try it without hardware'),
    "baud": (None, "bit/s; a PA segment coupler usually runs at 45450 or 93750"),
    "master": (None, "profitool's own address"),
    "timeout_ms": (100, "how long to wait for a reply; without it, derived from the rate"),
    "retries": (2, "repeats of a request that gets no reply"),
    "coupler": ("sk1", 'the timing of a PA segment coupler: "siemens" or "sk1"'),
    "rs485": (False, "the driver's RS485 mode; without it, used where the port has it"),
}
_TITLE_EXAMPLES = {"site": "Boiler house", "customer": "Company", "project": "Order number", "engineer": "Your name"}


def new_station(address: int, device: str | None, gsd: Path | None = None, cfg: bytes | None = None) -> StationSpec:
    """A station with its modules spelt out: those of its Get_Cfg reply, or else the GSD file's defaults.

    With `cfg`, an ident that no GSD file is known for is kept, so that a scan loses no station.
    """
    try:
        description = describe_station(device, gsd)
    except InputError:
        if cfg is None or gsd:
            raise
        return StationSpec(address, device=device, modules=modules_from_cfg(cfg, None) or None)
    if cfg:
        return StationSpec(address, device=device, gsd=gsd, modules=modules_from_cfg(cfg, description))
    layout = lay_out(description, None)
    modules = () if has_errors(layout.findings) else entries_for(layout.placed, description)
    return StationSpec(address, device=device, gsd=gsd, modules=modules or None)


def bus_file_text(bus_file: BusFile, path: Path) -> str:
    """`path` is where the text will be saved: GSD paths are written relative to it."""
    given = settings_table(bus_file.settings)
    lines = _comments(["A profitool bus file. Check it with `profitool validate`.", *bus_file.notes])
    lines += [f"format = {FORMAT}", "", "[bus]"]
    lines += [_line(key, given, example, note) for key, (example, note) in _BUS_NOTES.items()]
    title = bus_file.title_block.given
    lines += ["", "[report]", *(_line(key, title, example) for key, example in _TITLE_EXAMPLES.items())]
    stations = (station_text(spec, path) for spec in bus_file.stations)
    return "\n".join(["\n".join(lines) + "\n", *stations, *map(_other_station_text, bus_file.others)])


def _comments(notes: Iterable[str]) -> list[str]:
    return [f"# {one_line(note)}" for note in notes]


def _other_station_text(other: OtherStation) -> str:
    given = {"address": other.address, "tag": other.tag, "model": other.model}
    lines = _comments(["Its ident and bytes are not known: it is expected on the bus, but not checked or run."])
    lines += ["[[other_station]]", *(_line(key, given) for key, value in given.items() if value is not None)]
    if other.slots:
        lines += ["slots = [", *(f"    {toml_value(_listed_slot(slot))}," for slot in other.slots), "]"]
    return "\n".join([*lines, *_comments(other.notes)]) + "\n"


def _listed_slot(slot: Slot) -> dict[str, object]:
    keys = {
        "slot": slot.number,
        "module": slot.module,
        "input_address": slot.input_address,
        "input_bytes": slot.input_bytes or None,
        "output_address": slot.output_address,
        "output_bytes": slot.output_bytes or None,
    }
    return {key: value for key, value in keys.items() if value is not None}


def station_text(spec: StationSpec, path: Path) -> str:
    given = station_table(spec, path)
    try:
        description = describe_spec(spec)
        heading = f"{description.model or 'A station without a GSD file'}, ident {format_ident(description.ident)}"
    except InputError as error:
        description, heading = None, str(error)
    prm = description.gsd.prm if description and description.gsd and spec.user_prm is None else PrmLayout()
    lines = [f"# {one_line(heading)}", "[[station]]", _line("address", given), _line("tag", given, "FT-101")]
    lines += [_line(key, given) for key in _PLAIN_KEYS if key in given]
    lines += _module_lines(spec.modules, description if spec.chk_cfg is None else None)
    without = "the time in standard_prm" if spec.standard_prm else "a time that suits the bus cycle"
    lines.append(_line("watchdog_ms", given, DEFAULT_WATCHDOG_MS, f"without it, {without}"))
    if (mode := mode_in_user_prm(bytes(default_bytes(prm)))) or spec.status_mode:
        lines.append(_line("status_mode", given, mode, '"classic" or "condensed"'))
    lines += _comments(spec.notes)
    if parameters := [*(_line(name, spec.parameters) for name in spec.parameters), *_offered_parameters(prm, spec)]:
        lines += ["", "[station.parameters]", *parameters]
    if spec.outputs:
        lines += ["", "[station.outputs]", *(_line(name, spec.outputs) for name in spec.outputs)]
    for signal in spec.signals:
        keys = _signal_table(signal)
        lines += ["", _with_note("[[station.signal]]", signal.note), *(_line(key, keys) for key in keys)]
    return "\n".join(lines) + "\n"


def _module_lines(modules: Sequence[ModuleSpec] | None, description: Description | None) -> Iterator[str]:
    rules = slot_rules(description) if description else ()
    if modules is None:
        if first := next((rule for rule in rules if not rule.preset), None):
            yield _with_note("# modules = []", f"from slot {first.number} on: {_offer(first)}")
        return
    pairs = entries_by_slot(rules, description, modules) if description else ()
    listed_in = [rule for rule, spec in pairs if spec]
    yield "modules = ["
    for position, (spec, rule) in enumerate(zip_longest(modules, listed_in)):
        note = _slot_note(rule, with_offer=rule.defined or position == 0) if rule else None
        yield _with_note(f"    {toml_value(_module_value(spec))},", note)
    yield "]"


def _slot_note(rule: SlotRule, with_offer: bool) -> str:
    return f"slot {rule.number}" + (f", {rule.name}" if rule.name else "") + (f": {_offer(rule)}" if with_offer else "")


def _offer(rule: SlotRule) -> str:
    return one_of([toml_value(EMPTY_ENTRY if each is rule.empty_module else each.name) for each in rule.modules])


def _offered_parameters(prm: PrmLayout, spec: StationSpec) -> Iterator[str]:
    defaults = default_bytes(prm)
    status_mode_offset = options_offset(bytes(defaults))  # `status_mode` stands for that one
    for name, (offset, definition, _) in named_parameters(prm).items():
        offered = definition.visible and definition.changeable and offset != status_mode_offset
        if offered and name not in spec.parameters:
            yield _line(name, {}, definition.data_type.read(defaults, offset), what_fits(definition))


def _line(key: str, given: Mapping[str, Any], example: object = None, note: str | None = None) -> str:
    """A key that is not given is shown commented out, with an example."""
    text = f"{toml_key(key)} = {toml_value(given.get(key, example))}"
    return _with_note(text if key in given else f"# {text}", note)


def _with_note(text: str, note: str | None) -> str:
    return f"{text:<{_COMMENT_COLUMN - 2}}  # {one_line(note)}" if note else text


def settings_table(settings: BusSettings) -> dict[str, Any]:
    """The rate and the master's address are always written; the rest only where it is not the default."""
    defaults = asdict(BusSettings())
    return {k: value for k, value in asdict(settings).items() if k in ("baud", "master") or value != defaults[k]}


def station_table(spec: StationSpec, path: Path) -> dict[str, Any]:
    table = {
        "address": spec.address,
        "tag": spec.tag or None,
        "device": spec.device,
        "gsd": spec.gsd and _relative(spec.gsd, path.parent),
        "ident": None if spec.ident is None else format_ident(spec.ident),
        "gsd_name": spec.gsd_name,
        "chk_cfg": _hex(spec.chk_cfg),
        "standard_prm": _hex(spec.standard_prm),
        "user_prm": _hex(spec.user_prm),
        "input_address": spec.input_address,
        "output_address": spec.output_address,
        "modules": None if spec.modules is None else [_module_value(module) for module in spec.modules],
        "watchdog_ms": spec.watchdog_ms,
        "status_mode": spec.status_mode,
        "parameters": dict(spec.parameters) or None,
        "outputs": dict(spec.outputs) or None,
        "signal": [_signal_table(signal) for signal in spec.signals] or None,
    }
    return {key: value for key, value in table.items() if value is not None}


def _signal_table(signal: Signal) -> dict[str, object]:
    table = {
        "name": signal.name,
        "output" if signal.is_output else "input": signal.place,
        "type": signal.type,
        "scale": None if signal.scale == 1 else signal.scale,
        "unit": signal.unit,
    }
    return {key: value for key, value in table.items() if value is not None}


def _module_value(spec: ModuleSpec) -> object:
    keys = {
        "slot": spec.slot,
        "config": _hex(spec.config),
        "input_address": spec.input_address,
        "output_address": spec.output_address,
        "parameters": dict(spec.parameters) or None,
    }
    given = {key: value for key, value in keys.items() if value is not None}
    return {"module": spec.module, **given} if given else spec.module


def _hex(data: bytes | None) -> str | None:
    return None if data is None else format_hex(data)


def _relative(file: Path, folder: Path) -> str:
    """Relative where the two can travel together; absolute where they share no folder but the root."""
    file, folder = Path(os.path.realpath(file.parent)) / file.name, Path(os.path.realpath(folder))
    together = file.parts[:2] == folder.parts[:2]
    return (Path(os.path.relpath(file, folder)) if together else file).as_posix()
