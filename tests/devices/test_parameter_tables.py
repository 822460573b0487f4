import re

import pytest

from profitool.devices.catalog import all_devices
from profitool.devices.parameter_tables import Block, BlockType, blocks_of, channel_variable, parameters_for
from profitool.pa.blocks import BlockKind, BlockObject, BlockPlace
from profitool.pa.units import unit_name
from profitool.parameters.codec import encode
from profitool.parameters.definition import Role, SlotIndex, Stage
from profitool.parameters.writing import hazard_of

DEVICES = {device.name: device for device in all_devices()}
FMT = DEVICES["fmt4xx"]
FMT_TABLE = parameters_for(FMT, 0x3435)


def table_of(name, ident=None):
    return parameters_for(DEVICES[name], ident or DEVICES[name].ident)


@pytest.mark.parametrize(
    ("device", "ident", "name", "slot", "index", "size", "access"),
    [
        ("fmt4xx", 0x3435, "DIAGNOSIS_EXTENSION", 0, 30, 6, "r"),
        ("fmt4xx", 0x3435, "DIAG_MASK_OFF_SPECIFICATION", 0, 54, 1, "rw"),
        ("fmt4xx", 0x3435, "AI1.CHANNEL", 1, 30, 2, "rw"),
        ("fmt4xx", 0x3435, "TOT2.CHANNEL", 8, 28, 2, "rw"),
        ("fmt4xx", 0x3435, "DO2.OUT_CHANNEL", 11, 51, 2, "rw"),
        ("fmt4xx", 0x3435, "MASS_FLOW_UNITS", 12, 38, 2, "rw"),
        ("fmt4xx", 0x3435, "GAS_MIX_8_COMPONENT_AMOUNTS", 12, 143, 40, "rw"),
        ("fmt4xx", 0x3435, "PIPE_INSERTION_DEPTH_APP_8", 13, 215, 4, "rw"),
        ("fmt4xx", 0x3435, "PAGE_3_LINE_2", 16, 38, 1, "rw"),
        ("fmt4xx", 0x9740, "TOT1.SET_TOT", 2, 29, 1, "rw"),
        ("fmt4xx", 0x9740, "MASS_FLOW_UNITS", 3, 38, 2, "rw"),
        ("fmt4xx", 0x9740, "VERIMASS_RESULT", 8, 27, 1, "r"),
        ("fmt4xx", 0x9700, "MASS_FLOW_UNITS", 2, 38, 2, "rw"),
        ("fmt4xx", 0x9700, "VERIMASS_RESULT", 7, 27, 1, "r"),
        ("mfc400", 0x4512, "IDENT_NUMBER_SELECTOR", 0, 40, 1, "rw"),
        ("mfc400", 0x4512, "COND_STATUS_DIAG", 0, 43, 1, "rw"),
        ("mfc400-pa", 0x4513, "DEVICE_STATUS_COMPLETE", 0, 94, None, "r"),
        ("mfc400", 0x9742, "TOT1.PRESET_TOT", 4, 32, 4, "rw"),
        ("mfc400", 0x4512, "AI4.OUT", 7, 26, 5, "rw"),
        ("mag6000", 0x0649, "FACTORY_RESET", 1, 33, 2, "w"),
        ("mag6000", 0x0649, "DEVICE_INST_DATE", 1, 46, 8, "rw"),
        ("mag6000", 0x0649, "AI1.PV_SCALE", 1, 59, 11, "rw"),
        ("mag6000", 0x0649, "LOW_FLOW_CUTOFF", 1, 110, 4, "rw"),
        ("mag6000", 0x0649, "TOT1.RESET_TOT", 2, 15, 1, "w"),
        ("mag6000", 0x0649, "SETPOINT", 4, 30, 4, "rw"),
        ("mag6000", 0x0649, "ERRORPENDING_LIST", 6, 131, 60, "r"),
        ("mass6000", 0x0648, "ZERO_POINT_ADJUST", 1, 113, 1, "rw"),
        ("mass6000", 0x0648, "DENSITY.UNIT", 3, 53, 2, "rw"),
        ("mass6000", 0x0648, "TOT2.MODE_TOT", 9, 16, 1, "rw"),
        ("mass6000", 0x0648, "STATUSLOG_LIST", 11, 129, 60, "r"),
    ],
)
def test_rows_from_the_manuals(device, ident, name, slot, index, size, access):
    parameter = table_of(device, ident).find(name)
    assert (parameter.location, parameter.size, parameter.access) == (SlotIndex(slot, index), size, access)


