"""Decoding pasted Chk_Cfg and Set_Prm bytes."""

from collections.abc import Sequence

from profitool.base.errors import InputError
from profitool.base.pasted import Say, read_pasted
from profitool.devices.catalog import Description, described_as
from profitool.dp.identifiers import slot_identifiers
from profitool.dp.services import MAX_DATA_BYTES
from profitool.dp.set_prm import STANDARD_BYTES, PrmFlag, SetPrm
from profitool.model.findings import has_errors
from profitool.plan.config_match import match_cfg
from profitool.plan.layout import Layout, lay_out, require_no_errors
from profitool.plan.specs import ModuleSpec
from profitool.plan.user_parameters import PrmReading, prm_layouts, read_set_prm

_LENGTH_BYTES = 2
_LENGTH_NOTE = "STEP 7 starts a byte string with its length in two bytes. Those were left out."


def require_data_unit(raw: bytes, service: str) -> bytes:
    if len(raw) > MAX_DATA_BYTES:
        raise InputError(f"{service} holds at most {MAX_DATA_BYTES} bytes, but {len(raw)} were given.")
    if len(raw) > 9 and raw[0] == raw[3] == 0x68 and raw[1] == raw[2] == len(raw) - 6:
        raise InputError(f"This is a whole telegram, not the data of {service}.", "Use `profitool decode telegram`.")
    return raw


def pasted_cfg(text: str, description: Description | None, say: Say, decimal: bool = False) -> bytes:
    """A length would pass for a slot without data, so it is kept only if the GSD file has such a module."""
    raw = read_pasted(text, say, decimal)
    strings = _step7_strings(raw)
    if not strings or not all(map(slot_identifiers, strings)):
        return raw
    if description and description.gsd and not has_errors(match_cfg(raw, description).findings):
        return raw
    say(_LENGTH_NOTE)
    return b"".join(strings)


def _step7_strings(raw: bytes) -> list[bytes]:
    """Empty unless all the bytes are strings that each start with their length."""
    strings, start = [], 0
    while start < len(raw):
        size = int.from_bytes(raw[start : start + _LENGTH_BYTES], "little")
        start += _LENGTH_BYTES + size
        if not 0 < size <= MAX_DATA_BYTES or start > len(raw):
            return []
        strings.append(raw[start - size : start])
    return strings


def read_pasted_prm(
    raw: bytes, named: Description | None, modules: Sequence[str], cfg: bytes | None, user_only: bool, say: Say
) -> tuple[PrmReading, bool]:
    """Also returns whether the bytes began with the seven standard ones."""
    if named and (bare := b"".join(_step7_strings(raw))):
        layout = _layout(named, modules, cfg)
        if _lacks_standard_bytes(bare, named, layout) and not _lacks_standard_bytes(raw, named, layout):
            say(_LENGTH_NOTE)
            raw = bare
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
