import pytest

from profitool.sim.plc import PlcBus

JOIN = ("--port", "sim", "--join")


@pytest.mark.parametrize("baud", ["9.6k", "93.75k", "1.5M"])
def test_dump_shows_the_values_of_a_station_that_the_plc_runs(profitool, baud):
    result = profitool("dump", *JOIN, "--baud", baud, "--address", 7, "--no-identify", "--yes", "--json")
    (station,) = result.json["stations"]
    assert (result.exit_code, station["diagnosis"]["master"], len(station["values"])) == (0, 2, 3)


def test_a_parameter_is_written_beside_the_plc(profitool):
    result = profitool("param", "write", *JOIN, "--address", 5, "PB.TAG_DESC", "FT-999", "--yes")
    assert result.exit_code == 0
    assert "Read back  FT-999" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (("scan", *JOIN), 2, "Join the ring of master 2 as address 1?"),
        (("param", "read", "PB.TAG_DESC", "--address", 5, *JOIN), 2, "Add --yes"),
        (("scan", *JOIN, "--yes", "--slot-bits", 100), 3, "1.1 ms"),
        (("scan", *JOIN, "--yes", "--master", 2), 3, "belongs to another station"),
        (("scan", *JOIN, "--yes", "--timeout", 500), 2, "--timeout cannot"),
        (("scan", "--port", "sim", "--slot-bits", 100), 2, "only to --join"),
        (("param", "read", "x", "--device", "fcx400", "--address", 1, *JOIN), 2, "only one master"),
        (("sim", "--listen", "127.0.0.1:0", "--slot-bits", 100), 2, "Add --plc"),
        (("sim", "--listen", "127.0.0.1:0", "--drop", 9), 2, "names no simulated station"),
        (("sim", "--listen", "127.0.0.1:0", "--plc", "--plc-cfg", "7:C1"), 2, "C1"),
    ],
)
def test_a_refusal_sends_nothing(profitool, monkeypatch, arguments, status, message):
    monkeypatch.delattr(PlcBus, "write")
    monkeypatch.delattr("profitool.sim.bus.SimBus.write")
    result = profitool(*arguments)
    assert result.exit_code == status
    assert message in result.stderr
