"""Expected bytes are two's complement and IEEE 754, high byte first, worked out apart from the product."""

import csv
import math
import shutil
from dataclasses import replace

import pytest

import profitool as package
from profitool.base.errors import InputError
from profitool.jobs.run import plan_output_change
from profitool.model.changes import ValuesChange
from profitool.model.signals import Signal, SignalType
from profitool.plan.bus_file import parse_bus_file, read_bus_file
from profitool.plan.bus_file_editor import save_bus_file
from profitool.plan.outputs import offered_outputs, plan_outputs
from profitool.plan.planner import plan_bus
from profitool.report.dump_file import read_dump
from profitool.report.plant_text import station_lines
from tests.overheard import Bus

STATION = '[[station]]\naddress = 12\nident = "0x0A11"\nchk_cfg = "71 20"\n'


@pytest.fixture
def drive_file(fixtures):
    return fixtures / "bus" / "format-1-signals.toml"


@pytest.fixture
def drive(drive_file):
    return plan_bus(read_bus_file(drive_file)).stations[0]


@pytest.fixture
def with_signals(tmp_path):
    def read(*signals, station=STATION):
        tables = ("[[station.signal]]\n" + each.replace("; ", "\n") + "\n" for each in signals)
        return parse_bus_file(station + "".join(tables), tmp_path / "plant.toml")

    return read


def overheard(drive_file, *exchanges, cfg=None):
    bus = Bus()
    if cfg:
        bus.start(12, cfg=cfg, ident="0A 11", asked="0A 11")
    for outputs, inputs in exchanges:
        bus.ask(12, data=outputs)
        bus.answer(12, inputs)
    bus.observe(plan_bus(read_bus_file(drive_file)))
    return bus


EXCHANGE = "04 7F 13 88 01 41 48 00 00", "0B 37 FF DD 08 40 F0 00 00"


def test_a_listener_shows_inputs_and_outputs_by_name_and_the_rest_as_words(drive_file):
    station = overheard(drive_file, EXCHANGE, EXCHANGE).stations[12]
    assert [(each.name, each.value, each.words) for each in station.values] == [
        ("71", None, (0x0B37,)),
        ("Speed", -0.35, ()),
        ("Ready", 1, ()),
        ("30", None, (8,)),
        ("Current", 7.5, ()),
    ]
    outputs = {each.name: each.value for each in station.output_signals}
    assert outputs == {"Control word": 0x047F, "Setpoint": 50, "Run": 1, "Acknowledge": 0, "Limit": 12.5}
    text = " ".join(" ".join(station_lines(station)).split())
    assert "Input word 0 2871 0..1 IW 256 0B 37 0000 1011 0011 0111" in text
    assert "Ready 1 4.3 I 260.3 08" in text
    assert "Setpoint (output) 50.0 Hz 2..3 QW 302 13 88" in text


def test_a_new_output_alone_is_news(drive_file):
    stopped = "04 7E" + EXCHANGE[0][5:], EXCHANGE[1]
    bus = overheard(drive_file, EXCHANGE, EXCHANGE, stopped, EXCHANGE)
    words = [each.output_values[0].value for each in bus.changes if isinstance(each, ValuesChange)]
    assert words == [0x047F, 0x047E, 0x047F]


def test_signals_are_not_read_from_another_configuration_of_the_same_length(drive_file):
    station = overheard(drive_file, EXCHANGE, cfg="30 71 D1 A3").stations[12]
    assert station.values
    assert not any(each.data_type for each in (*station.values, *station.output_values))


def test_a_stored_dump_keeps_signals_and_words_and_a_float_that_is_no_number(drive_file, tmp_path):
    bus = overheard(drive_file, (EXCHANGE[0], "0B 37 FF DD 08 7F C0 00 00"))
    package.save(bus.seen.plant, tmp_path / "dump.json")
    was, now = bus.stations[12], read_dump(tmp_path / "dump.json").stations[0]
    assert (now.values[:-1], now.output_values) == (was.values[:-1], was.output_values)
    assert math.isnan(now.values[-1].value)
    assert now.verdict == "attention"


