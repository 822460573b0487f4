import pytest


def stations(result):
    return [(each["address"], each["ident"], each["chk_cfg"]) for each in result.json["stations"]]


def codes(result):
    return [finding["code"] for finding in result.json["findings"]]


@pytest.mark.parametrize(
    ("name", "telegrams", "masters", "expected"),
    [
        ("et200s-startup-by-plc", 22, [1], [(8, "0x80E0", "00 10 10")]),
        ("et200s-slow-start", 15, [2], [(5, "0x806A", "00 10 20")]),
        ("ti-am335x-opening", 6, [99], [(2, "0x0CDA", None)]),
        ("unknown-broadcasts", 3, [1], []),
    ],
)
def test_real_start_ups_give_their_stations_and_no_alarm(profitool, test_data, name, telegrams, masters, expected):
    result = profitool("analyze", test_data / "captures" / f"{name}.txt", "--json")
    assert (result.exit_code, stations(result), codes(result)) == (0, expected, [])
    assert [result.json[key] for key in ("telegrams", "errors", "unused_lines", "masters")] == [
        telegrams,
        0,
        0,
        masters,
    ]


def test_real_garbage_is_called_garbage(profitool, test_data):
    result = profitool("analyze", test_data / "captures" / "line-garbage.txt", "--json")
    assert (result.exit_code, stations(result), codes(result), result.json["errors"]) == (1, [], ["line_garbage"], 2)
    assert "E7 A7 DA" in result.json["findings"][0]["evidence"][-1]


def test_data_units_without_frames_are_pointed_to_decode(profitool):
    result = profitool("analyze", "-", input="B8 01 63 0B 05 AA 22\n")
    assert result.exit_code == 2
    assert "only the data part" in result.stderr


@pytest.mark.parametrize(("name", "telegrams"), [("drop-out.pcapng", 24), ("drop-out.txt", 18)])
def test_a_stored_recording_and_its_log(profitool, fixtures, name, telegrams):
    result = profitool("analyze", fixtures / "captures" / name, "--json")
    assert (result.exit_code, stations(result)) == (1, [(5, "0x9740", "94 00")])
    assert (codes(result), result.json["telegrams"]) == (["dropped_out", "damaged_frames"], telegrams)
    assert result.json["cycle_ms"] == pytest.approx(30)
    assert [(each["value"], each["stale"]) for each in result.json["stations"][0]["values"]] == [(7.5, True)]


def test_the_text_says_what_was_not_used_and_not_measured(profitool, fixtures):
    text = profitool("analyze", fixtures / "captures" / "drop-out.txt", "--telegrams").stdout
    assert text.startswith("10:16:10.010    2 > 5    Slave_Diag request\n")
    assert "1 line could not be used: 2" in text
    assert "It dropped out once, at 10:16:10.190" in text
    assert "cannot measure signal levels" in text


def test_a_cut_recording_opens_up_to_the_cut(profitool, fixtures):
    result = profitool("analyze", "-", "--json", input=(fixtures / "captures" / "drop-out.pcapng").read_bytes()[:613])
    assert (result.exit_code, stations(result), codes(result)) == (0, [(5, "0x9740", "94 00")], ["capture_cut"])


def test_raw_bytes_that_begin_and_end_inside_a_frame_blame_nobody(profitool):
    exchange = "10 05 02 {} 16 68 04 04 68 02 05 08 01 10 16"
    raw = bytes.fromhex("08 01 10 16" + exchange.format("5D 64") + exchange.format("7D 84"))[:-3]
    result = profitool("analyze", "-", "--json", input=raw)
    assert (result.exit_code, codes(result), result.json["telegrams"]) == (0, ["capture_cut"], 3)


def test_stamps_that_go_back_give_no_cycle_time(profitool):
    reply = "68 04 04 68 02 05 08 01 10 16"
    log = f"0.030 10 05 02 5D 64 16\n0.002 {reply}\n0.030 10 05 02 7D 84 16\n0.003 {reply}\n"
    result = profitool("analyze", "-", "--json", input=log)
    assert (codes(result), result.json["cycle_ms"]) == (["times_out_of_order"], None)


def test_text_without_telegrams_is_unusable(profitool):
    result = profitool("analyze", "-", input="Dear colleague,\nthe meter at 10 is broken.\n")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "holds no telegram" in result.stderr


def test_a_log_that_passes_midnight_keeps_its_times_of_day(profitool, tmp_path):
    (log := tmp_path / "night.txt").write_text("23:59:59.100 10 08 02 49 53 16\n04:22:34.100 10 08 02 49 53 16\n")
    lines = profitool("analyze", log, "--telegrams").stdout.splitlines()
    assert [line.split("  ")[0] for line in lines[:2]] == ["23:59:59.100", "day 2, 04:22:34.100"]
