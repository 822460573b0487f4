"""A station that is given by its own Chk_Cfg or user parameter bytes. They are sent as they are.

A GSD file, where one is known, names them and checks them. Without one, a finding says what was not checked.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import name_key, quoted
from profitool.devices.catalog import Description
from profitool.devices.family import Assumption
from profitool.dp.set_prm import PrmFlag, SetPrm
from profitool.gsd.model import Gsd, Module
from profitool.model.findings import Finding, Severity, has_errors
from profitool.plan.config_match import match_cfg
from profitool.plan.layout import Layout, Placed, check_limits
from profitool.plan.slots import is_unknown_module, one_of
from profitool.plan.specs import ModuleSpec, StationSpec
from profitool.plan.user_parameters import (
    DPV1_STATUS_BYTES,
    UserParameters,
    length_fault,
    read_set_prm,
    refused_bits,
    status_mode_in,
    twins_that_fit,
    without_prm_cond,
)


def given_layout(spec: StationSpec, description: Description) -> Layout:
    """`modules` beside `chk_cfg` only divides the bytes into slots, and labels them."""
    cfg, modules = spec.chk_cfg or b"", spec.modules or ()
    parts = [module.config or b"" for module in modules]
    if modules and (not all(parts) or b"".join(parts) != cfg):
        message = "chk_cfg is given, but the config keys in modules do not add up to the same bytes."
        hint = "Keep either chk_cfg or modules, or give each module its part of chk_cfg as config."
        return Layout((), (Finding(Severity.ERROR, "conflicting_settings", message, hint),))
    layout = match_cfg(cfg, description, parts)
    if modules and layout.placed:
        layout = _labelled(layout, modules, description)
    if description.gsd is None:
        findings = (*layout.findings, *check_limits(None, layout.slots), _not_checked(spec, description))
        return Layout(layout.placed, findings)
    placed = _told_apart(layout.placed, description.gsd, spec.user_prm)
    by_number = {each.number: each for each in placed}
    in_view = (_in_view_of(each, by_number.get(each.slot or 0), description) for each in layout.findings)
    return Layout(placed, (*filter(None, in_view), *_other_gsd(spec, description.gsd)))


def _labelled(layout: Layout, modules: Sequence[ModuleSpec], description: Description) -> Layout:
    if description.gsd and [each.config for each in layout.placed] == [module.config for module in modules]:
        placed = [_named(each, module) for each, module in zip(layout.placed, modules, strict=True)]
    else:
        numbered = [replace(module, slot=None) for module in modules] if description.gsd else modules
        placed = list(_as_listed(numbered, layout.placed[0].number))
    return Layout(tuple(placed), layout.findings)


def _named(placed: Placed, spec: ModuleSpec) -> Placed:
    """Names change between revisions of a GSD file, so a name only chooses among modules with the same bytes."""
    same = [twin for twin in placed.twins if name_key(twin.name) == name_key(str(spec.module))]
    return replace(_narrowed(placed, same), listed=spec, parameters=spec.parameters)


def _told_apart(placed: Sequence[Placed], gsd: Gsd, user_prm: bytes | None) -> tuple[Placed, ...]:
    """Modules with one identifier: first by their parameter bytes, then by the project's reference number."""

    def by_reference(each: Placed) -> Placed:
        wanted = each.listed and each.listed.reference
        return _narrowed(each, [twin for twin in each.twins if wanted and twin.reference == wanted])

    fitting = {} if user_prm is None else twins_that_fit(gsd, placed, user_prm)
    return tuple(by_reference(_narrowed(each, fitting.get(each.number, ()))) for each in placed)


def _narrowed(placed: Placed, twins: Sequence[Module]) -> Placed:
    return replace(placed, module=twins[0], twins=tuple(twins) if len(twins) > 1 else ()) if twins else placed


def _as_listed(modules: Sequence[ModuleSpec], first_number: int) -> Iterator[Placed]:
    number = first_number if modules[0].slot is None else modules[0].slot
    for module in modules:
        number = max(number, module.slot or 0)
        yield Placed(number, None, module.config or b"", module.parameters, listed=module)
        number += 1


