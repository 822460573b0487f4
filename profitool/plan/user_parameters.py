"""The user parameters of Set_Prm: the station's part, then each module's."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from profitool.base.text import listed
from profitool.devices.catalog import Description
from profitool.dp.set_prm import MAX_USER_PRM_BYTES
from profitool.gsd.model import Gsd, PrmLayout
from profitool.gsd.user_prm import build_prm, has_parameter
from profitool.model.findings import Finding, Severity
from profitool.model.values import Setting, Settings, StatusMode
from profitool.plan.io_map import Placed
from profitool.plan.layout_checks import over_limit
from profitool.plan.prm_cond import CONDENSED_BIT, mode_in_user_prm, options_offset
from profitool.plan.requirements import set_required_bits, unmet_requirements
from profitool.plan.slot_rules import required_gsd
from profitool.plan.specs import StationSpec

_IN_SLOT = re.compile(r"\s*(\d{1,3})\s*:(.+)", re.DOTALL)


class UserParameters(NamedTuple):
    data: bytes
    status_mode: StatusMode | None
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
    findings += set_required_bits(gsd, station)
    status_mode, faults = _set_status_mode(spec.status_mode, description, station, settings[None])
    findings += faults
    parts[None] = bytes(station)
    data = b"".join(parts.values())
    findings += unmet_requirements(gsd, data)
    findings += _length_fault(gsd, parts)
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
        return _without_prm_cond(wanted, description)
    built = mode_in_user_prm(bytes(station))
    if wanted in (None, built):
        return built, ()
    switch = PrmLayout(references=tuple(each for each in gsd.prm.references if each.offset == offset))
    if clashing := [name for name in settings if has_parameter(switch, name)]:
        message = f"The status mode is to be {wanted}, but {clashing[0]!r} makes it {built}."
        return built, (Finding(Severity.ERROR, "conflicting_settings", message, "Keep one setting."),)
    station[offset] ^= CONDENSED_BIT
    return wanted, ()


def _without_prm_cond(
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


def _length_fault(gsd: Gsd, parts: dict[int | None, bytes]) -> Iterator[Finding]:
    limit, source = MAX_USER_PRM_BYTES, "the most that Set_Prm holds"
    if gsd.max_user_prm_bytes is not None and gsd.max_user_prm_bytes <= limit:
        limit, source = gsd.max_user_prm_bytes, "Max_User_Prm_Data_Len"
    sizes = {slot: len(part) for slot, part in parts.items()}
    if finding := over_limit("prm_too_long", "user parameter", sizes, limit, source):
        yield finding if finding.slot is not None else replace(finding, hint="The GSD file contradicts itself.")


def _unsent_parameters(gsd: Gsd, placed: Sequence[Placed]) -> Iterator[Finding]:
    modules = ((each.number, each.module.ext_prm) for each in placed if each.module)
    for slot, layout in ((None, gsd.ext_prm), *modules):
        if layout and layout.length:
            message = "The GSD file has parameters for Set_Ext_Prm here, which profitool does not send."
            yield Finding(Severity.WARNING, "ext_prm_not_sent", message, "The station may not start.", slot=slot)
