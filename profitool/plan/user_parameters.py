"""The user parameters of Set_Prm, the station's part and then each module's: built from settings, and read back."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import IntFlag
from typing import NamedTuple

from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import count_of, listed
from profitool.devices.catalog import Description
from profitool.dp.services import MAX_USER_PRM_BYTES
from profitool.dp.set_prm import Dpv1Status1, SetPrm
from profitool.gsd.model import Gsd, Module, PrmLayout
from profitool.gsd.user_prm import DecodedPrm, build_prm, decode_prm, has_parameter
from profitool.model.findings import Finding, Severity
from profitool.model.values import Setting, Settings, StatusMode
from profitool.plan.layout import Layout, Placed, over_limit
from profitool.plan.slots import required_gsd
from profitool.plan.specs import StationSpec

_IN_SLOT = re.compile(r"\s*(\d{1,3})\s*:(.+)", re.DOTALL)

# What a GSD file's `_required` keywords ask of the DP-V1 status bytes.
_STATUS_1_BITS = {"Fail_Safe_required": Dpv1Status1.FAIL_SAFE, "C1_Read_Write_required": Dpv1Status1.DPV1_ENABLE}
_STATUS_2_BITS = {
    "Update_Alarm_required": 0x04,
    "Status_Alarm_required": 0x08,
    "Manufacturer_Specific_Alarm_required": 0x10,
    "Diagnostic_Alarm_required": 0x20,
    "Process_Alarm_required": 0x40,
    "Pull_Plug_Alarm_required": 0x80,
}
_MAY_BE_REFUSED = "The station may answer Prm_Fault."

# PRM_COND is the block in Set_Prm with which a PA device is told its status mode.
DPV1_STATUS_BYTES = 3
_CONDENSED_BIT = 0x01
_PRM_COND_HEADER = bytes.fromhex("05 41 00")  # length, type, slot
_PRM_COND_OPTIONS = 4


class UserParameters(NamedTuple):
    data: bytes
    status_mode: StatusMode | None
    findings: tuple[Finding, ...]


class PrmPart(NamedTuple):
    slot: int | None  # None for the station's own part
    module: str | None
    offset: int  # in the user parameters
    length: int  # by the GSD file; `data` is shorter if the bytes end early
    data: bytes
    decoded: DecodedPrm


class PrmReading(NamedTuple):
    set_prm: SetPrm
    description: Description
    flags: tuple[str, ...]  # the set bits of the first byte, in lower case
    dpv1_flags: tuple[str, ...]  # those of DPV1_Status_1
    watchdog_ms: int | None
    status_mode: StatusMode | None
    parts: tuple[PrmPart, ...]
    rest: bytes  # user parameters that no part accounts for
    findings: tuple[Finding, ...]


def has_status_bytes(gsd: Gsd) -> bool:
    """Whether the first user parameter byte is DPV1_Status_1. Some DP-V0 slaves take its watchdog bit too."""
    return gsd.is_dpv1 or gsd.supports("WD_Base_1ms_supp")


def prm_layouts(gsd: Gsd, placed: Sequence[Placed]) -> dict[int | None, PrmLayout]:
    """Each part of the user parameters in wire order, by slot. The station's own is under None."""
    return {None: gsd.prm, **{each.number: each.module.prm for each in placed if each.module}}


def build_user_parameters(spec: StationSpec, description: Description, placed: Sequence[Placed]) -> UserParameters:
    gsd = required_gsd(description)
    layouts = prm_layouts(gsd, placed)
    settings: dict[int | None, dict[str, Setting]] = {None: {}, **{p.number: dict(p.parameters) for p in placed}}
    findings = list(_hand_out(spec.parameters, layouts, settings))
    parts = {}
    for slot, layout in layouts.items():
        parts[slot], faults = build_prm(layout, settings[slot])
        findings += (replace(fault, slot=slot) for fault in faults)
    station = bytearray(parts[None])
    findings += _set_required_bits(gsd, station)
    findings += _clear_dpv1_enable(description, station)
    status_mode, faults = _set_status_mode(spec.status_mode, description, station, settings[None])
    findings += faults
    parts[None] = bytes(station)
    data = b"".join(parts.values())
    findings += _unmet_requirements(gsd, data)
    findings += length_fault(gsd, parts, "The GSD file contradicts itself.")
    findings += _unsent_parameters(gsd, placed)
    return UserParameters(data, status_mode, tuple(findings))


