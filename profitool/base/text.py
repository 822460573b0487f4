"""Small helpers for the words that users read."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

# C0 and C1 controls, and the marks that reorder text: none may reach a terminal or a document from outside.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")

_Item = TypeVar("_Item")

_LONGEST_QUOTE = 80
_MAX_LISTED = 12


def printable(text: str) -> str:
    """Spell out control characters, so that foreign text cannot act on a terminal. Tabs and line feeds stay."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def one_line(text: str) -> str:
    """`printable` for a table cell or a label."""
    return printable(text).replace("\n", " ").replace("\t", " ")


def count_of(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number} {noun if number == 1 else plural or noun + 's'}"


def listed(items: Iterable[object], conjunction: str = "and") -> str:
    """`a, b and c`."""
    words = [str(item) for item in items]
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def some_of(items: Sequence[_Item], show: Callable[[_Item], str], conjunction: str = "and") -> str:
    """`listed`, with only the first few of many."""
    shown = [show(item) for item in items[:_MAX_LISTED]]
    return listed(shown if len(items) <= _MAX_LISTED else [*shown, f"{len(items) - _MAX_LISTED} more"], conjunction)


def quoted(text: str) -> str:
    """Cut short, so that a message stays readable however long the text in a file is."""
    return f"'{text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + '...'}'"


def name_key(name: str) -> str:
    """What two names must share to be the same one: case and spacing do not count."""
    return "".join(name.split()).casefold()


def parameter_key(name: str) -> str:
    """`name_key` for a manual's names, where underscores and hyphens do not count either: `Qm Max` is `QM_MAX`."""
    return name_key(name).replace("_", "").replace("-", "")


def near_names(name: str, known: Iterable[str], limit: int = 3) -> list[str]:
    """The known names that a misspelt one most likely meant. For hints only: never act on a near name."""
    import difflib  # only errors need it, and start-up time counts

    by_key = {name_key(candidate): candidate for candidate in known}
    wanted = name_key(name)
    close = difflib.get_close_matches(wanted, by_key, n=limit, cutoff=0.6)
    containing = [key for key in by_key if wanted and wanted in key and key not in close]
    return [by_key[key] for key in (close + containing)[:limit]]
