"""What an actuator reports beside its position: the bits of CHECK_BACK, POS_D and READBACK_D.

Bit 0 is the lowest bit of the first byte. An analog and a discrete output differ in the bits 5 to 7 and 17 to 22.
"""

from collections.abc import Mapping
from typing import NamedTuple

CHECK_BACK_BYTES = 3
POS_D = {0: "not initialised", 1: "closed", 2: "open", 3: "intermediate"}

SENSOR_FAULTS = 0b1101_1000  # of READBACK_D
_SENSOR_BITS = {
    2: "Sensor 1 is on",
    3: "Sensor 1 has a short circuit",
    4: "Sensor 1 has a lead break",
    5: "Sensor 2 is on",
    6: "Sensor 2 has a short circuit",
    7: "Sensor 2 has a lead break",
}


class CheckBackBit(NamedTuple):
    code: str
    text: str
    needs_attention: bool = True  # our reading: the profile gives these bits no class


_IN_BOTH = {
    0: CheckBackBit("CB_FAIL_SAFE", "Fail-safe is active"),
    1: CheckBackBit("CB_REQ_LOC_OP", "Local operation is requested", False),
    2: CheckBackBit("CB_LOCAL_OP", "Under local control"),
    3: CheckBackBit("CB_OVERRIDE", "Emergency override is active"),
    4: CheckBackBit("CB_DISC_DIR", "The position is not the expected one"),
    8: CheckBackBit("CB_ACT_OPEN", "Opening", False),
    9: CheckBackBit("CB_ACT_CLOSE", "Closing", False),
    10: CheckBackBit("CB_UPDATE_EVT", "A setting was changed", False),
    11: CheckBackBit("CB_SIMULATE", "Simulation is on"),
    13: CheckBackBit("CB_CONTR_ERR", "The internal control loop is disturbed"),
    14: CheckBackBit("CB_CONTR_INACT", "Inactive, because its output has a bad status"),
    15: CheckBackBit("CB_SELFTEST", "A self-test is running"),
    16: CheckBackBit("CB_TOT_VALVE_TRAV", "The total valve travel is over its limit"),
    23: CheckBackBit("CB_ZERO_POINT_ERROR", "The zero position cannot be reached"),
}
CHECK_BACK_AO = _IN_BOTH | {
    5: CheckBackBit("CB_TORQUE_D_OP", "The torque is over its limit for opening"),
    6: CheckBackBit("CB_TORQUE_D_CL", "The torque is over its limit for closing"),
    7: CheckBackBit("CB_TRAV_TIME", "The travel took too long"),
    17: CheckBackBit("CB_ADD_INPUT", "An additional input is active", False),
}
CHECK_BACK_DO = _IN_BOTH | {
    5: CheckBackBit("CB_LEAD_BREAK_VALVE", "A wire to the valve is broken"),
    6: CheckBackBit("CB_SHORT_CIRCUIT_VALVE", "The wires to the valve are shorted"),
    17: CheckBackBit("CB_BREAK_TIME_OPEN_TO_CLOSE", "It took too long to start closing"),
    18: CheckBackBit("CB_BREAK_TIME_CLOSE_TO_OPEN", "It took too long to start opening"),
    19: CheckBackBit("CB_CYCLE_TEST", "The internal cycle test failed"),
    20: CheckBackBit("CB_TRAVEL_TIME_OPEN_TO_CLOSE", "Closing took too long"),
    21: CheckBackBit("CB_TRAVEL_TIME_CLOSE_TO_OPEN", "Opening took too long"),
    22: CheckBackBit("CB_TRAVEL_BLOCKED", "The valve is blocked"),
}


def check_back_bits(raw: bytes, table: Mapping[int, CheckBackBit]) -> list[CheckBackBit]:
    """Those that are set."""
    number = int.from_bytes(raw, "little")
    bits = (bit for bit in range(number.bit_length()) if number >> bit & 1)
    return [table.get(bit) or CheckBackBit(f"bit {bit}", "Not defined by the profile") for bit in bits]


def readback_meanings(value: int) -> tuple[str, ...]:
    """Of READBACK_D. Table 135 codes it for a valve only, and the bytes do not say whether this is one."""
    return f"As a valve: {POS_D[value & 0b11]}", *(text for bit, text in _SENSOR_BITS.items() if value >> bit & 1)
