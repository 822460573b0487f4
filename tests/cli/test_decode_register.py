import pytest


def test_health_registers_in_words(profitool):
    result = profitool("decode", "register", "health", "0x2800", "0x0000", "0x0800", "--device", "FCx400")
    assert result.exit_code == 0
    assert "[C] The flow rate is forced to zero (C078.004" in result.stdout
    assert "assumed" in result.stdout


def test_a_failure_is_decoded_with_status_0(profitool):
    result = profitool("decode", "register", "health", "-", "--device", "fcx400", "--json", input="00 08 00 00 00 00")
    (event,) = result.json["events"]
    assert (result.exit_code, result.json["health"]) == (0, "failure")
    assert (event["source"], event["code"], event["namur"], event["bit"]) == ("alarm", "F098.011", "F", None)


@pytest.mark.parametrize(
    ("arguments", "health"),
    [
        ("health 0000 0000 0008 --device fcx400", "maintenance"),
        ("error 10 00 00 00 --device fsm4000", "maintenance"),
        ("xd_error 01 --device fsm4000", "maintenance"),
        ("diagnosis_error 00 00 00 80 --device fsm4000", "failure"),
    ],
)
def test_an_undefined_bit_alone_is_not_healthy(profitool, arguments, health):
    decoded = profitool("decode", "register", *arguments.split(), "--json").json
    assert (decoded["health"], [event["source"] for event in decoded["events"]]) == (health, ["unknown"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("health 2800 --device fcx400", "6 bytes, not 2"),
        ("warning 28 --device fcx400", "It has health"),
        ("health 28 --device fmt4xx", "decode diag"),
    ],
)
def test_unusable_input(profitool, arguments, words):
    result = profitool("decode", "register", *arguments.split())
    assert result.exit_code == 2
    assert words in result.stderr
