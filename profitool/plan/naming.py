"""Gives a station's bytes the names of its GSD file's modules and parameters, as far as they build the same bytes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_ident
from profitool.devices.catalog import Description
from profitool.dp.set_prm import PrmFlag, SetPrm
from profitool.gsd.user_prm import PrmValue
from profitool.model.findings import has_errors
from profitool.model.values import Setting
from profitool.plan.given_bytes import given_layout
from profitool.plan.layout import Layout, Placed
from profitool.plan.planner import plan_station
from profitool.plan.slots import Choice, describe_spec, entry_for, slot_rules
from profitool.plan.specs import ModuleSpec, StationSpec
from profitool.plan.user_parameters import PrmPart, mode_in_user_prm, options_offset, read_set_prm


def with_names(spec: StationSpec) -> StationSpec:
    """For a station that is given by `chk_cfg`. What names cannot build exactly stays as bytes."""
    try:
        description = describe_spec(spec)
    except InputError:  # `validate` says why
        return spec
    if description.gsd is None:
        return spec
    layout = given_layout(spec, description)
    if has_errors(layout.findings) or not all(each.module for each in layout.placed):
        return spec
    if any(each.twins and each.listed for each in layout.placed):  # the project's own label is the truer name
        return spec
    for named in _most_named_first(spec, description, layout):
        plan = plan_station(named, description=description)
        if plan.ok and plan.chk_cfg == spec.chk_cfg and spec.user_prm in (None, plan.set_prm.user_prm):
            return named
    return spec


def _most_named_first(spec: StationSpec, description: Description, layout: Layout) -> Iterator[StationSpec]:
    user_prm = spec.user_prm or b""
    reading = read_set_prm(SetPrm(description.ident, PrmFlag.LOCK_REQ, user_prm=user_prm), description, layout)
    parts = {part.slot: part for part in reading.parts}
    rules = {rule.number: rule for rule in slot_rules(description)}
    placed = layout.placed
    entries = [
        replace(
            each.listed or ModuleSpec(""),
            module=entry_for(Choice(each.module, each.config), rules[each.number], description),
            config=None,
            slot=None,
        )
        for each in placed
        if each.module
    ]
    is_own_ident = description.device is not None and description.device.ident == description.ident
    device = description.name if is_own_ident else None if spec.gsd else format_ident(description.ident)
    named = replace(
        spec,
        device=device,
        ident=None,
        gsd_name=None,
        chk_cfg=None,
        modules=tuple(entries),
        notes=(*spec.notes, *_twin_notes(placed)),
    )
    # As numbers, where a text would be read as another value or is shared by two.
    for as_text in (True, False):
        yield replace(
            named,
            modules=tuple(
                replace(entry, parameters=_changed(parts.get(each.number), as_text))
                for entry, each in zip(entries, placed, strict=True)
            ),
            parameters=_changed(parts.get(None), as_text, but_offset=options_offset(user_prm)),
            status_mode=mode_in_user_prm(user_prm),
            user_prm=None,
        )
    yield named


def _twin_notes(placed: Iterable[Placed]) -> Iterator[str]:
    for each in placed:
        if each.twins:
            yield f"Slot {each.number}: {len(each.twins)} modules have the same bytes, so it may be another of them."


def _changed(part: PrmPart | None, as_text: bool, but_offset: int | None = None) -> dict[str, Setting]:
    """`status_mode` stands for the parameter at `but_offset`."""
    values: tuple[PrmValue, ...] = part.decoded.values if part else ()
    return {
        each.name: each.text if as_text and each.text else each.value
        for each in values
        if each.value != each.default and each.offset != but_offset
    }
