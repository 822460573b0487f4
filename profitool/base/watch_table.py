"""The value column of a PLC's watch table or a debugger's array. Rows are told by their addresses, not by line ends."""

import re
from itertools import pairwise

from profitool.base.errors import InputError
from profitool.base.hexbytes import Number, as_number, bytes_of
from profitool.base.text import quoted

_ADDRESS = re.compile(r"(?<![\w#.])%?(?P<area>(?:DB\d+\.)?DB|P?[IEQAM])(?P<size>[BWD]) *(?P<at>\d{1,6})\b(?!#)")
_ELEMENT = re.compile(r"\[(?P<at>\d{1,6})\]")
_NAME = re.compile(r'"[^"\n]*[g-zG-WYZ][^"\n]*"')
_CELL = re.compile(r"""[^\s,;:="|]+""")
_BARE_HEX = re.compile(r"""[\s,;:"\[\]0-9A-Fa-f]*+""")
_SIZES = {"B": 1, "W": 2, "D": 4}
_TYPE_SIZES = {"byte": 1, "usint": 1, "sint": 1, "word": 2, "uint": 2, "int": 2, "dword": 4, "udint": 4, "dint": 4}
_FORMATS = {"hex": 16, "dec": 10, "dez": 10, "dec+/-": 10, "dez+/-": 10, "decimal": 10, "bin": 2}
_SHOW_AS_HEX = "Show every row in hex, and paste the addresses with one column of values."


def parse_watch_table(text: str, decimal: bool) -> bytes | None:
    """None if the text is no such table."""
    if _BARE_HEX.fullmatch(text):
        return None  # EB 10 is an address, but also two bytes
    rows = list(_ADDRESS.finditer(text)) or list(_ELEMENT.finditer(text))
    ends = [*(row.start() for row in rows[1:]), len(text)]
    cells = [_CELL.findall(_NAME.sub(" ", text[row.end() : end])) for row, end in zip(rows, ends, strict=False)]
    if not rows or not cells[0] or (rows[0].re is _ELEMENT and len(rows) == 1):
        return None
    if rows[0].re is _ADDRESS and as_number(rows[0][0].split()[0]) and not _has_marked_values(cells):
        return None
    sizes = [_SIZES.get(row.groupdict().get("size", "")) for row in rows]
    for (row, size), (following, _) in pairwise(zip(rows, sizes, strict=True)):
        if int(following["at"]) != int(row["at"]) + (size or 1) or _area(row) != _area(following):
            message = f"{quoted(following[0])} does not follow {quoted(row[0])}."
            raise InputError(message, "The rows must cover the bytes in order, each once.")
    return b"".join(_value(row[0], each, size, decimal) for row, each, size in zip(rows, cells, sizes, strict=True))


def _area(row: re.Match[str]) -> str | None:
    return row.groupdict().get("area")


def _has_marked_values(rows: list[list[str]]) -> bool:
    return all(any("#" in cell or cell.lower() in _FORMATS for cell in cells) for cells in rows)


def _value(address: str, cells: list[str], size: int | None, decimal: bool) -> bytes:
    words = [cell.lower() for cell in cells]
    size = size or next((_TYPE_SIZES[word] for word in words if word in _TYPE_SIZES), None)
    named = next((at for at, word in enumerate(words) if word in _FORMATS or word in _TYPE_SIZES), None)
    numbers = [number for at, cell in enumerate(cells) if at != named and (number := as_number(cell))]
    if len(marked := [number for number in numbers if number.radix]) > 1:
        raise InputError(f"The row of {quoted(address)} has more than one value.", _SHOW_AS_HEX)
    if marked:
        return bytes_of(marked[0]._replace(size=size or marked[0].size), 16)
    # A bare value stands beside its format or type. A number elsewhere may be part of a comment.
    beside = cells[:1] if named is None else cells[named + 1 : named + 3] or cells[:named][-1:]
    values = [cell for cell in beside if re.fullmatch(r"[-+]?[0-9A-Fa-f_]{1,40}", cell)]
    radix = 10 if decimal or named is None else _FORMATS.get(words[named], 10)
    if not values or values[0] != beside[0] or (named is None and not decimal and not _is_plainly_decimal(values[0])):
        raise InputError(f"The row of {quoted(address)} has no value that is plainly hex or decimal.", _SHOW_AS_HEX)
    if len(values) > 1 and words[named or 0] in _TYPE_SIZES:
        raise InputError(f"The row of {quoted(address)} has more than one value.", _SHOW_AS_HEX)
    digits, size = values[0].lstrip("+-").replace("_", ""), size or 1
    if values[0].startswith("-") and digits.isdigit() and 0 < int(digits) <= 1 << 8 * size - 1 and radix == 10:
        return (-int(digits)).to_bytes(size, signed=True)
    if not digits or (values[0].startswith("-") and digits.strip("0")):
        raise InputError(f"{quoted(values[0])} does not fit in {quoted(address)}.", _SHOW_AS_HEX)
    return bytes_of(Number(values[0], digits, radix, size), radix)


def _is_plainly_decimal(word: str) -> bool:
    return word.lstrip("-").isdigit() and len(word) != 2
