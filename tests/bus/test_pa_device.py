import pytest

from profitool.base.errors import DeviceError
from profitool.devices.catalog import describe
from profitool.parameters.backup import take_backup
from profitool.parameters.definition import SlotIndex
from profitool.parameters.diff import diff_device
from profitool.parameters.restore import run_restore
from profitool.parameters.restore_plan import plan_restore
from profitool.parameters.writing import perform_write, prepare_write_at
from tests.pa_rig import ABORT, PaRig
from tests.sim.faults import Faults

H = bytes.fromhex


def physical_block(revision):
    return f"14 00 01 01 00 00000000 0000 4002 {revision} 00 0020 0000 01"


def place_of(rig, name, expected=None):
    with rig.session(expected) as session:
        parameter = session.device.parameters.get(name)
        return parameter and (parameter.location.slot, parameter.location.index)


@pytest.mark.parametrize(("ident", "slot"), [(0x3435, 12), (0x9740, 3), (0x9700, 2)])
def test_the_fmt4xx_is_recognised_under_each_ident_with_its_moved_slots(ident, slot):
    rig = PaRig()
    rig.meter().take_ident(ident)
    assert place_of(rig, "FLOW.STANDARD_VOLUME_UNITS") == (slot, 82)


def test_another_meter_of_the_same_maker_gets_no_fmt4xx_parameter():
    rig = PaRig()
    rig.meter().take_ident(0x9740)
    rig.meter().memory["PB.DEVICE_ID"] = "0x3434"
    assert (place_of(rig, "FLOW.STANDARD_VOLUME_UNITS"), place_of(rig, "TOT1.SET_TOT")) == (None, (2, 29))


def test_another_makers_meter_is_not_taken_for_an_fmt4xx_on_the_users_word():
    rig = PaRig("0x9740")
    assert place_of(rig, "PB.DIAG_ALARM_SIMULATION", describe("fmt4xx")) is None


def test_a_profile_2_device_gets_profile_2_indexes():
    rig = PaRig("mag6000")
    assert [place_of(rig, f"TOT1.{name}") for name in ("RESET_TOT", "MODE_TOT", "FAIL_TOT", "PRESET_TOT")] == [
        (2, 15),
        (2, 16),
        (2, 18),
        None,
    ]


def test_the_devices_own_revision_outranks_its_ident():
    rig = PaRig("mfc400")
    rig.answer("5E 00 10", f"5E 00 10 {physical_block('0200')}")
    assert (place_of(rig, "TOT1.RESET_TOT"), place_of(rig, "TOT1.PRESET_TOT")) == ((4, 31), None)


def test_a_meter_without_a_directory_is_read_by_its_manuals_layout():
    rig = PaRig("mass6000")
    rig.answer("5E 01 00", "DE 80 B0 00")
    rig.write("TOT1.MODE_TOT", "hold")
    assert rig.units(0x5F) == [H("5F 08 10 01 02")]


@pytest.mark.parametrize("reply", ["DE 80 B0 00", "5E 00 10 02 00 01", f"5E 00 10 {physical_block('0400')}"])
def test_without_a_known_revision_nothing_is_written_by_name(reply):
    rig = PaRig("mfc400")
    rig.answer("5E 00 10", reply)
    with pytest.raises(DeviceError, match="is not written by name"):
        rig.write("TOT1.FAIL_TOT", "hold")
    assert rig.units(0x5F) == []
    with rig.session() as session:
        assert "PA profile" in session.notes[0]
        assert perform_write(session.device, prepare_write_at(session.device, SlotIndex(4, 31), b"\x01")).ok


@pytest.mark.parametrize("code", ["C2", "B5", "A0", "B0"])
def test_a_block_that_does_not_say_what_it_is_gives_its_name_to_no_other(code):
    rig = PaRig("0x9742")
    first, second = place_of(rig, "AI1.PV_FTIME"), place_of(rig, "AI2.PV_FTIME")
    assert (first, second) == ((1, 32), (2, 32))
    rig.answer("5E 01 10", f"DE 80 {code} 00")
    for name in ("AI1.PV_FTIME", "AI2.PV_FTIME", "AI_AT_2_16.PV_FTIME"):
        with pytest.raises(DeviceError, match="did not say what one of its blocks is"):
            rig.write(name, "2")
    assert rig.units(0x5F) == []
    assert place_of(rig, "AI_AT_2_16.PV_FTIME") == second
    rig.write("PB.TAG_DESC", "FT-1")


def test_a_block_that_the_manual_and_the_directory_agree_on_keeps_its_name_while_busy():
    rig = PaRig()
    rig.answer("5E 01 10", "DE 80 C2 00")
    assert (place_of(rig, "AI1.PV_FTIME"), place_of(rig, "AI2.PV_FTIME")) == ((1, 32), (2, 32))


