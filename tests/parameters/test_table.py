import pytest

from profitool.base.errors import InputError
from profitool.devices.table_file import read_table_file
from profitool.parameters.definition import BlockIndex, Register
from tests.parameters.small_meter import TABLE


@pytest.mark.parametrize("name", ["FLOW.CUT_OFF", "flow.cut_off", "cut_off", " Cut Off "])
def test_a_unique_name_needs_no_block(name):
    assert TABLE.find(name).location == BlockIndex(14)


@pytest.mark.parametrize(
    ("name", "message"),
    [("tag", "Write PB.TAG or FLOW.TAG"), ("CUTOF", "Did you mean CUT_OFF"), ("PB.UNIT", "no parameter 'PB.UNIT'")],
)
def test_a_name_is_never_guessed(name, message):
    with pytest.raises(InputError, match=message):
        TABLE.find(name)


def test_search_covers_descriptions_and_choices():
    assert [each.name for each in TABLE.search("value LOWER")] == ["RANGE_MIN"]
    assert [each.name for each in TABLE.search("19200")] == ["BAUD"]


def table_with(tmp_path, row):
    path = tmp_path / "table.toml"
    path.write_text(f'[blocks.B]\n"P#" = {{ at = 10, text = "Page #", {row} }}', encoding="utf-8")
    return read_table_file(path, Register)["B"]


def test_a_repeated_row_counts_from_one(tmp_path):
    rows = table_with(tmp_path, 'type = "u8", access = "r", repeat = 2, step = 5')
    assert [(each.name, each.location.address, each.description) for each in rows] == [
        ("P1", 10, "Page 1"),
        ("P2", 15, "Page 2"),
    ]


@pytest.mark.parametrize(
    "row",
    [
        'type = "u9", access = "r"',
        'type = "u8"',
        'type = "u8", access = "r", rnage = [0, 1]',
        'type = "u8", access = "r", range = [1, 0]',
        'type = "u8", access = "r", choices = "unknown"',
        'type = "u8", access = "rw", range = [0, 1], default = 2',
        'type = "u8", access = "w", role = "setting"',
    ],
)
def test_a_mistake_in_a_table_is_caught_on_load(tmp_path, row):
    with pytest.raises(ValueError, match=r"table\.toml: B\.P#"):
        table_with(tmp_path, row)
