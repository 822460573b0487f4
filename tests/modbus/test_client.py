import itertools
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from profitool.base.errors import DeviceError
from profitool.line.silence import OtherMasterError
from profitool.modbus.client import Client
from profitool.modbus.errors import GarbledError, RefusedError, SilenceError
from profitool.modbus.family import ModbusSettings
from profitool.modbus.registers import Read
from tests.modbus.rig import FACTORY_FORMAT, SLAVE_ID, ScriptedLine, framed, scripted

REQUEST = framed("01 04 00 F6 00 02")
ANSWER = framed("01 04 04 CC CD 40 B0")


def read_mass_flow(client):
    return client.read_registers(1, Read.INPUT_REGISTERS, 247, 2)


def test_the_best_known_request_of_the_modbus_literature():
    client = scripted(bytes.fromhex("11 03 06 AE41 5652 4340 49AD"))
    assert client.read_registers(17, Read.HOLDING_REGISTERS, 108, 3) == [0xAE41, 0x5652, 0x4340]
    assert client.line.requests == [bytes.fromhex("11 03 006B 0003 7687")]


@pytest.mark.parametrize(
    "before", [b"", REQUEST, b"\x00", b"\xff" + REQUEST + b"\x01\x04", framed("02 04 04 00000000")]
)
def test_an_echo_or_noise_before_the_answer_costs_no_retry(before):
    client = scripted(before + ANSWER)
    assert read_mass_flow(client) == [0xCCCD, 0x40B0]
    assert client.line.requests == [REQUEST]


def test_an_echo_alone_is_silence_and_is_named():
    with pytest.raises(SilenceError, match=r"does not answer at 9600 baud 8O1. Only the adapter's echo"):
        read_mass_flow(scripted(REQUEST, REQUEST, REQUEST))


@pytest.mark.parametrize("glitch", [b"\x00", REQUEST + b"\x00\xff"])
def test_a_glitch_of_an_unbiased_line_is_silence(glitch):
    with pytest.raises(SilenceError):
        read_mass_flow(scripted(glitch, glitch, glitch))


def test_an_echo_does_not_acknowledge_a_write():
    client = scripted(framed("01 10 00 2E 00 01 02 00 07"))
    with pytest.raises(SilenceError):
        client.write_registers(1, 47, [7], repeat=False)
    assert client.line.requests == [framed("01 10 00 2E 00 01 02 00 07")]


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (ANSWER[:-1] + b"\x00", "a bad CRC"),
        (ANSWER[:5], "breaks off"),
        (b"\xf8\x00\x80", "not a Modbus frame"),
        (framed("02 04 04 CC CD 40 B0"), "from address 2"),
        (framed("01 04 02 CC CD"), "other registers"),
    ],
)
def test_each_kind_of_bad_answer_is_named(answer, words):
    client = scripted(answer, answer, answer)
    with pytest.raises(GarbledError, match=words):
        read_mass_flow(client)
    assert (client.statistics[1].damaged, client.statistics[1].retries, client.statistics[1].losses) == (3, 2, 1)


def test_a_bad_crc_is_retried():
    assert read_mass_flow(scripted(ANSWER[:-1] + b"\x00", ANSWER)) == [0xCCCD, 0x40B0]


@pytest.mark.parametrize(
    ("code", "words", "tries"),
    [
        (1, "ILLEGAL_FUNCTION", 1),
        (2, "ILLEGAL_DATA_ADDRESS.*write-protected", 1),
        (3, "ILLEGAL_DATA_VALUE", 1),
        (4, "SLAVE_DEVICE_FAILURE", 3),
        (6, "SLAVE_DEVICE_BUSY", 3),
        (11, "a gateway answered", 1),
        (9, "exception 9, which Modbus does not define", 1),
    ],
)
def test_exceptions_read_in_words_and_only_a_busy_meter_is_asked_again(code, words, tries):
    client = scripted(*[framed(f"01 84 {code:02X}")] * 3)
    with pytest.raises(RefusedError, match=f"read registers 247 to 248 .*{words}"):
        read_mass_flow(client)
    assert len(client.line.requests) == tries


