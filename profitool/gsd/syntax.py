"""The values of a GSD statement: numbers, byte lists, strings and sets of numbers."""

import re

from profitool.gsd.prm_model import Allowed
from profitool.gsd.wording import quoted

_LONGEST_NUMBER = 40
_NUMBER = r"[-+]?(?:0[xX][0-9a-fA-F]+|[0-9]+)"
_SPAN = re.compile(rf"\s*({_NUMBER})(?:\s*(?:-|\.\.)\s*({_NUMBER}))?(?:\s*,|\s|$)")
_FIRST_NUMBER = re.compile(rf"\s*({_NUMBER})(?:\s*,|\s+|$)")


class UnreadableError(Exception):
    """A statement does not have the form that its keyword needs. The parser turns this into a finding."""


def integer(text: str) -> int:
    """Hex or decimal. A leading zero does not mean octal."""
    try:
        if len(text) <= _LONGEST_NUMBER or len(text.strip()) <= _LONGEST_NUMBER:
            return int(text, 16) if "x" in text or "X" in text else int(text)
    except ValueError:
        pass
    raise UnreadableError(f"{quoted(text.strip())} is not a number" if text.strip() else "a number is missing")


def unsigned(text: str) -> int:
    number = integer(text)
    if number < 0:
        raise UnreadableError(f"{number} is negative")
    return number


def byte_list(text: str) -> bytes:
    numbers = [integer(word) for word in text.replace(",", " ").split()]
    try:
        return bytes(numbers)
    except ValueError:
        misfit = next(number for number in numbers if not 0 <= number <= 0xFF)
        raise UnreadableError(f"{misfit} does not fit in a byte") from None


def name_and_rest(text: str) -> tuple[str, str]:
    """Split `"name" rest`. The name runs to the last quote, since some hold an inch sign."""
    name, quote, rest = text[1:].rpartition('"')
    if not (quote and text.startswith('"')):
        raise UnreadableError("the name is not between two quotes")
    return name.strip(), rest


def first_number(text: str) -> tuple[int | None, str]:
    """Split the default from `default allowed`. None for a range alone; a list alone defaults to its first entry."""
    match = _FIRST_NUMBER.match(text)
    if match is None or text[match.end() :].startswith(("- ", "..")):
        return None, text
    return integer(match[1]), text if match[0].endswith(",") else text[match.end() :]


def allowed(text: str) -> Allowed:
    """`0-7`, `-100-100`, `1,2,4`, or a mixture."""
    spans: list[tuple[int, int]] = []
    text = text.strip()
    position = 0
    while position < len(text) or not spans:
        match = _SPAN.match(text, position)
        if match is None:
            raise UnreadableError(f"{quoted(text)} is neither a range nor a list of numbers")
        first = integer(match[1])
        last = integer(match[2]) if match[2] else first
        spans.append((min(first, last), max(first, last)))
        position = match.end()
    return Allowed.of(spans)


def bit_span(text: str) -> tuple[int, int]:
    """`3-5`, or `3` alone."""
    (first, last), *others = allowed(text).spans
    if others or first < 0:
        raise UnreadableError(f"{quoted(text.strip())} is not a range of bits")
    return first, last
