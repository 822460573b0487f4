import re
from dataclasses import replace

import pytest

from profitool.base.errors import InputError
from profitool.devices.family import PROFILE
from profitool.devices.parameter_tables import parameters_of_profile_ident
from profitool.devices.profile_blocks import profile_3_rows
from profitool.pa.blocks import BlockKind
from profitool.parameters.backup import take_backup
from profitool.parameters.definition import BlockIndex, Role, SlotIndex
from profitool.parameters.diff import diff_device
from profitool.parameters.restore_plan import plan_restore
from tests.profile_device import ProfileDevice

H = bytes.fromhex
PB, FB, TB = BlockKind
ATTRIBUTE_TABLES = {
    4: "standard", 58: "physical", 86: "analog_input", 91: "totalizer", 97: "temperature", 98: "temperature",
    99: "temperature", 100: "temperature", 103: "pressure", 107: "level", 116: "flow", 125: "discrete_input",
    128: "discrete_sensor", 136: "discrete_output", 140: "discrete_valve", 148: "analog_output",
    152: "actuator electric_actuator", 154: "actuator pneumatic_actuator", 159: "analyser_physical", 162: "analyser",
    165: "transfer", 169: "control control_ph control_conductivity control_oxygen", 172: "limit", 176: "alarm",
    180: "sampling", 183: "logbook",
}  # fmt: skip
ROW = re.compile(r"^ *(\d+) +([A-Z_0-9]+ +)?(?:Simple|Record|Array)\b.* (?:[SNDC]|Cst) +(\d+) +([rR](?:, ?w)?) ", re.M)


@pytest.mark.parametrize(("number", "names"), ATTRIBUTE_TABLES.items())
def test_index_name_size_and_access_are_the_specifications(test_data, number, names):
    text = (test_data / "manuals/pa-profile-3.01.txt").read_text()
    before = text[: list(re.finditer(rf"^ *Table {number}\. ", text, re.M))[-1].start()]
    printed = ROW.findall(re.split(r"(?m)^ *Table \d+\. ", before)[-1])
    rows = [row for name in names.split() for row in profile_3_rows(name)]
    assert printed
    for index, name, size, access in printed:
        # A footnote lets an analog input's OUT be written in manual.
        expected = int(size), "w" in access or (number, index) == (86, "10")
        ours = [row for row in rows if row.location.index == int(index) and name.strip() in ("", row.name, row.alias)]
        assert expected in [(row.size, row.writable) for row in ours], (index, name)


@pytest.mark.parametrize("name", sorted(path.stem for path in (PROFILE.folder / "blocks").iterdir()))
def test_a_table_names_only_its_own_rows_and_warns_of_each_command(name):
    rows = {row.name: row for row in profile_3_rows(name)}
    assert len({row.location for row in rows.values()}) == len(rows)
    assert all(rows[row.unit_from].unit_field for row in rows.values() if row.unit_from)
    assert all(row.hazards for row in rows.values() if row.role is Role.COMMAND)


@pytest.mark.parametrize(
    ("kind", "classes", "name", "index"),
    [
        (FB, (1, 2), "DI1.INVERT", 15),
        (FB, (2, 1), "AO1.INCREASE_CLOSE", 36),
        (FB, (2, 2), "DO1.FSAVE_TIME", 19),
        (FB, (6, 2), "FB1.POST_READ_ENTRY", 17),
        (TB, (1, 2), "TB1.LIN_TYPE", 33),
        (TB, (2, 18), "TB1.LIN_TYPE", 14),
        (TB, (3, 3), "FLOW.DENSITY", 25),
        (TB, (4, 2), "TB1.LIN_TYPE", 25),
        (TB, (5, 1), "TB1.TORQUE_UNIT", 44),
        (TB, (5, 2), "TB1.SERVO_RESET_2", 54),
        (TB, (6, 1), "TB1.PV_D", 12),
        (TB, (6, 2), "TB1.TRAVEL_TIME_OPEN_CLOSE_TOL", 30),
        (TB, (7, 1), "TB1.PV", 9),
        (TB, (8, 1), "TB1.PV", 10),
        (TB, (8, 3), "TB1.THRESHOLD", 10),
        (TB, (9, 1), "TB1.NUMBER_OF_MESSAGES", 15),
    ],
)
def test_a_blocks_classes_choose_its_table(kind, classes, name, index):
    assert ProfileDevice((kind, classes)).open().parameters.find(name).location == SlotIndex(2, index)


@pytest.mark.parametrize(
    ("classes", "structure"), [((5, 3), 2), ((1, 128), 2), ((3, 128), 2), ((128, 1), 2), ((1, 1), 253)]
)
def test_a_block_that_the_profile_does_not_lay_out_has_only_the_standard_parameters(classes, structure):
    table = ProfileDevice((TB, classes), structure=structure).open().parameters
    assert table.in_block("TB1")[-1].name == "ALARM_SUM"


def test_a_list_ends_where_the_device_says():
    device = ProfileDevice((TB, (7, 1)), (TB, (8, 2)))
    device.held |= {(2, 25): H("02"), (3, 30): H("02"), (3, 31): H("01")}
    table = device.open().parameters
    assert [table.in_block(block)[-1].name for block in ("TB1", "TB2")] == ["RANGE_2", "CELL_CONSTANT"]


