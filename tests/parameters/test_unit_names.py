import pytest

from profitool.base.errors import InputError
from profitool.devices.parameter_tables import Block, BlockType, parameters_for
from profitool.pa.units import PROFILE_3_UNITS
from profitool.parameters.codec import encode

UNIT = parameters_for(None, 0x9740, found=[Block(BlockType.TOTALIZER, 2, 16)]).find("UNIT_TOT")


def code_of(text):
    return int.from_bytes(encode(UNIT, text))


def test_every_name_gives_its_own_code_or_the_first_of_two():
    listed_twice = {1375: 1308, 1565: 1558, 1571: 1036}
    for code, name in PROFILE_3_UNITS.items():
        assert (code_of(name), code_of(f"{name} ({code})")) == (listed_twice.get(code, code), code)


def test_names_as_people_type_them():
    typed = {"C": 1001, "f": 1002, "T": 1092, "pa": 1130, "KG/H": 1324, "nm3/h": 1590, "uS/cm": 1552, "kohm": 1284}
    typed |= {"ph": 1422, "ML/d": 1355, "mL/d": 1579, "Nm": 1126, "kp/cm2": 1145, "rpm": 1085, "kwh": 1179}
    assert {text: code_of(text) for text in typed} == typed


@pytest.mark.parametrize("text", ["mpa", "MPA", "Ml", "Mbar", "mw", ""])
def test_milli_and_mega_are_never_guessed(text):
    with pytest.raises(InputError):
        code_of(text)
