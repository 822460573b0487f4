import pytest


def test_a_bus_file_gives_bytes_and_plc_offsets(profitool, fixtures):
    result = profitool("validate", fixtures / "bus" / "format-1.toml")
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]

    assert (result.exit_code, lines[-1]) == (0, "Valid.")
    assert "7 SETTOT_TOTAL C1 80 84 85 15..19 0 Mass total" in lines
    assert "Chk_Cfg 00 10 20 50 50" in lines


def test_one_station_as_json(profitool):
    result = profitool("validate", "--device", "0x9740", "--module", "AI", "--module", "4", "--json")
    (station,) = result.json["stations"]

    assert (result.exit_code, result.json["ok"], result.json["findings"]) == (0, True, [])
    assert (station["address"], station["ident"], station["chk_cfg"]) == (None, "0x9740", "94 C1 80 84 85")
    assert (station["set_prm"], station["user_prm"]) == ("88 C8 01 0B 97 40 00 00 00 00", "00 00 00")
    assert (station["input_bytes"], station["output_bytes"]) == (10, 1)
    assert station["slots"][1].items() >= {"slot": 2, "module": "SETTOT_TOTAL", "input_offset": 5}.items()


def test_parameters_by_name(profitool, fixtures):
    flags = ["--module", "2 AI", "--set", "mains filter = 60 Hz", "--set", "Offset=-1"]
    result = profitool("validate", "--gsd", fixtures / "bus" / "terminal.gsd", *flags, "--json")
    assert result.json["stations"][0]["user_prm"] == "00 00 00 11 FF FF"


def test_a_station_at_fault_has_no_bytes(profitool):
    flags = ["validate", "--device", "fmt4xx", "--module", "TOTAL"]
    text, document = profitool(*flags), profitool(*flags, "--json")

    assert (text.exit_code, document.exit_code) == (1, 1)
    assert "Chk_Cfg" not in text.stdout
    assert "error: slot 1: 'TOTAL' does not fit" in text.stdout
    assert document.json["stations"][0]["chk_cfg"] is None


@pytest.mark.parametrize("cfg", [["94 41 84 85"], ["94", "41", "84", "85"], ["-"]])
def test_a_plcs_string_is_checked_as_it_is(profitool, cfg):
    result = profitool("validate", "--device", "0x9740", "--json", "--cfg", *cfg, input="0x94,0x41,0x84,0x85\n")
    assert [slot["module"] for slot in result.json["stations"][0]["slots"]] == ["AI", "TOTAL"]


def test_a_plcs_string_that_does_not_fit_names_the_slot(profitool):
    result = profitool("validate", "--device", "0x9740", "--cfg", "94 94", "--json")
    assert (result.exit_code, result.json["findings"][0]["slot"]) == (1, 2)


def test_the_rate_flag_overrides_the_file(profitool, fixtures):
    result = profitool("validate", fixtures / "bus" / "format-1.toml", "--baud", "1.5M", "--json")
    assert (6, "unsupported_rate") in [(each["station"], each["code"]) for each in result.json["findings"]]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ([], "Name one bus file"),
        (["missing.toml"], "does not exist"),
        (["bus.toml", "--device", "fmt4xx"], "does not go with"),
        (["bus.toml", "--module", "AI"], "Add --device or --gsd"),
        (["--device", "fmt4x"], "Did you mean fmt4xx"),
        (["--device", "0x1234"], "No GSD file is known"),
        (["--device", "fmt4xx", "--set", "x"], "NAME=VALUE"),
        (["--device", "fmt4xx", "--set", "x=1", "--set", "x=2"], "two values"),
        (["--device", "fmt4xx", "--cfg", "9"], "odd number"),
        (["--device", "fmt4xx", "--cfg", "94", "--module", "AI"], "Use one of them"),
    ],
)
def test_unusable_input_exits_2(profitool, arguments, expected):
    result = profitool("validate", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert expected in result.stderr


def test_a_tag_cannot_act_on_the_terminal(profitool, tmp_path):
    path = tmp_path / "bus.toml"
    path.write_text('[[station]]\naddress = 5\ndevice = "fmt4xx"\ntag = "a\\u001b[2J\\nValid."', encoding="utf-8")
    assert r"a\x1b[2J Valid.  ABB" in profitool("validate", path).stdout