def test_a_backup_moves_no_valve_and_calibrates_nothing():
    device = ProfileDevice((FB, (2, 1)), (FB, (2, 2)), (TB, (5, 1)), (TB, (6, 2)), (TB, (1, 1)), (TB, (3, 3)))
    opened = device.filled()
    plan = plan_restore(opened, take_backup(opened), sensor_values=True, totals=True)
    written = {step.parameter.qualified_name for step in plan.steps}
    never = {"SP", "SP_D", "OUT", "OUT_D", "RCAS_IN", "RCAS_IN_D", "SELF_CALIB_CMD", "CYCLE_TEST_CMD", "TAB_OP_CODE"}
    never |= {"CAL_POINT_HI", "CAL_POINT_LO", "ZERO_POINT_ADJUST", "SIMULATE", "FACTORY_RESET", "TAB_X_Y_VALUE"}
    assert not never & {step.parameter.name for step in plan.steps}
    assert not written & {"AO1.TARGET_MODE", "DO1.TARGET_MODE", "TB1.TARGET_MODE", "TB2.TARGET_MODE"}
    assert written >= {"AO1.FSAFE_TIME", "TB1.TRAVEL_LIMIT_UP", "TB3.SCALE_IN", "FLOW.ZERO_POINT"}


@pytest.mark.parametrize(("cal_type", "restored"), [("00", True), ("01", False)])
def test_a_levels_calibration_is_loaded_only_while_it_is_dry(cal_type, restored):
    device = ProfileDevice((TB, (4, 2)))
    opened = device.filled()
    backup = take_backup(opened)
    device.held[2, 19] = H(cal_type)
    names = {step.parameter.name for step in plan_restore(opened, backup, sensor_values=True).steps}
    assert ("LEVEL_HI" in names, "CAL_TYPE" in names) == (restored, False)


@pytest.mark.parametrize(
    ("blocks", "order"),
    [
        ([(FB, (1, 1)), (TB, (1, 1))], "TB1.PRIMARY_VALUE_UNIT AI1.PV_SCALE AI1.LIN_TYPE AI1.OUT_SCALE AI1.HI_HI_LIM"),
        ([(TB, (1, 1))], "LIN_TYPE SENSOR_UNIT PRIMARY_VALUE_UNIT TEMPERATURE_UNIT SCALE_IN SCALE_OUT"),
        ([(TB, (2, 18))], "LIN_TYPE PRIMARY_VALUE_UNIT SENSOR_MEAS_TYPE INPUT_RANGE BIAS_1 RJ_TYPE SENSOR_CONNECTION"),
        ([(TB, (3, 3))], "MEASUREMENT_MODE FLOW_DIRECTION ZERO_POINT_UNIT MASS_FLOW_UNITS LOW_FLOW_CUTOFF"),
        ([(TB, (4, 2))], "LIN_TYPE LEVEL_UNIT SENSOR_OFFSET LEVEL_OFFSET CAL_POINT_LO CAL_POINT_HI LEVEL_LO LEVEL_HI"),
    ],
)
def test_a_restore_keeps_the_download_order_of_the_attribute_tables(blocks, order):
    opened = ProfileDevice(*blocks).filled()
    written = [step.parameter for step in plan_restore(opened, take_backup(opened), sensor_values=True).steps]
    turns = [written.index(opened.parameters.find(name)) for name in order.split()]
    assert turns == sorted(turns)


@pytest.mark.parametrize("classes", [(5, 1), (5, 2)])
def test_an_actuators_restore_begins_as_chapter_29_says(classes):
    opened = ProfileDevice((FB, (2, 1)), (TB, classes)).filled()
    steps = plan_restore(opened, take_backup(opened)).steps
    assert [step.parameter.name for step in steps[:3]] == ["VALVE_TYPE", "RATED_TRAVEL", "OUT_SCALE"]


@pytest.mark.parametrize(("saved", "met"), [((1, 1), (2, 2)), ((4, 2), (1, 1)), ((3, 1), (4, 2)), ((5, 1), (5, 2))])
def test_the_backup_of_another_kind_of_instrument_is_refused_though_the_ident_is_the_same(saved, met):
    backup = take_backup(ProfileDevice((FB, (1, 1)), (TB, saved)).filled())
    with pytest.raises(InputError, match="another kind of instrument"):
        plan_restore(ProfileDevice((FB, (1, 1)), (TB, met)).filled(), backup)


def test_the_backup_of_a_like_instrument_with_more_channels_is_taken():
    backup = take_backup(ProfileDevice((TB, (2, 1)), (TB, (2, 1))).filled())
    plan = plan_restore(ProfileDevice((TB, (2, 18))).filled(), backup)
    assert "TB1.RJ_TYPE" in {step.parameter.qualified_name for step in plan.steps}
    assert {each.outcome for each in plan.left_out if each.name.startswith("TB2.")} == {"missing"}


def test_an_earlier_releases_name_in_a_backup_still_counts():
    opened = ProfileDevice((TB, (3, 3))).filled()
    backup = take_backup(opened)
    entries = [
        replace(each, name="ZERO_POINT_UNITS") if each.name == "ZERO_POINT_UNIT" else each for each in backup.entries
    ]
    earlier = replace(backup, entries=tuple(entries))
    assert diff_device(earlier, opened).differences == ()
    assert "ZERO_POINT" in {step.parameter.name for step in plan_restore(opened, earlier, sensor_values=True).steps}


@pytest.mark.parametrize(
    ("ident", "blocks"),
    [(0x9701, "PB AI1 AI2"), (0x9710, "PB AO1"), (0x9720, "PB DI1"), (0x9730, "PB DO1"), (0x9741, "PB AI1 AI2 TOT1")],
)
def test_a_profile_ident_settles_the_function_blocks_but_not_their_places(ident, blocks):
    table = parameters_of_profile_ident(ident)
    assert (table.blocks, table.find("FEATURE").location) == (tuple(blocks.split()), BlockIndex(26))
