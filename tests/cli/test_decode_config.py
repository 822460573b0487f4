import pytest

ET200S_SET_PRM = "B8 0D 0F 0B 80 E0 00 C0 00 00 11 21 00 00 00 00 00 00 01 00 00 00 00 00 00 00 00 20 01 00 18 18"


def test_cfg_needs_no_device(profitool):
    document = profitool("decode", "cfg", "94", "C1 81 84 85", "--json").json
    assert (document["input_bytes"], document["output_bytes"], len(document["slots"])) == (10, 2, 2)


def test_cfg_names_modules_and_exits_0_on_a_misfit(profitool):
    result = profitool("decode", "cfg", "94 41 84 85", "--device", "mfc400")
    assert result.exit_code == 0
    assert "Mass flow [kg/s]" in result.stdout
    assert "slot 2: 41 84 85 (TOTAL) does not fit" in result.stdout


def test_prm_reads_the_standard_bytes_of_an_unknown_device(profitool):
    document = profitool("decode", "prm", "B8 01 63 0B 05 AA 22", "--json").json
    assert document["flags"] == ["lock_req", "sync_req", "freeze_req", "wd_on"]
    assert [document[key] for key in ("watchdog_ms", "min_tsdr_bits", "ident", "groups")] == [990, 11, "0x05AA", 0x22]


def test_the_ident_picks_the_device(profitool):
    document = profitool("decode", "prm", "88 C8 01 0B 34 35 00 00 00 08 05 41 00 00 00", "--json").json
    assert (document["device"], document["status_mode"], document["findings"]) == ("fmt4xx", "classic", [])


@pytest.mark.parametrize("flag", [["--user-prm"], []])
def test_user_parameters_alone(profitool, fixtures, flag):
    gsd = fixtures / "bus" / "terminal.gsd"
    document = profitool("decode", "prm", "00 00 00 11 82", *flag, "--gsd", gsd, "--module", "8 DI", "--json").json
    texts = {(each["slot"], each["name"]): each["text"] for each in document["parameters"]}
    assert (texts[None, "Mains filter"], texts[2, "Input delay"], document["flags"]) == ("60 Hz", "15 ms", None)


def test_bytes_that_no_module_accounts_for_are_shown(profitool, fixtures):
    result = profitool(
        "decode", "prm", "88 01 01 0B 0A 01 00 04 00 00 01 82", "--gsd", fixtures / "bus" / "terminal.gsd"
    )
    assert "Not decoded: 82" in result.stdout
    assert "1 ms (1 × 1)" in result.stdout


def test_the_real_plcs_station_bytes_differ_from_the_files_constants(profitool, test_data):
    gsd = test_data / "gsd" / "files" / "SI0180E0.GSG"
    document = profitool("decode", "prm", ET200S_SET_PRM, "--gsd", gsd, "--cfg", "00 10 10", "--json").json

    differences = [(each["slot"], each["offset"], each["found"], each["expected"]) for each in document["differences"]]
    assert differences == [(None, 0, "C0", "00"), (None, 1, "00", "01"), (None, 4, "21", "81"), (None, 7, "00", "80")]
    assert (document["watchdog_ms"], document["not_decoded"]) == (1950, "")
    assert "PM-E" in document["parameters"][-1]["module"]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["prm", "88 01"], "7 standard bytes"),
        (["prm", "00", "--user-prm"], "Add --device or --gsd"),
        (["cfg", "68 08 08 68 88 81 5D 3E 3E 00 10 10 02 16"], "whole telegram"),
        (["cfg", "00" * 245], "at most 244"),
    ],
)
def test_unusable_bytes_exit_2(profitool, arguments, expected):
    result = profitool("decode", *arguments)
    assert (result.exit_code, expected in result.stderr) == (2, True)
