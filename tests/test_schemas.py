import json
import shlex
import shutil
import tomllib
from importlib.resources import files

import pytest
from jsonschema import Draft202012Validator

from scripts.make_schemas import schema_files

FOLDER = files("profitool") / "schemas"
SIM = "--port sim --address 5"
MODBUS = "--device fcx400 --port sim --address 1"
BACKUP = f"param backup {SIM} backup.toml; "
COMMANDS = {
    "validate": ["validate bus/format-1.toml", "validate --device fmt4xx --module nothing"],
    "decode-diag": ["decode diag 08 0C 00 01 34 35 0E FE 00 01 00 20 00 80 80 00 00 00 00 00 05 01"],
    "decode-status": ["decode status 4C --device mag6000", "decode status 10 --device fsm4000"],
    "decode-inputs": ["decode inputs 7F C0 00 00 80 --device mag6000 --module AI"],
    "decode-cfg": ["decode cfg 94 13"],
    "decode-prm": ["decode prm 88 C8 01 0B 34 35 00 80 00 00 05 41 00 00 01"],
    "decode-telegram": [
        "decode telegram E5 DC 02 02 00 68 0B 0B 68 81 88 08 3E 3C 02 05 00 FF 80 E0 F1 16",
        "decode telegram 68 08 08 68 01 05 08 40 F0 00 00 80 BE 16 --device mag6000 --cfg 94",
    ],
    "decode-register": ["decode register health 2800 0000 0800 --device fcx400"],
    "device-check": ["device check device-folder/acme", "device check gsd"],
    "device-add": ["device add device-folder/acme", "device add gsd"],
    "device-list": ["device list"],
    "gsd-show": ["gsd show gsd/terminal.gsd", "gsd show fmt4xx"],
    "gsd-check": ["gsd check gsd/terminal.gsd lost.gsd"],
    "gsd-diff": ["gsd diff 0x9700 0x9740"],
    "gsd-list": ["gsd list"],
    "gsd-add": ["gsd add gsd/terminal.gsd lost.gsd"],
    "dump": ["demo", f"dump {SIM} --address 99", f"dump {MODBUS}"],
    "scan": ["scan --port sim", "scan --device fcx400 --port sim"],
    "doctor": ["doctor", f"doctor {SIM}"],
    "set-address": ["set-address 5 9 --port sim --yes", "set-address 1 9 --device fcx400 --port sim --yes"],
    "run": ["run bus/format-1.toml --port sim --cycles 2 --yes"],
    "monitor": ["monitor --port sim --baud 93.75k --duration 0.5 --telegrams", f"monitor {MODBUS} --duration 1"],
    "analyze": ["analyze captures/drop-out.pcapng", "analyze captures/drop-out.txt"],
    "diff": ["diff dumps/schema-1.json dumps/schema-1-least.json"],
    "param-list": ["param list --device fmt4xx unit", "param list --device fcx400 flow"],
    "param-read": [f"param read {SIM} AI1.OUT PB.TAG_DESC", f"param read {MODBUS} QM_MAX"],
    "param-write": [f"param write {SIM} MASS_FLOW_UNITS kg/s --yes"],
    "param-identify": [f"param identify {SIM}"],
    "param-backup": [f"param backup {SIM} backup.toml", "param backup saved --all --port sim --bus bus/format-1.toml"],
    "param-diff": [f"{BACKUP} param diff backup.toml {SIM}", f"{BACKUP} param diff . --all --port sim"],
    "param-restore": [f"{BACKUP} param restore backup.toml {SIM} {flag}" for flag in ("--totals --dry-run", "--yes")],
    "loop-check": [f"loop-check {SIM} --yes --bad-status", f"loop-check {MODBUS} --yes", f"loop-check {SIM} --clear"],
    "param-job": ["param zero --port sim --address 8 --yes --force"],
    "param-history": [f"param history {SIM} --details --yes", f"param history {MODBUS}"],
    "param-scan-register": ["param scan-register 1 MASS_FLOW 851 --port sim --address 1 --yes"],
}


def schema(name):
    return json.loads((FOLDER / f"{name}.schema.json").read_bytes())


def closed(part):
    """The shipped schemas allow later keys. Here a key that they do not describe is a fault."""
    if isinstance(part, list):
        return [closed(each) for each in part]
    if not isinstance(part, dict):
        return part
    inner = {key: closed(value) for key, value in part.items()}
    return {**inner, "additionalProperties": False} if "properties" in part else inner


def test_the_shipped_files_are_up_to_date():
    shipped = {path.name: path.read_text("utf-8") for path in FOLDER.iterdir()}
    assert shipped == schema_files(), "Run python -m scripts.make_schemas"
    assert shipped.keys() == {f"{name}.schema.json" for name in (*COMMANDS, "bus-file")} | {"report.xsd"}


@pytest.mark.parametrize(("name", "commands"), [(name, each) for name, lines in COMMANDS.items() for each in lines])
def test_real_output_fits_its_schema(profitool, fixtures, tmp_path, monkeypatch, name, commands):
    monkeypatch.chdir(shutil.copytree(fixtures, tmp_path / "files"))
    for command in commands.split(";"):
        result = profitool(*shlex.split(command), "--json")
    lines = result.stdout.splitlines() if name in ("run", "monitor") else [result.stdout]
    assert any(lines), result.stderr
    validator = Draft202012Validator(closed(schema(name)))
    for line in lines:
        validator.validate(json.loads(line))


def test_the_dump_schema_takes_the_stored_dump_and_later_keys_but_no_wrong_value(fixtures):
    Draft202012Validator.check_schema(schema("dump"))
    validator = Draft202012Validator(schema("dump"))
    dump = json.loads((fixtures / "dumps/schema-1.json").read_bytes())
    dump["stations"][0]["later"] = 1
    validator.validate(dump)
    dump["stations"][0]["ident"] = 0x3435
    assert not validator.is_valid(dump)


def test_bus_files_fit_their_schema(fixtures):
    validator = Draft202012Validator(schema("bus-file"))
    stored = (fixtures / "bus/format-1.toml").read_text("utf-8")
    for text in (stored, (files("profitool") / "sim/demo.toml").read_text("utf-8")):
        validator.validate(tomllib.loads(text))
    assert not validator.is_valid(tomllib.loads(stored.replace("address", "adress")))
