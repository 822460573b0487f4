"""One DP master system of a STEP 7 export, as a bus file. Its stations keep their bytes exactly as exported."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path, PureWindowsPath

from profitool.base.errors import InputError
from profitool.base.files import decode_text, read_bytes, seems_misread
from profitool.base.text import count_of, one_line, quoted, some_of
from profitool.dp.identifiers import lengths_of, slot_identifiers
from profitool.dp.services import MAX_DATA_BYTES
from profitool.fdl.rates import DEFAULT_RATE, PA_RATE, format_rate, parse_rate
from profitool.fdl.timing import Coupler
from profitool.gsd.files import skim_ident
from profitool.model.findings import Finding, Severity
from profitool.model.signals import Signal
from profitool.model.values import Slot
from profitool.plan.bus_file import MAX_SIGNALS, MAX_STATIONS
from profitool.plan.bus_file_keys import MAX_PLC_ADDRESS, MAX_RETRIES, MAX_SLOT
from profitool.plan.given_bytes import given_layout
from profitool.plan.signals import with_signals
from profitool.plan.slots import describe_spec
from profitool.plan.specs import BusFile, BusSettings, ModuleSpec, OtherStation, StationSpec
from profitool.plan.step7_export import Block, Export, MasterSystem, Slave, parse_export
from profitool.plan.step7_symbols import PlacedSymbol, placed_symbols

LIMIT_MB = 64

_RATE = re.compile(r"([0-9.,]{1,12})(?:[^KM]{0,20})([KM])", re.IGNORECASE)  # 1.5_MBPS, or 45.45_(31.25)_KBPS
_GSD_NAME = re.compile(r"\.gs[a-z]$", re.IGNORECASE)


class SeveralSystemsError(InputError):
    """The user must choose a DP master system."""

    def __init__(self, message: str, hint: str | None, systems: dict[int, str]) -> None:
        super().__init__(message, hint)
        self.systems = systems  # each in words, by its number


def import_export(path: Path, subsystem: int | None = None, encoding: str | None = None) -> BusFile:
    """Without `subsystem`, the only master system that is not behind a link. `encoding` matters only to names."""
    text = _decoded(read_bytes(path, "STEP 7 export", LIMIT_MB), encoding)
    try:
        export = parse_export(text)
        return _bus_file(export, _chosen(export, subsystem), path, knows_encoding=encoding is not None)
    except InputError as error:
        error.message = f"The STEP 7 export {path} cannot be used: {error.message}"
        raise


def _decoded(data: bytes, encoding: str | None) -> str:
    if encoding is not None:
        try:
            data = data.decode(encoding, errors="replace").encode(errors="replace")
        except (LookupError, ValueError):
            raise InputError(f"{encoding!r} is not a code page.", "Name one such as cp1251 or cp936.") from None
    return decode_text(data)


def _chosen(export: Export, subsystem: int | None) -> MasterSystem:
    used = [system for system in export.systems.values() if system.slaves]
    if not used:
        raise InputError("it has no PROFIBUS DP slave.", "PROFINET devices and the PLC's own racks are not read.")
    fitting = [each for each in export.systems.values() if each.number == subsystem]
    if subsystem is None:
        fitting = [each for each in used if each.link is None] or used
    if len(fitting) != 1:
        fault = "several DP master systems" if subsystem is None else f"no DP master system {subsystem}"
        hint = f"Choose with --subsystem N: {some_of(used, _system_words, 'or')}."
        raise SeveralSystemsError(f"it has {fault}.", hint, {each.number: _system_words(each) for each in used})
    if len(fitting[0].slaves) > MAX_STATIONS:
        raise InputError(f"it has {len(fitting[0].slaves)} slaves on one bus, which has {MAX_STATIONS} addresses.")
    return fitting[0]


def _system_words(system: MasterSystem) -> str:
    name = [quoted(one_line(system.subnet_name))] if system.subnet_name else []
    behind = [f"behind the link at address {system.link[1]}"] if system.link else []
    return f"{system.number} ({', '.join([*name, count_of(len(system.slaves), 'slave'), *behind])})"


def _bus_file(export: Export, system: MasterSystem, path: Path, knows_encoding: bool) -> BusFile:
    subnet = export.subnet_of(system) or Block(0)
    baud, retries = _rate(subnet), subnet.number("PROFIBUS_RETRIES", MAX_RETRIES)
    usual = BusSettings()
    settings = BusSettings(
        baud=baud or DEFAULT_RATE,
        master=usual.master if system.master is None else system.master,
        retries=usual.retries if retries is None else retries,
    )
    watchdog_bits = subnet.number("WATCHDOG")
    watchdog_ms = math.ceil(1000 * watchdog_bits / baud) if watchdog_bits and baud else None
    gsd_files = cache(lambda: _gsd_files(path.parent))
    stations, others, findings = [], [], list(_bus_doubts(export, system, baud))
    for slave in system.slaves:
        _require_limits(slave)
        if _is_from_gsd(slave):
            beside = gsd_files().get(_gsd_name(slave).casefold())
            stations.append(_station(slave, watchdog_ms, beside))
            findings += _contradictions(slave)
        else:
            others.append(_catalogue_slave(slave))
    if not knows_encoding:
        findings += _misread_names(system)
    return BusFile(
        settings,
        tuple(stations),
        others=tuple(others),
        export=path,
        findings=tuple(findings),
        notes=tuple(_bus_notes(export, system, subnet, path)),
    )


def _rate(subnet: Block) -> int | None:
    if not (text := subnet.text("PROFIBUS_BAUDRATE")):
        return None
    try:
        baud = parse_rate("".join(match.groups()) if (match := _RATE.match(text)) else text)
    except InputError:
        raise subnet.fault("PROFIBUS_BAUDRATE", f"is not a bit rate: {quoted(one_line(text))}") from None
    return Coupler.SIEMENS.baud if baud == PA_RATE else baud  # a link reaches its PA segment through that coupler


def _bus_notes(export: Export, system: MasterSystem, subnet: Block, path: Path) -> Iterator[str]:
    yield f"From the STEP 7 export {path.name}, of the station {quoted(export.station)}."
    yield f"This is its DP master system {_system_words(system)}."
    if system.master is not None:
        yield f"The PLC's master has address {system.master}. While it runs, give profitool another with --master."
    if (highest := subnet.number("PROFIBUS_HSA")) is not None:
        yield f"Its highest station address (HSA) is {highest}."
    if (slot_bits := subnet.number("PROFIBUS_TSL")) is not None:
        yield f"Its slot time is {slot_bits} bit times: with --join, add --slot-bits {slot_bits}."


def _bus_doubts(export: Export, system: MasterSystem, baud: int | None) -> Iterator[Finding]:
    if baud is None:
        message = f"The export gives no bit rate for this master system, so {format_rate(DEFAULT_RATE)} is assumed."
        yield Finding(Severity.WARNING, "rate_unknown", message, "Give the rate with --baud.")
    for other in export.systems.values():
        if other.slaves and other.link and other.link[0] == system.number and other is not system:
            slaves = some_of(other.slaves, lambda slave: f"{quoted(slave.block.name)} at {slave.address}")
            message = f"This link has a bus of its own, whose slaves were not checked: {one_line(slaves)}."
            hint = f"Add --subsystem {other.number} for them."
            yield Finding(Severity.WARNING, "behind_link", message, hint, other.link[1])


def _misread_names(system: MasterSystem) -> Iterator[Finding]:
    blocks = (block for slave in system.slaves for block in (slave.block, *slave.modules.values()))
    names = (name for block in blocks for name in (block.name, *(symbol.name for symbol in block.symbols)))
    if odd := next(filter(seems_misread, names), None):
        message = f"Names such as {quoted(one_line(odd))} seem to be in another code page. The bytes are not affected."
        hint = "Name it with --encoding, such as cp1251 (Cyrillic), cp932 (Japanese) or cp936 (Chinese)."
        yield Finding(Severity.WARNING, "code_page_unknown", message, hint)


def _require_limits(slave: Slave) -> None:
    if len(slave.modules) > MAX_DATA_BYTES:
        raise InputError(f"slave {slave.address} has {len(slave.modules)} modules, and {MAX_DATA_BYTES} is the most.")
    for (slot, _), block in slave.modules.items():
        ends = [area.address + area.size - 1 for area in (block.inputs, block.outputs) if area]
        if slot > MAX_SLOT or max(ends, default=0) > MAX_PLC_ADDRESS:
            raise InputError(f"the module in line {block.line} has a slot or an address that no PLC has.")


def _is_from_gsd(slave: Slave) -> bool:
    """A slave from STEP 7's own catalogue has an order number in place of the file, and no bytes."""
    has_bytes = any(block.text("SLAVE_CFG_DATA") for block in (slave.block, *slave.modules.values()))
    has_ident = bool(slave.block.text("PNO_IDENT_NO"))
    if _GSD_NAME.search(slave.block.kind) and not has_ident:
        raise InputError(f"slave {slave.address} in line {slave.block.line} has a GSD file, but no PNO_IDENT_NO.")
    return has_ident and (has_bytes or bool(_GSD_NAME.search(slave.block.kind)))


