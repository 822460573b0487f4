from profitool.plan.step7_export import parse_export
from profitool.plan.step7_symbols import placed_symbols


def places(path, address):
    slaves = parse_export(path.read_text(encoding="latin-1")).systems[1].slaves
    return {
        each.symbol.name: each.place for slave in slaves if slave.address == address for each in placed_symbols(slave)
    }


def test_a_digital_module_counts_bits_and_a_word_module_bytes(fixtures):
    path = fixtures / "step7" / "station.cfg"
    assert places(path, 12) == {"Speed": (2, None, "IW 514"), "Control": (0, None, "QW 520"), "Ready": (4, 3, "I 4.3")}
    assert places(path, 5) == {"FT101_PV": None}


def test_real_symbols_that_are_named_after_their_address_lie_there(test_data):
    found = places(test_data / "plc" / "step7-station.cfg", 10)
    assert (found["HS_Wago_493_PEW274"].plc_address, found["HS_Wago_493_PAW282"].plc_address) == ("IW 274", "QW 282")
