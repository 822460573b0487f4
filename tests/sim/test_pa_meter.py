import pytest

from profitool.base.errors import DeviceError
from profitool.bus.acyclic import Ms2Connection, RecordRefusedError
from profitool.dp.set_prm import SetPrm
from profitool.jobs.guided import add_details, read_history
from profitool.model.plant import StationState
from profitool.parameters.access import read_parameters
from tests.pa_rig import PaRig

H = bytes.fromhex


def extended_diagnosis(rig):
    rig.run(0.5)
    return rig.station().diagnosis.raw[6:].hex(" ").upper()


@pytest.mark.parametrize("device", ["fmt4xx", "mfc400-pa", "mag6000", "mass6000", "0x9742"])
def test_every_parameter_is_served_in_its_size(device):
    with PaRig(device).session() as session:
        readable = [each for each in session.device.parameters if each.readable]
        readings = read_parameters(session.device, readable)
    assert len(readings) > 100
    assert [each for each in readings if each.raw is None or each.parameter.size not in (None, len(each.raw))] == []


@pytest.mark.parametrize(
    ("slot", "index", "data", "code"),
    [
        (0, 26, "00 01", "B6"),
        (12, 38, "05", "B1"),
        (12, 38, "03 E9", "B7"),
        (12, 26, "00", "B0"),
        (1, 26, "00" * 5, "B5"),
    ],
)
def test_a_wrong_write_is_refused_with_its_own_code(slot, index, data, code):
    with pytest.raises(RecordRefusedError, match=f"error {code}"), Ms2Connection(PaRig().link, 5) as connection:
        connection.write(slot, index, H(data))


@pytest.mark.parametrize(
    ("device", "name", "value", "factor"),
    [
        ("fmt4xx", "MASS_FLOW_UNITS", "kg/min", 1 / 60),
        ("fmt4xx", "AI1.OUT_SCALE", "at_100=200", 2),
        ("mfc400", "AI1.OUT_SCALE", "unit=t/h", 3.6),
        ("mass6000", "FLOWRATE_UNITS", "g/s", 1000),
    ],
)
def test_a_written_unit_or_scale_shows_in_the_cyclic_data(device, name, value, factor):
    rig = PaRig(device)
    before = rig.values()[1].value
    rig.write(name, value)
    assert rig.values()[1].value == pytest.approx(before * factor, rel=0.06)


def test_a_range_follows_its_unit_and_st_rev_counts_static_writes_only():
    rig = PaRig()
    rig.write("MASS_FLOW_QM_RANGE_MAX", "3600", "MASS_FLOW_UNITS", "kg/s", "DIAG_CONDITION_IDX", "3")
    assert [rig.read(name) for name in ("MASS_FLOW_QM_RANGE_MAX", "FLOW.ST_REV", "PB.ST_REV")] == [1.0, 2, 0]


def test_channel_simulation_limit_and_mode_show_in_the_cyclic_data():
    rig = PaRig(modules=["AI"] * 4, status_mode="classic")
    rig.write("AI2.CHANNEL", "temperature", "AI2.HI_LIM", "10", "AI3.SIMULATE", "enabled=1 value=7 status=60")
    rig.write("AI1.TARGET_MODE", "manual", "AI1.OUT", "value=1.5 status=80", "AI4.TARGET_MODE", "out of service")
    values = rig.values()
    assert (values[1].raw, values[3].raw) == (H("3F C0 00 00 80"), H("40 E0 00 00 60"))
    assert (20 < values[2].value < 23, values[2].status.raw, values[4].status.raw) == (True, 0x8A, 0x1F)


def test_a_simulated_alarm_shows_like_a_real_one_but_not_in_the_history():
    rig = PaRig(modules=["AI"], status_mode="condensed")
    rig.write("DIAG_MASK_CHECK_FUNCTION", "1", "DIAG_ALARM_SIMULATION", "0x8")
    assert extended_diagnosis(rig) == "0E FE 00 01 00 20 00 80 80 00 00 00 00 00"  # the manual's example
    assert (rig.values()[1].status.raw, rig.read("DIAG_ALARM_HISTORY")) == (0xA4, bytes(6))
    rig.write("DIAG_MASK_CHECK_FUNCTION", "0")
    assert extended_diagnosis(rig).endswith("80 00 00 04 00 00")