def _in_view_of(finding: Finding, placed: Placed | None, description: Description) -> Finding | None:
    if placed and finding.code == "ambiguous_module":
        names = one_of([repr(module.name) for module in placed.twins], most=3)
        message = f"{len(placed.twins)} modules have the bytes {format_hex(placed.config)}. The bytes are not affected."
        return replace(finding, message=message, hint=f"It is {names}.") if placed.twins else None
    name = str(placed.listed.module) if placed and placed.listed else ""
    if finding.code == "unknown_module" and is_unknown_module(name, description):
        message = f"The bytes of {quoted(name)} are not known, so this slot and the later ones were not checked."
        return replace(finding, severity=Severity.WARNING, code="module_bytes_unknown", message=message)
    return finding


def _other_gsd(spec: StationSpec, gsd: Gsd) -> Iterator[Finding]:
    """The last letter of a GSD file's name is only its language."""
    used = gsd.path.name if gsd.path else ""
    if spec.gsd_name and spec.gsd is None and spec.gsd_name[:-1].casefold() != used[:-1].casefold():
        message = f"The GSD file {spec.gsd_name} is missing, so {used} was used for the check. It has the same ident."
        hint = "Its modules and parameters may differ. Add the project's own file: profitool gsd add FILE"
        yield Finding(Severity.WARNING, "other_gsd", message, hint)


def _not_checked(spec: StationSpec, description: Description) -> Finding:
    ident = format_ident(description.ident)
    missing = f"The GSD file {spec.gsd_name} (ident {ident})" if spec.gsd_name else f"The GSD file for ident {ident}"
    message = f"{missing} is missing. The modules, the parameters, the limits and the rate were not checked."
    hint = "The bytes are used as they are given. To have them checked, add the file: profitool gsd add FILE"
    return Finding(Severity.WARNING, "no_gsd", message, hint)


def given_user_parameters(spec: StationSpec, description: Description, layout: Layout) -> UserParameters:
    data = spec.user_prm or b""
    set_prm = SetPrm(description.ident, PrmFlag.LOCK_REQ, user_prm=data)
    gsd = None if description.assumes(Assumption.USER_PRM) else description.gsd
    findings = list(length_fault(gsd, {None: data}, "Check that user_prm holds only the user parameters."))
    if spec.parameters or any(each.parameters for each in layout.placed):
        message = "Parameters are set by name, but " + (
            "user_prm already gives their bytes." if description.gsd else "no GSD file is known that has such names."
        )
        findings.append(Finding(Severity.ERROR, "conflicting_settings", message, "Keep either user_prm or the names."))
    if gsd and spec.chk_cfg and not all(each.module for each in layout.placed):
        layout = match_cfg(spec.chk_cfg, description)  # a PLC may give each identifier of a module a slot of its own
    if gsd and not has_errors(layout.findings):
        findings += _against_gsd(set_prm, description, layout)
    if description.gsd:
        findings += refused_bits(description, data)
    mode = status_mode_in(set_prm, description)
    if mode is None:
        mode, faults = without_prm_cond(spec.status_mode, description) if description.gsd else (spec.status_mode, ())
        findings += faults
    elif spec.status_mode not in (None, mode):
        message = f"The status mode is to be {spec.status_mode}, but with this user_prm it is {mode}."
        findings.append(Finding(Severity.ERROR, "conflicting_settings", message, "Leave status_mode out."))
    return UserParameters(data, mode, tuple(findings))


def _against_gsd(set_prm: SetPrm, description: Description, layout: Layout) -> Iterator[Finding]:
    assert description.gsd
    # A master sets the DP-V1 status bytes by its own options, whatever the GSD file has there.
    free_bytes = DPV1_STATUS_BYTES if description.gsd.is_dpv1 else 0
    reading = read_set_prm(set_prm, description, Layout(layout.placed, ()), free_bytes)
    if wrong_length := [each for each in reading.findings if each.code == "prm_length_differs"]:
        hint = "The station may answer Prm_Fault. Is this the GSD file that the bytes were made with?"
        yield replace(wrong_length[0], hint=hint)  # where each module's part starts is then not known
        return
    is_sure = not any(each.twins for each in layout.placed)
    for each in reading.findings:
        yield replace(each, severity=Severity.ERROR) if is_sure and each.code == "value_out_of_range" else each
