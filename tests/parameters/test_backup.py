import tomllib
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from profitool.base.errors import DeviceError, InputError
from profitool.parameters.access import Identity, read_parameter
from profitool.parameters.backup import backup_text, read_backup, take_backup, write_backup
from profitool.parameters.diff import BackupLookup, diff_backups, diff_device
from tests.parameters.small_meter import BACKUP, TABLE, SmallMeter

TEXT = BACKUP.read_text(encoding="utf-8")
STORED_BYTES = {
    "PB.LOCK": "00 00",
    "PB.TAG": "46 54 2D 31 30 31 20 20",
    "PB.MASK": "08 40",
    "FLOW.UNIT": "05 2C",
    "FLOW.TAG": "4B FC 68 6C 00 00 00 00",
    "FLOW.CUT_OFF": "3E 4C CC CD",
    "FLOW.SCALE": "40 F0 00 00 00 00 00 00 05 45 FF",
    "FLOW.OFFSET": "FF FE",
    "FLOW.PRECISE": "40 16 19 99 99 99 99 9A",
    "FLOW.SIMULATE": "80 40 F0 00 00 01",
    "TOT.TOTAL": "44 7A 00 00 80",
}


def stored(backup):
    return {each.qualified_name: each.raw_for(TABLE.find(each.qualified_name)) for each in backup.entries}


def backed_up_meter(serial_number):
    meter = SmallMeter(serial_number)
    meter.memory |= stored(read_backup(BACKUP))
    return meter


def edited(tmp_path, old, new):
    assert old in TEXT
    path = tmp_path / "edited.toml"
    path.write_text(TEXT.replace(old, new), encoding="utf-8")
    return path


def test_format_1_stays_readable():
    backup = read_backup(BACKUP)
    assert backup.identity == Identity("small", "Small meter", "A1", None, "FT-101", 5)
    assert backup.unread == {"PB.CODE": "Invalid index."}
    assert stored(backup).items() >= {name: bytes.fromhex(raw) for name, raw in STORED_BYTES.items()}.items()


def test_a_new_backup_has_the_stored_format():
    written, kept = tomllib.loads(backup_text(take_backup(backed_up_meter("A1")))), tomllib.loads(TEXT)
    assert list(written) == list(kept)
    assert all(written[key] == kept[key] for key in kept if key not in ("time", "version", "identity"))


def test_a_code_in_the_file_has_its_name_beside_it():
    text = backup_text(take_backup(backed_up_meter("A1")))
    assert "unit = 1349, decimals = -1 }  # m³/h (1349)\n" in text
    assert "RANGE_MAX = 36000.0  # kg/h (1324)\n" in text


@given(st.sampled_from([each for each in TABLE if each.role == "setting"]), st.data(), st.text())
def test_any_bytes_come_back_exactly(tmp_path_factory, parameter, data, serial_number):
    raw = data.draw(st.binary(min_size=parameter.size, max_size=parameter.size) | st.binary(max_size=12))
    meter, path = SmallMeter(serial_number), tmp_path_factory.getbasetemp() / "any.toml"
    meter.absent.clear()
    meter.memory[parameter.qualified_name] = raw
    path.write_bytes(backup_text(take_backup(meter)).encode())
    assert stored(read_backup(path))[parameter.qualified_name] == raw


@pytest.mark.parametrize("raw", ["7F C0 00 01", "7F 80 00 00", "80 00 00 00", "00 00 00 01", "41 30 00 00"])
def test_odd_floats_and_values_out_of_range_come_back_exactly(tmp_path, raw):
    meter = SmallMeter()
    meter.memory["FLOW.CUT_OFF"] = bytes.fromhex(raw)
    write_backup(tmp_path / "b.toml", take_backup(meter))
    assert stored(read_backup(tmp_path / "b.toml"))["FLOW.CUT_OFF"] == bytes.fromhex(raw)


def test_a_device_that_refuses_everything_gives_no_backup():
    meter = SmallMeter()
    meter.absent = set(meter.memory)
    with pytest.raises(DeviceError, match="No setting of this device could be read"):
        take_backup(meter)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "b.toml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert read_backup(tmp_path / "b.toml") == read_backup(BACKUP)


