import pytest
from hypothesis import given
from hypothesis import strategies as st

from profitool.gsd.user_prm import build_prm, decode_prm, named_parameters


@pytest.fixture
def one_parameter(gsd_with):
    def layout(type_line, texts=(), *more):
        text_list = "PrmText=1", *(f'Text({value})="{text}"' for value, text in texts), "EndPrmText"
        definition = 'ExtUserPrmData=1 "P"', type_line, "Prm_Text_Ref=1", *more, "EndExtUserPrmData"
        return gsd_with(*text_list, *definition, "Ext_User_Prm_Data_Ref(0)=1").prm

    return layout


def codes(built):
    return [finding.code for finding in built.findings]


def test_defaults_lie_over_the_constants_and_a_module_is_padded(terminal):
    assert build_prm(terminal.prm) == (bytes.fromhex("80 00 00 81 00 01 86 A0"), ())
    assert build_prm(terminal.modules[0].prm) == (bytes.fromhex("05 05 FF FE 08 00 00"), ())


def test_settings_by_text_and_number_touch_only_their_own_bits(terminal):
    settings = {"range @ 0.2": "0..10v", "Range@1.2": 2, "OFFSET": "-27648", "Filter": "0x04"}
    built = build_prm(terminal.modules[0].prm, settings)
    assert built == (bytes.fromhex("01 09 94 00 04 00 00"), ())


def test_every_bad_setting_is_reported_with_what_would_fit(terminal):
    settings = {"Range": 1, "Ofset": 0, "Offset": 30000, "Filter": 3, "Range@0.2": "4..20", "Range@1.2": True}
    findings = build_prm(terminal.modules[0].prm, settings).findings
    expected = [
        ("ambiguous_parameter", "'Range@0.2' or 'Range@1.2'"),
        ("unknown_parameter", "Did you mean 'Offset'?"),
        ("value_out_of_range", "-27648 to 27648"),
        ("value_out_of_range", "2, 4, 8"),
        ("unknown_value", "'4..20 mA' (1)"),
        ("unknown_value", "'0..10 V' (0)"),
    ]
    for finding, (code, words) in zip(findings, expected, strict=True):
        assert (finding.severity, finding.code) == ("error", code)
        assert words in finding.hint


def test_two_spellings_of_one_name_may_not_disagree(terminal):
    assert codes(build_prm(terminal.prm, {"Alarm": "on", "alarm": "off"})) == ["conflicting_settings"]
    assert codes(build_prm(terminal.prm, {"Alarm": "on", "alarm": 1})) == []


def test_namesakes_in_one_place_stay_reachable(gsd_with):
    definitions = [f'ExtUserPrmData={n} "P"\nUnsigned8 0 0-{n}\nEndExtUserPrmData' for n in (1, 2)]
    gsd = gsd_with(*definitions, "Ext_User_Prm_Data_Ref(0)=1", "Ext_User_Prm_Data_Ref(0)=2")
    assert list(named_parameters(gsd.prm)) == ["P@0#1", "P@0#2"]
    assert build_prm(gsd.prm, {"P@0#2": 2}) == (b"\x02", ())


def test_a_text_that_is_also_another_number_is_never_guessed(one_parameter):
    layout = one_parameter("Unsigned8 0 0-3", enumerate(["1", "2", "4", "8"]))
    assert codes(build_prm(layout, {"P": "2"})) == ["ambiguous_value"]
    assert [build_prm(layout, {"P": value}).data for value in ("8", 2, "0x1")] == [b"\x03", b"\x02", b"\x01"]


def test_case_decides_between_texts_only_where_it_must(one_parameter):
    layout = one_parameter("Unsigned8 0 0-3", enumerate(["1 mV", "1 MV", "spare", "spare"]))
    assert build_prm(layout, {"P": "1 MV"}) == (b"\x01", ())
    assert codes(build_prm(layout, {"P": "1mv"})) == codes(build_prm(layout, {"P": "spare"})) == ["ambiguous_value"]


def test_a_choice_outside_the_range_is_hidden(one_parameter):
    layout = one_parameter("Unsigned8 0 0-1", enumerate(["a", "b", "c"]))
    assert layout.references[0].definition.choices == {0: "a", 1: "b"}
    assert codes(build_prm(layout, {"P": "c"})) == ["value_out_of_range"]


def test_a_range_wider_than_the_field_cannot_spill_into_other_bits(one_parameter):
    assert codes(build_prm(one_parameter("BitArea(0-1) 0 0-255"), {"P": 4})) == ["value_out_of_range"]
    assert [each.severity for each in build_prm(one_parameter("BitArea(0-1) 4 0-255")).findings] == ["error"]


def test_a_fixed_parameter_cannot_be_changed(one_parameter):
    assert codes(build_prm(one_parameter("Unsigned8 1 0-9", (), "Changeable=0"), {"P": 2})) == ["fixed_parameter"]


@pytest.mark.parametrize(
    ("lines", "data"),
    [
        (("User_Prm_Data_Len=3", "User_Prm_Data=0x01"), "01 00 00"),
        (("User_Prm_Data_Len=1", "User_Prm_Data=1,2"), "01 02"),
        (("User_Prm_Data_Len=4", "User_Prm_Data=1,2,3,4", "Ext_User_Prm_Data_Const(1)=9"), "00 09"),
        (("Max_User_Prm_Data_Len=9",), ""),
    ],
)
def test_the_length_of_the_stations_part(gsd_with, lines, data):
    assert build_prm(gsd_with(*lines).prm).data == bytes.fromhex(data)


@pytest.mark.parametrize("line", ["Ext_User_Prm_Data_Const(99999999999999)=1", "User_Prm_Data_Len=0xFFFFFFFFFFFF"])
def test_a_huge_offset_is_an_error_and_allocates_nothing(gsd_with, line):
    layout = gsd_with(line).prm
    assert codes(build_prm(layout)) == ["prm_too_long"]
    assert decode_prm(layout, b"\x00") == ((), ())


def test_a_masters_file_is_refused(gsd_with):
    assert codes(build_prm(gsd_with("Station_Type=1").prm)) == ["master_file"]


def test_decoding_names_values_and_shows_where_constants_differ(terminal):
    values, differences = decode_prm(terminal.modules[0].prm, bytes.fromhex("09 1C 80 00 08 00 07"))
    assert [(each.name, each.value, each.text, each.default, each.allowed) for each in values] == [
        ("Range@0.2", 2, "Pt100 °C", 1, True),
        ("Range@1.2", 7, None, 1, False),
        ("Offset", -32768, None, -2, False),
        ("Filter", 8, None, 8, True),
    ]
    assert differences == ((1, 0x1C, 0x1D), (6, 0x07, 0x00))


def test_decoding_too_few_bytes_leaves_the_rest_out(terminal):
    assert [each.name for each in decode_prm(terminal.prm, bytes.fromhex("80 00 00 81 00")).values] == ["Alarm"]


@given(st.data())
def test_values_survive_build_and_decode(terminal, data):
    layout = data.draw(st.sampled_from([terminal.prm, terminal.modules[0].prm]))
    values, settings = {}, {}
    for name, (_, definition, _) in named_parameters(layout).items():
        values[name] = value = data.draw(st.one_of(st.integers(*span) for span in definition.allowed.spans))
        settings[name] = data.draw(st.sampled_from([value, str(value), hex(value), definition.texts.get(value, value)]))
    built = build_prm(layout, settings)
    decoded = decode_prm(layout, built.data)
    assert {each.name: each.value for each in decoded.values} == values
    assert built.findings == decoded.differences == ()
