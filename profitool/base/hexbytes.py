"""Bytes and ident numbers, as people paste them and as we print them."""

import re

from profitool.base.errors import InputError

_SEPARATORS = re.compile(r"""[\s,;:\-\[\](){}"'\ufeff\u200b]+""")
_NUMBER = re.compile(r"(?P<prefix>0x|\\x|\$|(?:b#|w#|dw#)?16#)?(?P<digits>[0-9a-f][0-9a-f_]*)(?P<suffix>h)?", re.I)
_GLUED_PREFIX = re.compile(r"(?<=[0-9a-f])(?=\\x|0x)", re.I)
_ROW_OFFSET = re.compile(r"(?<!\S)(?:0x)?([0-9a-f]{4,8}) ?:\s", re.I)
_BARE_ROW_OFFSET = re.compile(r"^[ \t]*([0-9a-f]{4,8})(?=[ \t]+[0-9a-f]{2}(?!\S))", re.I | re.M)
_EXAMPLE = "Write bytes in hex, such as 42 84, 4284, 0x42,0x84 or 16#42."


def parse_hex(text: str) -> bytes:
    """Read bytes in any common notation: `42 84`, `4284`, `0x42, 0x84`, `42h`, `42-84`, `B#16#42`, or a hex dump."""
    data = _parse_dump(text) or _parse_words(text)
    if not data:
        raise InputError("No bytes were given.", _EXAMPLE)
    return data


def _parse_dump(text: str) -> bytes | None:
    """Rows that begin with their offset, from 0000 on. Without a colon, it takes two rows to tell that from data."""
    for pattern, fewest_rows in ((_ROW_OFFSET, 1), (_BARE_ROW_OFFSET, 2)):
        before, *parts = pattern.split(text)
        offsets, rows = parts[::2], parts[1::2]
        if len(rows) >= fewest_rows and not before.strip() and int(offsets[0], 16) == 0:
            return _joined_rows(offsets, rows)
    return None


def _joined_rows(offsets: list[str], rows: list[str]) -> bytes:
    data = bytearray()
    for offset, row in zip(offsets, rows, strict=True):
        if offset.lower().lstrip("0") not in (f"{len(data):x}".lstrip("0"), str(len(data))):
            raise InputError(f"The row at {offset} follows {len(data)} bytes.", "Check that all rows were copied.")
        data += _parse_words(row)
    return bytes(data)


def _parse_words(text: str) -> bytes:
    return b"".join(_parse_word(word) for word in _SEPARATORS.split(_GLUED_PREFIX.sub(" ", text)) if word)


def _parse_word(word: str) -> bytes:
    number = _NUMBER.fullmatch(word)
    if number is None:
        raise InputError(f"{_quoted(word)} is not hex.", _EXAMPLE)
    digits = number["digits"].replace("_", "")
    if number["suffix"] and len(digits) == 3 and digits[0] == "0":
        digits = digits[1:]  # assembler style: 0A4h
    # A lone bare digit is more likely half of a cut-off byte than a whole one, so it needs a mark.
    if len(digits) == 1 and (number["prefix"] or number["suffix"]):
        digits = "0" + digits
    if len(digits) % 2:
        raise InputError(f"{_quoted(word)} has an odd number of hex digits.", "Each byte takes two, such as 08.")
    return bytes.fromhex(digits)


def _quoted(word: str) -> str:
    return repr(word if len(word) <= 40 else word[:37] + "...")


def format_hex(data: bytes) -> str:
    return data.hex(" ").upper()


def format_ident(ident: int) -> str:
    return f"0x{ident:04X}"