@pytest.mark.parametrize(
    ("device", "name", "text", "raw"),
    [
        ("fmt4xx", "MASS_FLOW_UNITS", "t/h", "05 30"),
        ("fmt4xx", "PRESSURE_UNITS", "kPa", "04 6D"),
        ("fmt4xx", "PRESSURE_UNITS", "kPa by the manual", "06 50"),
        ("fmt4xx", "AI2.CHANNEL", "temperature", "01 1D"),
        ("fmt4xx", "DIAG_ALARM_SIMULATION", "PRIMARY_ADC_FAILURE", "1B"),
        ("fmt4xx", "DIAG_ALARM_SIMULATION", "CO1_READBACK_ALARM", "28"),
        ("fmt4xx", "FACTORY_RESET", "reset address", "0A 98"),
        ("fmt4xx", "GAS_MIX_COMPONENTS_1", "methane; carbon dioxide" + "; none" * 8, "90 48" + " 00" * 8),
        ("mfc400", "TOT3.MODE_TOT", "all as positive", "F8"),
        ("mag6000", "TOT1.MODE_TOT", "hold", "02"),
    ],
)
def test_choices_from_the_manuals(device, name, text, raw):
    assert encode(table_of(device).find(name), text) == bytes.fromhex(raw)


@pytest.mark.parametrize(
    ("device", "name", "value", "words"),
    [
        ("fmt4xx", "FACTORY_RESET", 1, "factory reset"),
        ("fmt4xx", "FACTORY_RESET", 2712, "address change"),
        ("fmt4xx", "RESTORE_FACTORY_DEFAULTS", 1, "factory reset"),
        ("fmt4xx", "IDENT_NUMBER_SELECTOR", 1, "ident change"),
        ("fmt4xx", "VERIMASS_CUST_FINGERP_START", 1, "starts a calibration"),
        ("fmt4xx", "TOTALIZER_RESET_ALL", 1, "resets the total"),
        ("mfc400", "TOT1.SET_TOT", 1, "resets the total"),
        ("mass6000", "ZERO_POINT_ADJUST", 1, "starts a calibration"),
        ("mass6000", "TOT1.RESET_TOT", 1, "resets the total"),
    ],
)
def test_a_dangerous_write_is_named_and_never_restored(device, name, value, words):
    parameter = table_of(device).find(name)
    assert words in hazard_of(parameter, encode(parameter, value))
    assert parameter.role in (Role.COMMAND, Role.LINE, Role.STATE)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("DIG_IN_V3_V4_FUNCTION", 1, "resets the total"),
        ("DIG_IN_V3_V4_FUNCTION", 5, "start a batch"),
        ("DIG_IN_V3_V4_ACTIVE_MODE", 1, "counter reset"),
        ("TOTALIZER_STARTFLAG_QM", 0, "stop the counter"),
        ("DIG_OUT_41_42_STATE_OUTPUT_VALUE", 1, "drive the output"),
        ("DIAG_ALARM_SIMULATION", 0, "0 is assumed"),
        ("ST_DENSITY_UNITS", 1103, "the manual has others"),
    ],
)
def test_an_fmt4xx_write_names_its_side_effect_or_its_assumption(name, value, words):
    parameter = FMT_TABLE.find(name)
    assert words in hazard_of(parameter, encode(parameter, value))


def test_the_digital_input_s_contact_is_restored_before_its_function():
    assert FMT_TABLE.find("DIG_IN_V3_V4_ACTIVE_MODE").stage < FMT_TABLE.find("DIG_IN_V3_V4_FUNCTION").stage


def test_a_flow_limit_is_restored_unasked_only_where_the_manual_calls_it_an_alarm_limit():
    foreign = parameters_for(None, 0x9742, 3, [Block(BlockType.FLOW_TRANSDUCER, 1, 70)])
    assert [table.find("MASS_FLOW_HI_LIMIT").role for table in (FMT_TABLE, foreign)] == ["setting", "sensor"]


@pytest.mark.parametrize(
    ("name", "held", "locked"),
    [
        ("HW_WRITE_PROTECTION", 0, False),
        ("HW_WRITE_PROTECTION", 1, True),
        ("HW_WRITE_PROTECTION", 2, True),
        ("HW_WRITE_PROTECTION", None, False),
        ("WRITE_LOCKING", 0, True),
        ("WRITE_LOCKING", 2457, False),
    ],
)
def test_the_profile_s_write_locks(name, held, locked):
    assert FMT_TABLE.find(name).lock.is_on(held) is locked


