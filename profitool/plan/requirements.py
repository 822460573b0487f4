"""What a GSD file's `_required` keywords ask of the DP-V1 status bytes."""

from collections.abc import Iterator

from profitool.dp.set_prm import Dpv1Status1
from profitool.gsd.model import Gsd
from profitool.model.findings import Finding, Severity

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


def set_required_bits(gsd: Gsd, station_prm: bytearray) -> Iterator[Finding]:
    for keyword, bit in _STATUS_1_BITS.items():
        if gsd.supports(keyword) and station_prm:
            station_prm[0] |= bit
        elif gsd.supports(keyword):
            message = f"The GSD file has {keyword}, but no DP-V1 status byte to hold the bit."
            yield Finding(Severity.WARNING, "required_bit_not_sent", message, _MAY_BE_REFUSED)


def unmet_requirements(gsd: Gsd, user_prm: bytes) -> Iterator[Finding]:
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
