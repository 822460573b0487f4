import pytest

from profitool.modbus.family import LineFormat, Parity
from profitool.sim.families.fcx400 import Fcx400
from profitool.sim.modbus import ModbusSimBus
from tests.modbus.rig import framed
from tests.sim.faults import Faults

ON_CABLE = ("--device", "fcx400", "--port", "COM3")


@pytest.fixture
def cable(monkeypatch):
    """Says what is on the line: meters, bytes in place of each answer, or bytes that come unasked."""

    def connect(*meters, answer=b"", chatter=b"", echo=False):
        def open_line(port, baud, parity, stop_bits, **rest):
            line_format = LineFormat(baud, next(each for each in Parity if each.letter == parity), stop_bits)
            line = ModbusSimBus(meters, line_format, Faults(echo=echo))
            line.requests, write = sent, line.write
            line.write = lambda data: (write(data), answer and data[0] == 1 and line.arrive(answer, line.now() + 0.02))
            if chatter:
                line.arrive(chatter, 0.5)
            return line

        sent = []
        monkeypatch.setattr("profitool.bus.modbus.open_line", open_line)
        return sent

    return connect


@pytest.mark.parametrize("address", [(), ("--address", 1)], ids=["all", "one"])
@pytest.mark.parametrize(
    ("line", "verdict", "words"),
    [
        ({}, "silence", "no byte comes back"),
        ({"echo": True}, "echo", "echo of profitool's own"),
        ({"answer": b"\x00\x00"}, "garbage", "00 00"),
        ({"answer": b"\x00\x00", "echo": True}, "garbage", "A and B are swapped"),
        ({"answer": bytes.fromhex("E7 A7 DA 12")}, "garbage", "E7 A7 DA 12"),
        ({"answer": framed("01 91 01")}, "ok", "does not support this function"),
        ({"answer": framed("01 91 0B")}, "silence", "gateway"),
    ],
)
def test_what_comes_back_is_told_apart(profitool, cable, address, line, verdict, words):
    cable(**line)
    result = profitool("doctor", *ON_CABLE, *address, "--json")
    assert (result.json["verdict"], result.exit_code) == (verdict, verdict != "ok")
    assert words in " ".join([result.json["message"], *result.json["causes"]])


@pytest.mark.parametrize(
    ("flags", "verdict"), [((), "ok"), (("--baud", 19200), "wrong_rate"), (("--parity", "even"), "wrong_parity")]
)
def test_a_meter_is_found_at_its_own_format(profitool, cable, flags, verdict):
    cable(Fcx400(47))
    checkup = profitool("doctor", *ON_CABLE, "--address", 47, *flags, "--json").json
    assert (checkup["verdict"], "9600 baud 8O1" in checkup["message"]) == (verdict, True)


@pytest.mark.parametrize(
    ("chatter", "verdict"), [(framed("01 04 00 F6 00 02"), "other_master"), (bytes.fromhex("00 FF" * 4), "garbage")]
)
def test_nothing_is_sent_on_a_line_that_is_in_use(profitool, cable, chatter, verdict):
    sent = cable(chatter=chatter)
    result = profitool("doctor", *ON_CABLE, "--json")
    assert (result.json["verdict"], result.exit_code, sent) == (verdict, 3, [])


def test_any_job_shows_zeros_in_place_of_an_answer(profitool, cable):
    cable(answer=b"\x00\x00")
    for command in (("param", "read", "QM_MAX", "--address", 1), ("scan",)):
        result = profitool(*command, *ON_CABLE)
        assert all(words in " ".join(result.output.split()) for words in ("00 00", "A and B are swapped"))


@pytest.mark.parametrize("code", [1, 2, 3, 4, 5, 6, 7, 8, 0x55])
def test_a_scan_counts_a_station_that_answers_with_an_exception_as_present(profitool, cable, code):
    cable(answer=framed(f"01 91 {code:02X}"))
    assert [each["address"] for each in profitool("scan", *ON_CABLE, "--json").json["stations"]] == [1]
