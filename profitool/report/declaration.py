"""How a JSON document is declared. Its writer, its schema and, for a dump, its reader follow from the declaration.

    class SlotJson(Document):
        slot: Count = key("number", about="From 1.")
        config: Hex

`SlotJson.of(slot)` gives the keys in this order, each from the attribute of its name unless `key` names another source.
msgspec makes the schemas (`scripts/make_schemas.py`) and checks a stored dump (`dump_file.py`). Writing does without
it, because its import would slow the start of every command.
"""

import inspect
import json
import math
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from functools import cache
from operator import attrgetter
from types import NoneType, UnionType
from typing import Any, ClassVar, Literal, NamedTuple, Union, cast, get_args, get_origin

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex, format_ident, parse_hex

SCHEMA = 1

Json = dict[str, Any]
_Function = Callable[[Any], Any]

_LARGEST = 2**64


def to_json(document: Json, indent: int | None = 2) -> str:
    """The text of one document, with its schema number. All ASCII, so that no console encoding can spoil it."""
    return json.dumps({"schema": SCHEMA, **document}, indent=indent, allow_nan=False)


class Key(NamedTuple):
    source: str | _Function | None = None
    about: str | None = None
    optional: bool = False
    if_missing: object = None
    is_inline: bool = False
    type: Any = None


def key(
    source: str | _Function | None = None,
    *,
    about: str | None = None,
    optional: bool = False,
    if_missing: object = None,
) -> Any:
    """`source` is a path of attributes, such as "plan.settings.baud", or a function. None on the way gives null.

    An `optional` key may be missing: its source need not exist, or earlier releases did not write it. `if_missing`
    stands in where a stored dump lacks a key.
    """
    return Key(source, about, optional, if_missing)


def inline(source: str | _Function | None = None) -> Any:
    """Another document's keys stand in this one's place."""
    return Key(source, is_inline=True)


def itself(subject: object) -> object:
    """The source of keys that come from the same object as those around them."""
    return subject


class Document:
    """A JSON object. Its docstring describes it in the schema. Scripts rely on every key, so keys are only ever added.

    A key's type is a document, a `Form`, a plain type, an enum, a `Literal`, `object` for any, or a list or union of
    these. One that is read back names its class of the model: `class SlotJson(Document, reads_as=Slot)`.
    """

    reads_as: ClassVar[Any]

    def __init_subclass__(cls, reads_as: type | None = None) -> None:
        cls.reads_as = reads_as

    @classmethod
    def of(cls, subject: object = None, /, **given: object) -> Json:
        """What is `given` counts as the subject's attributes."""
        subject = Amended(subject, **given) if given else subject
        document = {}
        for name, get, write, optional in _steps(cast(type, cls)):
            try:
                value = get(subject)
            except AttributeError:
                if not optional:
                    raise
            else:
                document[name] = None if value is None else write(value)
        return document


class Amended:
    """An object with some attributes added or replaced."""

    def __init__(self, subject: object = None, /, **given: object) -> None:
        vars(self).update(given, _subject=subject)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._subject, name)


class Form:
    """How a plain value is spelt. An instance holds one that was read, and anything not `wanted` is a ValueError."""

    schema: ClassVar[Json]
    wanted: ClassVar[str]

    def __init__(self, stored: object) -> None:
        self.value = self.read(stored)

    @staticmethod
    def write(value: Any, /) -> Any:
        return value

    @classmethod
    def read(cls, stored: Any) -> Any:
        raise NotImplementedError


class Number(Form):
    schema: ClassVar[Json] = {"type": "number"}
    wanted = "a number"

    @staticmethod
    def write(value: float) -> float | None:
        return value if math.isfinite(value) else None

    @classmethod
    def read(cls, stored: Any) -> Any:
        if type(stored) is float or (type(stored) is int and abs(stored) <= _LARGEST):
            return stored
        raise ValueError


class Count(Form):
    schema: ClassVar[Json] = {"type": "integer", "minimum": 0}
    wanted = "a whole number from 0 up"

    @classmethod
    def read(cls, stored: Any) -> int:
        if not 0 <= Number.read(stored) <= cls.schema.get("maximum", _LARGEST) or stored % 1:
            raise ValueError
        return int(stored)


class Address(Count):
    schema: ClassVar[Json] = {**Count.schema, "maximum": 255}
    wanted = "a whole number from 0 to 255"


class Hex(Form):
    """Hex, such as 42 84 08 05."""

    schema: ClassVar[Json] = {"type": "string", "pattern": "^([0-9A-F]{2}( [0-9A-F]{2})*)?$"}
    wanted = 'bytes, such as "42 84"'
    write = staticmethod(format_hex)

    @classmethod
    def read(cls, stored: Any) -> bytes:
        try:
            return parse_hex(stored) if _text(stored) else b""
        except InputError:
            raise ValueError from None


