"""The TOML of users' files: read within limits that `tomllib` lacks, and written where we lay out the lines."""

import json
import re
import tomllib
from typing import Any

MAX_DEPTH = 32

_TOO_DEEP = f"its keys or brackets are nested too deep; the limit is {MAX_DEPTH} levels"
_TOO_LONG = "it has a number too long for 64 bits"
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
# The parser's time and memory grow with the square of a dotted key's length, so such a key must not reach it.
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:[ \t]*+{_KEY_PART}[ \t]*+\.){{{MAX_DEPTH}}}", re.MULTILINE)

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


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
