import pytest

from profitool.decode.diagnosis import decode_diagnosis, decode_diagnosis_parameters
from profitool.decode.values import device_status
from profitool.devices.catalog import describe
from profitool.model.values import StatusMode
from profitool.sim.meter import extended_diagnosis, value_status
from tests.devices.stations import at_bit, pa_diagnosis

WORKED_EXAMPLE = bytes.fromhex("08 0C 00 01 34 35 0E FE 00 01 00 20 00 80 80 00 00 00 00 00")
# From the manual's three tables: octet, bit, name, class, priority, simulation value, condensed and classic status.
ALARMS = [
    (0, 0, "FLOW_MASS_REACHED", "S", 46, 0x1, 0x89, 0x82),
    (0, 1, "FLOW_VOLUME_REACHED", "S", 44, 0x2, 0x89, 0x82),
    (0, 2, "SIMUALTION_ALARM", "C", 72, 0x3, 0x3C, 0x60),
    (0, 3, "FLOWRATE_TO_ZERO", "C", 78, 0x4, 0x3C, 0x60),
    (0, 4, "ALARM_MAINTENANCE_CYCLE_TIME_EXEED", "M", 26, 0x5, 0xA4, 0xA4),
    (0, 5, "TOTALIZER_STOP_ALARM", "C", 76, 0x6, 0x3C, 0x40),
    (0, 6, "TOTALIZER_RESET_ALARM", "C", 74, 0x7, 0x3C, 0x40),
    (0, 7, "DISPLAY_TOTALIZER_ROLLOVER", "M", 28, 0x8, 0xA4, 0xA4),
    (1, 0, "DEVICE_NOT_CALIBRATED_ALARM", "M", 24, 0x9, 0xA4, 0xA4),
    (1, 1, "NV_CHIPS_DEFECT_FEB", "M", 38, 0xA, 0xA4, 0xA4),
    (1, 2, "NV_DATA_DEFECT", "F", 84, 0xB, 0x24, 0x12),
    (1, 3, "FE_BOARD_NOT_DETECTED", "F", 98, 0xC, 0x24, 0x12),
    (1, 4, "FE_BOARD_COMM_ERROR", "F", 88, 0xD, 0x24, 0x12),
    (1, 5, "INCOMPATIBLE_FE_BOARD", "F", 82, 0xE, 0x24, 0x12),
    (1, 6, "NV_CHIP_DEFECT_MB", "M", 37, 0xF, 0xA4, 0xA4),
    (1, 7, "DO1_PULSENUMMAXALARM", "S", 47, 0x10, 0x78, 0x40),
    (2, 0, "CO1_SATURATED_ALARM", "S", 52, 0x11, 0x78, 0x40),
    (2, 1, "CO2_3_SATURATED_ALARM", "S", 51, 0x12, 0x78, 0x40),
    (2, 2, "CO1_COM_ERROR", "F", 86, 0x13, 0x24, 0x12),
    (2, 3, "OPTION_MODULE_1_COM_ERROR", "S", 49, 0x14, 0x78, 0x40),
    (2, 4, "OPTION_MODULE_2_COM_ERROR", "S", 48, 0x15, 0x78, 0x40),
    (2, 5, "CO1_SAFETY_ALARM", "F", 94, 0x16, 0x24, 0x12),
    (2, 6, "CO1_NOT_CALIBRATED_ALARM", "M", 32, 0x17, 0xA4, 0xA4),
    (2, 7, "CO2_NOT_CALIBRATED_ALARM", "M", 31, 0x18, 0xA4, 0xA4),
    (3, 0, "CO3_NOT_CALIBRATED_ALARM", "M", 30, 0x19, 0xA4, 0xA4),
    (3, 1, "VOLTAGE_MONITORING_ALARM_MB", "F", 53, 0x1A, 0x24, 0x12),
    (3, 2, "ALARM_SIMULATION", "C", 70, None, 0x3C, 0x40),
    (3, 3, "FIELDBUS_BOARD_IN_RESET", "M", 20, 0x27, 0xA4, 0xA4),
    (3, 4, "CO1_READBACK_ALARM", "S", 65, 0x28, 0x78, 0x40),
    (3, 5, "PRIMARY_ADC_FAILURE", "F", None, 0x1B, 0x24, 0x12),
    (3, 6, "SENSOR_ELECTRONICS_FAILED", "F", 96, 0x1C, 0x24, 0x12),
    (3, 7, "TEMPERATURE_SENSOR_EXCEEDS_LIMITS", "S", 92, 0x1D, 0x78, 0x40),
    (4, 0, "SENSOR_ELECTRONICS_TEMP_REACHED", "S", 55, 0x1E, 0x78, 0x40),
    (4, 1, "SENSOR_MEASURING_FAILED", "F", 93, 0x1F, 0x24, 0x12),
    (4, 2, "SENSOR_POWER_LIMIT_REACHED", "S", 45, 0x20, 0x78, 0x40),
    (4, 5, "FLOW_TEMP_REACHED", "S", 52, 0x21, 0x78, 0x40),
    (4, 6, "SENSOR_CONFIGURATION_FAILED", "M", 59, 0x22, 0xA4, 0xA4),
    (4, 7, "FLOW_NORMVOLUME_REACHED", "S", 41, 0x23, 0x78, 0x40),
    (5, 0, "SENSOR_SOILING_ALARM", "M", 58, 0x24, 0xA4, 0xA4),
    (5, 1, "VOLTAGE_MONITORING_ALARM_FEB", "F", 81, 0x25, 0x24, 0x12),
    (5, 2, "DO2_PULSENUMMAXALARM", "S", 46, 0x26, 0x78, 0x40),
]


