import subprocess
import sys

import pytest

import profitool as api


def test_importing_loads_next_to_nothing():
    code = "import sys; known = set(sys.modules); import profitool; print(*sorted(set(sys.modules) - known))"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert loaded == ["profitool", "profitool.base", "profitool.base.errors", "profitool.base.version"]


def test_a_function_returns_what_its_command_prints(profitool, fixtures):
    path = fixtures / "bus/format-1.toml"
    assert api.validate(path) == profitool("validate", path, "--json").json
    assert type(api.decode_status(0x80)["quality"]) is str


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: api.dump(), "No port was given"),
        (lambda: api.dump(port="sim", addresses=[127]), "address must be a whole number from 0 to 126"),
        (lambda: api.dump(port="sim", master=126), "master must be"),
        (lambda: api.dump(port="sim", timeout_ms=0), "timeout_ms must be"),
        (lambda: api.dump(port="sim", baud=115200), "115"),
        (lambda: api.decode_status(256), "from 0 to 255"),
        (lambda: api.decode_status(0, status_mode="modern"), "classic"),
        (lambda: api.decode_inputs("00"), "No device was given"),
        (lambda: api.validate_station(device="fmt4xx", modules="AI"), "must be a list"),
    ],
)
def test_a_bad_argument_is_an_input_error(call, words):
    with pytest.raises(api.InputError, match=words):
        call()
