from contextlib import suppress

import pytest

from profitool.base.errors import DeviceError, InputError
from profitool.line.silence import OtherMasterError
from profitool.modbus.errors import ExceptionCode, RefusedError, SilenceError
from profitool.modbus.meter import Meter
from profitool.modbus.registers import group_reads
from profitool.parameters.access import ParameterRefusedError
from profitool.parameters.backup import take_backup
from profitool.parameters.diff import diff_device
from profitool.parameters.restore import run_restore
from profitool.parameters.restore_plan import plan_restore
from profitool.parameters.writing import UncertainWriteError, perform_write, prepare_write
from profitool.sim.families.fcx400 import Fcx400
from tests.modbus.rig import FCX400, framed, functions_sent, named, scripted, scripted_meter, simulated, simulated_meter

LOWEST_FIRST, HIGHEST_FIRST = framed("01 03 02 00 00"), framed("01 03 02 00 01")


def write(meter, name, text):
    return perform_write(meter, prepare_write(meter, named(name), text))


@pytest.mark.parametrize(
    ("order", "data"), [(HIGHEST_FIRST, "40 16 19 99 99 99 99 9A"), (LOWEST_FIRST, "99 9A 99 99 19 99 40 16")]
)
def test_the_manuals_double_in_both_word_orders(order, data):
    meter = scripted_meter(order, framed("01 04 08" + data))
    assert meter.values("MASS_TOTAL_FWD") == {"MASS_TOTAL_FWD": 5.525}
    assert meter.client.line.requests == [framed("01 03 00 21 00 01"), framed("01 04 03 52 00 04")]


@pytest.mark.parametrize(("order", "data"), [(HIGHEST_FIRST, "40 B0 CC CD"), (LOWEST_FIRST, "CC CD 40 B0")])
def test_a_float_is_written_in_the_meters_word_order(order, data):
    meter = scripted_meter(order, framed("01 10 00 BC 00 02"))
    meter.write(named("DAMPING_QM"), bytes.fromhex("40B0CCCD"))
    assert meter.client.line.requests[-1] == framed("01 10 00 BC 00 02 04" + data)


def test_an_integer_comes_highest_word_first_and_a_text_one_character_a_register():
    meter = scripted_meter(framed("01 03 10 0062 0061 0067" + "0000" * 5), framed("01 04 04 0001 0002"))
    assert meter.values("SENSOR_ID", "MASS_TOT_NAME") == {"SENSOR_ID": 65538, "MASS_TOT_NAME": "bag"}


def test_an_unknown_word_order_gives_no_number():
    with pytest.raises(DeviceError, match="IEEE format 7"):
        scripted_meter(framed("01 03 02 00 07")).values("MASS_FLOW")


def test_neighbours_share_a_request_and_none_is_too_long():
    groups = group_reads(
        FCX400, map(named, ["VOLUME_FLOW", "MASS_FLOW", "TEMPERATURE", "DENSITY", "TUBE_FREQUENCY", "QM_MAX"])
    )
    assert [(each.function, each.first, each.count) for each in groups] == [(3, 167, 2), (4, 247, 8), (4, 275, 2)]
    assert max(each.count for each in group_reads(FCX400, FCX400.parameters)) <= 125


def test_a_refused_group_is_read_singly_and_with_the_other_function():
    refusal = framed("01 84 02")
    meter = scripted_meter(refusal, refusal, framed("01 03 02 00 01"), refusal, framed("01 83 02"))
    assert meter.values("DENSIMASS", "FILLMASS") == {"DENSIMASS": 1, "FILLMASS": None}


def test_every_readable_parameter_of_the_simulator_can_be_read():
    _, meter = simulated_meter()
    answers = meter.read_many(each for each in FCX400.parameters if each.readable)
    assert [each.name for each, answer in answers.items() if not isinstance(answer, bytes)] == []


def test_silence_names_the_factory_address():
    with pytest.raises(SilenceError, match="last two digits of its serial number"):
        Meter(scripted(), 7, FCX400)