def _hand_out(
    given: Settings, layouts: dict[int | None, PrmLayout], settings: dict[int | None, dict[str, Setting]]
) -> Iterator[Finding]:
    """A station's setting may be meant for one of its modules: the only one with that name, or as `SLOT:NAME`."""
    for name, value in given.items():
        owners = [slot for slot, layout in layouts.items() if has_parameter(layout, name)]
        own_name = name
        if not owners and (in_slot := _IN_SLOT.fullmatch(name)) and int(in_slot[1]) in layouts:
            owners, own_name = [int(in_slot[1])], in_slot[2].strip()
        owner = owners[0] if owners else _likeliest_owner(layouts)
        if owner is not None and len(owners) > 1:
            message = f"The modules in slots {listed(owners)} each have a parameter {name!r}."
            yield Finding(Severity.ERROR, "ambiguous_parameter", message, f"Name the slot: '{owner}:{name}'.")
        elif settings[owner].setdefault(own_name, value) != value:
            message = f"{own_name!r} is set twice, and the values differ."
            yield Finding(Severity.ERROR, "conflicting_settings", message, "Keep one setting.", slot=owner)


def _likeliest_owner(layouts: dict[int | None, PrmLayout]) -> int | None:
    """The part that reports an unknown name: the first that has names to offer instead."""
    return next((slot for slot, layout in layouts.items() if layout.references), None)


def _set_status_mode(
    wanted: StatusMode | None, description: Description, station: bytearray, settings: Settings
) -> tuple[StatusMode | None, tuple[Finding, ...]]:
    gsd = required_gsd(description)
    offset = options_offset(bytes(station)) if description.is_pa or gsd.is_dpv1 else None
    if offset is None:
        return without_prm_cond(wanted, description)
    built = mode_in_user_prm(bytes(station))
    if wanted in (None, built):
        return built, ()
    switch = PrmLayout(references=tuple(each for each in gsd.prm.references if each.offset == offset))
    if clashing := [name for name in settings if has_parameter(switch, name)]:
        message = f"The status mode is to be {wanted}, but {clashing[0]!r} makes it {built}."
        return built, (Finding(Severity.ERROR, "conflicting_settings", message, "Keep one setting."),)
    station[offset] ^= _CONDENSED_BIT
    return wanted, ()


def without_prm_cond(
    wanted: StatusMode | None, description: Description
) -> tuple[StatusMode | None, tuple[Finding, ...]]:
    fixed = description.fixed_status_mode
    if wanted in (None, fixed):
        return fixed, ()
    if fixed:
        message = f"Under this ident the {description.model} has the {fixed} status only."
        return fixed, (Finding(Severity.ERROR, "status_mode_unsupported", message, "Leave the status mode out."),)
    message = f"The GSD file has no PRM_COND block, so Set_Prm cannot switch the station to the {wanted} status."
    hint = f"It keeps its own mode (COND_STATUS_DIAG). Its status bytes will be read as {wanted}."
    return wanted, (Finding(Severity.WARNING, "status_mode_not_sent", message, hint),)


def length_fault(gsd: Gsd | None, parts: dict[int | None, bytes], station_hint: str) -> Iterator[Finding]:
    """`station_hint` is for a fault that no module causes."""
    limit, source = MAX_USER_PRM_BYTES, "the most that Set_Prm holds"
    if gsd and gsd.max_user_prm_bytes is not None and gsd.max_user_prm_bytes <= limit:
        limit, source = gsd.max_user_prm_bytes, "Max_User_Prm_Data_Len"
    sizes = {slot: len(part) for slot, part in parts.items()}
    if finding := over_limit("prm_too_long", "user parameter", sizes, limit, source):
        yield finding if finding.slot is not None else replace(finding, hint=station_hint)


def _unsent_parameters(gsd: Gsd, placed: Sequence[Placed]) -> Iterator[Finding]:
    modules = ((each.number, each.module.ext_prm) for each in placed if each.module)
    for slot, layout in ((None, gsd.ext_prm), *modules):
        if layout and layout.length:
            message = "The GSD file has parameters for Set_Ext_Prm here, which profitool does not send."
            yield Finding(Severity.WARNING, "ext_prm_not_sent", message, "The station may not start.", slot=slot)


def _set_required_bits(gsd: Gsd, station_prm: bytearray) -> Iterator[Finding]:
    for keyword, bit in _STATUS_1_BITS.items():
        if gsd.supports(keyword) and station_prm:
            station_prm[0] |= bit
        elif gsd.supports(keyword):
            message = f"The GSD file has {keyword}, but no DP-V1 status byte to hold the bit."
            yield Finding(Severity.WARNING, "required_bit_not_sent", message, _MAY_BE_REFUSED)


