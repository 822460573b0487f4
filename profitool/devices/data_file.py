"""Reads a family's TOML file into the structs that declare it. An error names the file, the key and the cause."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import inspect

from profitool.base.files import decode_text, read_bytes
from profitool.base.text import listed, near_names
from profitool.base.user_toml import TomlLimitError, load_toml
from profitool.devices.family import DEVICES_FOLDER, DeviceDataError

T = TypeVar("T")
Byte = Annotated[int, msgspec.Meta(ge=0, le=0xFF)]
Ident = Annotated[int, msgspec.Meta(ge=0, le=0xFFFF)]

_MAX_FILE_MB = 1
_TYPE_WORDS = {
    "int": "a whole number",
    "float": "a number",
    "str": "text in quotes",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
}


class Data(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A TOML table. For a rule across its keys, raise ValueError with a clause in `__post_init__`."""


def read_data_file(path: Path, kind: type[T]) -> T:
    return convert_data(path, read_tables(path), kind)


def read_tables(path: Path) -> dict[str, Any]:
    text = decode_text(read_bytes(path, "device file", _MAX_FILE_MB))
    try:
        return tomllib.loads(text) if path.is_relative_to(DEVICES_FOLDER) else load_toml(text)
    except (tomllib.TOMLDecodeError, TomlLimitError) as error:
        raise DeviceDataError(f"{path} is not valid TOML: {error}.") from error


def convert_data(path: Path, tables: object, kind: type[T], within: str = "") -> T:
    """`tables` came from the file at `path`: all of it, or what it has at the key `within`."""
    try:
        return msgspec.convert(tables, kind)
    except msgspec.ValidationError as error:
        cause, _, place = str(error).partition(" - at `")
        steps = re.findall(r"\.(\w+)|\[(\d+|\.\.\.)\]", place)
        key = "".join(f", {name}" if name else f" {int(index) + 1}" for name, index in steps if index != "...")
        declared = _declared(inspect.type_info(kind), [name for name, _ in steps], is_key=place.startswith("key"))
        raise data_error(path, (within + key).removeprefix(", "), _plain_cause(cause, declared)) from error


def data_error(path: Path, key: str, cause: str) -> DeviceDataError:
    """`key` counts tables from 1, as in "alarm 2, bit". `cause` is a clause."""
    return DeviceDataError(f"{path}{f', {key}' if key else ''}: {cause.rstrip('.')}.")


def _declared(info: inspect.Type, steps: list[str], is_key: bool) -> inspect.Type:
    """The type at the end of an error's path. An empty step leads into a list or a mapping."""
    if isinstance(info, inspect.UnionType):
        return _declared(info.types[0], steps, is_key)
    if not steps:
        return info.key_type if is_key and isinstance(info, inspect.DictType) else info
    fields = {field.encode_name: field.type for field in getattr(info, "fields", ())}
    inner = fields.get(steps[0]) or getattr(info, "item_type", None) or getattr(info, "value_type", inspect.AnyType())
    return _declared(inner, steps[1:], is_key)


def _plain_cause(cause: str, declared: inspect.Type) -> str:
    if found := re.fullmatch(r"Object missing required field `(.*)`", cause):
        return f"the key {found[1]} is missing"
    if found := re.fullmatch(r"Object contains unknown field `(.*)`", cause, re.S):
        keys = [field.encode_name for field in getattr(declared, "fields", ())]
        near = near_names(found[1][:100], keys, limit=1)
        return f"the key {found[1][:100]!r} is unknown. Use {listed(near or keys, 'or')}"
    if cause.startswith("Invalid enum value") and isinstance(declared, inspect.EnumType | inspect.LiteralType):
        words = declared.values if isinstance(declared, inspect.LiteralType) else [each.value for each in declared.cls]
        return f"it cannot be {cause.removeprefix('Invalid enum value ')[:100]}. Use {listed(words, 'or')}"
    if not cause.startswith("Expected `"):
        return cause
    cause = re.sub(r"`(\w+)(?: \| null)?`", lambda name: _TYPE_WORDS.get(name[1], name[1]), cause)
    for theirs, ours in (("Expected", "it must be"), (", got", ", not"), (">=", "at least"), ("<=", "at most")):
        cause = cause.replace(theirs, ours)
    return cause.replace("number at", "number of at").replace("of length", "with a length of")