def test_nothing_is_written_to_another_kind_of_device():
    meter = Meter(scripted(framed("01 11 03 1A 27 30")), 1, FCX400)
    with pytest.raises(DeviceError, match="does not identify itself"):
        meter.write(named("RESET_ALL_TOTALIZERS"), b"\x01")
    assert functions_sent(meter.client) == {0x11}


def test_a_command_is_never_sent_twice():
    meter = scripted_meter()
    with pytest.raises(UncertainWriteError, match="may have carried it out"):
        meter.write(named("START_BATCHING"), b"\x01")
    assert meter.client.line.requests == [framed("01 10 00 74 00 01 02 00 01")]


@pytest.mark.parametrize(
    ("unit", "name", "good", "bad", "limits"),
    [
        (("UNIT_DENSITY", "kg/m3"), "DENSITY_MAX", "3500", "3501", "10 to 3500 kg/m³"),
        (("UNIT_TEMPERATURE", "F"), "REFERENCE_TEMP", "482", "483", "-148 to 482 °F"),
        (("UNIT_MASSFLOW_QM", "t/h"), "QM_MAX", "0.08", "16.1", "0.08 to 16 t/h"),
    ],
)
def test_a_range_is_checked_in_the_unit_in_force(unit, name, good, bad, limits):
    _, meter = simulated_meter()
    write(meter, *unit)
    assert write(meter, name, good).ok
    with pytest.raises(InputError, match=limits):
        prepare_write(meter, named(name), bad)


@pytest.mark.parametrize(
    "name", ["DRIVER_OUTPUT_MAX", "VERIMASS_CODE", "DO_V3_V4.MODE", "FUNCTION", "CORIOLISCONTROL_CODE"]
)
def test_a_register_with_two_meanings_is_not_written_by_name(name):
    with pytest.raises(InputError, match="not written by name"):
        write(simulated_meter()[1], name, "1")


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("ADDRESS", "9", "Modbus address"),
        ("RESTORE_SETTINGS", "1", "factory reset"),
        ("STOP_BITS", "2", "line settings"),
    ]
    + [(name, "1", "line settings") for name in ("BAUD_RATE", "PARITY", "IEEE_FORMAT", "RESPONSE_DELAY")],
)
def test_the_question_names_what_a_write_does(name, text, words):
    assert words in prepare_write(simulated_meter()[1], named(name), text).question


def test_the_meter_is_followed_to_its_new_address_but_not_to_a_taken_one():
    meter = Meter(simulated(Fcx400(1), Fcx400(2)), 1, FCX400)
    with pytest.raises(InputError, match="Address 2 is taken"):
        write(meter, "ADDRESS", "2")
    assert write(meter, "ADDRESS", "9").read_back.value == 9


def test_floats_stay_right_after_the_word_order_is_changed():
    _, meter = simulated_meter()
    assert meter.values("TEMPERATURE") == {"TEMPERATURE": 21.5}
    write(meter, "IEEE_FORMAT", "1")
    assert meter.values("TEMPERATURE") == {"TEMPERATURE": 21.5}


def test_a_refused_write_names_the_protection_switch():
    device, meter = simulated_meter()
    device.memory["READ_ONLY_SWITCH"] = 1
    with pytest.raises(ParameterRefusedError, match=r"exception 2.*write protection switch"):
        write(meter, "DAMPING_QM", "2")


