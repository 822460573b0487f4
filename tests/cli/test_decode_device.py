import pytest

EXAMPLE = "08 0C 00 01 34 35 0E FE 00 01 00 20 00 80 80 00 00 00 00 00"
REQUEST = "68 05 05 68 88 81 6D 3C 3E F0 16"  # these two are a real PLC's and a real ET 200S's
REPLY = "68 0B 0B 68 81 88 08 3E 3C 02 05 00 FF 80 E0 F1 16"


def test_diag_json(profitool):
    result = profitool("decode", "diag", "-", "--json", input=EXAMPLE.replace(" ", ", 0x"))
    assert result.exit_code == 0
    expected = {"raw": EXAMPLE, "ident": "0x3435", "device": "fmt4xx", "master": 1, "health": "maintenance"}
    assert result.json.items() >= expected.items()
    assert result.json["events"][0].items() >= {"bit": 63, "code": "DISPLAY_TOTALIZER_ROLLOVER", "namur": "M"}.items()


def test_diag_text_exits_0_even_for_a_failure(profitool):
    result = profitool("decode", "diag", "06 05 00 FF 06 49")
    assert result.exit_code == 0
    assert all(words in result.stdout for words in ("Failure", "MAG 6000", "No master has parameterised it.", "Remedy"))


@pytest.mark.parametrize(
    "pasted", [REPLY, f"{REQUEST} {REPLY}", "3E 3C 02 05 00 FF 80 E0", "A2 81 88 08 3E 3C 02 05 00 FF 80 E0 F1 16"]
)
def test_diag_finds_the_diagnosis_in_a_telegram(profitool, pasted):
    document = profitool("decode", "diag", pasted, "--json").json
    assert (document["raw"], len(document["notes"])) == ("02 05 00 FF 80 E0", 1)


def test_diag_that_only_starts_like_a_telegram(profitool):
    assert profitool("decode", "diag", "10 05 00 FF 80 E0", "--json").json["flags"] == ["not_supported", "prm_req"]


def test_diag_names_modules(profitool):
    result = profitool("decode", "diag", "08 0C 00 01 97 40 42 02", "--module", "AI", "--module", "TOTAL")
    assert "Slot 2 (TOTAL)" in result.stdout


def test_status(profitool):
    document = profitool("decode", "status", "0x8A", "--status-mode", "classic", "--json").json
    assert document.items() >= {"raw": "8A", "mode": "classic", "quality": "good", "limit": "high"}.items()
    assert "60 to 69" in profitool("decode", "status", "4C", "--device", "mag6000").stdout


def test_inputs_text(profitool):
    result = profitool("decode", "inputs", "3DCCCCCD 89", "--device", "mag6000", "--module", "empty", "--module", "94")
    row = " ".join(result.stdout.splitlines()[1].split())
    assert row == "2 Totalizer 1* 0.1 m³ good, advisory alarm, low limited 0..4 3D CC CC CD 89"


@pytest.mark.parametrize("station", [("--device", "0x9740"), ("--cfg", "42 84 08 05 41 84 85")])
def test_inputs_json_has_no_nan(profitool, station):
    values = profitool("decode", "inputs", "7FC00000 24 40F00000 80", *station, "--json").json["values"]
    assert [(value["value"], value["status"]["quality"]) for value in values] == [(None, "bad"), (7.5, "good")]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("diag", "00 0C"), "at least 6 bytes"),
        (("diag", "00" * 245), "at most 244"),
        (("diag", REQUEST), "decode telegram"),
        (("diag", REPLY.replace("F1", "F2")), "checksum"),
        (("diag", EXAMPLE, "--device", "fmt400"), "fmt4xx"),
        (("status", "80 80"), "one byte"),
        (("inputs", "40 F0 00 00 80"), "--device"),
        (("inputs", "40 F0 00 00 80", "--device", "mag6000"), "15 input bytes"),
        (("inputs", "00", "--cfg", "10", "--module", "AI"), "Use one"),
    ],
)
def test_bad_input(profitool, arguments, words):
    result = profitool("decode", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


@pytest.mark.parametrize(
    "screen",
    [
        "0000 : 08 0C 00 01 34 35 0E FE 00 01 00 20 00 80 80 00\n0010 : 00 00 00 00",
        "0000: 08 0C 00 01 34 35 0E FE 00 01 0010: 00 20 00 80 80 00 00 00 00 00",  # decimal, and its line end lost
        "0000  08 0C 00 01 34 35 0E FE\n0008  00 01 00 20 00 80 80 00\n0010  00 00 00 00",
        f"0x0000: {EXAMPLE}",
        EXAMPLE + " 00" * 12,
    ],
)
def test_diag_as_a_plc_shows_it(profitool, screen):
    assert profitool("decode", "diag", screen, "--json").json["raw"] == EXAMPLE


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("diag", "0000: 08 0C 00 01 34 35 0E FE\n0010: 00 00 00 00"), "row at 0010 follows 8 bytes"),
        (("diag", EXAMPLE[18:]), "without the 6 standard bytes"),
        (("diag", EXAMPLE[18:], "00 00 00 00"), "without the 6 standard bytes"),
        (EXAMPLE.split(), "Put diag, status"),
    ],
)
def test_a_partial_paste_is_not_misread(profitool, arguments, cause):
    result = profitool("decode", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_words_that_only_look_like_offsets_are_data(profitool):
    assert profitool("decode", "diag", "0000 00 FF 3435", "--json").json["raw"] == "00 00 00 FF 34 35"
