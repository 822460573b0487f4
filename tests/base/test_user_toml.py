import pytest

from profitool.base.user_toml import TomlLimitError, load_toml

DEEP_KEY = "a . 'b'.\"c\"." * 100_000 + "d"


@pytest.mark.parametrize(
    "text",
    [f"{DEEP_KEY} = 1", f"[{DEEP_KEY}]", f"x = {{ y = 1, {DEEP_KEY} = 1 }}", "x = " + "[" * 40 + "]" * 40],
    ids=["key", "header", "inline table", "list"],
)
def test_deep_nesting_is_refused(text):
    with pytest.raises(TomlLimitError, match="32 levels"):
        load_toml(text)


@pytest.mark.parametrize("number", ["0x" + "F" * 5000, "9" * 5000, "9223372036854775808"], ids=len)
def test_a_number_past_64_bits_is_refused(number):
    with pytest.raises(TomlLimitError, match="64 bits"):
        load_toml(f"x = [{number}]")


def test_dots_outside_keys_do_not_count():
    assert load_toml(f"# {'.' * 80}\nx.y = [{'1.5, ' * 80}]") == {"x": {"y": [1.5] * 80}}
