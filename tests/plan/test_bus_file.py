import contextlib
import os
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from profitool.base.errors import InputError
from profitool.fdl.timing import Coupler
from profitool.model.values import StatusMode
from profitool.plan.bus_file import parse_bus_file, read_bus_file
from profitool.plan.specs import BusSettings, ModuleSpec, StationSpec

STATION = '[[station]]\naddress = 5\ndevice = "fmt4xx"\n'
CLEAN = f'format = 1\n# Kühlwasser\n[bus]\nbaud = "93.75k"\n\n{STATION}tag = "Zähler 1"\nmodules = [\n  "AI",\n]\n'


def parse(text):
    return parse_bus_file(text, Path("plant/bus.toml"))


def read(tmp_path, data):
    path = tmp_path / "bus.toml"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_bus_file(path)


def test_the_stored_format_1_file_opens_with_every_key(fixtures):
    bus = read_bus_file(fixtures / "bus" / "format-1.toml")

    assert bus.settings == BusSettings("/dev/ttyUSB0", 93_750, 2, 80, 3, Coupler.SK1, True)
    meter, _, terminal = bus.stations
    assert (meter.address, meter.tag, meter.device, meter.watchdog_ms) == (5, "FT-101", "fmt4xx", 3000)
    assert meter.status_mode is StatusMode.CONDENSED
    assert [entry.module for entry in meter.modules] == ["AI", "empty", 2, "94", "empty", "empty", "C1 80 84 85"]
    assert terminal == StationSpec(
        20,
        gsd=fixtures / "bus" / "terminal.gsd",
        modules=(ModuleSpec("8 DI", {"Input delay": "15 ms"}), ModuleSpec("8 DO"), ModuleSpec("2 AI", {"Offset": -2})),
        parameters={"Mains filter": "60 Hz"},
    )


def test_only_stations_are_needed():
    bus = parse(STATION)
    assert (bus.settings.baud, bus.settings.master) == (93_750, 1)
    assert bus.stations == (StationSpec(5, device="fmt4xx"),)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_any_encoding_and_line_end_reads_the_same(tmp_path, encoding, line_end):
    saved = (CLEAN.replace(" = ", "\t=\t") + "\x1a").replace("\n", line_end).encode(encoding)
    assert read(tmp_path, saved).stations == (StationSpec(5, "Zähler 1", "fmt4xx", modules=(ModuleSpec("AI"),)),)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (r'"vendor\ABB.gsd"', "vendor/ABB.gsd"),
        (r'"vendor\temp\new.gsd"  # "a\b"', "vendor/temp/new.gsd"),
        (r'"vendor\\ABB.gsd"', "vendor/ABB.gsd"),
        (r"'vendor\ABB.gsd'", "vendor/ABB.gsd"),
        (r'"..\Users\usb.gsd"', "../Users/usb.gsd"),
        (r'"z\u00e4hler.gsd"', "zähler.gsd"),
    ],
)
def test_a_windows_path_works(tmp_path, typed, meant):
    assert read(tmp_path, f"[[station]]\naddress = 5\ngsd = {typed}\n").stations[0].gsd == tmp_path / meant


def test_backslashes_are_kept_in_a_port_and_are_escapes_elsewhere(tmp_path):
    bus = read(tmp_path, '[bus]\nport = "\\\\.\\COM10"\n' + STATION + 'tag = "a\\tb"')
    assert (bus.settings.port, bus.stations[0].tag) == (r"\\.\COM10", "a\tb")


@pytest.mark.parametrize(
    ("tag", "encoding", "hint"),
    [
        ("流量表", "cp932", "Save it as UTF-8"),
        ("表示", "cp932", "Save it as UTF-8"),
        (r"Café\Nord", "utf-8", "single quotes"),
    ],
)
def test_a_backslash_that_is_half_a_character_is_blamed_on_the_code_page(tmp_path, tag, encoding, hint):
    path = tmp_path / "bus.toml"
    path.write_text(f'{STATION}tag = "{tag}"\n', encoding=encoding)
    with pytest.raises(InputError, match=hint):
        read_bus_file(path)


