"""PRM_COND, the block in Set_Prm with which a PA device is told its status mode."""

from profitool.devices.catalog import Description
from profitool.dp.set_prm import SetPrm
from profitool.model.values import StatusMode

DPV1_STATUS_BYTES = 3
CONDENSED_BIT = 0x01
_HEADER = bytes.fromhex("05 41 00")  # length, type, slot
_OPTIONS = 4


def options_offset(user_prm: bytes) -> int | None:
    """Where the block's options byte lies, if the structured blocks after the DP-V1 status bytes include it."""
    start = DPV1_STATUS_BYTES
    while start + _OPTIONS < len(user_prm) and user_prm[start]:
        if user_prm.startswith(_HEADER, start):
            return start + _OPTIONS
        start += user_prm[start]
    return None


def mode_in_user_prm(user_prm: bytes) -> StatusMode | None:
    offset = options_offset(user_prm)
    if offset is None:
        return None
    return StatusMode.CONDENSED if user_prm[offset] & CONDENSED_BIT else StatusMode.CLASSIC


def status_mode_in(set_prm: SetPrm, description: Description | None) -> StatusMode | None:
    """The mode that a station is in after this Set_Prm, or None if it keeps one that we cannot see."""
    if description is None:
        return mode_in_user_prm(set_prm.user_prm)
    if description.gsd and not (description.is_pa or description.gsd.is_dpv1):
        return None
    return mode_in_user_prm(set_prm.user_prm) or description.fixed_status_mode
