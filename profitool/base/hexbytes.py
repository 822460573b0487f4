"""Bytes and ident numbers, as people write them and as we print them. `pasted.py` finds them among other text."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.text import one_line, quoted

EXAMPLE = "Write bytes in hex, such as 42 84, 4284, 0x42,0x84 or 16#42."

_AS_PRINTED = re.compile(r"[0-9A-F]{2}(?: [0-9A-F]{2})*+")
_SEPARATORS = re.compile(r"""[\s,;:\-\[\](){}"'\ufeff\u200b]+""")
_NUMBER = re.compile(
    r"""(?:(?P<type>b|byte|usint|w|word|uint|dw|dword|udint)\#)?
        (?:(?:(?P<hex_mark>0x|\\x|\$|&h|16\#)|(?P<radix>2|8|10)\#))?
        (?P<digits>[0-9a-f][0-9a-f_]*)(?P<suffix>h)?""",
    re.I | re.X,
)
_TYPE_SIZES = {"b": 1, "byte": 1, "usint": 1, "w": 2, "word": 2, "uint": 2, "dw": 4, "dword": 4, "udint": 4}
_MOST_DIGITS = 64  # of a number that is not hex
_GLUED_PREFIX = re.compile(r"(?<=[0-9a-f])(?=\\x|0x)", re.I)
_BEFORE_ROW_OFFSET = re.compile(r"(?<=\s)(?=(?:0x)?[0-9a-f]{4,8} ?:\s)", re.I)
_DUMP_ROW = re.compile(r"\s*(?:0x)?(?P<offset>[0-9a-f]{4,16})h?(?P<gap> ?:\s+|\s+|$)(?P<rest>.*)", re.I | re.S)
_DUMP_WORD = re.compile(r"[\s-]*((?:0x)?(?:[0-9a-f]{2})+)(?![^\s-])", re.I)
_NO_LETTER_OR_DIGIT = re.compile(r"[^0-9A-Za-z]")
_WIDEST_DUMP_ROW = 64
_OD_OFFSET_DIGITS = 7


class Number(NamedTuple):
    word: str
    digits: str
    radix: int | None  # None if nothing marks it
    size: int | None  # in bytes, where a type gives it


def parse_hex(text: str) -> bytes:
    """Read bytes in any common notation: `42 84`, `4284`, `0x42, 0x84`, `42h`, `42-84`, `B#16#42`, or a hex dump."""
    if _AS_PRINTED.fullmatch(text):
        return bytes.fromhex(text)
    if not (data := parse_dump(text)):
        numbers = numbers_in(text)
        radix = 10 if mixes_notations(numbers, text) else 16
        data = b"".join(bytes_of(number, radix) for number in numbers)
    if not data:
        raise InputError("No bytes were given.", EXAMPLE)
    return data


def numbers_in(text: str) -> list[Number]:
    numbers = []
    for word in filter(None, _SEPARATORS.split(_GLUED_PREFIX.sub(" ", text))):
        if (number := as_number(word)) is None:
            raise InputError(f"{quoted(one_line(word))} is not hex.", EXAMPLE)
        numbers.append(number)
    return numbers


def as_number(word: str) -> Number | None:
    if (found := _NUMBER.fullmatch(word)) is None:
        return None
    digits, kind = found["digits"].replace("_", ""), (found["type"] or "").lower()
    if found["suffix"] and len(digits) == 3 and digits[0] == "0":
        digits = digits[1:]  # assembler style: 0A4h
    if found["hex_mark"] == "\\x" and len(digits) > 2:
        return None  # in a string, the third digit is a character
    radix = 16 if found["hex_mark"] or found["suffix"] else int(found["radix"] or 0) or (10 if kind else None)
    return Number(word, digits, radix, _TYPE_SIZES.get(kind))


def mixes_notations(numbers: Sequence[Number], text: str) -> bool:
    """Whether the bare numbers are decimal, as they are beside marked ones in a GSD file or a program."""
    bare = [number.digits for number in numbers if number.radix is None]
    if len(bare) in (0, len(numbers)) or not all(map(str.isdigit, bare)):
        return False
    # In 0x42 84 08 05 and in 42 84 08 05h one mark stands for all. A list has commas, and no leading zeros.
    has_one_mark = len(bare) == len(numbers) - 1 and bool(numbers[0].radix or numbers[-1].radix)
    is_list = "," in text and not any(each[0] == "0" for each in bare)
    return is_list or not has_one_mark or any(len(each) % 2 for each in bare)


