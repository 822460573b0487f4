import time

import minimalmodbus
import pytest

from profitool.sim.families.fcx400 import Fcx400
from profitool.sim.modbus import ModbusResponder
from tests.modbus.rig import SLAVE_ID, framed
from tests.ports import needs_pty, served


@pytest.fixture(scope="module")
def peer():
    with served("--device", "fcx400", "--address", 47, "--pty", "--alarm", "47:S059.035") as port:
        instrument = minimalmodbus.Instrument(port, 47)
        instrument.serial.timeout = 2
        yield instrument
        instrument.serial.close()


@needs_pty
def test_minimalmodbus_reads_floats_and_doubles_lowest_word_first(peer):
    assert peer.read_float(250, functioncode=4, byteorder=minimalmodbus.BYTEORDER_LITTLE_SWAP) == 21.5
    total = peer.read_float(850, 4, number_of_registers=4, byteorder=minimalmodbus.BYTEORDER_LITTLE_SWAP)
    assert total == pytest.approx(1234568, abs=100)


@needs_pty
def test_minimalmodbus_reads_identity_and_alarms(peer):
    assert peer.read_long(450, functioncode=4) == 24047
    assert bytes(peer.read_registers(1002, 10, functioncode=4)) == b"SIM4000047"
    assert [number for number, bit in enumerate(peer.read_bits(1999, 96), 2000) if bit] == [2035, 2083]


@needs_pty
def test_minimalmodbus_changes_a_unit_with_function_6(peer):
    peer.write_register(47, 4, functioncode=6)
    density = peer.read_float(248, functioncode=4, byteorder=minimalmodbus.BYTEORDER_LITTLE_SWAP)
    assert density == pytest.approx(998.2)


def ask(responder, text):
    return responder.respond(framed(text), time.perf_counter())


@pytest.mark.parametrize(
    ("request_text", "answer"),
    [
        ("01 11", SLAVE_ID),
        ("01 08 00 00 A5 37", framed("01 08 00 00 A5 37")),
        ("01 08 00 01 00 00", framed("01 88 01")),
        ("01 01 00 00 00 01", framed("01 81 01")),
        ("01 03 00 F6 00 02", framed("01 83 02")),
        ("01 06 00 F6 00 02", framed("01 86 02")),
        ("01 04 00 F6 00 7E", framed("01 84 03")),
        ("01 06 00 22 00 08", framed("01 86 03")),
        ("01 10 00 22 00 02 02 00 01", framed("01 90 03")),
        ("02 11", b""),
    ],
)
def test_functions_and_exceptions(request_text, answer):
    assert ask(ModbusResponder([Fcx400()]), request_text) == answer


def test_a_request_may_arrive_byte_by_byte_and_after_a_bad_one():
    responder = ModbusResponder([Fcx400()])
    assert responder.respond(b"\x01\x11\x00\x00", 0) + responder.respond(b"", 0) == b""
    assert b"".join(responder.respond(bytes([byte]), 0) for byte in framed("01 11")) == SLAVE_ID


def test_totals_count_stop_and_reset():
    meter = Fcx400()
    responder = ModbusResponder([meter])
    responder.respond(framed("01 06 00 6F 00 01"), 0)  # reset the mass totals
    responder.respond(framed("01 06 00 73 00 01"), 100)  # stop
    meter.advance(200)
    assert meter.memory["MASS_TOTAL_FWD"] == pytest.approx(50, rel=0.02)
    assert meter.memory["VOLUME_TOTAL_FWD"] > 1e6
    assert responder.respond(framed("01 04 01 6C 00 01"), 200) == framed("01 04 02 20 00")