def test_a_file_cut_off_anywhere_is_called_that(tmp_path):
    for length in range(30, len(TEXT) - 1, 17):
        (tmp_path / "b.toml").write_text(TEXT[:length], encoding="utf-8")
        with pytest.raises(InputError, match="is cut off"):
            read_backup(tmp_path / "b.toml")


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (TEXT, "", "is empty"),
        (TEXT, "format = 1\n[bus]\n", "not a parameter backup"),
        ("profitool_backup = 1", "profitool_backup = 2", "backup format 2.*Update profitool"),
        ("CUT_OFF = 0.2", "CUT_OFF = 0,2", "line 25"),
        ("[settings.TOT]", "[setings.TOT]", "unknown key 'setings'"),
        ("[end]", "[end]\nOFFSET = 1", r"OFFSET comes after \[end\]"),
        ("FACTOR = 1.5", "cut_off = 1", "FLOW.CUT_OFF is given twice"),
        ('device = "small"', "", "device is missing"),
        ('00 00 00" }', '00 00 00", text = "new" }', "unknown key 'text'"),
        ("4B FC", "4B FG", "not hex"),
        ("OFFSET = -2", "OFFSET = " + "[" * 5000, "nested"),
    ],
    ids=lambda value: value[:20],
)
def test_an_unusable_file_is_refused_with_its_cause(tmp_path, old, new, reason):
    with pytest.raises(InputError, match=reason):
        read_backup(edited(tmp_path, old, new))


def test_a_diff_shows_both_values_in_words():
    meter = backed_up_meter("A1")
    assert diff_device(read_backup(BACKUP), meter).differences == ()
    meter.memory["FLOW.UNIT"] = b"\x05\x2a"
    comparison = diff_device(read_backup(BACKUP), meter)
    assert not comparison.same
    assert [(each.first, each.second) for each in comparison.differences] == [("kg/h (1324)", "kg/s (1322)")]


@pytest.mark.parametrize(
    ("serial_number", "name", "same"),
    [
        ("A1", "FLOW.FACTOR", False),
        (None, "FLOW.FACTOR", False),
        ("B2", "FLOW.FACTOR", True),
        ("A1", "TOT.TOTAL", True),
    ],
)
def test_a_calibration_counts_unless_the_meter_is_another_and_a_total_never(serial_number, name, same):
    meter = backed_up_meter(serial_number)
    meter.memory[name] = bytes(len(meter.memory[name]))
    comparison = diff_device(read_backup(BACKUP), meter)
    assert ([each.name for each in comparison.differences], comparison.same) == ([name], same)


def test_two_files_compare_without_a_table_and_by_meaning_with_one(tmp_path):
    other = read_backup(edited(tmp_path, "UNIT = 1324 ", 'UNIT = "kg/h" '))
    assert [each.second for each in diff_backups(read_backup(BACKUP), other).differences] == ['"kg/h"']
    assert diff_backups(read_backup(BACKUP), other, TABLE).same


def test_a_line_that_one_file_lacks_is_a_difference(tmp_path):
    (difference,) = diff_backups(read_backup(BACKUP), read_backup(edited(tmp_path, "OFFSET = -2", ""))).differences
    assert (difference.name, difference.first, difference.second) == ("FLOW.OFFSET", "-2", None)


@pytest.mark.parametrize("is_older_first", [True, False])
def test_a_setting_that_an_earlier_release_did_not_read_is_no_difference(tmp_path, is_older_first):
    now = replace(take_backup(backed_up_meter("A1")), version="0.2.0")
    older = read_backup(edited(tmp_path, "OFFSET = -2", ""))
    comparison = diff_backups(*((older, now) if is_older_first else (now, older)), TABLE)
    assert (comparison.same, comparison.differences, comparison.not_compared) == (True, (), ("FLOW.OFFSET",))
    assert comparison.compared == len(older.entries)


def test_a_setting_that_was_absent_or_has_gone_differs_also_between_releases(tmp_path):
    now = replace(take_backup(backed_up_meter("A1")), version="0.2.0")
    older = replace(read_backup(edited(tmp_path, "OFFSET = -2", "")), unread={"FLOW.OFFSET": "Invalid index."})
    now = replace(now, entries=tuple(each for each in now.entries if each.name != "PRECISE"))
    assert {each.name for each in diff_backups(older, now, TABLE).differences} == {"FLOW.OFFSET", "FLOW.PRECISE"}


def test_a_value_nested_too_deep_to_print_is_refused(tmp_path, fixtures):
    text = (fixtures / "parameters" / "backup-format-1.toml").read_text(encoding="utf-8")
    path = tmp_path / "deep.toml"
    path.write_text(text.replace("PRESET = 1.0", "a." * 900 + "a = 1"), encoding="utf-8")
    with pytest.raises(InputError, match="nested too deep"):
        read_backup(path)


def test_the_same_number_in_another_unit_differs_from_the_backup():
    meter = SmallMeter()
    lookup = BackupLookup(take_backup(meter), meter.parameters)
    parameter = meter.parameters.find("FLOW.RANGE_MAX")
    before = read_parameter(meter, parameter)
    assert not lookup.compare(before).differs
    meter.memory["FLOW.UNIT"] = (1322 + 1324 - before.unit_code).to_bytes(2)
    assert lookup.compare(read_parameter(meter, parameter))[:2] == (True, before.text)
