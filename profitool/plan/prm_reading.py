"""Set_Prm bytes read back into parameters by name."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import IntFlag
from typing import NamedTuple

from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import count_of
from profitool.devices.catalog import Description
from profitool.dp.set_prm import Dpv1Status1, SetPrm
from profitool.gsd.model import Gsd, PrmLayout
from profitool.gsd.user_prm import DecodedPrm, decode_prm
from profitool.model.findings import Finding, Severity
from profitool.model.values import StatusMode
from profitool.plan.io_map import Placed
from profitool.plan.layout import Layout
from profitool.plan.prm_cond import status_mode_in
from profitool.plan.user_parameters import has_status_bytes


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


def read_set_prm(set_prm: SetPrm, description: Description, layout: Layout) -> PrmReading:
    gsd, user_prm = description.gsd, set_prm.user_prm
    every_part = list(_parts(gsd, layout.placed, user_prm)) if gsd else []
    parts = [part for part in every_part if part.data]
    expected = sum(part.length for part in every_part)
    findings = (*_ident_doubt(set_prm, description), *_length_doubt(description, user_prm, expected), *_doubts(parts))
    dpv1 = gsd is not None and has_status_bytes(gsd)
    return PrmReading(
        set_prm,
        description,
        _names(set_prm.flags),
        _names(Dpv1Status1(user_prm[0])) if dpv1 and user_prm else (),
        set_prm.watchdog_ms(dpv1),
        status_mode_in(set_prm, description),
        tuple(parts),
        user_prm[expected:],
        (*map(_for_reading, layout.findings), *findings),
    )


def _parts(gsd: Gsd, placed: Sequence[Placed], user_prm: bytes) -> Iterator[PrmPart]:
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


def _misfit(part: PrmPart) -> tuple[int, bool]:
    """Of modules with equal identifiers, the parameter bytes usually show which kind it is."""
    out_of_range = sum(not value.allowed for value in part.decoded.values)
    return len(part.decoded.differences) + out_of_range + part.length - len(part.data), not part.length


def _for_reading(finding: Finding) -> Finding:
    if finding.code != "ambiguous_module":
        return finding
    return replace(finding, hint="It is the first that fits the parameter bytes best. To be sure, use --module.")


def _names(flags: IntFlag) -> tuple[str, ...]:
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


def _doubts(parts: Sequence[PrmPart]) -> Iterator[Finding]:
    for part in parts:
        for value in part.decoded.values:
            if not value.allowed:
                message = f"{value.value} is out of range for {value.name!r}."
                yield Finding(Severity.WARNING, "value_out_of_range", message, slot=part.slot)
        for offset, found, expected in part.decoded.differences:
            message = (
                f"User parameter byte {part.offset + offset} is {format_hex(bytes([found]))}, "
                f"where the GSD file has {format_hex(bytes([expected]))}. No parameter covers the bits that differ."
            )
            yield Finding(Severity.WARNING, "constant_differs", message, slot=part.slot)
