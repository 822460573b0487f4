import math
import re
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from profitool.base.floats import shortest_float
from profitool.dp.identifiers import data_lengths
from profitool.gsd.files import read_gsd
from profitool.pa.cyclic import Kind, module_layout


@pytest.mark.parametrize(
    ("raw", "text"),
    [
        ("40F00000", "7.5"),
        ("3DCCCCCD", "0.1"),
        ("3F800001", "1.0000001"),
        ("4B7FFFFF", "16777215.0"),
        ("7F7FFFFF", "3.4028235e+38"),
        ("00000001", "1e-45"),
        ("80000000", "-0.0"),
        ("FF800000", "-inf"),
        ("7FC00000", "nan"),
    ],
)
def test_shortest_float(raw, text):
    assert repr(shortest_float(bytes.fromhex(raw))) == text


@given(st.binary(min_size=4, max_size=4))
def test_the_shortest_float_gives_the_same_bytes(raw):
    number = shortest_float(raw)
    assert math.isnan(number) or struct.pack(">f", number) == raw


@pytest.mark.parametrize(
    ("name", "config", "inputs", "outputs"),
    [
        ("AI", "94", "ANALOG", ""),
        ("AI", "42 84 81 81", "ANALOG", ""),
        ("Two values", "94 94", "ANALOG ANALOG", ""),
        ("A word", "D0", "RAW", ""),
        ("CONTROL_BLOCK", "20", "", "RAW"),
        ("TOTAL", "41 84 85", "ANALOG", ""),
        ("Mass, Set", "C1 80 84 85", "ANALOG", "SET_TOT"),
        ("", "C1 80 84 85", "ANALOG", "SET_TOT"),
        ("", "C2 81 84 85 87", "ANALOG", "SET_TOT MODE_TOT"),
        ("Total with reset and mode", "C1 81 84 85", "ANALOG", "SET_TOT MODE_TOT"),
        ("MODETOT_TOTAL", "C1 80 84 85", "ANALOG", "MODE_TOT"),
        ("", "81 80 85", "", "RAW"),
        ("", "C2 80 84 85 83", "ANALOG", "SET_TOT"),
        ("", "C2 80 84 85 85", "ANALOG", "MODE_TOT"),
        ("", "82 80 85 82", "", "SET_TOT"),
        ("", "82 80 85 84", "", "MODE_TOT"),
        ("", "82 81 85 86", "", "SET_TOT MODE_TOT"),
        ("", "42 81 83 81", "DISCRETE", ""),
        ("SP+READBACK+POS_D", "96 A4", "ANALOG DISCRETE", "ANALOG"),
        ("SP+CHECKBACK", "C3 84 82 08 05 0A", "CHECK_BACK", "ANALOG"),
        ("SP_D+RB_D+CB_D", "C1 81 84 93", "DISCRETE CHECK_BACK", "DISCRETE"),
        ("Five octets", "41 84 0A", "RAW", ""),
    ],
)
def test_module_layout(name, config, inputs, outputs):
    layout = module_layout(name, bytes.fromhex(config))
    assert [" ".join(field.kind.name for field in fields) for fields in layout] == [inputs, outputs]


def test_layouts_cover_every_byte_of_the_profile_files_modules(test_data):
    modules = [module for path in (test_data / "gsd/files").glob("pa0*") for module in read_gsd(path).modules]
    assert len(modules) > 100
    for module in modules:
        layout = module_layout(module.name, module.config)
        assert tuple(sum(field.size for field in fields) for fields in layout) == data_lengths(module.config)


@pytest.mark.parametrize(
    ("forms", "inputs", "outputs"),
    [
        ("A4, 82 84 08 05, 82 84 82 82", "", "SP"),
        ("96 A4, C6 84 86 08 05 08 05 05 05, C2 84 86 82 A3", "READBACK POS_D", "SP"),
        ("92 A4, C3 84 82 08 05 0A, C2 84 82 82 92", "CHECK_BACK", "SP"),
        ("99 A4, C7 84 89 08 05 08 05 05 05 0A, C2 84 89 82 B3", "READBACK POS_D CHECK_BACK", "SP"),
        ("B4, C4 84 84 08 05 08 05, C2 84 84 82 8C", "RCAS_OUT", "RCAS_IN"),
        ("97 A4, C5 84 87 08 05 08 05 0A, C2 84 87 82 9C", "RCAS_OUT CHECK_BACK", "RCAS_IN"),
        (
            "9E A9, CB 89 8E 08 05 08 05 08 05 08 05 05 05 0A, C2 89 8E 82 BF",
            "READBACK RCAS_OUT POS_D CHECK_BACK",
            "SP RCAS_IN",
        ),
        ("A1, 82 81 84 82", "", "SP_D"),
        ("C1 81 81 83, C2 81 81 84 83", "READBACK_D", "SP_D"),
        ("C1 81 82 92, C2 81 82 84 92", "CHECK_BACK_D", "SP_D"),
        ("C1 81 84 93, C2 81 84 84 93", "READBACK_D CHECK_BACK_D", "SP_D"),
        ("C1 81 81 8C, C2 81 81 84 8C", "RCAS_OUT_D", "RCAS_IN_D"),
        ("C1 81 84 9C, C2 81 84 84 9C", "RCAS_OUT_D CHECK_BACK_D", "RCAS_IN_D"),
        ("C1 83 86 9F, C2 83 86 84 9F", "READBACK_D RCAS_OUT_D CHECK_BACK_D", "SP_D RCAS_IN_D"),
    ],
)
def test_the_actuator_modules_of_tables_72_and_76(forms, inputs, outputs):
    for config in forms.split(", "):
        layout = module_layout("" if inputs else outputs, bytes.fromhex(config))
        assert [" ".join(field.name for field in fields) for fields in layout] == [inputs, outputs], config


@pytest.mark.parametrize(("name", "config"), [("DISPLAY_VALUE", "82 84 08 05"), ("Speed", "A4"), ("In, out", "94 A4")])
def test_a_value_that_may_not_be_a_set_point_is_not_called_one(name, config):
    assert [field.name for field in module_layout(name, bytes.fromhex(config)).outputs] == [None]


def test_only_a_vendors_own_module_stays_raw_in_the_real_pa_files(test_data):
    files = [gsd for path in (test_data / "gsd/files").iterdir() if (gsd := _pa(path))]
    raw = {
        module.name
        for gsd in files
        for module in gsd.modules
        if any(field.kind is Kind.RAW for side in module_layout(module.name, module.config) for field in side)
    }
    assert (len(files) > 30, raw) == (True, {"CONTROL_BLOCK"})


def _pa(path):
    return read_gsd(path) if re.search(rb"(?i)slave_family\s*=\s*12", path.read_bytes()) else None
