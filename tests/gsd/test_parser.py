import pytest
from hypothesis import given
from hypothesis import strategies as st

from profitool.base.errors import InputError
from profitool.gsd.check import check_gsd
from profitool.gsd.diag_texts import block_texts
from profitool.gsd.diff import diff_gsd
from profitool.gsd.files import parse_gsd
from profitool.gsd.user_prm import build_prm, decode_prm
from profitool.report.gsd_files import GsdJson, diag_texts_lines, gsd_lines, module_lines


def found(gsd):
    return [(finding.severity, finding.code, finding.line) for finding in gsd.findings]


def test_reads_the_station(terminal):
    assert (terminal.ident, terminal.vendor, terminal.model) == (0x1234, "Müller Meßtechnik", "Terminal 8")
    assert terminal.rates == {93_750: 60, 1_500_000: 150}
    assert (terminal.max_modules, terminal.max_data_bytes, terminal.min_slave_interval_us) == (2, None, 600)
    assert [(m.name, m.reference, m.input_bytes, m.output_bytes) for m in terminal.modules] == [
        ("2 AI", 1, 4, 0),
        ("8 DO", 2, 0, 1),
    ]
    assert [[m.name for m in terminal.modules_for(slot)] for slot in terminal.slots] == [["2 AI", "8 DO"], ["8 DO"]]
    assert terminal.findings == ()


@pytest.mark.parametrize(
    ("text", "name", "config"),
    [
        ('Module="a;b=c" 0x10 ; a lone " here', "a;b=c", "10"),
        ('MODULE = "it\'s"0X1a,0x0,016,', "it's", "1A 00 10"),
        ('Module="3.5" pipe" 0x10', '3.5" pipe', "10"),
        ('Module="a;\\\nb;c" 0x10,\\ ; why\n\n; more\n 0x20;', "a;b;c", "10 20"),
        ('Module="a" 0x10 ; not continued \\', "a", "10"),
        ('Module="a" 0x10,\\', "a", "10"),
        ('Module="a\x85b" 0x10', "a\x85b", "10"),
    ],
)
def test_module_lines_as_vendors_write_them(gsd_with, text, name, config):
    gsd = gsd_with(text, "EndModule")
    assert [(m.name, m.config) for m in gsd.modules] == [(name, bytes.fromhex(config))]
    assert gsd.findings == ()


@pytest.mark.parametrize(
    ("line", "type_name", "default", "allowed"),
    [
        ("Signed16 -5 -27648-27648", "Signed16", -5, "-27648 to 27648"),
        ("Signed8 -3 -9 - -1", "Signed8", -3, "-9 to -1"),
        ("UNSIGNED8 0x10 0x00 - 0xFF", "Unsigned8", 16, "0 to 255"),
        ("BitArea ( 1 - 3 ) 4 0, 4 ,7", "BitArea(1-3)", 4, "0, 4, 7"),
        ("Bit(2) 0-1", "Bit(2)", None, "0 to 1"),
        ("Bit(2) 0 - 1", "Bit(2)", None, "0 to 1"),
        ("Unsigned8 2,4,8", "Unsigned8", 2, "2, 4, 8"),
        ("Unsigned16 010", "Unsigned16", 10, "0 to 65535"),
    ],
)
def test_type_lines(gsd_with, line, type_name, default, allowed):
    gsd = gsd_with("Ext_User_Prm_Data_Ref( 0x0 )=1", 'ExtUserPrmData=1"x"', line, "EndExtUserPrmData")
    definition = gsd.prm.references[0].definition
    assert (definition.data_type.name, definition.default, str(definition.allowed)) == (type_name, default, allowed)


def test_one_fault_does_not_hide_the_next(gsd_with):
    gsd = gsd_with(
        "Colour = blue",
        "Max_Module = many",
        'Module="bad" 0x100',
        "EndModule",
        'Module="open" 0x42,0x84',
        "Ext_User_Prm_Data_Ref(0)=9",
        'Module="good" 0x10',
        "EndModule",
        "EndModule",
    )
    assert found(gsd) == [
        ("warning", "unknown_keyword", 3),
        ("warning", "unreadable_line", 4),
        ("error", "unreadable_line", 5),
        ("warning", "missing_end", 7),
        ("error", "bad_identifier", 7),
        ("error", "undefined_parameter", 8),
        ("warning", "unreadable_line", 11),
    ]
    assert [each.text for each in gsd.unknown] == ["Colour = blue"]
    assert [len(build_prm(module.prm).findings) for module in gsd.modules] == [1, 2, 0]


