"""Decoding pasted Chk_Cfg and Set_Prm bytes."""

from collections.abc import Sequence

from profitool.base.errors import InputError
from profitool.devices.catalog import Description, described_as
from profitool.dp.services import MAX_DATA_BYTES
from profitool.dp.set_prm import STANDARD_BYTES, PrmFlag, SetPrm
from profitool.plan.config_match import match_cfg
from profitool.plan.layout import Layout, lay_out, require_no_errors
from profitool.plan.specs import ModuleSpec
from profitool.plan.user_parameters import PrmReading, prm_layouts, read_set_prm


def require_data_unit(raw: bytes, service: str) -> bytes:
    if len(raw) > MAX_DATA_BYTES:
        raise InputError(f"{service} holds at most {MAX_DATA_BYTES} bytes, but {len(raw)} were given.")
    if len(raw) > 9 and raw[0] == raw[3] == 0x68 and raw[1] == raw[2] == len(raw) - 6:
        raise InputError(f"This is a whole telegram, not the data of {service}.", "Use: profitool decode telegram")
    return raw


def read_pasted_prm(
    raw: bytes, named: Description | None, modules: Sequence[str], cfg: bytes | None, user_only: bool = False
) -> tuple[PrmReading, bool]:
    """Also returns whether the bytes began with the seven standard ones."""
    if named and (user_only or _lacks_standard_bytes(raw, named, _layout(named, modules, cfg))):
        set_prm, description, standard_bytes = SetPrm(named.ident, PrmFlag(0), user_prm=raw), named, False
    else:
        set_prm, standard_bytes = SetPrm.parse(raw), True
        description = named if named and not named.accepts(set_prm.ident) else described_as(named, set_prm.ident)
    return read_set_prm(set_prm, description, _layout(description, modules, cfg)), standard_bytes


def _layout(description: Description, modules: Sequence[str], cfg: bytes | None) -> Layout:
    if modules:
        layout = lay_out(description, [ModuleSpec(module) for module in modules])
    elif cfg is not None:
        layout = match_cfg(cfg, description)
    else:
        return Layout(lay_out(description, None).placed if description.gsd else (), ())
    require_no_errors(layout.findings)
    return layout


def _lacks_standard_bytes(raw: bytes, description: Description, layout: Layout) -> bool:
    """Only where it is beyond doubt: the ident is not in its place, and the length is that of the user parameters."""
    if description.gsd is None or (len(raw) >= STANDARD_BYTES and description.accepts(SetPrm.parse(raw).ident)):
        return False
    return len(raw) == sum(part.length for part in prm_layouts(description.gsd, layout.placed).values())
