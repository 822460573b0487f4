"""Keeps messages short, however long or many the things in a file are."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from profitool.base.text import listed

_Item = TypeVar("_Item")

_LONGEST_QUOTE = 80
_MAX_LISTED = 12


def quoted(text: str) -> str:
    return f"'{text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + '...'}'"


def some_of(items: Sequence[_Item], show: Callable[[_Item], str], conjunction: str = "and") -> str:
    shown = [show(item) for item in items[:_MAX_LISTED]]
    return listed(shown if len(items) <= _MAX_LISTED else [*shown, f"{len(items) - _MAX_LISTED} more"], conjunction)
