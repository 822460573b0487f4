"""Decoding pasted bytes for a station that the user describes. Each step imports only what it needs, to start fast."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from profitool.base.errors import InputError
from profitool.model.diagnosis import Diagnosis
from profitool.model.values import Slot, StatusMode

if TYPE_CHECKING:
    from profitool.devices.catalog import Description


def described(device: str | None, gsd_path: Path | None) -> Description | None:
    if device is None and gsd_path is None:
        return None
    from profitool.devices.catalog import describe
    from profitool.gsd.files import read_gsd

    return describe(device, read_gsd(gsd_path) if gsd_path else None)


def given_slots(description: Description | None, modules: Sequence[str], cfg: bytes | None = None) -> tuple[Slot, ...]:
    if cfg is not None:
        from profitool.plan.config_match import slots_from_cfg

        return slots_from_cfg(cfg, description)[0]
    if description is None:
        raise InputError("The station's modules are not known.", "Add --device, --gsd or --cfg.")
    from profitool.plan.layout import slots_for

    return slots_for(description, modules)


def decode_pasted_diagnosis(
    pasted: bytes,
    named: Description | None,
    status_mode: StatusMode | None,
    modules: Sequence[str] = (),
    cfg: bytes | None = None,
) -> tuple[Diagnosis, Description]:
    """Also returns the device that the ident in the bytes shows it to be."""
    from profitool.decode.diagnosis import decode_diagnosis
    from profitool.decode.pasted_diagnosis import pasted_diagnosis
    from profitool.devices.catalog import describe
    from profitool.dp.slave_diag import SlaveDiag

    raw, notes = pasted_diagnosis(pasted)
    ident = SlaveDiag.parse(raw).ident
    expected = named or describe(ident=ident)
    actual = expected.for_ident(ident)
    slots = given_slots(actual, modules, cfg) if modules or cfg is not None else ()
    diagnosis = decode_diagnosis(raw, actual if expected.accepts(ident) else expected, slots, status_mode)
    return replace(diagnosis, notes=(*notes, *diagnosis.notes)), actual