def _gsd_name(slave: Slave) -> str:
    return PureWindowsPath(slave.block.kind).name


def _gsd_files(folder: Path) -> dict[str, Path]:
    try:
        return {
            each.name.casefold(): each for each in folder.iterdir() if _GSD_NAME.search(each.name) and each.is_file()
        }
    except OSError:
        return {}


def _station(slave: Slave, watchdog_ms: int | None, gsd_beside: Path | None) -> StationSpec:
    block = slave.block
    ident, group = block.number("PNO_IDENT_NO", 0xFFFF), block.number("GROUP_IDENT")
    modules = tuple(
        ModuleSpec(
            one_line(each.kind) or f"Slot {slot}",
            input_address=each.inputs.address if each.inputs else None,
            output_address=each.outputs.address if each.outputs else None,
            config=config,
            slot=slot,
            reference=_reference(each),
        )
        for slot, each in slave.slots
        if (config := each.data("SLAVE_CFG_DATA"))
    )
    spec = StationSpec(
        slave.address,
        tag=block.name or None,
        gsd=gsd_beside if gsd_beside and skim_ident(gsd_beside) == ident else None,
        modules=modules or None,
        watchdog_ms=0 if block.number("WD_ON") == 0 else watchdog_ms,
        ident=ident,
        chk_cfg=b"".join(module.config or b"" for module in modules) or block.data("SLAVE_CFG_DATA") or b"",
        user_prm=block.data("NORMSLAVE_PARAM_DATA") or b"",
        gsd_name=one_line(_gsd_name(slave)) or None,
        notes=(f"The PLC gives it the group byte {group}.",) if group else (),
    )
    return _with_symbols(spec, list(placed_symbols(slave)))