def enables_missing_ms1(description: Description, user_prm: bytes) -> bool:
    """A PA device without MS1 answers DPV1_Enable with Prm_Fault (table 77 of the profile)."""
    gsd = description.gsd
    if gsd is None or not (description.is_pa and gsd.is_dpv1 and user_prm):
        return False
    has_ms1 = gsd.supports("C1_Read_Write_supp") or gsd.supports("C1_Read_Write_required")
    return bool(user_prm[0] & Dpv1Status1.DPV1_ENABLE) and not has_ms1


def _clear_dpv1_enable(description: Description, station_prm: bytearray) -> Iterator[Finding]:
    if enables_missing_ms1(description, bytes(station_prm)):
        station_prm[0] ^= Dpv1Status1.DPV1_ENABLE
        message = "The parameters set DPV1_Enable, but the GSD file offers no MS1 connection, so the bit is left clear."
        hint = "A PA device without MS1 answers that bit with Prm_Fault."
        yield Finding(Severity.WARNING, "dpv1_enable_cleared", message, hint)


def refused_bits(description: Description, user_prm: bytes) -> Iterator[Finding]:
    """For bytes that are sent as they are given, where we would otherwise set or clear a bit."""
    gsd = required_gsd(description)
    for keyword, bit in _STATUS_1_BITS.items():
        if gsd.supports(keyword) and not (user_prm and user_prm[0] & bit):
            message = f"The GSD file has {keyword}, but the first user parameter byte lacks that bit."
            yield Finding(Severity.WARNING, "required_bit_not_sent", message, _MAY_BE_REFUSED)
    if enables_missing_ms1(description, user_prm):
        message = "The first user parameter byte sets DPV1_Enable, but the GSD file offers no MS1 connection."
        yield Finding(Severity.WARNING, "dpv1_enable_unsupported", message, _MAY_BE_REFUSED)
    yield from _unmet_requirements(gsd, user_prm)


def _unmet_requirements(gsd: Gsd, user_prm: bytes) -> Iterator[Finding]:
    """Alarms are not switched on unasked, because a station then waits for each to be acknowledged."""
    enabled_alarms = user_prm[1] if len(user_prm) > 1 else 0
    for keyword, bit in _STATUS_2_BITS.items():
        if gsd.supports(keyword) and not enabled_alarms & bit:
            message = f"The GSD file has {keyword}, but the parameters do not switch that alarm on."
            hint = f"{_MAY_BE_REFUSED} If `gsd show` lists a parameter for the alarm, set it."
            yield Finding(Severity.WARNING, "required_bit_not_sent", message, hint)
    if gsd.supports("Isochron_Mode_required"):
        message = "The GSD file has Isochron_Mode_required, but profitool cannot run an isochronous cycle."
        yield Finding(Severity.WARNING, "isochronous_mode_required", message, "The station may not start.")


def options_offset(user_prm: bytes) -> int | None:
    """Where PRM_COND's options byte lies, if the structured blocks after the DP-V1 status bytes include it."""
    start = DPV1_STATUS_BYTES
    while start + _PRM_COND_OPTIONS < len(user_prm) and user_prm[start]:
        if user_prm.startswith(_PRM_COND_HEADER, start):
            return start + _PRM_COND_OPTIONS
        start += user_prm[start]
    return None


def mode_in_user_prm(user_prm: bytes) -> StatusMode | None:
    offset = options_offset(user_prm)
    if offset is None:
        return None
    return StatusMode.CONDENSED if user_prm[offset] & _CONDENSED_BIT else StatusMode.CLASSIC


def status_mode_in(set_prm: SetPrm, description: Description | None) -> StatusMode | None:
    """The mode that a station is in after this Set_Prm, or None if it keeps one that we cannot see."""
    if description is None:
        return mode_in_user_prm(set_prm.user_prm)
    if description.gsd and not (description.is_pa or description.gsd.is_dpv1):
        return None
    return mode_in_user_prm(set_prm.user_prm) or description.fixed_status_mode


