from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from profitool.fdl.inbox import Inbox
from profitool.fdl.telegram import SHORT_ACK, Telegram, parse

REPLY = bytes.fromhex("68 0B 0B 68 81 88 08 3E 3C 02 05 00 FF 80 E0 F1 16")
REQUEST = bytes.fromhex("68 05 05 68 88 81 6D 3C 3E F0 16")


def telegrams_in(*chunks):
    inbox = Inbox()
    return [item for chunk in chunks for item in inbox.feed(chunk) if isinstance(item, Telegram)]


@given(st.lists(st.integers(0, 40), max_size=6))
def test_any_split_of_echo_reply_and_acknowledge_gives_the_same_telegrams(cuts):
    stream = REQUEST + REPLY + REQUEST + b"\xe5"
    edges = [0, *sorted(cuts), len(stream)]
    chunks = [stream[start:end] for start, end in pairwise(edges) if end > start]
    assert telegrams_in(*chunks) == [parse(REQUEST), parse(REPLY), parse(REQUEST), SHORT_ACK]


@pytest.mark.parametrize("noise", ["00 FF 00", "E7 A7 DA", "68 F0 F0 68", "A2", "10 10", "68"])
def test_a_reply_is_found_at_once_behind_noise(noise):
    assert telegrams_in(bytes.fromhex(noise) + REPLY) == [parse(REPLY)]


def test_an_acknowledge_is_found_behind_stray_bytes():
    assert telegrams_in(bytes.fromhex("00 FF E5")) == [SHORT_ACK]


@pytest.mark.parametrize("damaged", ["68 05 05 68 01 05 08 E5 E5 00 16", "69 06 06 68 01 05 08 DC 02 02", "10 01 E5"])
def test_a_damaged_frame_hides_no_acknowledge_or_token(damaged):
    assert telegrams_in(*(bytes([byte]) for byte in bytes.fromhex(damaged))) == []


@pytest.mark.parametrize("cut", range(1, 17))
def test_a_frame_inside_the_data_of_another_is_only_data(cut):
    reply = bytes.fromhex("68 0B 0B 68 01 05 08 00 10 08 02 49 53 16 00 DA 16")
    assert telegrams_in(reply[:cut], reply[cut:]) == [parse(reply)]


def test_an_acknowledge_is_found_behind_a_stray_token_delimiter():
    assert telegrams_in(b"\xdc", b"\xe5") == [SHORT_ACK]
