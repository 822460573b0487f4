import shutil

import pytest

from profitool.devices.device import read_devices
from profitool.devices.family import DEVICES_FOLDER, Bus, DeviceDataError, Family, built_in_families
from profitool.devices.name_checks import check_guidance, check_tables
from profitool.modbus.family import read_modbus_family

LAYOUTS = "parameter-layouts.toml"
BLOCKS = "parameters-blocks.toml"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(DEVICES_FOLDER / "fmt4xx", tmp_path / "acme")


@pytest.mark.parametrize("family", built_in_families(Bus.PROFIBUS), ids=repr)
def test_our_profibus_families_name_only_what_they_have(family):
    assert check_tables(read_devices(family)) is None


@pytest.mark.parametrize("family", built_in_families(Bus.MODBUS), ids=repr)
def test_our_modbus_families_name_only_what_they_have(family):
    assert check_guidance(family, {family.name: read_modbus_family(family).parameters}) is None


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("jobs.toml", "START_VERI", "START_VERY", "job 1, start: the device has no parameter"),
        ("jobs.toml", '"DIAG.VERIMASS_RESULT"', '"VERIMASS_RESULT"', "Use DIAG.VERIMASS_RESULT."),
        ("jobs.toml", "DIAG.VERIMASS_CUST_FINGERP_START_VERI", "PB.ST_REV", "job 1, start: PB.ST_REV is read-only"),
        ("jobs.toml", "usual_s", "start_value = 300\nusual_s", "job 1, start: DIAG.VERIMASS_CUST_FINGERP_START_VERI"),
        ("jobs.toml", "RESULT_HDC2", "RESULT_HDC3", "job 1, results"),
        ("jobs.toml", "FLOW.VERIMASS_ON_OFF", "FLOW.ON", "job 1, needs"),
        ("jobs.toml", "succeeded = [3]", "", "job 1: with start it needs running"),
        ("jobs.toml", '"verimass-baseline"', '"verimass"', "job 2, name: fmt4xx has a job verimass already"),
        ("jobs.toml", "usual_s", 'devices = ["fmt5xx"]\nusual_s', "job 1, devices: the family has no device"),
        ("jobs.toml", "usual_s", 'outcome = [{ ok = true, text = "Good." }]\nusual_s', "ok = true needs a parameter"),
        ("jobs.toml", "DIAG_IDX_DETAILS_HISTORY", "ST_REV", "history, details: it needs the integer fields"),
        ("checklist.toml", "INFO.SENSOR_RUN_HOURS", "INFO.HOURS", "fact 2, parameter"),
        ("checklist.toml", '"DIAG.SIMULATION_SWITCH"', '"DIAG.SWITCH"', "warning 2, parameter"),
        ("checklist.toml", "INDIVIDUAL_ALARM", "SINGLE", "alarm_mask, parameter"),
        (LAYOUTS, "profile = 3", "profile = 4", "profile: it cannot be 4. Use 2 or 3"),
        (LAYOUTS, "slot = 1,", "slot = 255,", "layouts 1, blocks 2, slot"),
        (LAYOUTS, 'name = "AI2"', 'name = "AI1"', "layouts 1: each of its blocks needs a name and a place"),
        (LAYOUTS, '["flow_input"]', '["flow_inlet"]', "block AI1: rows names 'flow_inlet'"),
        (LAYOUTS, '["CHANNEL"]', '["CHANEL"]', "block DO1: without names CHANEL"),
        (LAYOUTS, "FLOW.TEMPERATURE", "FLOW.HEAT", "channels: the device has no parameter 'FLOW.HEAT'"),
        (LAYOUTS, "idents = [0x3435]", "idents = [0x3436]", "layouts: none has the first ident of fmt4xx"),
        (BLOCKS, "DIAG_ALARM_HISTORY = { at = 33", "DIAG_ALARM_HISTORY = { at = 35", "another row is at index 35"),
        (BLOCKS, "DIAG_ALARM_HISTORY = { at = 33", 'DIAG_ALARM_HISTORY = { unit_from = "U", at = 33', "parameter 'U'"),
        (BLOCKS, "[blocks.physical]", "[blocks.spare]\n[blocks.physical]", "blocks.spare: no block in"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_key(folder, file, old, new, message):
    text = (folder / file).read_text(encoding="utf-8")
    (folder / file).write_text(text.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(DeviceDataError) as caught:
        check_tables(read_devices(Family(folder)))
    assert str(caught.value).startswith(str(folder / file))
    assert message in str(caught.value)


def test_every_file_is_optional_but_a_job_needs_a_table(folder):
    for path in [*folder.glob("parameter*.toml"), folder / "checklist.toml"]:
        path.unlink()
    with pytest.raises(DeviceDataError, match=f"the folder has no {LAYOUTS}"):
        check_tables(read_devices(Family(folder)))
    (folder / "jobs.toml").unlink()
    assert check_tables(read_devices(Family(folder))) is None