def bytes_of(number: Number, bare_radix: int) -> bytes:
    word, digits, radix = quoted(number.word), number.digits, number.radix or bare_radix
    if radix == 16 and number.size is None:
        # A lone bare digit is more likely half of a cut-off byte than a whole one, so it needs a mark.
        if len(digits) % 2 and not (number.radix and len(digits) == 1):
            hint = "Each byte takes two, such as 08." + " A decimal number must be turned into hex." * digits.isdigit()
            raise InputError(f"{word} has an odd number of hex digits.", hint)
        return bytes.fromhex(digits.zfill(2))
    if len(digits) > _MOST_DIGITS or any(int(digit, 16) >= radix for digit in digits):
        raise InputError(f"{word} is not a {'decimal' if radix == 10 else f'base {radix}'} number.", EXAMPLE)
    size = number.size or ((len(digits) + 7) // 8 if radix == 2 else 1)
    if (value := int(digits, radix)) >> 8 * size:
        raise InputError(f"{word} does not fit in {'a byte' if size == 1 else f'{size} bytes'}.", EXAMPLE)
    return value.to_bytes(size)


def parse_dump(text: str) -> bytes | None:
    """Rows that begin with their offset, and may end with their bytes as characters. None for any other text."""
    lines = [line.strip() for line in text.lstrip("\ufeff").split("\n") if line.strip()]
    if len(lines) == 1:  # the line ends were lost
        lines = _BEFORE_ROW_OFFSET.split(lines[0])
    rows = [row for row in map(_DUMP_ROW.fullmatch, lines) if row]
    if not rows or rows[0].string != lines[0] or not _is_dump(rows):
        return None
    if "*" in lines:
        raise InputError("A * stands for rows that the dump left out.", "Make the dump again with -v.")
    if len(rows) < len(lines):
        stray = next(line for line in lines if not _DUMP_ROW.fullmatch(line))
        raise InputError(f"The row {quoted(stray)} does not begin with an offset, as the first one does.")
    if rows[0]["gap"] == " " and re.match(r"0{7} [0-9a-f]{4}\b", lines[0]):
        raise InputError("This dump shows 16-bit words, whose bytes may be swapped.", "Make it with hexdump -C or xxd.")
    data = bytearray()
    for row in rows:
        if len(data) not in _distances(rows[0]["offset"], row["offset"]):
            raise InputError(
                f"The row at {row['offset']} follows {len(data)} bytes.", "Check that all rows were copied."
            )
        data += _row_bytes(row["rest"])
    return bytes(data)


def _is_dump(rows: Sequence[re.Match[str]]) -> bool:
    """Without a colon, an offset is told from data by its width, by a wide gap, or by the next row's offset."""
    offset, gap, rest = rows[0].groups()
    if ":" in gap:
        return True
    if not (first := _DUMP_WORD.match(rest)):
        return False
    is_wider = len(first[1]) == 2 or len(offset) % 2 == 1
    if int(offset, 16) == 0 and is_wider and (len(rows) > 1 or gap != " " or len(offset) > 4):
        return True
    if len(rows) > 1:
        return is_wider and not _distances(offset, rows[1]["offset"]).isdisjoint((8, 16, 32))
    return is_wider and gap != " " and offset.startswith("00") and offset.endswith("0")


def _distances(first: str, offset: str) -> set[int]:
    """Offsets may be hex or decimal, and those of od are octal."""
    highest = max(int(digit, 16) for digit in first + offset)
    radixes = (16, 10, 8) if len(offset) == _OD_OFFSET_DIGITS else (16, 10)
    return {int(offset, radix) - int(first, radix) for radix in radixes if highest < radix}


def _row_bytes(row: str) -> bytes:
    """A column of characters is left out only if its letters and digits are those of the bytes before it."""
    data, end = b"", 0
    while len(data) <= _WIDEST_DUMP_ROW and (word := _DUMP_WORD.match(row, end)):
        data, end = data + bytes.fromhex(word[1].lower().removeprefix("0x")), word.end()
        rest = row[end:]
        is_apart = rest.startswith(("  ", "\t")) or not _DUMP_WORD.match(rest)
        if is_apart and _NO_LETTER_OR_DIGIT.sub("", rest) == _NO_LETTER_OR_DIGIT.sub("", data.decode("latin-1")):
            return data
    return b"".join(bytes_of(number, 16) for number in numbers_in(row))


def format_hex(data: bytes) -> str:
    return data.hex(" ").upper()


def format_ident(ident: int) -> str:
    return f"0x{ident:04X}"