class SlowMeter(ScriptedLine):
    """Answers every request in order, each after its own delay. A register holds its own number."""

    def __init__(self, delays_s):
        super().__init__()
        self._delays_s, self._free_at = itertools.cycle(delays_s), 0.0

    def write(self, data):
        if (delay_s := next(self._delays_s)) is not None:
            self._free_at = max(self._free_at + 0.001, self.now() + delay_s)
            self.arrive(SLAVE_ID if data[1] == 0x11 else framed(f"01 04 02 {data[2:4].hex()}"), self._free_at)


def read_slowly(delays_s):
    client, answers = Client(SlowMeter(delays_s), ModbusSettings("sim", FACTORY_FORMAT, 100)), {}
    for register in range(1, 9):
        with suppress(DeviceError):
            answers[register] = client.read_registers(1, Read.INPUT_REGISTERS, register, 1)[0] + 1
    return answers


def test_replies_after_250_ms_with_a_timeout_of_100_give_the_right_values():
    assert read_slowly([0.25]) == {register: register for register in range(1, 9)}


@given(st.lists(st.none() | st.sampled_from([0.01, 0.12, 0.25, 0.31, 0.5, 0.9, 3.0]), min_size=1, max_size=12))
def test_no_delay_or_loss_gives_another_requests_answer(delays_s):
    assert all(asked == answered for asked, answered in read_slowly(delays_s).items())


def test_another_master_stops_us_before_the_first_byte():
    client = scripted()
    client.line.arrive(REQUEST, 1.0)
    with pytest.raises(OtherMasterError, match="01 04 00 F6"):
        client.require_silence(2.0)
    assert client.line.requests == []


@pytest.mark.parametrize(
    "theirs",
    [
        "01 04 00 F8 00 02",
        "01 04 03 52 00 04",  # register 851: its CRC is sound as an answer too
        "09 03 00 00 00 01",
        "01 06 00 2E 00 07",
        "01 10 00 2E 00 01 02 00 07",
        "02 11",
    ],
)
def test_a_master_that_starts_later_stops_us_before_the_next_request(theirs):
    client = scripted(ANSWER, ANSWER)
    read_mass_flow(client)
    client.line.arrive(b"\x00" + framed(theirs), client.line.now() + 0.3)
    client.line.sleep(1.0)
    with pytest.raises(OtherMasterError, match=f"Another master has started .*{theirs}"):
        read_mass_flow(client)
    assert client.line.requests == [REQUEST]


def test_the_answer_to_another_masters_request_is_not_taken_for_ours():
    with pytest.raises(OtherMasterError):
        read_mass_flow(scripted(framed("01 04 00 F8 00 02") + ANSWER))


@pytest.mark.parametrize(
    "stray",
    [
        REQUEST,
        framed("01 04 02 00 07") + b"\x00",  # with the zero, it is a sound request too
        framed("01 04 08" + framed("09 03 00 00 00 01").hex()),
        framed("01 10 00 2E 00 01"),
        framed("01 84 02"),
    ],
)
def test_a_late_echo_or_answer_is_no_other_master(stray):
    client = scripted(ANSWER + stray, ANSWER)
    assert read_mass_flow(client) == read_mass_flow(client) == [0xCCCD, 0x40B0]


@given(st.binary(max_size=40), st.sampled_from(["", "01 04", "01 84", "01 11", "01 02"]), st.booleans())
def test_any_bytes_give_an_answer_or_a_named_error(tail, head, sound):
    text = head + tail.hex()
    for ask in (read_mass_flow, lambda client: client.report_id(1), lambda client: client.read_inputs(1, 2000, 48)):
        try:
            assert ask(scripted(framed(text) if sound else bytes.fromhex(text))) is not None
        except (DeviceError, OtherMasterError) as error:
            assert "Station 1" in str(error) or "Another master" in str(error)  # noqa: PT017 - each outcome is allowed
