import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from profitool.base.floats import shortest_float
from profitool.dp.identifiers import data_lengths
from profitool.gsd.files import read_gsd
from profitool.pa.cyclic import module_layout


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
        ("SP+READBACK+POS_D", "96 A4", "ANALOG DISCRETE", "ANALOG"),
        ("SP+CHECKBACK", "C3 84 82 08 05 0A", "RAW", "ANALOG"),
        ("SP_D+RB_D+CB_D", "C1 81 84 93", "DISCRETE RAW", "DISCRETE"),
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