@pytest.mark.parametrize(("device", "ident"), [(name, ident) for name in DEVICES for ident in DEVICES[name].idents])
def test_every_table_is_consistent(device, ident):
    table = table_of(device, ident)
    for parameter in table:
        assert table.at(parameter.location) == (parameter,)
        if parameter.unit_from:
            selector = table.unit_parameter(parameter)
            assert selector.unit_field
            assert selector.stage is Stage.UNIT
            assert parameter.role is not Role.SETTING or parameter.stage > Stage.UNIT
        if parameter.unit_field:
            named = {code: name for code, name in parameter.choices.items() if not name.endswith("by the manual")}
            assert all(unit_name(code) in (name, None) for code, name in named.items())
        if preset := parameter.preset:
            assert all(table.get(f"{parameter.block}.{name}") for name in (preset.value, preset.trigger) if name)


def test_one_index_means_another_thing_in_each_profile():
    totalizer = [Block(BlockType.TOTALIZER, 2, 0)]
    at_15 = {profile: parameters_for(None, 0x1234, profile, totalizer).at(SlotIndex(2, 15)) for profile in (2, 3, 4)}
    assert {profile: [each.name for each in found] for profile, found in at_15.items()} == {
        2: ["RESET_TOT"],
        3: ["FAIL_TOT"],
        4: [],
    }


def test_a_foreign_device_gets_the_blocks_of_its_directory():
    found = [
        Block.found(BlockPlace(BlockKind.PHYSICAL, 0, 0, 25), None),
        Block.found(BlockPlace(BlockKind.TRANSDUCER, 1, 0x33, 90), BlockObject(3, 1, 1, 3, 1, 90)),
        Block.found(BlockPlace(BlockKind.FUNCTION, 1, 0x10, 35), BlockObject(2, 1, 1, 3, 1, 35)),
    ]
    table = parameters_for(None, 0x9700, 3, found)
    assert table.blocks == ("PB", "AI1", "TB1")
    assert (table.find("OUT").location, table.find("TB1.TAG_DESC").location) == (SlotIndex(1, 26), SlotIndex(1, 53))


def test_the_directory_outranks_the_ident():
    found = [Block(block.type, block.slot, block.index) for block in blocks_of(FMT, 0x9700)]
    assert parameters_for(FMT, 0x9740, 3, found).find("MASS_FLOW_UNITS").location == SlotIndex(2, 38)


def test_the_mfc400_s_transducer_block_comes_from_its_directory():
    mfc = DEVICES["mfc400"]
    found = [*blocks_of(mfc, 0x4512), Block(BlockType.FLOW_TRANSDUCER, 1, 70)]
    assert parameters_for(mfc, 0x4512, 3, found).find("FLOW.MASS_FLOW_UNITS").location == SlotIndex(1, 92)


@pytest.mark.parametrize(
    ("channel", "variable", "unit"),
    [(277, "MASS_FLOW", "MASS_FLOW_UNITS"), (1039, "TOTALIZER_ST_QV", "TOTALIZER_STANDARD_VOLUME_UNIT")],
)
def test_a_channel_leads_to_its_variable_and_unit(channel, variable, unit):
    found = channel_variable(FMT, FMT_TABLE, channel)
    assert (found.name, FMT_TABLE.unit_parameter(found).name) == (variable, unit)