def test_a_mask_hides_an_alarm_but_never_a_failure():
    rig = PaRig(modules=["AI"])
    rig.meter().set_alarm("NV_CHIP_DEFECT_MB")
    rig.write("DIAG_MASK_INDIVIDUAL_ALARM", "08 44 00 00 00 00")
    assert (extended_diagnosis(rig), rig.values()[1].status.raw) == ("", 0x80)
    rig.meter().set_alarm("NV_DATA_DEFECT")
    assert extended_diagnosis(rig).endswith("00 04 00 00 00 00")


def test_the_history_counts_and_times_each_alarm():
    rig = PaRig(modules=["AI"])
    for active in (True, False, True, False):
        rig.run(1)
        rig.meter().set_alarm("FLOW_TEMP_REACHED", active)
    with rig.session() as session:
        (past,) = add_details(session, read_history(session))
    assert (past.id, past.alarm.code, past.active, past.count) == (37, "FLOW_TEMP_REACHED", False, 2)
    assert (past.active_s, past.last_s) == pytest.approx((2, 3), abs=0.3)
    rig.write("DIAG_CLEAR_ALARM_HISTORY", "1")
    assert rig.read("DIAG_ALARM_HISTORY") == bytes(6)


def test_a_discrete_output_acts_on_its_channel():
    rig = PaRig(outputs={"do1": 1})
    rig.write("DO1.OUT_CHANNEL", "flow to zero")
    assert rig.values()[1].raw == H("00 00 00 00 3C")


def test_a_locked_mfc400_ignores_cyclic_outputs():
    rig = PaRig("mfc400", modules=["AI", "AI", "AI", "SETTOT_TOTAL"], outputs={"tot1": "reset"})
    rig.write("WRITE_LOCKING", "locked")
    assert rig.values(2)[4].value > 10_000


@pytest.mark.parametrize(("mode", "counts_up"), [("248", True), ("249", False)])
def test_an_mfc400_counts_all_flow_as_positive_or_as_negative(mode, counts_up):
    rig = PaRig("mfc400", modules=["AI", "AI", "AI", "TOTAL"])
    rig.write("TOT1.MODE_TOT", mode)
    before, after = rig.values()[4].value, rig.values()[4].value
    assert after > before if counts_up else after < before


def test_a_factory_reset_clears_the_settings_and_keeps_calibration_and_address():
    rig = PaRig()
    rig.write("AI1.PV_FTIME", "9", "CALIBR_FACTOR", "1.5", "FACTORY_RESET", "defaults")
    assert (rig.read("AI1.PV_FTIME"), rig.read("CALIBR_FACTOR")) == (0.0, 1.5)
    rig.write("FACTORY_RESET", "reset address")
    assert list(rig.segment.slaves) == [126]


def test_a_fixed_ident_ends_adaptation_and_cannot_be_changed_during_data_exchange():
    rig = PaRig(modules=["AI"])
    rig.write("IDENT_NUMBER_SELECTOR", "128")
    rig.run(1)
    assert (rig.station().ident, rig.station().state) == (0x9700, StationState.REFUSED)
    rig.write("IDENT_NUMBER_SELECTOR", "adaptation")
    rig.run_until(lambda: rig.station().state is StationState.DATA_EXCHANGE)
    with pytest.raises(DeviceError, match="state conflict"):
        rig.write("IDENT_NUMBER_SELECTOR", "0")


@pytest.mark.parametrize(("device", "refuses"), [("fmt4xx", True), ("0x9700", True), ("mfc400", False)])
def test_dpv1_enable_is_refused_without_ms1(device, refuses):
    rig = PaRig(device)
    planned = rig.plan.stations[0].set_prm
    enabled = SetPrm.parse(planned.build()[:7] + b"\x80" + planned.user_prm[1:])
    assert (rig.meter().take_parameters(planned), bool(rig.meter().take_parameters(enabled))) == (0, refuses)


def test_the_mfc400s_mode_byte_never_resets_a_total():
    rig = PaRig("mfc400", ["AI", "AI", "AI", "C2 80 84 85 85"], outputs={"tot1_mode": "positive"})
    assert (rig.values()[4].value > 1000, rig.read("TOT1.MODE_TOT")) == (True, 1)
