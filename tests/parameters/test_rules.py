import pytest

from profitool.base.errors import InputError
from profitool.parameters.writing import prepare_write
from tests.modbus.rig import named, simulated_meter
from tests.pa_rig import PaRig

ZEROS = "; 0" * 7


@pytest.fixture(scope="module")
def hazard():
    with PaRig().session() as opened:
        yield lambda name, value: prepare_write(opened.device, opened.device.parameters.find(name), value).hazard


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        (
            "GAS_MIX_COMPONENTS_2",
            "methane; ethane; air" + ZEROS,
            "only be the first gas. Here it is in place 3",
        ),
        ("GAS_SELECTION_1", "200", "outside its range, 1 to 8"),
        ("GAS_SELECTION_4", "0", "outside its range, 1 to 8"),
        ("GAS_MIX_1_COMPONENT_AMOUNTS", "110; -10; 0" + ZEROS, "outside its range, 0 to 100"),
        ("DIG_OUT_51_52_MODE", "5", "need output 41/42 to give pulses. SPECIAL.DIG_OUT_41_42_MODE is off"),
    ],
)
def test_what_the_manual_forbids_is_refused(hazard, name, value, words):
    with pytest.raises(InputError, match=words):
        hazard(name, value)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("GAS_MIX_1_COMPONENT_AMOUNTS", "90; 90; 0" + ZEROS, "should add up to 100 %. These add up to 180."),
        ("GAS_MIX_8_COMPONENT_AMOUNTS", "78; 21; 0" + ZEROS, "These add up to 99."),
        ("MASS_FLOW_QM_MIN_APP_3", "1000", "below the upper one. APP.MASS_FLOW_QM_MAX_APP_3 is 1000.0."),
        ("MASS_FLOW_QM_RANGE_MAX", "0", "above the lower one"),
    ],
)
def test_what_the_manual_implies_is_warned_of(hazard, name, value, words):
    assert words in hazard(name, value)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("GAS_MIX_COMPONENTS_1", "air; methane; none" + ZEROS),
        ("GAS_MIX_1_COMPONENT_AMOUNTS", "33.33; 33.33; 33.33" + ZEROS),
        ("GAS_MIX_1_COMPONENT_AMOUNTS", "0; 0; 0" + ZEROS),
        ("GAS_SELECTION_1", "8"),
        ("DIG_OUT_51_52_MODE", "binary"),
        ("MASS_FLOW_QM_MIN_APP_3", "999"),
        ("TOT1.PRESET_TOT", "5"),
    ],
)
def test_a_sound_value_passes_in_silence(hazard, name, value):
    assert hazard(name, value) is None


@pytest.mark.parametrize(
    ("first", "then", "words"),
    [
        (("TOT1.SET_TOT", "preset"), ("TOT1.PRESET_TOT", "0"), "overwrites the total at once"),
        (("DIG_IN_V3_V4_FUNCTION", "1"), ("DIG_IN_V3_V4_ACTIVE_MODE", "1"), "FUNCTION is counter reset (1)"),
    ],
)
def test_the_question_says_what_a_write_would_set_off(first, then, words):
    rig = PaRig()
    rig.write(*first)
    with rig.session() as opened:
        assert words in prepare_write(opened.device, opened.device.parameters.find(then[0]), then[1]).question


def test_a_rule_that_cannot_be_checked_says_so():
    rig = PaRig()
    rig.answer("5E 0C 5C", "DE 80 C2 00")
    with rig.session() as opened:
        write = prepare_write(opened.device, opened.device.parameters.find("MASS_FLOW_QM_RANGE_MAX"), "5")
    assert "not checked, because FLOW.MASS_FLOW_QM_RANGE_MIN could not be read" in write.hazard


def test_rules_hold_over_modbus_too():
    device, meter = simulated_meter()
    device.memory["TEMPERATURE_MIN"] = 50.0
    with pytest.raises(InputError, match="must be above the lower one"):
        prepare_write(meter, named("TEMPERATURE_MAX"), "20")


def test_the_question_says_what_a_new_unit_does_to_the_control_system_and_the_totals():
    with PaRig().session() as opened:
        unit = opened.device.parameters.find("MASS_FLOW_UNITS")
        new, same = (prepare_write(opened.device, unit, text) for text in ("t/h", "kg/h"))
    assert "may get other numbers from now on. Its totalizers do not convert" in new.question
    assert (new.hazard, "other numbers" in same.question) == (None, False)
