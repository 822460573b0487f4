"""Bytes among whatever was copied with them: a program's brackets, a log's labels, or a table's other columns.

Whatever is assumed on the way is said, and what could be read in two ways is refused.
"""

import codecs
import re
from collections.abc import Callable, Sequence

from profitool.base.errors import InputError
from profitool.base.hexbytes import (
    EXAMPLE,
    Number,
    as_number,
    bytes_of,
    mixes_notations,
    numbers_in,
    parse_dump,
)
from profitool.base.text import quoted
from profitool.base.watch_table import parse_watch_table

Say = Callable[[str], object]

_PLAIN_SIGNS = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u2013\xa0\r\ufeff`", '"""\'\'- \n  ')
_LITERAL = re.compile(r"""(?<!\w)b(['"])((?:\\.|(?!\1)[^\\\n])*+)(\1?)""")
_ESCAPED = re.compile(r"""(?:[ -\[\]-~]|\\(?:x[0-9A-Fa-f]{2}|[0-3][0-7]{0,2}|[\\'"abfnrtv]))*+""")
_COMMENT = re.compile(
    r"/\*.{0,200}?\*/|\(\*.{0,200}?\*\)|//.*|(?<!\S)#\s.*|(?<=\s);\s*[A-Za-z]\w*[g-z].*|\\[ \t]*$", re.M
)
_STAMP = re.compile(
    r"\s*\[?(?:\d{4}-\d\d-\d\d[ T])?(?:\d\d:\d\d:\d\d(?:[.,]\d+)?(?!\]?\s+\w\w:\w\w:)|\d+\.\d{3,})\]?:?\s+(?=\S)"
)
_DIRECTION = re.compile(r"\s*(?:\[?[RT]X\b\]?:?|-+>|<-+|[<>]+(?=\s))", re.I)
_LABEL = re.compile(r"""\s*[{"']*([A-Za-z_]\w*+).{0,200}(?:=|:(?=[\s"'\[{])|(?<=[g-z]):)(?:\s*"[^"]*"(?=\s*\w))?""")
_CALL = re.compile(
    r"\b(?:new )?(?:bytes\.fromhex|bytearray\.fromhex|bytearray|bytes|byte ?\[\d*\]|Uint8Array|Buffer(?:\.from)?)"
    r"(?=\s*[(\[{]| \w\w\b)|\(byte\)|\bB#(?=\()"
)
_LIST = re.compile(r"""[\[{(]\s*-?\d+\s*[,\]})]""")
_REPEATED = re.compile(r"(?<![\w#])(\d{1,3})\(([\w#]{1,20})\)")
_BINARY = re.compile(r"\b0b(?=[01]{4}_?[01]{4}\b)")
_NEGATIVE = re.compile(r"(?<![^\s,;\[({])-(\d{1,3})\b")
_FEWEST_NUMBERED_ROWS = 3


def read_pasted(text: str, say: Say, decimal: bool = False) -> bytes:
    """`decimal` settles what bare numbers are. Without it they are hex, wherever that is possible."""
    text = text.replace("\r\n", "\n").translate(_PLAIN_SIGNS)
    data = parse_dump(text) if not decimal else None
    data = data or _parse_literals(text) or parse_watch_table(text, decimal) or _parse_list(text, say, decimal)
    if not data:
        raise InputError("No bytes were given.", EXAMPLE)
    return data


def _parse_literals(text: str) -> bytes | None:
    """As Python prints bytes, with a character in place of each that has one."""
    if not (literals := _LITERAL.findall(text)) or re.search(r"""['"]""", text[: text.find("b" + literals[0][0])][-2:]):
        return None
    if not all(closed and _ESCAPED.fullmatch(body) for _, body, closed in literals):
        raise InputError("The text in b'...' is cut off, or is not as Python prints bytes.")
    data = b"".join(codecs.decode(body, "unicode_escape").encode("latin-1") for _, body, _ in literals)
    if re.fullmatch(rb"(?:[0-9A-Fa-f]{2} ?){2,}", data):
        raise InputError("The text in b'...' may be characters or hex digits.", "If it is hex, leave out the b.")
    return data


def _parse_list(text: str, say: Say, decimal: bool) -> bytes:
    lines = [line for line in _COMMENT.sub(" ", text).split("\n") if line.strip()]
    unlabelled = "\n".join(_without_row_numbers(_without_labels(lines, say), say))
    text = _CALL.sub(" ", unlabelled).replace("<", " ").replace(">", " ").replace("|", " ")
    is_code = bool(_LIST.search(text)) and (bool(_CALL.search(unlabelled)) or any("=" in line for line in lines))
    text = _BINARY.sub("2#", _REPEATED.sub(_written_out, text))
    text, negatives = _NEGATIVE.subn(lambda found: str(_signed_byte(found)), text)
    numbers = numbers_in(text)
    bare = [number for number in numbers if number.radix is None]
    if decimal or not bare:
        radix = 10
    elif mixes_notations(numbers, text):
        radix = 10
        if changed := next((number for number in bare if number.digits.lstrip("0")[1:]), None):
            say(
                f"Some numbers are marked as hex, so {changed.word} and all other unmarked numbers were read "
                "as decimal."
            )
    elif is_code or negatives or _cannot_be_hex(bare, in_list=bool(_LIST.search(text))):
        radix = 10
        say("The numbers were read as decimal.")
    else:
        radix, numbers = 16, _padded(numbers, say)
        could_be_decimal = all(number.digits.isdigit() and number.digits[0] != "0" for number in bare)
        if could_be_decimal and (len(bare) < len(numbers) or _LIST.search(text)):
            say("The numbers were read as hex. If they are decimal, add --decimal.")
    return b"".join(bytes_of(number, radix) for number in numbers)


def _written_out(repeated: re.Match[str]) -> str:
    """Structured text has 3(0) for three zeros."""
    if int(repeated[1]) > 255 or repeated.start() > 10_000:
        raise InputError(f"{quoted(repeated[0])} stands for more bytes than a telegram holds.")
    return f"{repeated[2]}," * int(repeated[1])


def _signed_byte(negative: re.Match[str]) -> int:
    if int(negative[1]) > 128:
        raise InputError(f"{negative[0]} does not fit in a byte.", EXAMPLE)
    return -int(negative[1]) & 0xFF


def _without_labels(lines: Sequence[str], say: Say) -> list[str]:
    """Labels that differ from line to line name different things, whose bytes must not be joined."""
    rows, labels = [], []
    for line in lines:
        for prefix in (_STAMP, _DIRECTION):
            if found := prefix.match(line):
                line = line[found.end() :]
        if (label := _LABEL.match(line)) and not as_number(label[1]):
            labels.append(label[0].strip())
            line = line[label.end() :]
        rows.append(line)
    if len({re.sub(r"\d+|\b[RT]X\b", "", label) for label in labels}) > 1:
        other = next(label for label in labels if label != labels[0])
        raise InputError(f"{quoted(labels[0])} and {quoted(other)} name different things.", "Paste only the bytes.")
    if rows and rows[0] != lines[0]:
        say(f"{quoted(lines[0].removesuffix(rows[0]).strip())} was left out, as a label.")
    return rows


def _without_row_numbers(lines: list[str], say: Say) -> list[str]:
    rows = [re.findall(r"""[^\s,;:|"]+""", line) for line in lines]
    if len(rows) > 1 and not any(map(as_number, rows[0])) and all(len(word) > 2 for word in rows[0]):
        say(f"{quoted(lines[0].strip())} was left out, as a heading.")
        rows, lines = rows[1:], lines[1:]
    if len(rows) < _FEWEST_NUMBERED_ROWS or len(set(map(len, rows))) > 1 or len(rows[0]) < 2:
        return lines
    firsts = [row[0].lower().removeprefix("0x").lstrip("0") for row in rows]
    width = len(rows[0]) - 1
    counts = (range(len(rows)), range(1, len(rows) + 1), range(0, len(rows) * width, width))
    if not any(firsts == [format(each, form).lstrip("0") for each in count] for count in counts for form in "dx"):
        return lines
    if width in (2, 3):
        raise InputError("The rows are numbered, and have several columns.", "Paste only the column with the bytes.")
    say("The first column was left out, because it numbers the rows.")
    return [" ".join(row[1:]) for row in rows]


def _cannot_be_hex(bare: Sequence[Number], in_list: bool) -> bool:
    """A byte in hex never has three digits. In a program's list it never has one, either."""
    if not all(number.digits.isdigit() and len(number.digits) <= 3 and int(number.digits) < 256 for number in bare):
        return False
    return any(len(number.digits) == 3 or (in_list and len(number.digits) == 1) for number in bare)


def _padded(numbers: list[Number], say: Say) -> list[Number]:
    """A microcontroller or a spreadsheet drops leading zeros. One short byte at the end was rather cut off."""
    words = [number.digits for number in numbers if number.radix is None]
    if max(map(len, words)) > 2 or any(len(word) == 2 and word[0] == "0" and word.isdigit() for word in words):
        return numbers
    if not any(len(word) == 1 for word in words[:-1]):
        return numbers
    if all(map(str.isdigit, words)) and any(len(word) == 2 for word in words):
        message = "These numbers may be decimal, or hex without leading zeros."
        raise InputError(message, "Add --decimal, or write each byte with two hex digits, such as 08.")
    if not all(map(str.isdigit, words)):
        say("The numbers were read as hex without leading zeros.")
    return [number._replace(radix=number.radix or 16) for number in numbers]