@pytest.mark.parametrize("faults", [{}, {"echo": True, "split": True, "lost": 0.03, "damaged": 0.03, "noisy": 0.05}])
def test_a_restored_meter_differs_in_no_setting(faults, tmp_path):
    _, old = simulated_meter()
    settings = {
        "UNIT_MASSFLOW_QM": "lb/min",
        "QM_MAX": "55",
        "UNIT_TEMPERATURE": "K",
        "TEMPERATURE_MAX": "400",
        "DENSITY_FACTOR": "0.5",
        "UNIT_DENSITY": "custom",
        "SENSOR_TAG": "FT-7",
        "IEEE_FORMAT": "1",
        "PRESET_MAINT_CYCLE": "40000",
        "PAGE_2_LINE_3": "tube frequency",
    }
    for name, text in settings.items():
        assert write(old, name, text).ok
    backup = take_backup(old)
    new = Meter(simulated(Fcx400(5), **faults), 5, FCX400)
    assert not diff_device(backup, new).same

    assert run_restore(new, plan_restore(new, backup), tmp_path / "before.toml").ok
    assert new.values("QM_MAX", "TEMPERATURE_MAX", "ADDRESS") == {"QM_MAX": 55, "TEMPERATURE_MAX": 400, "ADDRESS": 5}
    assert diff_device(backup, new).same


def test_totals_are_carried_over_on_request(tmp_path):
    device, old = simulated_meter()
    device.memory["MASS_TOTAL_REV"] = 4711.5
    _, new = simulated_meter()
    assert run_restore(new, plan_restore(new, take_backup(old), totals=True), tmp_path / "before.toml").ok
    assert new.values("MASS_TOTAL_REV") == {"MASS_TOTAL_REV": 4711.5}


def values_of(meter):
    return {value.name: (value.value, value.unit) for value in meter.read_values()}


def test_values_follow_the_units_and_the_word_order_set_at_the_display():
    device, meter = simulated_meter()
    assert values_of(meter)["Temperature"] == (21.5, "°C")
    device.memory["IEEE_FORMAT"], device.memory["UNIT_TEMPERATURE"] = 1, "°F"
    device.memory["UNIT_DENSITY"], device.memory["DENSITY_NAME"] = "custom", "mine"
    values = values_of(meter)
    assert (values["Temperature"], values["Density"]) == ((70.7, "°F"), (0.9982, "mine"))


@pytest.mark.parametrize(("counted", "unit"), [(64, "l"), (65, "l"), (66, "kg"), (67, "l"), (68, "kg")])
def test_the_batch_total_has_the_unit_of_what_it_counts(counted, unit):
    device, meter = simulated_meter()
    device.memory["BATCH_PROCESS_VALUE"] = counted
    assert values_of(meter)["Current batch total"] == (0, unit)


def test_values_of_a_feature_that_is_off_are_left_out_and_not_missed():
    device, meter = simulated_meter()
    device.memory["DENSIMASS"] = 0
    assert "Concentration" not in values_of(meter)
    assert meter.unread_findings(meter.read_values()) == ()


def test_values_are_not_left_out_for_good_because_the_meter_once_withheld_a_feature(monkeypatch):
    _, meter = simulated_meter()

    def busy(*request):
        raise RefusedError(1, "read", ExceptionCode.SLAVE_DEVICE_BUSY)

    with monkeypatch.context() as patch:
        patch.setattr(meter.client, "read_registers", busy)
        with suppress(ParameterRefusedError):
            meter.read_values()
    assert "Concentration" in values_of(meter)


def test_refused_values_are_counted():
    _, meter = simulated_meter()
    (some,), (every,) = meter.unread_findings(meter.read_values()[2:]), meter.unread_findings(())
    assert (some.severity, some.message) == ("warning", "The meter refused to read 2 values of 52.")
    assert every.severity == "error"


def test_settings_that_falsify_a_reading_draw_warnings():
    device, meter = simulated_meter()
    device.memory["SIMULATION_SWITCH"] = device.memory["MASK_FUNCTION_CHECK"] = 1
    device.memory["DENSITY_MODE"] = 0
    assert [each.code for each in meter.setting_findings()] == ["simulation_on", "alarms_masked", "density_fixed"]


def test_a_write_that_another_master_talks_over_is_not_taken_for_done():
    meter = scripted_meter(framed("01 03 00 F6 00 02"))
    with pytest.raises(OtherMasterError, match="may have been carried out"):
        meter.write(named("CONTRAST"), b"\x32")
