"""Opens a stored dump, and says what is wrong with a file that is none.

Nothing is decoded anew: a report says what was known when the dump was made.
"""

import json
import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import MISSING, fields, replace
from enum import Enum
from functools import cache
from pathlib import Path
from types import GenericAlias
from typing import Any, cast, get_args, get_origin

import msgspec

from profitool.base.errors import InputError
from profitool.base.files import decode_text, read_bytes
from profitool.base.version import __version__
from profitool.model.plant import Plant, Station, StationState
from profitool.model.values import Value
from profitool.report.declaration import (
    SCHEMA,
    Count,
    Document,
    Form,
    Json,
    Key,
    is_a,
    is_nullable,
    keys_of,
    options_of,
)
from profitool.report.plant_json import OriginJson, PlantJson

LIMIT_MB = 50
_MAKE_ONE = "`profitool dump --output FILE.json` makes one."
# A key that gives away the stations of another command's document.
_OTHER_DOCUMENTS = {"user_prm": "validate", "kind": "scan"}
_INFINITIES = {bytes.fromhex("7F800000"): math.inf, bytes.fromhex("FF800000"): -math.inf}
_WANTED = {str: "text", bool: "true or false", list: "a list"}


class _WrongValueError(Exception):
    pass


def read_dump(path: Path) -> Plant:
    """Also opens what `demo` and `analyze` print, whose stations are a dump's."""
    document = _parse(path, decode_text(read_bytes(path, "dump", LIMIT_MB)).strip(" \t\n\0"))
    _require_dump(path, document)
    try:
        return _plant(document)
    except _WrongValueError as error:
        raise InputError(f"The dump {path} is damaged: {error}.") from None


def _parse(path: Path, text: str) -> Any:
    if not text:
        raise InputError(f"{path} is empty.", f"The command that wrote it may have failed. {_MAKE_ONE}")
    if not text.startswith(("{", "[")):
        raise InputError(f"{path} is not a dump: it does not begin as JSON does.", _MAKE_ONE)
    try:
        return json.loads(text, object_hook=_without_nulls)
    except json.JSONDecodeError as error:
        raise _not_json(path, text, error) from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is not a dump: its JSON nests too deep, or holds too long a number.") from None


def _without_nulls(stored: Json) -> Json:
    """A key that is null counts as missing."""
    return {key: value for key, value in stored.items() if value is not None}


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


def _plant(document: Json) -> Plant:
    plant: Plant = _built(_checked(document, PlantJson), origin=_built(_checked(document, OriginJson)))
    for address, times in Counter(station.address for station in plant.stations).items():
        if times > 1:
            raise _WrongValueError(f"stations has address {address} more than once")
    # `analyze` lists the stations' findings among those of the bus as well.
    of_stations = {finding for station in plant.stations for finding in station.findings}
    return replace(plant, findings=tuple(each for each in plant.findings if each not in of_stations))


def _station(present: bool, **kept: Any) -> Station:
    """`present` has the last word on the state, since it is the key that scripts read and write."""
    station = Station(**kept)
    if present != station.present:
        station = replace(station, state=StationState.PRESENT if present else StationState.ABSENT)
    return replace(station, device=station.device or (station.diagnosis.device if station.diagnosis else None))


def _value(**kept: Any) -> Value:
    """Bytes of a known type without a number hold one that JSON has no word for."""
    value = Value(**kept)
    if value.value is None and value.raw and (value.status or value.data_type or value.slot is None):
        return replace(value, value=_INFINITIES.get(value.raw[:4], math.nan))
    return value


_BUILDERS: dict[type, Callable[..., object]] = {Station: _station, Value: _value}


def _built(checked: Any, **more: object) -> Any:
    """The model's object for what msgspec has checked."""
    if isinstance(checked, msgspec.Struct):
        kept = {name: _built(value) for name, value in msgspec.structs.asdict(checked).items()}
        model = cast(Any, checked).reads_as
        return _BUILDERS.get(model, model)(**kept, **more)
    if isinstance(checked, list):
        return tuple(map(_built, checked))
    return checked.value if isinstance(checked, Form) else checked


def _checked(stored: Json, document: type) -> object:
    try:
        return msgspec.convert(stored, _struct(document), dec_hook=lambda form, value: form(value))
    except UnicodeEncodeError:  # msgspec takes half a surrogate pair only where any text will do
        return _checked(json.loads(json.dumps(stored, ensure_ascii=False).encode(errors="replace")), document)
    except msgspec.ValidationError as error:
        raise _WrongValueError(_complaint(str(error), stored, document)) from None


@cache
def _struct(document: Any) -> Any:
    """The keys that the model keeps, and `present`. Others are worked out anew, or come from a later release."""
    defaults = {field.name: field.default for field in fields(document.reads_as)} | {"present": MISSING}
    members = [
        (key.source, _checked_as(key.type), msgspec.field(name=name, default=_default(key, defaults[key.source])))
        for name, key in keys_of(document).items()
        if isinstance(key.source, str) and key.source in defaults
    ]
    return msgspec.defstruct(document.__name__, members, kw_only=True, namespace={"reads_as": document.reads_as})


def _default(key: Key, of_model: object) -> object:
    """A key is needed only if nothing can stand in for it. So a dump opens without the keys that came after it."""
    if key.if_missing is not None:
        return key.if_missing
    if of_model is not MISSING:
        return of_model
    return None if is_nullable(key.type) else () if get_origin(key.type) is list else msgspec.NODEFAULT


def _checked_as(kind: Any) -> Any:
    kind = options_of(kind)[0]
    if get_origin(kind) is list:
        return GenericAlias(list, _checked_as(get_args(kind)[0]))
    return _struct(kind) if is_a(kind, Document) else Count if kind is int else kind


def _complaint(error: str, stored: Any, kind: Any) -> str:
    """msgspec's error in our words: the place, what stands there, and what should."""
    path = found[1] if (found := re.search(r" - at `\$\.([^`]*)`$", error)) else ""
    if missing := re.match(r"Object missing required field `(\w+)`", error):
        return f"{path}.{missing[1]} is missing".lstrip(".")
    for step in re.findall(r"\w+", path):
        stored, kind = (
            (stored[int(step)], get_args(kind)[0]) if step.isdigit() else (stored[step], keys_of(kind)[step].type)
        )
        kind = options_of(kind)[0]
    shown = {dict: "an object", list: "a list", type(None): "null"}.get(type(stored)) or repr(stored)[:40]
    return f"{path} is {shown}, but must be {_wanted(_checked_as(kind))}"


def _wanted(kind: Any) -> str:
    if is_a(kind, Enum):
        return f"one of {', '.join(kind)}"
    return kind.wanted if is_a(kind, Form) else _WANTED.get(get_origin(kind) or kind, "an object")
