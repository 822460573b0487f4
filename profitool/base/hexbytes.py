"""Bytes and ident numbers, as people paste them and as we print them."""

import re

from profitool.base.errors import InputError

_SEPARATORS = re.compile(r"""[\s,;:\-\[\](){}"'\ufeff\u200b]+""")
_NUMBER = re.compile(r"(?P<prefix>0x|\\x|\$|(?:b#|w#|dw#)?16#)?(?P<digits>[0-9a-f][0-9a-f_]*)(?P<suffix>h)?", re.I)
_GLUED_PREFIX = re.compile(r"(?<=[0-9a-f])(?=\\x|0x)", re.I)
_EXAMPLE = "Write bytes in hex, such as 42 84, 4284, 0x42,0x84 or 16#42."


def parse_hex(text: str) -> bytes:
    """Read bytes in any common notation: `42 84`, `4284`, `0x42, 0x84`, `42h`, `42-84`, `B#16#42`."""
    words = [word for word in _SEPARATORS.split(_GLUED_PREFIX.sub(" ", text)) if word]
    if not words:
        raise InputError("No bytes were given.", _EXAMPLE)
    return b"".join(_parse_word(word) for word in words)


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