@pytest.mark.parametrize(
    ("settings", "sent"),
    [
        ({}, "00 00 00 00 00 00 00 00 00"),
        ({"Control word": 1150}, "04 7E 00 00 00 00 00 00 00"),
        ({"controlword": "16#047E", "RUN": True}, "04 7E 00 00 01 00 00 00 00"),
        ({"Setpoint": 0.29}, "00 00 00 1D 00 00 00 00 00"),  # 0.29 / 0.01 is 28.999... in floats
        ({"Setpoint": "-327.68 Hz", "Limit": "12.5"}, "00 00 80 00 00 41 48 00 00"),
        ({"slot2": "0x06", "Run": "on", "Acknowledge": 1}, "00 00 00 00 87 00 00 00 00"),
    ],
)
def test_outputs_are_set_by_name(drive, settings, sent):
    assert plan_outputs(drive.description, drive.slots, settings).steady == bytes.fromhex(sent)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("Setpoint", 327.68, "from -327.68 to 327.67 Hz"),
        ("Setpoint", "0x10", "a number from"),
        ("Setpoint", "12,5", "a number from"),
        ("Setpoint", "nan", "a number from"),
        ("Setpoint", True, "a number from"),
        ("Control word", -1, "from 0 to 65535"),
        ("Control word", 1.5, "whole number"),
        ("Control word", "0406", "without leading zeros"),
        ("Control word", "0x10000", "from 0 to 65535"),
        ("Limit", "1e39", "32-bit float"),
        ("Limit", "1e999", "32-bit float"),
        ("Run", 2, "on, off or pulse"),
        ("slot2", "01", "belong to the signal Run"),
        ("slot1", "00 00 00 01", "belong to the signal Setpoint"),
        ("Speed", 5, "no output 'Speed'"),
    ],
)
def test_a_value_that_does_not_fit_is_refused(drive, name, value, cause):
    with pytest.raises(InputError, match=cause):
        plan_outputs(drive.description, drive.slots, {name: value})


def test_a_pulse_leaves_the_other_bits_and_is_not_repeated_by_the_next_change(drive):
    change = plan_output_change(drive, {"Run": "on"}, "Acknowledge", "pulse")
    assert (change.outputs.steady[4], [pulse.data[4] for pulse in change.outputs.pulses]) == (0x01, [0x81])
    assert not plan_output_change(drive, change.settings, "Setpoint", 5).outputs.pulses
    assert len(plan_output_change(drive, change.settings, "Run", "pulse").outputs.pulses) == 1


def test_a_module_whose_every_bit_is_named_is_offered_only_by_those_names(drive):
    names = [offer.name for offer in offered_outputs(drive.description, drive.slots)]
    assert names == ["Control word", "Setpoint", "Run", "Acknowledge", "slot2", "Limit"]


def test_an_output_may_span_two_modules(with_signals):
    station = plan_bus(with_signals('name = "A"; output = 3; type = "u16"')).stations[0]
    assert plan_outputs(station.description, station.slots, {"A": 258}).steady == bytes([0, 0, 0, 1, 2])


@pytest.mark.parametrize(
    ("signals", "codes"),
    [
        (['name = "A"; input = 3; type = "u16"'], ["signal_past_the_end"]),
        (['name = "A"; output = "5.0"'], ["signal_past_the_end"]),
        (['name = "A"; output = 0; type = "u16"', 'name = "B"; output = "1.7"'], ["signal_overlap"]),
        (['name = "A"; output = "1.7"', 'name = "B"; output = "1.7"'], ["signal_overlap"]),
        (['name = "A b"; input = "0.0"', 'name = "a_B"; input = "0.1"'], ["signal_name_taken"]),
        (['name = "slot2"; output = "0.0"'], ["signal_name_taken"]),
        (['name = "A"; input = 0; type = "u16"', 'name = "B"; input = "1.7"', 'name = "A"; output = "4.7"'], []),
    ],
)
def test_where_a_signal_may_lie(with_signals, signals, codes):
    findings = plan_bus(with_signals(*signals)).findings
    assert [each.code for each in findings if each.severity == "error"] == codes


def test_a_signal_cannot_hold_a_totalizer_in_reset(with_signals):
    meter = '[[station]]\naddress = 5\ndevice = "mfc400"\nmodules = ["AI", "AI", "AI", "SETTOT_TOTAL"]\n'
    plan = plan_bus(with_signals('name = "Reset"; output = "0.0"', station=meter))
    assert [each.code for each in plan.findings if each.severity == "error"] == ["signal_overlap"]


