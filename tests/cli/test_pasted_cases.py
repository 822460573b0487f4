"""What people paste and copy, through the commands."""

import pytest

from profitool.gsd.files import read_gsd

_FMT4XX = "08 0C 00 01 34 35 0E FE 00 01 00 20 00 80 80 00 00 00 00 00"
_DRIVE = """#Profibus_DP
Vendor_Name = "Example"
Model_Name = "Drive"
Ident_Number = 0x0402
93.75_supp = 1
DPV1_Slave = 1
Unit_Diag_Bit(0) = "Host lost"
Module = "Whole" 0xF3, 0xF1
EndModule
"""


def test_a_decimal_status_is_said_to_be_one(profitool):
    result = profitool("decode", "status", "128", "--json")
    assert (result.json["quality"], "decimal" in result.stderr) == ("good", True)
    assert profitool("decode", "status", "76", "--decimal", "--json").json["quality"] == "uncertain"


def test_decimal_leaves_the_cfg_option_in_hex(profitool):
    result = profitool(
        "decode", "inputs", "64 240 0 0 128", "--decimal", "--device", "mag6000", "--cfg", "94", "--json"
    )
    assert result.json["values"][0]["value"] == 7.5


@pytest.mark.parametrize(
    ("text", "cfg"),
    [("01 00 94", "94"), ("04 00 42 84 08 05", "42 84 08 05"), ("01 00 94 01 00 94", "94 94")],
)
def test_the_length_of_a_step_7_string_is_no_slot(profitool, text, cfg):
    for command in (["decode", "cfg"], ["validate", "--device", "mfc400-pa", "--cfg"]):
        result = profitool(*command, *text.split(), "--json")
        found = result.json.get("raw") or result.json["stations"][0]["chk_cfg"]
        assert (result.exit_code, found, "STEP 7" in result.stderr) == (0, cfg, True)


def test_a_special_identifier_is_no_length(profitool):
    cfg = "04 00 00 AD C4 04 00 00 8B 41 04 00 00 8F C0"
    assert profitool("decode", "cfg", cfg, "--json").json["raw"] == cfg


def test_user_parameters_may_start_with_their_length(profitool):
    user = "80 00 08 05 41 00 00 01"
    with_length, bare = (profitool("decode", "prm", each, "--device", "fmt4xx") for each in (f"08 00 {user}", user))
    assert (with_length.stdout, "STEP 7" in with_length.stderr) == (bare.stdout, True)


def test_the_head_that_codesys_adds_is_left_out(profitool):
    document = profitool("decode", "diag", "05 00 00 00 00 14 0A 01", _FMT4XX, "--json").json
    assert (document["ident"], document["flags"]) == ("0x3435", ["ext_diag", "wd_on"])
    assert "first 8 bytes" in document["notes"][0]


def test_a_head_of_another_size_is_refused(profitool):
    result = profitool("decode", "diag", "14 00", _FMT4XX)
    assert (result.exit_code, "start at byte 2" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    "words",
    [
        ["08 0C 00 02 09 BC 42 04", "--cfg", "00", "51", "53"],
        ["--cfg", "00", "51", "53", "08 0C 00 02 09 BC 42 04"],
        ["--cfg", "00", "51", "53", "--json", "08", "0C", "00", "02", "09", "BC", "42", "04"],
        ["--cfg", "005153", "08", "0C", "00", "02", "09", "BC", "42", "04"],
    ],
)
def test_cfg_needs_no_quotes(profitool, words):
    document = profitool("decode", "diag", *words, "--json").json
    assert document["raw"] == "08 0C 00 02 09 BC 42 04"
    assert "Slot 3 (53) has something to report" in [event["text"] for event in document["events"]]


@pytest.mark.parametrize("is_real", [False, True])
def test_a_drives_status_block_counts_its_bits_from_its_data(profitool, tmp_path, request, is_real):
    (gsd := tmp_path / "drive.gsd").write_text(_DRIVE)
    ident, text = "04 02", "Host lost"
    if is_real:
        gsd = request.getfixturevalue("test_data") / "gsd/files/abb10959.gsd"
        ident, text = "09 59", "Host communication lost"

    def events(last):
        result = profitool("decode", "diag", f"00 0C 00 02 {ident} 05 81 00 00 {last}", "--gsd", gsd, "--json")
        return [event["text"] for event in result.json["events"]]

    assert (events("00"), text in events("01")) == ([], True)


def test_a_trailing_ff_is_no_revision(profitool):
    text = profitool("decode", "diag", "08 0C 00 02 09 59 02 FF FF").stdout
    assert "revision" not in text
    assert "Raw: 02 FF" in text


def test_the_short_identifier_is_a_pa_value_beside_the_long_one(profitool):
    result = profitool("decode", "inputs", "40F0000080 447A000080", "--cfg", "94 42 84 08 05", "--json")
    assert [each["value"] for each in result.json["values"]] == [7.5, 1000.0]


@pytest.mark.parametrize(("opening", "closing"), ["\u201e\u201c", "\u201c\u201d", "\u201e\u201e"])
def test_a_gsd_file_with_curly_quotes_is_read_with_a_warning(profitool, tmp_path, opening, closing):
    text = _DRIVE.replace('= "', f"= {opening}").replace('"', closing)
    (gsd := tmp_path / "drive.gsd").write_text(text, encoding="utf-8")
    document = profitool("validate", "--gsd", gsd, "--module", "Whole", "--json").json
    assert (document["stations"][0]["chk_cfg"], document["findings"][0]["code"]) == ("F3 F1", "curly_quotes")


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1251", "Привод"), ("cp850", "Eingänge"), ("cp850", "für"), ("shift_jis", "インバータ"), ("gbk", "变频器")],
)
def test_a_gsd_file_in_another_code_page_says_how_to_get_its_names(tmp_path, encoding, name):
    def findings(encoding):
        (gsd := tmp_path / "drive.gsd").write_text(_DRIVE.replace("Whole", name), encoding=encoding)
        return [finding.hint for finding in read_gsd(gsd).findings]

    assert (["UTF-8" in hint for hint in findings(encoding)], findings("utf-8")) == ([True], [])


@pytest.mark.parametrize(("value", "cause"), [("2,5", "decimal point"), ("\u201cFT-101\u201d", "curly quotes")])
def test_a_slip_in_a_backup_is_named_with_its_line(profitool, fixtures, tmp_path, value, cause):
    good = min((fixtures / "parameters").glob("*.toml"))
    text = good.read_text(encoding="utf-8").replace("[end]", f"SLIP = {value}\n[end]")
    (edited := tmp_path / "edited.toml").write_text(text, encoding="utf-8")
    result = profitool("param", "diff", good, edited)
    assert (result.exit_code, f"| SLIP = {value}" in result.stderr, cause in result.stderr) == (2, True, True)
