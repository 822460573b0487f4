import pytest
from construct import Byte, Bytes, Checksum, Const, If, RawCopy, Struct, this
from hypothesis import given
from hypothesis import strategies as st

from profitool.fdl.telegram import SHORT_ACK, Kind, Telegram, TelegramError, build, frame, parse, token

SD2_LAYOUT = Struct(
    Const(b"\x68"),
    "le" / Byte,
    "le_again" / Byte,
    Const(b"\x68"),
    "body"
    / RawCopy(
        Struct(
            "da" / Byte,
            "sa" / Byte,
            "fc" / Byte,
            "dsap" / If(this.da & 0x80, Byte),
            "ssap" / If(this.sa & 0x80, Byte),
            "data" / Bytes(this._.le - 3 - (this.da >> 7) - (this.sa >> 7)),
        )
    ),
    Checksum(Byte, lambda body: sum(body) % 256, this.body.data),
    Const(b"\x16"),
)
SAPS = st.none() | st.integers(0, 63)
FRAMES = st.builds(
    frame,
    st.integers(0, 127),
    st.integers(0, 126),
    st.integers(0, 255),
    SAPS,
    SAPS,
    st.binary(min_size=1, max_size=244),
)


@pytest.mark.parametrize(
    ("text", "telegram"),
    [
        ("10 08 02 49 53 16", Telegram(Kind.SD1, 8, 2, 0x49)),
        ("68 07 07 68 FF 81 46 3A 3E 00 00 3E 16", Telegram(Kind.SD2, 127, 1, 0x46, 58, 62, b"\0\0")),
        (
            "A2 81 88 08 3E 3C 02 05 00 FF 80 E0 F1 16",
            Telegram(Kind.SD3, 1, 8, 0x08, 62, 60, bytes.fromhex("020500FF80E0")),
        ),
        ("68 04 04 68 08 81 6D 3E 34 16", Telegram(Kind.SD2, 8, 1, 0x6D, None, 62)),
        ("DC 02 02", token(2, 2)),
        ("E5", SHORT_ACK),
    ],
)
def test_each_kind_of_frame(text, telegram):
    assert parse(bytes.fromhex(text)) == telegram
    assert build(telegram) == bytes.fromhex(text)


def test_every_captured_telegram_rebuilds_to_the_same_bytes(test_data):
    paths = [path for path in (test_data / "captures").glob("*.txt") if not path.name.startswith("data-units")]
    lines = [line for path in paths for line in path.read_text("utf-8").splitlines()]
    captured = [bytes.fromhex(line) for line in lines if line and not line.startswith("#")]
    assert len(captured) > 45
    assert [build(parse(raw)) for raw in captured] == captured


@given(FRAMES)
def test_the_fast_path_agrees_with_the_declared_layout(telegram):
    raw = build(telegram)
    body = SD2_LAYOUT.parse(raw).body.value
    assert (body.da & 0x7F, body.sa & 0x7F, body.fc, body.dsap, body.ssap, body.data) == telegram[1:]
    assert parse(raw) == telegram


@given(FRAMES, st.data())
def test_any_flipped_bit_is_detected(telegram, data):
    raw = bytearray(build(telegram))
    raw[data.draw(st.integers(0, len(raw) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    with pytest.raises(TelegramError):
        parse(bytes(raw))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "cut off"),
        ("11 08 02 49 53 16", "start delimiter"),
        ("10 08 02 49 54 16", "checksum is 54"),
        ("10 08 02 49 53 17", "end delimiter"),
        ("10 08 02 49 53", "calls for 6"),
        ("68 05 06 68 85 82 6D 3C 3E EE 16", "same length twice"),
        ("10 88 02 49 D3 16", "announces a SAP"),
        ("DC 82 02", "addresses"),
    ],
)
def test_damage_is_named(text, cause):
    with pytest.raises(TelegramError, match=cause):
        parse(bytes.fromhex(text))