@pytest.mark.parametrize("busy", ["5E 01 00", "5E 01 01", "5E 00 10", "5E 00 1A", "5E 00 1B"])
def test_a_busy_directory_or_physical_block_is_not_taken_for_a_missing_one(busy):
    rig = PaRig()
    rig.meter().take_ident(0x9740)
    rig.answer(busy, "DE 80 C2 00")
    with pytest.raises(DeviceError, match=r"did not say what blocks it has.*resource busy"):
        rig.write("TOT1.MODE_TOT", "hold")
    assert rig.units(0x5F) == []


def test_a_raw_write_names_what_is_at_its_address():
    with PaRig().session() as session:
        question = prepare_write_at(session.device, SlotIndex(0, 35), H("00 01")).question
    assert question.startswith("This is PB.FACTORY_RESET. This is a factory reset")


def test_write_locks_are_explained():
    rig = PaRig()
    rig.write("WRITE_LOCKING", "locked")
    with pytest.raises(DeviceError, match=r"access denied.*write `unlocked` to PB.WRITE_LOCKING"):
        rig.write("AI1.PV_FTIME", "2")
    rig.write("WRITE_LOCKING", "unlocked", "AI1.PV_FTIME", "2")
    rig.meter().memory["PB.HW_WRITE_PROTECTION"] = 1
    with pytest.raises(DeviceError, match="hardware write protection"):
        rig.write("AI1.PV_FTIME", "3")


def test_a_lock_that_no_parameter_shows_gets_the_manuals_hint():
    rig = PaRig("mfc400")
    rig.answer("5F", "DF 80 B6 00")
    with pytest.raises(DeviceError, match="own access lock"):
        rig.write("AI1.PV_FTIME", "2")


@pytest.mark.parametrize(
    "change", [lambda meter: meter.take_ident(0x9740), lambda meter: meter.memory.store("PB.DEVICE_SER_NUM", b"X" * 16)]
)
def test_no_connection_is_held_during_a_question_and_a_changed_device_is_noticed(change):
    rig = PaRig()
    with rig.session() as session:
        with session.released():
            assert rig.requests[-1].data == ABORT
            rig.link.pause(600)
        with pytest.raises(DeviceError, match="another device now"), session.released():
            change(rig.meter())


SETTINGS = {
    "fmt4xx": (
        *("MASS_FLOW_UNITS", "lb/min", "MASS_FLOW_QM_MAX_APP_1", "12.5", "TOT1.UNIT_TOT", "lb"),
        *("TEMPERATURE_UNITS", "K", "AI2.CHANNEL", "temperature", "AI2.TARGET_MODE", "manual"),
        *("DIAG_MASK_INDIVIDUAL_ALARM", "08 40 00 00 00 00", "PB.TAG_DESC", "FT-9", "WRITE_LOCKING", "locked"),
    ),
    "mfc400": ("AI1.OUT_SCALE", "unit=t/h", "AI1.HI_LIM", "7.5", "TOT2.MODE_TOT", "248", "COND_STATUS_DIAG", "classic"),
    "mass6000": ("FLOWRATE_UNITS", "t/h", "AI1.OUT_SCALE", "unit=kg/h", "TOT1.TOT_UNITS", "t", "SETPOINT", "40"),
}


@pytest.mark.parametrize(("device", "lost"), [("fmt4xx", 0.05), ("mfc400", 0.0), ("mass6000", 0.15)])
def test_a_backup_restored_to_a_new_meter_leaves_no_difference(tmp_path, device, lost):
    old = PaRig(device)
    old.write(*SETTINGS[device])
    with old.session() as session:
        backup = take_backup(session.device)
    new = PaRig(device, address=126, faults=Faults(seed=3, lost=lost))
    with new.session() as session:
        plan = plan_restore(session.device, backup)
        assert len(plan.changes) >= len(SETTINGS[device]) // 2
        assert run_restore(session.device, plan, tmp_path / "before.toml").ok
        assert diff_device(backup, session.device).same
    for name in SETTINGS[device][::2]:
        name = old.meter().memory.table.find(name).qualified_name
        assert new.meter(126).memory[name] == old.meter().memory[name]
    assert bool(new.link.statistics.stations[new.address].counters().losses) == bool(lost)


def test_totals_are_carried_over_on_request_and_count_on(tmp_path):
    old, new = PaRig(), PaRig()
    old.meter().block_totals["TOT1"].total = old.meter().counters["QM"].total = 123456.0
    with old.session() as session:
        backup = take_backup(session.device)
    with new.session() as session:
        assert run_restore(session.device, plan_restore(session.device, backup, totals=True), tmp_path / "b.toml").ok
    new.link.pause(600)
    assert 123456 + 30 < new.read("TOT1.TOTAL")["value"] < 123456 + 60
    assert 123456 + 30 < new.read("TOTALIZER_QM")["value"] < 123456 + 60
