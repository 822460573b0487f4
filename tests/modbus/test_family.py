import shutil

import pytest

from profitool.base.errors import InputError
from profitool.devices.family import Bus, Family
from profitool.modbus.family import modbus_family, read_modbus_family
from profitool.modbus.meter import Meter
from tests.modbus.rig import FCX400, SLAVE_ID, framed, named, scripted


def edited_family(folder, old, new):
    shutil.copytree(FCX400.files.folder, folder)
    path = folder / "modbus.toml"
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    return read_modbus_family(Family(folder, Bus.MODBUS))


def test_a_family_is_found_by_its_name_in_any_case():
    assert modbus_family("FCx400").name == "fcx400"
    assert [modbus_family(name) for name in ("fmt4xx", "fsm4000", "", None)] == [None] * 4


def test_the_factory_settings_are_the_manuals():
    assert (str(FCX400.factory_format), FCX400.addresses) == ("9600 baud 8O1", range(1, 128))


def test_every_name_in_the_description_is_a_parameter():
    identity, units, switched = FCX400.identity, FCX400.units, FCX400.values.switched_units
    names = {FCX400.word_order, FCX400.active_alarms, FCX400.address.parameter, FCX400.address.sensor_id}
    names |= {identity.serial_number, identity.software, *identity.tags, *FCX400.values.headlines}
    names |= {*units.selectors, *units.custom_names, *units.custom_names.values(), *switched, *FCX400.limits}
    names |= {each.times for each in FCX400.limits.values() if each.times}
    names |= {name for each in switched.values() for name in (each.switch, *each.selectors)}
    names |= {name for each in FCX400.scan.registers for name in (each.values, each.config)}
    assert {named(name).name for name in names} == names


def test_a_meter_is_known_by_what_its_folder_says(tmp_path):
    other = edited_family(tmp_path / "other", "[0x1A, 0xA0]", "[0x1A, 0x27]")
    meter = Meter(scripted(framed("01 11 03 1A 27 30")), 1, other)
    assert (meter.is_known, meter.device) == (True, "other")
    assert not Meter(scripted(SLAVE_ID), 1, other).is_known


def test_a_mistake_names_the_file_and_the_key(tmp_path):
    with pytest.raises(InputError, match=r"modbus\.toml, line, parity: it cannot be 'od'"):
        edited_family(tmp_path / "other", '"odd"', '"od"')
