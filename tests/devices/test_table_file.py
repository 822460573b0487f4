import pytest

from profitool.devices.family import DeviceDataError
from profitool.devices.table_file import read_table_file
from profitool.parameters.definition import Register


def table_with(tmp_path, row, head=""):
    path = tmp_path / "table.toml"
    path.write_text(f'{head}\n[blocks.B]\n"P#" = {{ at = 10, text = "Page #", {row} }}', encoding="utf-8")
    return read_table_file(path, Register)["B"]


def test_a_repeated_row_counts_from_one(tmp_path):
    rows = table_with(tmp_path, 'type = "u8", access = "r", repeat = 2, step = 5')
    assert [(each.name, each.location.address, each.description) for each in rows] == [
        ("P1", 10, "Page 1"),
        ("P2", 15, "Page 2"),
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ('type = "u9", access = "r"', "'u9' is not a type"),
        ('type = "text[99999999]", access = "r"', "is not a type"),
        ('type = "u8"', "the key access is missing"),
        ('type = "u8", access = "ro"', "access: it cannot be 'ro'. Use r, w or rw"),
        ('type = "u8", access = "r", rnage = [0, 1]', "'rnage' is unknown. Use range"),
        ('type = "u8", access = "r", range = [1, 0]', "lowest value first"),
        ('type = "u8", access = "r", range = ["0", 1]', "range 1: it must be"),
        ('type = "u8", access = "r", repeat = 1000000000', "repeat: it must be a whole number of at most 255"),
        ('type = "u8", access = "r", choices = "unknown"', "no table [choices.unknown]"),
        ('type = "u8", access = "r", choices = { on = "1" }', "'on' is not a whole number"),
        ('type = "u8", access = "rw", hazard = { reset = "Resets." }', "hazard: the key 'reset'"),
        ('type = "u8", access = "rw", lock = { advice = "Unlock.", vlaue = 1 }', "lock: the key 'vlaue' is unknown"),
        ('type = "u8", access = "rw", range = [0, 1], default = 2', "2 is outside its range"),
        ('type = "u8", access = "w", role = "setting"', "its role must be command"),
        ('type = "pair", access = "r"', "the record pair must list its fields as name:type"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_row(tmp_path, row, cause):
    with pytest.raises(DeviceDataError, match=r"table\.toml, blocks\.B\.P#") as caught:
        table_with(tmp_path, row, head='records = { pair = "u8 u8" }')
    assert cause in str(caught.value)
