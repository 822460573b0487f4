from profitool.base.text import printable


def test_control_characters_are_spelt_out():
    assert printable("a\x1b[2J\x9b\u202e°C\n") == "a\\x1b[2J\\x9b\\u202e°C\n"
