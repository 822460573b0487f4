import pytest

FMT4XX = ("--port", "sim", "--address", 5)
MFC400 = ("--port", "sim", "--address", 6)


def test_list_needs_no_port(profitool):
    (found,) = profitool("param", "list", "--device", "mag6000", "--block", "TOT1", "RESET_TOT", "--json").json[
        "parameters"
    ]
    assert (found["name"], found["slot"], found["index"], found["access"]) == ("TOT1.RESET_TOT", 2, 15, "w")


def test_read_by_address_gives_raw_bytes_and_the_name_where_known(profitool):
    found = profitool("param", "read", *FMT4XX, "--slot", 12, "--index", 38, "--json").json
    assert (found["raw"], found["name"], found["value"]) == ("05 2C", "FLOW.MASS_FLOW_UNITS", 1324)
    found = profitool("param", "read", *FMT4XX, "--slot", 1, "--index", 0, "--json").json
    assert (found["raw"][:17], found["name"]) == ("00 00 00 01 00 01", None)


def test_read_of_several_names(profitool):
    result = profitool("param", "read", *FMT4XX, "PB.TAG_DESC", "mass_flow_units")
    assert result.stdout.split() == ["PB.TAG_DESC", "FT-101", "FLOW.MASS_FLOW_UNITS", "kg/h", "(1324)"]


def test_a_write_shows_old_and_new_and_takes_a_negative_value(profitool):
    found = profitool("param", "write", *FMT4XX, "AI1.LO_LIM", "-5", "--yes", "--json").json
    assert (found["ok"], found["written"]["raw"], found["read_back"]["value"]) == (True, "C0 A0 00 00", -5)


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (("AI1.PV_FTIME", "2"), "for 10 s"),
        (("FACTORY_RESET", "defaults"), "for 15 s"),
        (("--slot", 0, "--index", 35, "00", "01"), "for 15 s"),
    ],
)
def test_the_mfc400s_power_on_times_are_said(profitool, words, advice):
    result = profitool("param", "write", *MFC400, *words, "--yes")
    assert (result.exit_code, advice in result.stderr) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (("write", *FMT4XX, "FACTORY_RESET", "defaults"), 2, "This is a factory reset"),
        (("write", *FMT4XX, "IDENT_NUMBER_SELECTOR", "0"), 2, "ident change"),
        (("write", *FMT4XX, "LOW_FLOW_CUTOFF", "11", "--yes"), 2, "0 to 10"),
        (("write", *FMT4XX, "DEVICE_SER_NUM", "1", "--yes"), 2, "read-only"),
        (("write", *FMT4XX, "PB.TAG_DESC", "A", "--yse"), 2, "No such option"),
        (("write", *FMT4XX, "PB.TAG_DESC"), 2, "its new value"),
        (("zero", "--port", "sim", "--address", 8), 2, "Start the zero calibration?"),
        (("zero", *MFC400, "--yes"), 2, "Use the meter's display"),
        (("history", *MFC400), 2, "No alarm history"),
        (("read", *FMT4XX, "MASS_FLOW_UNIT"), 2, "Did you mean MASS_FLOW_UNITS"),
        (("read", *FMT4XX, "--slot", 0), 2, "go together"),
        (("read", *FMT4XX, "--slot", 0, "--index", 200), 1, "invalid index (error B0)"),
        (("read", *FMT4XX, "--device", "mfc400", "PB.ST_REV"), 1, "not KROHNE MFC 400"),
        (("read", "--port", "sim", "--address", 9, "PB.ST_REV"), 1, "does not answer"),
        (("read", "--port", "sim", "--address", 127, "PB.ST_REV"), 2, "0 to 126"),
        (("read", "--port", "sim", "PB.ST_REV"), 2, "Add --address"),
        (("list", "--device", "0x9760"), 2, "Add --port and --address"),
    ],
)
def test_what_cannot_be_done_is_said(profitool, arguments, status, words):
    result = profitool("param", *arguments)
    assert (result.exit_code, words in result.stderr) == (status, True), result.stderr


def test_backup_diff_and_restore(profitool, tmp_path):
    path = tmp_path / "FT-102.toml"
    assert profitool("param", "backup", *MFC400, path).exit_code == 0
    assert profitool("param", "diff", path, *MFC400).exit_code == 0
    edited = tmp_path / "edited.toml"
    edited.write_text(path.read_text(encoding="utf-8").replace("PV_FTIME = 0.0", "PV_FTIME = 4.0", 1), encoding="utf-8")
    assert profitool("param", "diff", path, edited).exit_code == 1
    assert profitool("param", "restore", edited, *MFC400).exit_code == 2
    (change,) = profitool("param", "restore", edited, *MFC400, "--dry-run", "--json").json["changes"]
    assert (change["name"], len(list(tmp_path.glob("*.toml")))) == ("AI1.PV_FTIME", 2)
    result = profitool("param", "restore", edited, *MFC400, "--yes")
    assert (result.exit_code, "1 written" in result.stdout, "for 10 s" in result.stderr) == (0, True, True)
    assert profitool("param", "diff", path, *tmp_path.glob("edited.before-*.toml")).exit_code == 0


def test_the_backup_of_another_meter_is_neither_replaced_unasked_nor_restored(profitool, tmp_path):
    path = tmp_path / "old.toml"
    profitool("param", "backup", *MFC400, path)
    saved = path.read_bytes()
    assert profitool("param", "backup", *FMT4XX, path).exit_code == 2
    assert profitool("param", "restore", *FMT4XX, path, "--yes").exit_code == 2
    assert path.read_bytes() == saved


def test_a_backup_keeps_the_file_that_it_replaces(profitool, tmp_path):
    (tmp_path / "meter.toml").write_bytes(b"last year's")
    assert profitool("param", "backup", *MFC400, tmp_path / "meter.toml").exit_code == 0
    assert [path.read_bytes() for path in tmp_path.glob("meter.*.toml")] == [b"last year's"]


def test_zero_history_and_identify(profitool):
    zero = profitool("param", "zero", "--port", "sim", "--address", 8, "--yes", "--force", "--json").json
    assert (zero["ok"], zero["results"][0]["name"]) == (True, "FLOW.ZERO_POINT")
    (alarm,) = profitool("param", "history", *FMT4XX, "--details", "--yes", "--json").json["alarms"]
    assert (alarm["id"], alarm["code"], alarm["count"]) == (40, "SENSOR_SOILING_ALARM", 1)
    assert "SIM-000006" in profitool("param", "identify", *MFC400).stdout


def test_scan_identifies_on_request_only(profitool):
    assert "SIM-000008" in profitool("scan", "--port", "sim", "--identify").stdout
    assert "SIM-0" not in profitool("scan", "--port", "sim").stdout
