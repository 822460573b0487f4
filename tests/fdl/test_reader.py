from itertools import pairwise

from hypothesis import assume, given
from hypothesis import strategies as st

from profitool.fdl.reader import Damaged, FrameReader
from profitool.fdl.telegram import SHORT_ACK, Kind, TelegramError, build, frame, parse, token

STATUS = bytes.fromhex("10 08 02 49 53 16")
addresses = st.integers(0, 126)
saps = st.none() | st.integers(0, 63)
# Delimiters are made common, since they are what can mislead a reader.
tricky_bytes = st.lists(st.sampled_from(b"\x10\x68\xa2\xdc\xe5\x16\x00\x05") | st.integers(0, 255), max_size=40).map(
    bytes
)
checked = st.builds(frame, addresses, addresses, st.integers(0, 127), saps, saps, tricky_bytes)
telegrams = checked | st.builds(token, addresses, addresses) | st.just(SHORT_ACK)


def read(*chunks):
    reader = FrameReader()
    return [item for chunk in chunks for item in reader.feed(chunk)] + reader.flush()


def raw_of(items):
    return b"".join(item.raw if isinstance(item, Damaged) else build(item) for item in items)


@given(st.lists(telegrams))
def test_a_clean_stream_gives_its_telegrams(sent):
    assert read(b"".join(map(build, sent))) == sent


def test_a_whole_frame_is_given_without_waiting_for_more():
    reader = FrameReader()
    assert [reader.feed(raw) for raw in (STATUS, b"\xe5", b"\xdc\x02\x02")] == [
        [parse(STATUS)],
        [SHORT_ACK],
        [token(2, 2)],
    ]


def test_a_stray_dc_does_not_take_the_start_of_a_frame():
    assert read(b"\xdc" + STATUS + b"\xdc\x10\x68" * 2) == [Damaged(b"\xdc"), parse(STATUS), *[token(16, 104)] * 2]


@given(st.lists(telegrams.map(build) | tricky_bytes | st.just(bytes(300))), st.lists(st.integers(0, 900)))
def test_any_split_gives_the_same_items_and_loses_no_byte(pieces, cuts):
    stream = b"".join(pieces)
    cuts = [0, *sorted(cuts), None]
    whole = read(stream)
    assert read(*(stream[start:end] for start, end in pairwise(cuts))) == whole
    assert read(*(bytes([byte]) for byte in stream)) == whole
    assert raw_of(whole) == stream


@given(tricky_bytes, st.lists(checked, min_size=2, max_size=4))
def test_after_garbage_the_next_good_frames_are_found(garbage, sent):
    assert read(garbage + b"".join(map(build, sent)))[-len(sent) :] == sent


@given(checked, st.integers(1, 60), st.lists(checked, min_size=1, max_size=6))
def test_a_stump_swallows_no_good_frame(first, kept, sent):
    stump = build(first)[:-2][:kept]
    assert read(stump + b"".join(map(build, sent)))[-len(sent) :] == sent


@given(tricky_bytes, st.integers(0, 99), st.integers(1, 255))
def test_an_acknowledge_or_token_inside_a_damaged_frame_is_not_believed(data, place, error):
    raw = bytearray(build(frame(2, 5, 0x08, data=b"\xe5\xdc\x07\x09" + data)))
    raw[place % len(raw)] ^= error
    assume(raw[0] not in (Kind.TOKEN, Kind.SHORT_ACK))
    assert read(STATUS + raw + STATUS) == [parse(STATUS), Damaged(bytes(raw)), parse(STATUS)]


@given(checked, st.integers(0, 99), st.integers(0, 255))
def test_the_fast_path_agrees_with_the_parser(telegram, place, error):
    raw = bytearray(build(telegram))
    raw[place % len(raw)] ^= error
    try:
        expected = parse(bytes(raw))
    except TelegramError:
        expected = None
    assert FrameReader().whole(bytes(raw)) == expected


def test_the_largest_sum_of_bytes_is_checked_right():
    longest = frame(126, 126, 0x7D, data=b"\xff" * 246)
    assert read(build(longest)) == [longest]


def test_a_whole_frame_in_the_data_of_a_hit_frame_is_data():
    raw = bytearray(build(frame(2, 5, 0x08, data=STATUS + b"\x01")))
    raw[-2] ^= 1
    assert read(bytes(raw) + b"\xdc\x02\x02") == [Damaged(bytes(raw)), token(2, 2)]


def test_an_acknowledge_behind_a_stray_byte_counts():
    assert read(STATUS + b"\x00\xe5") == [parse(STATUS), Damaged(b"\x00"), SHORT_ACK]


def test_a_bus_of_tokens_alone_is_found_again():
    assert read(b"\x01\x02" + b"\xdc\x02\x01\xdc\x01\x02" * 100)[-100:] == [token(2, 1), token(1, 2)] * 50


def test_endless_noise_is_reported_as_it_comes():
    assert FrameReader().feed(bytes(600)) == [Damaged(bytes(255))] * 2


def test_damage_is_named():
    reasons = {
        "E7 A7 DA": "no frame",
        "68 05 06 68 88": "bad header",
        "68 05 05 68 88": "cut off",
        "10 08 02 49 53 17": "no end delimiter",
        "10 08 02 49 54 16": "bad checksum",
        "10 88 02 49 D3 16": "malformed",
    }
    assert {text: Damaged(bytes.fromhex(text)).reason for text in reasons} == reasons
