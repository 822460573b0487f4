import pytest

from profitool.base.errors import InputError
from profitool.parameters.definition import BlockIndex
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