def read_set_prm(set_prm: SetPrm, description: Description, layout: Layout, free_bytes: int = 0) -> PrmReading:
    """The first `free_bytes` user parameters may differ from the GSD file's constants."""
    gsd, user_prm = description.gsd, set_prm.user_prm
    every_part = list(_read_parts(gsd, layout.placed, user_prm)) if gsd else []
    parts = [part for part in every_part if part.data]
    expected = sum(part.length for part in every_part)
    findings = (
        *_ident_doubt(set_prm, description),
        *_length_doubt(description, user_prm, expected),
        *_value_doubts(parts, free_bytes),
    )
    dpv1 = gsd is not None and has_status_bytes(gsd)
    return PrmReading(
        set_prm,
        description,
        _flag_names(set_prm.flags),
        _flag_names(Dpv1Status1(user_prm[0])) if dpv1 and user_prm else (),
        set_prm.watchdog_ms(dpv1),
        status_mode_in(set_prm, description),
        tuple(parts),
        user_prm[expected:],
        (*map(_for_reading, layout.findings), *findings),
    )


def _read_parts(gsd: Gsd, placed: Sequence[Placed], user_prm: bytes) -> Iterator[PrmPart]:
    def read(slot: int | None, name: str | None, layout: PrmLayout, offset: int) -> PrmPart:
        data = user_prm[offset : offset + layout.length]
        return PrmPart(slot, name, offset, layout.length, data, decode_prm(layout, data))

    part = read(None, None, gsd.prm, 0)
    yield part
    for each in placed:
        if each.module:
            start = part.offset + part.length
            readings = [read(each.number, twin.name, twin.prm, start) for twin in each.twins or (each.module,)]
            part = min(readings, key=_misfit)
            yield part


def twins_that_fit(gsd: Gsd, placed: Sequence[Placed], user_prm: bytes) -> dict[int, tuple[Module, ...]]:
    """By slot, those of its twins that fit the parameter bytes best. Nothing if the lengths do not add up."""
    parts = list(_read_parts(gsd, placed, user_prm))
    if sum(part.length for part in parts) != len(user_prm):
        return {}
    by_slot = {part.slot: part for part in parts}

    def fits(twin: Module, best: PrmPart) -> bool:
        reading = best._replace(decoded=decode_prm(twin.prm, best.data))
        return twin.prm.length == best.length and _misfit(reading) == _misfit(best)

    return {
        each.number: tuple(twin for twin in each.twins if fits(twin, by_slot[each.number]))
        for each in placed
        if each.twins
    }


def _misfit(part: PrmPart) -> tuple[int, bool]:
    """Of modules with equal identifiers, the parameter bytes usually show which kind it is."""
    out_of_range = sum(not value.allowed for value in part.decoded.values)
    return len(part.decoded.differences) + out_of_range + part.length - len(part.data), not part.length


def _for_reading(finding: Finding) -> Finding:
    if finding.code != "ambiguous_module":
        return finding
    return replace(finding, hint="It is the first that fits the parameter bytes best. To be sure, use --module.")


def _flag_names(flags: IntFlag) -> tuple[str, ...]:
    return tuple(name.lower() for name, flag in list(type(flags).__members__.items())[::-1] if flag in flags)


def _ident_doubt(set_prm: SetPrm, description: Description) -> Iterator[Finding]:
    if set_prm.ident != description.ident:
        message = f"These bytes are for ident {format_ident(set_prm.ident)}, not {format_ident(description.ident)}."
        hint = "If they are the user parameters alone, without the seven standard bytes, add --user-prm."
        yield Finding(Severity.WARNING, "ident_differs", message, hint)


def _length_doubt(description: Description, user_prm: bytes, expected: int) -> Iterator[Finding]:
    if len(user_prm) == expected:
        return
    if description.gsd is None:
        message = f"No GSD file is known for ident {format_ident(description.ident)}, so the parameters have no names."
        yield Finding(Severity.WARNING, "no_gsd", message, "Name the file with --gsd.")
    else:
        message = f"The GSD file gives {count_of(expected, 'user parameter byte')}, but there are {len(user_prm)}."
        hint = "Modules can add their own: name them with --module or --cfg."
        yield Finding(Severity.WARNING, "prm_length_differs", message, hint)


def _value_doubts(parts: Sequence[PrmPart], free_bytes: int) -> Iterator[Finding]:
    for part in parts:
        for value in part.decoded.values:
            if not value.allowed:
                message = f"{value.value} is out of range for {value.name!r}."
                yield Finding(Severity.WARNING, "value_out_of_range", message, slot=part.slot)
        for offset, found, expected in part.decoded.differences:
            if part.offset + offset < free_bytes:
                continue
            message = (
                f"User parameter byte {part.offset + offset} is {format_hex(bytes([found]))}, "
                f"where the GSD file has {format_hex(bytes([expected]))}. No parameter covers the bits that differ."
            )
            yield Finding(Severity.WARNING, "constant_differs", message, slot=part.slot)
