import pytest

from profitool.base.errors import InputError
from profitool.dp.identifiers import data_lengths, parse_identifiers


@pytest.mark.parametrize(
    ("config", "inputs", "outputs"),
    [
        ("00", 0, 0),
        ("10", 1, 0),
        ("21", 0, 2),
        ("F1", 4, 4),
        ("94", 5, 0),
        ("42 84 08 05", 5, 0),
        ("82 84 08 05", 0, 5),
        ("C1 81 84 85", 5, 2),
        ("96 A4", 7, 5),
        ("4F 84 10", 6, 0),
        ("40 7F", 128, 0),
    ],
)
def test_identifier_lengths(config, inputs, outputs):
    assert data_lengths(bytes.fromhex(config)) == (inputs, outputs)


def test_a_cut_off_identifier_says_where():
    with pytest.raises(InputError, match="42 84 at byte 1"):
        parse_identifiers(bytes.fromhex("94 42 84"))
