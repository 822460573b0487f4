import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from profitool.dp import dpv1
from profitool.dp.dpv1 import PduError, Service, abort_text, parse_reply, parse_request, pdu_text, refusal_text

H = bytes.fromhex
LONG_RECORD = "02 5F FF 00 14 00 06 02 00 00 24 0D 0A 00 00 00 00 11 13 00 00 00 00 00 00"
REQUESTS = {
    "5E 03 30 28": dpv1.Read(3, 48, 40),
    "5E 04 30 28": dpv1.Read(4, 48, 40),
    "5F 00 04 01 02": dpv1.Write(0, 4, b"\x02"),
    f"5F 03 30 19 {LONG_RECORD}": dpv1.Write(3, 48, H(LONG_RECORD)),
    "57 00 00 00 03 E8 01 00 00 00 97 00 00 02 00 02 00 00 00 00": dpv1.Initiate(1000),
    "58 00 20": dpv1.Abort(),
    "48": dpv1.Idle(),
    "5C 02 01 09": dpv1.AlarmAck(slot=2, alarm_type=1, specifier=9),
    "51 01 02 01 AA": dpv1.DataTransport(1, 2, b"\xaa"),
}
REPLIES = {
    "5F 03 30 04": dpv1.WriteReply(3, 48, 4),
    "5E 03 30 04 81 00 01 07": dpv1.ReadReply(3, 48, H("81 00 01 07")),
    "5F 00 04 01": dpv1.WriteReply(0, 4, 1),
    "5F 04 30 19": dpv1.WriteReply(4, 48, 25),
    "56 30 01 90": dpv1.ServerSap(48, 400),
    "57 80 01 00 00 00 97 00 00 02 00 02 00 00 00 00": dpv1.InitiateReply(128),
    "DE 80 B0 00": dpv1.Refusal(Service.READ, 0xB0),
    "DF 80 B6 07": dpv1.Refusal(Service.WRITE, 0xB6, 7),
    "D7 80 A9 00": dpv1.Refusal(Service.INITIATE, 0xA9),
    "D1 FE 01 02": dpv1.Refusal(Service.DATA_TRANSPORT, 1, 2, error_decode=0xFE),
    "DC 80 B5 00": dpv1.Refusal(Service.ALARM_ACK, 0xB5),
}


@pytest.mark.parametrize(("raw", "pdu"), REQUESTS.items())
def test_requests(raw, pdu):
    assert parse_request(H(raw)) == pdu
    assert pdu.build() == H(raw)


@pytest.mark.parametrize(("raw", "pdu"), REPLIES.items())
def test_replies(raw, pdu):
    assert parse_reply(H(raw)) == pdu
    assert pdu.build() == H(raw)


def test_every_data_unit_of_the_vendors_examples_is_covered(test_data):
    lines = (test_data / "captures" / "data-units-dpv1.txt").read_text(encoding="utf-8").splitlines()
    units = {line for line in lines if line and not line.startswith("#")}
    assert len(units) == 8
    assert units <= {*REQUESTS, *REPLIES}


def test_an_initiate_may_carry_a_network_address():
    pdu = parse_request(H("57 000000 03E8 0100 0000 0000 01 09 00 02 0000 010203040506 07 0000"))
    assert (pdu.source_type, pdu.source, pdu.destination) == (1, H("0000 010203040506 07"), H("0000"))


def test_a_byte_after_an_idle_is_ignored():
    assert parse_reply(H("48 00")) == dpv1.Idle()


@pytest.mark.parametrize("raw", ["", "5E 03 30", "5E 03 30 04 81 00", "DE 80", "12 34", "57 80 01"])
def test_a_cut_or_foreign_reply_is_an_error(raw):
    with pytest.raises(PduError):
        parse_reply(H(raw))


@given(st.sampled_from([*Service, 0xDE, 0xDF, 0xD7]), st.binary(max_size=24))
def test_any_bytes_give_words_or_one_kind_of_error(first, rest):
    for parse in (parse_request, parse_reply):
        with contextlib.suppress(PduError):
            assert pdu_text(parse(bytes([first]) + rest))


@pytest.mark.parametrize(
    ("raw", "words"),
    [
        ("DE 80 B0 00", "invalid index (error B0)"),
        ("DF 80 B1 00", "wrong write length (error B1)"),
        ("DF 80 B7 2A", "value out of range (error B7, vendor's detail 2A)"),
        ("DE 80 C2 00", "resource busy (error C2)"),
        ("DE 80 AB 00", "an application error that the vendor or the profile defines (error AB)"),
        ("DE 80 D5 00", "an error that the vendor or the profile defines (error D5)"),
        ("DE 80 C5 00", "a resource error with a reserved code (error C5)"),
        ("DE FF 01 02", "an error of another profile than DP-V1 (error FF 01 02)"),
    ],
)
def test_errors_in_words(raw, words):
    assert refusal_text(parse_reply(H(raw))) == words


@pytest.mark.parametrize(
    ("reason", "words"),
    [
        (0x13, "the connection timed out"),
        (0x16, "the Send_Timeout is too small"),
        (0x0F, "the other side did not answer"),
        (0x20, "a normal close"),
        (0x25, "a reason of the application's own"),
    ],
)
def test_abort_reasons_in_words(reason, words):
    assert abort_text(dpv1.Abort(0, reason)) == f"{words} (reason {reason:02X})"