@pytest.mark.skipif(os.name == "nt", reason="drives exist there")
def test_a_drive_letter_draws_advice(tmp_path):
    with pytest.raises(InputError, match=r'C:\\temp\\new.gsd is a Windows path.*gsd = "new.gsd"'):
        read(tmp_path, '[[station]]\naddress = 5\ngsd = "C:\\temp\\new.gsd"')


def test_numbers_may_have_quotes():
    bus = parse('format = "1"\n[bus]\nretries = "3"\n' + STATION.replace("5", '"5"'))
    assert (bus.settings.retries, bus.stations[0].address) == (3, 5)


def test_an_ident_may_be_a_bare_number():
    assert parse("[[station]]\naddress = 5\ndevice = 0x9740").stations[0].device == "0x9740"


def test_a_dot_in_a_parameter_name_needs_no_quotes():
    assert parse(STATION + "parameters.Ch0.Mode = 1").stations[0].parameters == {"Ch0.Mode": 1}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "is empty"),
        ("format = 2\nnew_key = 1", "format 2, which is newer.*Upgrade"),
        ('format = "one"', "Write format = 1"),
        (STATION + "watchdog = 5", "station 5, unknown key 'watchdog'. Did you mean 'watchdog_ms'"),
        ("[bus]\nbaudrate = 9600", "Did you mean 'baud'"),
        ("[[stations]]\naddress = 5", "Did you mean 'station'"),
        ("fromat = 1", "Did you mean 'format'"),
        (STATION + "baud = 9600", r"belongs under \[bus\]"),
        ("[bus]\nformat = 1", "belongs at the top"),
        ("[station]\naddress = 5", "double brackets"),
        ("[[bus]]", "single brackets"),
        ("[[station]]\naddress = true\ndevice = 'x'", "whole number, not true"),
        ("[[station]]\ndevice = 'x'", "number 1, no address"),
        ("[[station]]\naddress = 5", "no device"),
        (STATION + "modules = 'AI'", "must be a list"),
        (STATION + "modules = [1.5]", "modules entry 1"),
        (STATION + "modules = [{ modul = 'AI' }]", "Did you mean 'module'"),
        (STATION + "status_mode = 'ne107'", '"classic" or "condensed"'),
        (STATION + "[station.parameters]\nwatchdog_ms = 5", "Move it up"),
        (STATION + "parameters = { a = [1] }", "a number or text"),
        (STATION + "address = 6", r"(?s)4 \| address = 6.*\[\[station\]\] line missing"),
        (STATION + "modules = ['AI',", "not closed"),
        ("[bus]\nbaud = 93.75k", "Text needs quotes"),
        ("[bus]\nbaud = 93.75", "a rate such as"),
        ("[bus]\ntimeout_ms = nan", "above 0"),
        ("[bus]\nretries = 99", "0 to 15"),
        ("[bus]\nport = \u201cCOM3\u201d", "curly quotes"),
        ("[[station]]\naddress = 05", "leading zeros"),
        (STATION + "[station.parameters]\nCondensed Status = 1", "blanks or signs needs quotes"),
        ("#Profibus_DP\n9.6_supp = 1 ; yes", "is a GSD file"),
        ("<html></html>", "XML or HTML"),
        ("[bus]\nmaster = 0x" + "F" * 17, "number too long"),
        pytest.param("a = " + "[" * 5000, "too deep", id="deep"),
        pytest.param(STATION * 128, "128 stations, but a bus has only 127 addresses", id="crowded"),
        (STATION + 'gsd = "~\\u0000"', "without control characters"),
    ],
)
def test_an_unusable_file_says_why(text, expected):
    with pytest.raises(InputError, match=expected):
        parse(text + "\n")


def test_every_fault_is_named_at_once():
    with pytest.raises(InputError, match=r"(?s)3 faults.*'prot'.*station 5, .*'tagg'.*station 6, no device"):
        parse(f"[bus]\nprot = 'COM3'\n{STATION}tagg = 'a'\n[[station]]\naddress = 6")


@given(st.integers(0, len(CLEAN)), st.integers(0, 12), st.text("[]{}=\"'\\\n.#,01a \x00", max_size=5))
def test_a_mangled_file_raises_only_our_error(start, length, inserted):
    with contextlib.suppress(InputError):
        bus = parse(CLEAN[:start] + inserted + CLEAN[start + length :])
        assert all(isinstance(station.address, int) for station in bus.stations)