def _with_symbols(spec: StationSpec, symbols: Sequence[PlacedSymbol]) -> StationSpec:
    """A symbol that cannot be a signal stays a comment, so that none makes the project invalid."""
    wanted = [each.signal for each in symbols]
    fitting = _fitting(spec, list(filter(None, wanted))[:MAX_SIGNALS])
    signals, notes = [], list(spec.notes)
    for symbol, signal in zip(symbols, wanted, strict=True):
        if signal and signal in fitting:
            signals.append(signal)
            fitting.remove(signal)
        else:
            notes.append(symbol.text)
    if any(signal.bit is None for signal in signals):
        notes.append('The export does not say which words are signed. Give those type = "i16".')
    return replace(spec, signals=tuple(signals), notes=tuple(notes))


def _fitting(spec: StationSpec, signals: Sequence[Signal]) -> set[Signal]:
    if not signals:
        return set()
    try:
        description = describe_spec(spec)
    except InputError:  # the planner says why
        return set()
    slots, _ = with_signals(description, given_layout(spec, description).slots, signals)
    return {signal for slot in slots for signal in slot.signals}


def _reference(block: Block) -> int | None:
    """It only tells equal modules apart, so an odd one is no fault."""
    text = block.text("NORMMODULE_REFERENCE") or ""
    return int(text) if re.fullmatch(r"[0-9]{1,9}", text) else None


def _contradictions(slave: Slave) -> Iterator[Finding]:
    for slot, block in slave.slots:
        config = block.data("SLAVE_CFG_DATA") or b""
        areas = {"input": block.inputs, "output": block.outputs}
        for (direction, area), size in zip(areas.items(), lengths_of(slot_identifiers(config)), strict=True):
            if area and area.size != size:
                message = f"The PLC keeps {count_of(area.size, f'{direction} byte')} for this module, but " + (
                    f"its identifier has {size}." if config else "the export has no identifier for it."
                )
                severity = Severity.WARNING if config else Severity.ERROR
                hint = f"See line {block.line} of the export."
                yield Finding(severity, "plc_length_differs", message, hint, slave.address, slot)


def _catalogue_slave(slave: Slave) -> OtherStation:
    modules = (_listed_slot(slot, block) for slot, block in slave.slots)
    model = one_line(slave.block.kind) or None
    return OtherStation(
        slave.address,
        slave.block.name or None,
        model,
        tuple(modules),
        tuple(each.text for each in placed_symbols(slave)),
    )


def _listed_slot(number: int, block: Block) -> Slot:
    slot = Slot(number, one_line(block.kind) or f"Slot {number}", b"", 0, 0, 0, 0)
    if block.inputs:
        slot = replace(slot, input_address=block.inputs.address, input_bytes=block.inputs.size)
    if block.outputs:
        slot = replace(slot, output_address=block.outputs.address, output_bytes=block.outputs.size)
    return slot
