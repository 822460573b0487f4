"""A GSD's text as statements: comments cut, continued lines joined."""

import re
from collections.abc import Iterator

from profitool.gsd.model import Statement

_PARTS = re.compile(r"([\w.#!]*)\s*(?:\(([^()]*)\))?\s*=?\s*(.*)", re.S)
_BEFORE_COMMENT = re.compile(r'[^";]*+(?:"[^"]*+"?[^";]*+)*+')
_STARTS_WITH_KEYWORD = re.compile(r"\s*(?:[A-Za-z]\w\w|[\d.]+[Mm]?_)")


def statements(text: str) -> Iterator[Statement]:
    """Lines must end in LF. `str.splitlines` would also split at 0x85, which vendors' texts hold."""
    lines = text.rstrip("\x00\x1a").split("\n")  # padding from old disks and transfers
    joined_up_to = 0
    for number, line in enumerate(lines, 1):
        if number <= joined_up_to or not line or line[0] == ";":
            continue
        line = (_cut_comment(line) if ";" in line else line).strip()
        if line.endswith("\\"):
            line, joined_up_to = _join(line, lines, number)
        if line:
            keyword, subscript, value = _PARTS.match(line).groups("")  # type: ignore[union-attr]  # it matches anything
            yield Statement(number, keyword.lower(), subscript, value, line)


def _cut_comment(line: str) -> str:
    code = line.partition(";")[0]
    if code.count('"') % 2 == 0:
        return code
    return _BEFORE_COMMENT.match(line)[0]  # type: ignore[index]  # it matches anything


def _join(first: str, lines: list[str], position: int) -> tuple[str, int]:
    """The whole of a continued statement, and the number of its last line."""
    parts = [first]
    in_string = first.count('"') % 2 == 1
    while parts[-1].endswith("\\") and position < len(lines):
        line = lines[position]
        part = (_cut_comment('"' + line)[1:] if in_string else _cut_comment(line)).rstrip()
        if not in_string and _STARTS_WITH_KEYWORD.match(part):
            parts[-1] = parts[-1][:-1].rstrip()  # a stray backslash must not swallow the next statement
            break
        position += 1
        if part:
            parts[-1] = parts[-1][:-1] + (" " if not in_string and part.startswith(("0x", "0X")) else "")
            parts.append(part)
            in_string ^= part.count('"') % 2 == 1
    return "".join(parts), position