def test_a_channel_code_is_its_variable_s_block_and_relative_index():
    for channel in (277, 285, 321, 1038, 1039, 1067, *range(309, 320)):
        assert channel_variable(FMT, FMT_TABLE, channel).location == SlotIndex(11 + channel // 256, 16 + channel % 256)


FMT_TYPES = {
    "Unsigned8": ("u8", "octets"),
    "Unsigned16": ("u16",),
    "Unsigned32": ("u32",),
    "Float": ("float",),
    "OctetString": ("text", "octets"),
    "VisibleString": ("text",),
    "DiagEventSwitch": ("octets",),
    "IdxConfig": ("octets",),
    "DiagDetailHistory": ("history",),
}
# The manual's sizes of these contradict their types.
FMT_MISPRINTED_SIZES = re.compile(
    r"FW_CRC_FIELDBUSCARD|TOTALIZER_\w+_UNIT|\w+_NO_OF_PULSE|\w+_PER_PULSE_VAL|DECIMAL_PLACES_(ST|RESERVED2)\w*"
)
FMT_ROW_END = r" (?:Simple|Record|Array) (.+?) (?:Cst|S|N|D) (\d+) (r,w|r)\b"


def check_fmt_row(parameter, printed_type, size, access):
    printed = re.sub("[ _]", "", printed_type)
    kinds = FMT_TYPES.get(printed, (printed_type.replace("_", "-"),))
    assert parameter.type.partition("[")[0] in kinds, parameter.name
    assert parameter.size == int(size) or FMT_MISPRINTED_SIZES.fullmatch(parameter.name), parameter.name
    offered = parameter.block == "DIAG" and parameter.role in (Role.COMMAND, Role.STATE)
    assert parameter.access == access.replace(",", "") or offered, parameter.name


@pytest.mark.parametrize(("number", "block"), [*enumerate(["FLOW", "APP", "INFO", "SPECIAL", "DISPLAY", "DIAG"], 1)])
def test_every_fmt4xx_transducer_row_is_the_manual_s(test_data, number, block):
    manual = (test_data / "manuals" / "abb-fmt4xx-profibus.de.txt").read_text(encoding="utf-8")
    text = re.split(r"\nParameter TB\d|\nDatenstrukturen\n", manual)[number]
    rows = list(re.finditer(r"(?<![\w])\d+ (\d+)" + FMT_ROW_END, text))
    ours = FMT_TABLE.in_block(block)
    assert [each.location for each in ours] == [SlotIndex(11 + number, int(row[1])) for row in rows]
    for parameter, row in zip(ours, rows, strict=True):
        assert "".join(text[max(row.start() - 60, 0) : row.start()].split()).endswith(parameter.name)
        check_fmt_row(parameter, *row.groups()[1:])


def test_every_fmt4xx_physical_row_is_the_manual_s(test_data):
    manual = (test_data / "manuals" / "abb-fmt4xx-profibus.de.txt").read_text(encoding="utf-8")
    text = manual[manual.index("\nStandard Block Parameter\n") : manual.index("Parameter Beschreibung\nSOFTWARE_REV")]
    rows = re.findall(r"(?m)^(\d+) (\w+)" + FMT_ROW_END, text)
    ours = FMT_TABLE.in_block("PB")
    assert [(each.location.index - 16, each.name) for each in ours] == [(int(row[0]), row[1]) for row in rows]
    for parameter, row in zip(ours, rows, strict=True):
        check_fmt_row(parameter, *row[2:])


@pytest.mark.parametrize(
    ("heading", "block"),
    [
        ("PHYSICAL BLOCK", "PB"),
        ("ANALOG INPUT FUNCTION BLOCK (SLOT 1)", "AI1"),
        ("ANALOG INPUT FUNCTION BLOCK (SLOT 2-7 - MASSFLO only)", "AI2"),
        ("FLOW TRANSDUCER BLOCK (SLOT 1)", "FLOW"),
        ("TOTALIZER FUNCTION BLOCK", "TOT1"),
        ("TOTALIZER TRANSDUCER BLOCK", "TOT2_TB"),
        ("BATCH FUNCTION BLOCK", "BATCH"),
        ("BATCH TRANSDUCER BLOCK", "BATCH_TB"),
        ("STATUS LOG TRANSDUCER BLOCK", "LOG"),
        ("ERROR PENDING TRANSDUCER BLOCK", "ERRORS"),
    ],
)
def test_every_usm2_row_is_the_manual_s(test_data, heading, block):
    manual = (test_data / "manuals" / "siemens-usm2-profibus-pa.txt").read_text(encoding="utf-8")
    text = "".join(part.rpartition(" cess Comments")[2] for part in manual.split(f"\n{heading}\n")[:-1])
    rows = re.findall(r"(?m)^(\d+) \d+ [A-Z](?:.|\n(?= ?vis str))*? (?:(\d+) )?(r/w|r|w|none)\b", text)
    printed = {int(index): (int(size) if size else None, access.replace("/", "")) for index, size, access in rows}
    ours = {each.location.index: (each.size, each.access) for each in table_of("mass6000").in_block(block)}
    assert ours == {index: row for index, row in printed.items() if row[1] != "none"}
