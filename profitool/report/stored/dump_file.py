"""Opens a stored dump, and says what is wrong with a file that is none."""

import json
from pathlib import Path
from typing import Any

from profitool.base.errors import InputError
from profitool.base.files import decode_text, read_bytes
from profitool.base.version import __version__
from profitool.model.plant import Plant
from profitool.report.json_documents import SCHEMA
from profitool.report.stored.plant_reader import plant_from_json
from profitool.report.stored.stored_json import WrongValueError

LIMIT_MB = 50
_MAKE_ONE = "`profitool dump --output FILE.json` makes one."
# A key that gives away the stations of another command's document.
_OTHER_DOCUMENTS = {"user_prm": "validate", "kind": "scan"}


def read_dump(path: Path) -> Plant:
    """Also opens what `demo` and `analyze` print, whose stations are a dump's."""
    document = _parse(path, decode_text(read_bytes(path, "dump", LIMIT_MB)).strip(" \t\n\0"))
    _require_dump(path, document)
    try:
        return plant_from_json(document)
    except WrongValueError as error:
        raise InputError(f"The dump {path} is damaged: {error}.") from None


def _parse(path: Path, text: str) -> Any:
    if not text:
        raise InputError(f"{path} is empty.", f"The command that wrote it may have failed. {_MAKE_ONE}")
    if not text.startswith(("{", "[")):
        raise InputError(f"{path} is not a dump: it does not begin as JSON does.", _MAKE_ONE)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise _not_json(path, text, error) from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is not a dump: its JSON nests too deep, or holds too long a number.") from None


def _not_json(path: Path, text: str, error: json.JSONDecodeError) -> InputError:
    if text.startswith("["):
        return InputError(f"{path} is not a dump: it does not hold a JSON object.", _MAKE_ONE)
    if error.msg == "Extra data":
        hint = "`run` and `monitor` print such lines, and >> adds a dump to an older one."
        return InputError(f"{path} is not one dump: more follows in line {error.lineno}.", f"{hint} {_MAKE_ONE}")
    rest = text[error.pos :]
    if error.msg.startswith("Unterminated string") or not any(mark in rest for mark in "]}\n"):
        return InputError(f"The dump {path} is cut off in line {error.lineno}.", "Copy it again, or make a new one.")
    return InputError(f"The dump {path} is damaged: line {error.lineno}, column {error.colno} is not valid JSON.")


def _require_dump(path: Path, document: Any) -> None:
    schema = document.get("schema") if isinstance(document, dict) else None
    if isinstance(schema, bool) or not isinstance(schema, int | float) or not schema >= 1:
        raise InputError(f'{path} is not a profitool dump: it has no "schema" number.', _MAKE_ONE)
    if schema > SCHEMA:
        raise InputError(
            f"{path} has schema {schema}, which is newer than the schema {SCHEMA} of profitool {__version__}.",
            "Upgrade profitool to open it.",
        )
    stations = document.get("stations")
    if stations is None:
        raise InputError(f'{path} is not a dump: it has no "stations".', _MAKE_ONE)
    first = stations[0] if isinstance(stations, list) and stations and isinstance(stations[0], dict) else {}
    for key, command in _OTHER_DOCUMENTS.items():
        if key in first:
            raise InputError(f"{path} is not a dump: it is what `profitool {command}` prints.", _MAKE_ONE)
