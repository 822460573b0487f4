import pytest

from tests.pa_rig import PaRig

WHOLE = "CB 89 8E 08 05 08 05 08 05 08 05 05 05 0A"


def positioner(**outputs):
    return PaRig("0x9710", [WHOLE], outputs=outputs)


def after(rig, seconds):
    rig.run(seconds)
    return {value.name: value for value in rig.station().values}


def test_it_follows_its_set_point():
    rig = positioner(sp=60)
    assert after(rig, 1)["CHECK_BACK"].meanings == ("Opening (CB_ACT_OPEN)",)
    values = after(rig, 3)
    assert (values["READBACK"].value, values["POS_D"].value, values["CHECK_BACK"].raw) == (60, 3, bytes(3))


@pytest.mark.parametrize(
    ("settings", "position"),
    [((), 0), (("ACTUATOR_ACTION", "opening"), 100), (("FSAFE_TYPE", "0", "FSAFE_VALUE", "30"), 30)],
)
def test_without_a_set_point_it_takes_its_fail_safe_action(settings, position):
    rig = positioner()
    rig.write(*settings)
    values = after(rig, 5)
    assert (values["READBACK"].value, values["CHECK_BACK"].raw.hex()) == (position, "010000")
    assert rig.station().verdict == "attention"


@pytest.mark.parametrize(("status", "position", "answer"), [("0xC4", 40, 0xC0), ("0xC0", 10, 0xC8)])
def test_remote_cascade_needs_the_handshake_of_table_146(status, position, answer):
    rig = positioner(sp=10, rcas_in=40, rcas_in_status=status)
    rig.write("AO1.TARGET_MODE", "2")
    values = after(rig, 3)
    assert (values["READBACK"].value, values["RCAS_OUT"].status.raw) == (position, answer)


def test_a_dump_reads_its_position_without_a_master():
    values = positioner().inspected().values
    assert [(each.name, each.unit) for each in values] == [("READBACK", "%"), ("POS_D", None), ("CHECK_BACK", None)]