class Byte(Form):
    """One byte in hex, such as 80."""

    schema: ClassVar[Json] = {"type": "string", "pattern": "^[0-9A-F]{2}$"}
    wanted = 'one byte, such as "80"'
    write = staticmethod("{:02X}".format)

    @classmethod
    def read(cls, stored: Any) -> int:
        (byte,) = Hex.read(stored)
        return byte


class Ident(Form):
    """An ident number, such as 0x3435."""

    schema: ClassVar[Json] = {"type": "string", "pattern": "^0x[0-9A-F]{4}$"}
    wanted = 'an ident, such as "0x3435"'
    write = staticmethod(format_ident)

    @classmethod
    def read(cls, stored: Any) -> int:
        high, low = Hex.read(stored)
        return high << 8 | low


class Time(Form):
    """Local time with its offset from UTC."""

    schema: ClassVar[Json] = {"type": "string", "format": "date-time"}
    wanted = 'a time, such as "2026-03-01T14:30:00+01:00"'

    @staticmethod
    def write(value: datetime) -> str:
        return value.isoformat(timespec="seconds")

    @classmethod
    def read(cls, stored: Any) -> datetime:
        return datetime.fromisoformat(_text(stored))


class ExactTime(Time):
    """Local time to the millisecond, with its offset from UTC."""

    @staticmethod
    def write(value: datetime) -> str:
        return value.isoformat(timespec="milliseconds")


def _text(stored: object) -> str:
    if not isinstance(stored, str):
        raise ValueError
    return stored


@cache
def keys_of(document: type) -> dict[str, Key]:
    """Those of its bases come first. A key that is declared again keeps its place."""
    keys: dict[str, Key] = {}
    for base in document.__bases__:
        keys |= keys_of(base) if base is not Document else {}
    for name, annotation in inspect.get_annotations(document, locals={}, eval_str=True).items():
        declared = vars(document).get(name, Key())
        declared = declared._replace(source=declared.source or name, type=annotation)
        keys.update(_inlined(declared) if declared.is_inline else [(name, declared)])
    return keys


def _inlined(outer: Key) -> Iterator[tuple[str, Key]]:
    for name, inner in keys_of(options_of(outer.type)[0]).items():
        kind = inner.type | None if is_nullable(outer.type) else inner.type
        yield name, inner._replace(source=_chained(_getter(outer), _getter(inner)), type=kind)


def options_of(kind: Any) -> tuple[Any, ...]:
    """What a key's value can be, other than null. A float is a `Number`."""
    options = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
    return tuple(Number if each is float else each for each in options if each is not NoneType)


def is_nullable(kind: Any) -> bool:
    return NoneType in get_args(kind)


def is_a(kind: Any, base: type) -> bool:
    return isinstance(kind, type) and issubclass(kind, base)


@cache
def _steps(document: type) -> list[tuple[str, _Function, _Function, bool]]:
    return [(name, _getter(each), _writer(each.type), each.optional) for name, each in keys_of(document).items()]


def _getter(declared: Key) -> _Function:
    if get_origin(declared.type) is Literal and len(constants := get_args(declared.type)) == 1:
        return lambda _: constants[0]
    if callable(declared.source):
        return declared.source
    first, _, rest = str(declared.source).partition(".")
    return _chained(attrgetter(first), _getter(Key(rest))) if rest else attrgetter(first)


def _chained(outer: _Function, inner: _Function) -> _Function:
    return lambda subject: None if (part := outer(subject)) is None else inner(part)


def _writer(kind: Any) -> _Function:
    kind, *others = options_of(kind)
    if others:
        return _plain
    if get_origin(kind) is list:
        write = _writer(get_args(kind)[0])
        return lambda items: [write(each) for each in (items.items() if isinstance(items, Mapping) else items)]
    if is_a(kind, Document):
        return lambda value: _nested(kind, value)
    return kind.write if is_a(kind, Form) else str if is_a(kind, str) else _plain


def _nested(document: type[Document], value: Any) -> Json:
    """A dict is already written. A bare tuple, such as an item of a mapping, holds the keys' values in their order."""
    if type(value) is tuple:
        return document.of(**dict(zip(keys_of(cast(type, document)), value, strict=True)))
    return value if isinstance(value, dict) else document.of(value)


def _plain(value: object) -> object:
    match value:
        case dict():
            return {name: _plain(each) for name, each in value.items()}
        case tuple():
            return [_plain(each) for each in value]
        case float():
            return Number.write(value)
        case bytes():
            return format_hex(value)
    return value