@pytest.mark.parametrize(
    ("signal", "cause"),
    [
        ('input = "0.0"', "no name"),
        ('name = "A"; type = "u8"', "either input or output"),
        ('name = "A"; input = 0; output = 0; type = "u8"', "either input or output"),
        ('name = "A"; input = 0', "no type"),
        ('name = "A"; input = 0; type = "bit"', "a bit has a place"),
        ('name = "A"; input = "0.1"; type = "u8"', "a bit has a place"),
        ('name = "A"; input = "0.8"', "from 0 to 7"),
        ('name = "A"; input = 4.10', "in quotes"),
        ('name = "A"; input = -1; type = "u8"', "a byte offset"),
        ('name = "A"; input = 0; type = "word"', '"u16"'),
        ('name = "A"; input = 0; type = "u8"; scale = 0', "other than 0"),
        ('name = "A"; input = 0; type = "u8"; scale = nan', "other than 0"),
        ('name = "A"; input = "0.1"; scale = 2', "no scale"),
        ('name = "A=1"; output = "0.1"', "--set-output"),
        ('name = "A"; input = "0.1"; watchdog_ms = 5', "above its signals"),
    ],
)
def test_a_badly_written_signal_is_refused_with_the_cause(with_signals, signal, cause):
    with pytest.raises(InputError, match=cause):
        with_signals(signal)


def test_signals_are_saved_into_a_new_file_and_into_one_with_comments(drive_file, tmp_path):
    bus_file = read_bus_file(drive_file)
    spec = bus_file.stations[0]
    signals = (*spec.signals[:-1], Signal('"Fan" #1', False, 0, SignalType.U8, scale=-2), spec.signals[-1])
    changed = replace(spec, tag="M-13", watchdog_ms=500, outputs={"Control word": 1150}, signals=signals)
    shutil.copy(drive_file, tmp_path / "old.toml")
    for name in ("new.toml", "old.toml"):
        save_bus_file(replace(bus_file, stations=(changed,)), tmp_path / name)
        assert read_bus_file(tmp_path / name).stations == (changed,)
    assert "# from the drive's manual" in (tmp_path / "old.toml").read_text()


def test_run_asks_first_and_logs_signals_and_says_what_it_leaves(profitool, drive_file, tmp_path):
    run = ("run", drive_file, "--port", "sim", "--cycles", 2, "--log", tmp_path / "log.csv")
    outputs = ("--set-output", "M-12:run=on", "--set-output", "12:Setpoint=50")
    assert profitool(*run, *outputs).exit_code == 2
    result = profitool(*run, *outputs, "--yes")
    assert result.exit_code == 0
    assert "In all  00 00 13 88 01 00 00 00 00" in result.stderr
    assert "--set-output 12:Run=off" in result.stderr
    with (tmp_path / "log.csv").open(encoding="utf-8-sig") as log:
        rows = {row["name"]: (row["value"], row["unit"]) for row in csv.DictReader(log)}
    assert (rows["Setpoint (output)"], rows["Speed"][1]) == (("50.0", "Hz"), "Hz")


def test_a_script_sets_a_signal(drive_file):
    with package.connect("sim", drive_file) as bus, bus.run() as master:
        master.set_output(12, "Setpoint", -1.5)
        master.exchange(cycles=2)
        assert master.plant().stations[0].outputs[2:4] == bytes.fromhex("FF 6A")


def test_the_io_map_has_each_signal_with_its_plc_address(profitool, drive_file):
    rows = csv.DictReader(profitool("validate", drive_file, "--format", "csv").stdout.splitlines())
    found = {row["name"]: (row["data_type"], row["plc_address"], row["scale"]) for row in rows}
    assert found["Speed"] == ("i16", "IW 258", "0.01")
    assert (found["Acknowledge"], found["Limit"]) == (("bit", "Q 304.7", ""), ("f32", "QD 305", ""))


def test_outputs_that_cannot_be_read_again_are_not_shown_beside_fresh_inputs(drive_file, monkeypatch):
    outputs, inputs = map(bytes.fromhex, EXCHANGE)
    config = bytes.fromhex("71 30 D1 A3")
    replies = [config, inputs, outputs, config, inputs, None]
    monkeypatch.setattr("profitool.bus.reader.read_data", lambda *_: replies.pop(0))
    with package.connect("sim", drive_file) as bus:
        first, second = (bus.dump().stations[0] for _ in range(2))
    assert (first.output_values[0].value, second.output_values, second.inputs) == (0x047F, (), inputs)
