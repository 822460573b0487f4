import pytest

from profitool.decode.diagnosis import decode_diagnosis
from profitool.devices.catalog import describe
from profitool.model.values import StatusMode
from profitool.sim.meter import extended_diagnosis
from tests.devices.stations import at_bit, pa_diagnosis

# From the manual's mapping tables.
EVENTS = {
    63: "F_SENSOR", 62: "F_ELECTRONICS", 61: "F_CONFIGURATION", 60: "F_PROCESS",
    59: "C_SENSOR", 58: "C_ELECTRONICS", 57: "C_CONFIGURATION", 56: "C_PROCESS",
    71: "S_SENSOR", 70: "S_ELECTRONICS", 69: "S_CONFIGURATION", 68: "S_PROCESS",
    67: "M_SENSOR", 66: "M_ELECTRONICS", 65: "M_CONFIGURATION", 64: "M_PROCESS",
    79: "F_PROC_CURRENT_INPUT", 78: "S_ELECTR_IO_CONNECTION", 77: "F_PROC_SIGNAL_SEARCH", 76: "S_PROC_2_PHASE_FLOW",
    75: "S_PROC_SIGNAL_LOW", 74: "S_CONFIG_TOTALISER", 73: "I_PROC_SYSTEM_CONTROL", 72: "I_ELECTR_POWER_FAILURE",
    82: "I_CONFIG_NO_MEAS_VALUE", 81: "I_ELECTR_OPERATION_INFO", 101: "F_NO_BASIC_DEVICE_COM",
    100: "F_PARA_UPDATE_ERROR", 99: "F_MEAS_AVAILABLE_NO", 97: "I_PARA_UPDATE_IN_PROGRESS",
}  # fmt: skip
# The DIAGNOSIS bits and the status byte of each class.
MAPPING = {
    "condensed": {"F": ([40], 0x24), "S": ([41], 0x78), "M": ([37], 0xA8), "C": ([42], 0xBC), "I": ([], 0x80)},
    "classic": {"F": ([24], 0x0C), "S": ([29], 0x50), "M": ([37], 0xA4), "C": ([], 0x60), "I": ([], 0x80)},
}
ALSO_SET = {99: [62], 100: [61], 101: [62]}
HEALTH = {"F": "failure", "C": "check", "S": "out_of_spec", "M": "maintenance", "I": "ok"}


def test_has_the_30_events_and_no_other():
    assert len(EVENTS) == 30
    assert {alarm.bit: alarm.code for alarm in describe("mfc400").device.alarms.alarms} == EVENTS


@pytest.mark.parametrize(("ident", "mode"), [(0x4512, "condensed"), (0x4513, "classic")])
@pytest.mark.parametrize(("bit", "code"), EVENTS.items())
def test_event(bit, code, ident, mode):
    namur = code[0]
    summary, status = MAPPING[mode][namur]
    raw = pa_diagnosis(ident, bit, 55, *summary, *ALSO_SET.get(bit, []), ext_diag=namur == "F")
    diagnosis = decode_diagnosis(raw)
    event = at_bit(diagnosis, bit)
    assert (event.code, event.namur, diagnosis.health) == (code, namur, HEALTH[namur])
    assert any("default class" in note for note in event.notes) == (72 <= bit <= 79)
    assert ("slot 0, index 94" in event.remedy) == (bit <= 82)

    description = describe(ident=ident)
    alarm = description.device.alarms.named(code)
    assert alarm.status[mode] == status
    assert extended_diagnosis(description, [alarm], StatusMode(mode)) == (namur == "F", raw[6:])


@pytest.mark.parametrize(("bit", "mode"), [(24, "classic"), (29, "classic"), (41, "condensed"), (37, None)])
def test_the_status_mode_is_inferred_where_a_bit_shows_it(bit, mode):
    assert decode_diagnosis(pa_diagnosis(0x4512, bit)).status_mode == mode


def test_bits_that_contradict_the_configured_mode_are_noted():
    diagnosis = decode_diagnosis(pa_diagnosis(0x4512, 24), status_mode=StatusMode.CONDENSED)
    assert "may not be in condensed mode" in diagnosis.notes[0]


def test_under_the_profile_ident_bit_29_is_still_out_of_spec():
    raw = pa_diagnosis(0x9742, 29, 55, size=4)
    diagnosis = decode_diagnosis(raw, describe("mfc400"))
    assert (diagnosis.device, diagnosis.health, diagnosis.status_mode) == ("mfc400", "out_of_spec", "classic")
    assert (decode_diagnosis(raw).device, decode_diagnosis(raw).health) == (None, "failure")


def test_a_group_that_the_user_raised_to_failure_is_a_failure():
    diagnosis = decode_diagnosis(pa_diagnosis(0x4512, 40, 55, 76, ext_diag=True))
    assert (diagnosis.health, at_bit(diagnosis, 76).namur) == ("failure", "F")
    assert "was changed from S" in at_bit(diagnosis, 76).notes[-1]


def test_remedies_list_the_single_events():
    diagnosis = decode_diagnosis(pa_diagnosis(0x4512, 61, 66, 70))
    assert "Unit Error" in at_bit(diagnosis, 61).remedy
    assert "Mem. Life Exceeded" in at_bit(diagnosis, 66).remedy
    assert "Electr.Temp. Out of Spec" in at_bit(diagnosis, 70).remedy
