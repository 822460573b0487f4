import pytest

DEVICE = ("--device", "fsm4000")


def test_a_register_as_json(profitool):
    result = profitool("decode", "register", "error", "0x02000000", *DEVICE, "--json")
    (event,) = result.json["events"]
    assert (result.exit_code, result.json["health"]) == (0, "failure")
    assert (event["source"], event["code"], event["namur"], event["bit"]) == ("alarm", "Error 1", "F", None)


def test_a_register_as_text_says_whose_the_classes_are(profitool):
    text = profitool("decode", "register", "error", "01", "00", "00", "00", *DEVICE).stdout
    assert "[S] Empty pipe (Error 0, priority 300)" in text
    assert "profitool's own" in text


@pytest.mark.parametrize(("raw", "verdict"), [("00000000", "● OK"), ("10000000", "◆ Maintenance")])
def test_an_unknown_bit_is_not_called_ok(profitool, raw, verdict):
    assert profitool("decode", "register", "error", raw, *DEVICE).stdout.splitlines()[0] == verdict


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("register", "eror", "00"), "Did you mean error?"),
        (("register", "block_err", "00"), "holds 2 bytes, not 1"),
        (("status", "80 42480000"), "the first of a value's five bytes"),
    ],
)
def test_bad_input_is_named(profitool, arguments, message):
    result = profitool("decode", *arguments, *DEVICE)
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_status_has_the_usual_keys_and_its_causes(profitool):
    status = profitool("decode", "status", "0x56", *DEVICE, "--json").json
    assert {key: status[key] for key in ("raw", "mode", "quality", "substatus", "limit", "namur")} == {
        "raw": "56",
        "mode": "fieldbus",
        "quality": "uncertain",
        "substatus": "engineering unit range violation",
        "limit": "high",
        "namur": "S",
    }
    assert [cause["code"] for cause in status["causes"]] == ["Error 3"]
    assert "Flow > 105 %" in profitool("decode", "status", "0x56", *DEVICE).stdout


def test_the_list_shows_index_range_and_choices(profitool):
    text = profitool("param", "list", *DEVICE, "--block", "TB").stdout
    assert all(part in text for part in ("index 39", "[0.1 to 5, g/cm3]", "piston pump (1)", "m3/h (1349)"))
    (row,) = profitool("param", "list", *DEVICE, "contrast", "--json").json["parameters"]
    assert (row["index"], row["type"], row["fields"][0]["range"]) == (61, "u8", [124, 144])


@pytest.mark.parametrize(
    "command",
    ["dump", "scan", "monitor", "tui", "run", "doctor", "set-address 1 2", "new", "param list", "param read QMAX"],
)
def test_no_command_tries_to_connect(profitool, command):
    result = profitool(*command.split(), "--device=FSM4000", "--port", "sim")
    assert result.exit_code == 2
    assert "H1 cannot be reached with an RS485 adapter" in result.stderr
    assert "decode register" in result.stderr


@pytest.mark.parametrize("command", ["validate", "dump", "run"])
def test_a_bus_file_cannot_hold_one(profitool, tmp_path, command):
    path = tmp_path / "bus.toml"
    path.write_text('format = 1\n[bus]\nport = "sim"\n[[station]]\naddress = 5\ndevice = "fsm4000"\n', encoding="utf-8")
    result = profitool(command, path)
    assert result.exit_code == 2
    assert "H1 cannot be reached with an RS485 adapter" in result.stderr
