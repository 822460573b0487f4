"""The profile's DIAGNOSIS parameter. Bits are numbered as a GSD's Unit_Diag_Bit numbers them."""

from typing import NamedTuple

from profitool.model.health import Namur
from profitool.model.values import StatusMode

STATUS_TYPE = 0xFE  # of the DP-V1 status block that carries DIAGNOSIS
DIAGNOSIS_BYTES = 4
EXTENSION_BYTES = 6
FIRST_DIAGNOSIS_BIT = 24
EXTENSION_AVAILABLE = 55
FIRST_EXTENSION_BIT = 56


class DiagnosisBit(NamedTuple):
    code: str
    text: str
    namur: Namur  # for a classic bit this is our reading: the classic form has no NE 107 classes
    mode: StatusMode | None  # the only form that has this bit
    remedy: str | None


_F, _C, _S, _M, _I = Namur
_CLASSIC, _CONDENSED = StatusMode
_RESTART = "Restart the device. If the fault returns, have it repaired."
_DETAILS = "The device's display or its extended diagnosis gives the cause."

# fmt: off
DIAGNOSIS_BITS = {
    24: DiagnosisBit("DIA_HW_ELECTR", "Electronics failure", _F, _CLASSIC, _RESTART),
    25: DiagnosisBit("DIA_HW_MECH", "Mechanical failure", _F, _CLASSIC, "Inspect the sensor and any moving parts."),
    26: DiagnosisBit("DIA_TEMP_MOTOR", "Motor too hot", _S, _CLASSIC, "Reduce the motor's load and let it cool."),
    27: DiagnosisBit("DIA_TEMP_ELECTR", "Electronics too hot", _S, _CLASSIC,
                     "Shield the housing from the sun and from process heat."),
    28: DiagnosisBit("DIA_MEM_CHKSUM", "Memory checksum error", _F, _CLASSIC, _RESTART),
    29: DiagnosisBit("DIA_MEASUREMENT", "Measurement failure", _F, _CLASSIC,
                     "Check the sensor, its cable and the process conditions."),
    30: DiagnosisBit("DIA_NOT_INIT", "Device not initialised", _F, _CLASSIC, "Run the device's initialisation."),
    31: DiagnosisBit("DIA_INIT_ERR", "Initialisation failed", _F, _CLASSIC,
                     "Check the installation, then run the initialisation again."),
    32: DiagnosisBit("DIA_ZERO_ERR", "Zero point error", _S, _CLASSIC, "Check the zero point and adjust it."),
    33: DiagnosisBit("DIA_SUPPLY", "Supply failure", _F, _CLASSIC, "Check the electrical or pneumatic supply."),
    34: DiagnosisBit("DIA_CONF_INVAL", "Configuration invalid", _F, _CLASSIC,
                     "Check the parameters that were changed last."),
    35: DiagnosisBit("DIA_WARMSTART", "The device has restarted", _I, None,
                     "This clears by itself. If nobody restarted it, check its power supply."),
    36: DiagnosisBit("DIA_COLDSTART", "Reset to factory settings", _I, None,
                     "This clears by itself. Restore the device's parameters."),
    37: DiagnosisBit("DIA_MAINTENANCE", "Maintenance required", _M, None, f"Plan maintenance. {_DETAILS}"),
    38: DiagnosisBit("DIA_CHARACT", "Characteristic invalid", _F, _CLASSIC, "Check the linearisation table."),
    39: DiagnosisBit("IDENT_NUMBER_VIOLATION", "Ident number violation", _M, None,
                     "IDENT_NUMBER_SELECTOR was changed during data exchange. Set it back, or restart the station."),
    40: DiagnosisBit("DIA_MAINTENANCE_ALARM", "Failure (maintenance alarm)", _F, _CONDENSED,
                     f"Do not use the values. {_DETAILS}"),
    41: DiagnosisBit("DIA_MAINTENANCE_DEMANDED", "Maintenance demanded", _M, _CONDENSED, f"Act soon. {_DETAILS}"),
    42: DiagnosisBit("DIA_FUNCTION_CHECK", "Function check", _C, _CONDENSED,
                     "End the simulation, test or local operation."),
    43: DiagnosisBit("DIA_INV_PRO_COND", "Invalid process conditions", _S, _CONDENSED,
                     "Bring the process back within the device's limits."),
    55: DiagnosisBit("EXTENSION_AVAILABLE", "Extension available", _I, None, None),
}
# Profile 4, as far as its GSD files show it.
PROFILE_4_BITS = DIAGNOSIS_BITS | {
    43: DiagnosisBit("DIA_OUT_OF_SPEC", "Out of specification", _S, _CONDENSED,
                     f"Bring the process and the surroundings back within the device's limits. {_DETAILS}"),
    44: DiagnosisBit("DIA_UPDATE_EVENT", "A setting was changed", _I, None,
                     "If nobody should have changed it, check the device's settings."),
}
# fmt: on


def diagnosis_bits(is_profile_4: bool) -> dict[int, DiagnosisBit]:
    return PROFILE_4_BITS if is_profile_4 else DIAGNOSIS_BITS


def modes_shown_by(bits: list[int]) -> set[StatusMode]:
    """The forms of the status that these set bits belong to. Some devices set bits of both."""
    return {mode for bit in bits if bit in DIAGNOSIS_BITS and (mode := DIAGNOSIS_BITS[bit].mode)}
