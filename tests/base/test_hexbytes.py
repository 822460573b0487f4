import pytest

from profitool.base.errors import InputError
from profitool.base.hexbytes import parse_hex


@pytest.mark.parametrize(
    "text",
    [
        *("42 0A", "420a", "0x42, 0xA", "42h 0Ah", "42-0A", "42:0A", "16#42 16#0A", "B#16#42,B#16#A", "W#16#420A"),
        *("42\r\n0A\n", "[0x42, 0x0A]", "\\x42\\x0a", "0x420x0A", "16#42_0A", "\ufeff42\u00a00A"),
    ],
)
def test_bytes_as_people_paste_them(text):
    assert parse_hex(text) == b"\x42\x0a"


@pytest.mark.parametrize(("text", "cause"), [(" ", "No bytes"), ("42 8", "odd"), ("428", "odd"), ("4G", "'4G' is not")])
def test_bad_hex_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_hex(text)
