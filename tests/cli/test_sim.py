import pytest


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--address", "5"], "Add --device."),
        (["plant.toml", "--device", "fmt4xx"], "either a bus file or --device"),
        (["--only-cfg", "9:94"], "--only-cfg 9:94 names no simulated station"),
        (["--only-cfg", "6:41 84 85"], "MFC 400 DP has no configuration 41 84 85"),
        (["--device", "fmt4xx", "--address", "127"], "Use 0 to 126"),
        (["--device", "fcx400", "--address", "0"], "Use 1 to 127"),
        (["--device", "fcx400", "--plc"], "Only --address and --alarm"),
        (["--device", "fcx400", "--alarm", "2:S059.035"], "They are at 1"),
    ],
)
def test_a_plant_that_cannot_be_staged(profitool, arguments, cause):
    result = profitool("sim", "--listen", "127.0.0.1:0", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