def test_slips_with_one_meaning_are_read_and_noted(gsd_with):
    gsd = gsd_with("Min_Slave_Interval=5", "24V Pins = 2", "Max_Module=4 modules", 'Module="a" 0x10', "End_Module")
    assert (gsd.min_slave_interval_us, gsd.number("24V_Pins"), gsd.max_modules) == (500, 2, 4)
    assert [code for _, code, _ in found(gsd)] == [*["misspelt_keyword"] * 2, "trailing_text", "misspelt_keyword"]


def test_the_later_of_two_values_wins_and_only_a_contradiction_is_noted(gsd_with):
    gsd = gsd_with("Max_Module=1", "Max_Module=1", "Max_Module=2")
    assert (gsd.max_modules, found(gsd)) == (2, [("warning", "duplicate_keyword", 5)])


@pytest.mark.parametrize(
    ("lines", "severity"),
    [(("Ext_User_Prm_Data_Const(0)=1,2,", "3,4"), "error"), (("Ext_User_Prm_Data_Cnst(0)=1",), "warning")],
)
def test_parameter_bytes_that_would_be_lost_are_reported_when_building(gsd_with, lines, severity):
    assert [finding.severity for finding in build_prm(gsd_with(*lines).prm).findings] == [severity]


@pytest.mark.parametrize(("second_line", "codes"), [("0x20", ["trailing_text"]), ("32", [])])
def test_an_identifier_byte_that_lost_its_backslash_is_not_dropped_in_silence(gsd_with, second_line, codes):
    (module,) = gsd_with('Module="m" 0x10,', second_line, "EndModule").modules
    assert [finding.code for finding in build_prm(module.prm).findings] == codes


def test_presets_data_areas_and_set_ext_prm(gsd_with):
    lines = 'Module="m" 0x94', "Preset=1", "0x0007", "X_Ext_Module_Prm_Data_Len=2", "Data_Area_Beg", 'Area_Name="In"'
    gsd = gsd_with(*lines, "IO_Direction=0", "Length=5", "Data_Type=8", "Data_Type=5", "Data_Area_End", "EndModule")
    (module,) = gsd.presets
    assert (module.reference, module.prm.length, module.ext_prm.length) == (7, 0, 2)
    assert gsd.findings == ()


@pytest.mark.parametrize(
    "end",
    ['Module = "8 DO" 0x20\n', "0x80,0x00,0x00,\\\n", 'Bit(24) = "Supp', "Max_Module = 2\n", "EndModule\n\nSlotD"],
)
def test_a_cut_off_file_says_so_and_builds_nothing_in_silence(terminal_text, end):
    gsd = parse_gsd(terminal_text[: terminal_text.index(end) + len(end)])
    assert "cut_off" in [finding.code for finding in build_prm(gsd.prm).findings]


@pytest.mark.parametrize("end", ["Vendor_Extra=1", "; the end", "\x00\x00\x00", "Fail_Safe=1"])
def test_a_last_line_without_a_line_end_is_not_a_cut(terminal_text, end):
    assert "cut_off" not in [finding.code for finding in parse_gsd(terminal_text + end).findings]


def test_a_flood_of_findings_is_counted_not_kept(gsd_with):
    findings = gsd_with(*["rubbish"] * 2000).findings
    assert len(findings) == 501
    assert findings[-1].message.startswith("1500 more")


def use_in_every_way(text, terminal):
    try:
        gsd = parse_gsd(text)
    except InputError:
        return
    assert all(finding.message for finding in check_gsd(gsd))
    for layout in (gsd.prm, *(module.prm for module in gsd.modules)):
        assert len(build_prm(layout, {"Alarm": "on", "Offset": -1}).data) <= 237
        decode_prm(layout, bytes(range(9)))
    block_texts(gsd, bytes.fromhex("A0 01 00 FF FF"))
    diff_gsd(terminal, gsd)
    GsdJson.of(gsd), gsd_lines(gsd), module_lines(gsd.modules), diag_texts_lines(gsd)


SPLINTERS = [*'"\\;\n()=,- \x00', "", "0x", "9" * 12, "9" * 5000, "0x" + "F" * 5000, "\nEndModule\n", "\nModule", "²"]


@given(st.data())
def test_a_mutated_file_gives_findings_or_our_own_error(terminal_text, terminal, data):
    text = terminal_text
    edits = st.tuples(st.integers(0, len(text)), st.integers(0, 20), st.sampled_from(SPLINTERS))
    for start, length, splinter in data.draw(st.lists(edits, min_size=1, max_size=20)):
        text = text[:start] + splinter + text[start + length :]
    use_in_every_way(text, terminal)


@given(st.data())
def test_a_truncated_file_gives_findings_or_our_own_error(terminal_text, terminal, data):
    use_in_every_way(terminal_text[: data.draw(st.integers(0, len(terminal_text)))], terminal)