def test_has_the_41_alarms_and_no_other():
    assert len(ALARMS) == 41
    assert [alarm.code for alarm in describe("fmt4xx").device.alarms.alarms] == [row[2] for row in ALARMS]


@pytest.mark.parametrize("row", ALARMS, ids=lambda row: row[2])
def test_alarm(row):
    octet, bit, code, namur, priority, simulation, condensed, classic = row
    raw = bytearray.fromhex("08 0C 00 01 34 35 0E FE 00 01 00 00 00 80 00 00 00 00 00 00")
    raw[14 + octet] = 1 << bit
    diagnosis = decode_diagnosis(bytes(raw))
    event = diagnosis.events[0]
    assert (event.source, event.code, event.namur, event.priority) == ("extension", code, namur, priority)
    assert event.bit == 56 + 8 * octet + bit
    assert diagnosis.health == {"F": "failure", "C": "check", "S": "out_of_spec", "M": "maintenance"}[namur]
    assert all(f"0x{status:02X}" in " ".join(event.notes) for status in (condensed, classic))
    alarm = describe("fmt4xx").device.alarms.named(code)
    assert (alarm.simulation, alarm.status) == (simulation, {"condensed": condensed, "classic": classic})


def test_worked_example():
    diagnosis = decode_diagnosis(WORKED_EXAMPLE)
    assert (diagnosis.device, diagnosis.master, diagnosis.flags) == ("fmt4xx", 1, ("ext_diag", "wd_on"))
    assert diagnosis.health == "maintenance"
    assert [(event.bit, event.namur) for event in diagnosis.events] == [(63, "M"), (37, "M"), (55, "I")]
    assert diagnosis.events[0].code == "DISPLAY_TOTALIZER_ROLLOVER"


def test_short_telegram_is_healthy():
    diagnosis = decode_diagnosis(bytes.fromhex("00 0C 00 01 34 35"))
    assert (diagnosis.health, diagnosis.events, diagnosis.notes) == ("ok", (), ())


def test_the_simulator_gets_the_worked_example():
    description = describe("fmt4xx")
    alarms = [description.device.alarms.named("DISPLAY_TOTALIZER_ROLLOVER")]
    assert extended_diagnosis(description, alarms, StatusMode.CONDENSED) == (True, WORKED_EXAMPLE[6:])
    profile = description.for_ident(0x9740)
    assert extended_diagnosis(profile, alarms, StatusMode.CLASSIC) == (True, bytes.fromhex("08FE0001 00200080"))
    alarms.append(description.device.alarms.named("NV_DATA_DEFECT"))
    assert value_status(alarms, StatusMode.CLASSIC) == 0x12


@pytest.mark.parametrize("bit", [91, 92, 99, 103])
def test_a_reserved_bit_is_shown_and_not_healthy(bit):
    diagnosis = decode_diagnosis(pa_diagnosis(0x3435, 55, bit, ext_diag=True))
    assert (at_bit(diagnosis, bit).source, at_bit(diagnosis, bit).raw) == ("unknown", bytes([1 << bit % 8]))
    assert diagnosis.health == "maintenance"


def test_the_most_urgent_alarm_comes_first():
    diagnosis = decode_diagnosis(pa_diagnosis(0x3435, 40, 55, 56, 66, 67, ext_diag=True))
    assert [event.bit for event in diagnosis.events] == [67, 66, 40, 56, 55]


@pytest.mark.parametrize(
    ("bits", "health"),
    [
        ((29, 56), "out_of_spec"),  # a classic bit takes the class of the alarm behind it
        ((28, 65), "maintenance"),
        ((29, 56, 91), "failure"),  # an unknown alarm may be the one behind it
        ((40, 56), "failure"),  # a condensed bit is the meter's own verdict
    ],
)
def test_class_of_a_summary_bit(bits, health):
    assert decode_diagnosis(pa_diagnosis(0x3435, 55, *bits, ext_diag=True)).health == health


def test_under_a_profile_ident_the_extension_is_read_acyclically():
    description = describe("fmt4xx", ident=0x9740)
    cyclic = decode_diagnosis(pa_diagnosis(0x9740, 37, 55, ext_diag=True, size=4), description)
    assert (cyclic.device, cyclic.notes) == ("fmt4xx", ())
    assert "slot 0, index 30" in at_bit(cyclic, 55).remedy
    acyclic = decode_diagnosis_parameters(WORKED_EXAMPLE[10:14], WORKED_EXAMPLE[14:], description)
    assert (acyclic.health, acyclic.events[0].code) == ("maintenance", "DISPLAY_TOTALIZER_ROLLOVER")


def test_status_is_decoded_by_its_bits_with_the_meters_use_beside_it():
    advisory, failure = (device_status(raw, describe("fmt4xx")) for raw in (0x89, 0x12))
    assert (advisory.substatus, advisory.limit) == ("advisory alarm", "low")
    assert "too high" in advisory.notes[0]
    assert (failure.mode, failure.substatus, failure.limit) == ("classic", "sensor failure", "high")
    assert "every failure" in failure.notes[0]
