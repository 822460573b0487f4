"""The TOML of users' files: read within limits that `tomllib` lacks, and written where we lay out the lines."""

import json
import re
import tomllib
from typing import Any

from profitool.base.errors import InputError
from profitool.base.text import one_line

MAX_DEPTH = 32

_TOO_DEEP = f"its keys or brackets are nested too deep; the limit is {MAX_DEPTH} levels"
_TOO_LONG = "it has a number too long for 64 bits"
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
# The parser's time and memory grow with the square of a dotted key's length, so such a key must not reach it.
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:[ \t]*+{_KEY_PART}[ \t]*+\.){{{MAX_DEPTH}}}", re.MULTILINE)

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_LINE_NUMBER = re.compile(r"at line (\d+)")
_SYNTAX_HINTS = (
    (r"[\u2018\u2019\u201c\u201d\u201e]", "It has curly quotes, as a word processor types them. Use straight ones."),
    (r"[\u00a0\u200b\ufeff]", "It has an invisible character, such as a no-break space. Type the line again."),
    (r"=\s*[-+]?\d+,\d", "Write a number with a decimal point, as in 2.5."),
    (r"\\", "A backslash in double quotes starts an escape. Use single quotes, as in 'C:\\gsd\\meter.gsd'."),
    (r"^\s*(;|//)", "A comment starts with #."),
    (r"""^\s*[\w-]+[^\w\s="'.-]|^\s*[\w-]+\s+[^=\s].*=""", 'A name with blanks or signs needs quotes: "Mode A" = 1.'),
    (r"=\s*0\d", "Write a number without leading zeros."),
    (r"""=\s*(?!true\b|false\b|0x)[^"'\[{#]*[A-Za-z]""", 'Text needs quotes, as in device = "fmt4xx".'),
)


class TomlLimitError(ValueError):
    """The message is a clause, to follow the file's name."""


def load_toml(text: str) -> dict[str, Any]:
    """Raises `tomllib.TOMLDecodeError` or `TomlLimitError`. What it returns is safe to walk and to print."""
    if _DEEP_KEY.search(text):
        raise TomlLimitError(_TOO_DEEP)
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        raise
    except RecursionError as error:
        raise TomlLimitError(_TOO_DEEP) from error
    except ValueError as error:  # Python's own limit on a decimal number's digits
        raise TomlLimitError(_TOO_LONG) from error
    _require_limits(tables, depth=0)
    return tables


def syntax_error(what: str, text: str, error: tomllib.TOMLDecodeError, hint: str | None = None) -> InputError:
    """With the line, and the likely cause."""
    number, line = faulty_line(text, error)
    if number is None:
        return InputError(f"{what}: {error}.", "Look for a bracket or a quote that is not closed.")
    hint = hint or next((hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line)), None)
    return InputError(f"{what}: {error}.\n  {number} | {one_line(line)}", hint)


def faulty_line(text: str, error: tomllib.TOMLDecodeError) -> tuple[int | None, str]:
    """No number if the fault shows only at the end of the text."""
    match = _LINE_NUMBER.search(str(error))
    return (int(match[1]), text.split("\n")[int(match[1]) - 1][:200]) if match else (None, "")


def _require_limits(value: object, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise TomlLimitError(_TOO_DEEP)
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            _require_limits(inner, depth + 1)
    elif isinstance(value, int) and value.bit_length() > 63:
        raise TomlLimitError(_TOO_LONG)


def toml_key(key: str) -> str:
    return key if _BARE_KEY.fullmatch(key) else toml_value(key)


def toml_value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{toml_key(key)} = {toml_value(inner)}" for key, inner in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")  # TOML's strings are JSON's but for DEL
    return str(value)
