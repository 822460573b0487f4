"""Reads typed values out of a JSON object that anyone may have edited, and says where one is wrong."""

import math
from collections.abc import Callable
from datetime import datetime
from enum import StrEnum
from typing import Any, TypeVar

from profitool.base.errors import InputError
from profitool.base.hexbytes import parse_hex

T = TypeVar("T")
Choice = TypeVar("Choice", bound=StrEnum)
Reader = Callable[[Any], T]

_LARGEST = 2**64


class WrongValueError(Exception):
    def __init__(self, complaint: str, place: str = "") -> None:
        self.complaint = complaint
        self.place = place

    def within(self, outer: str) -> "WrongValueError":
        return WrongValueError(self.complaint, outer + self.place)

    def __str__(self) -> str:
        return f"{self.place.lstrip('.')} {self.complaint}"


class Fields:
    """A key that is null counts as missing. Keys that nobody asks for may come from a later release."""

    def __init__(self, value: Any) -> None:
        self._values: dict[str, Any] = _typed(value, dict, "an object")

    def need(self, key: str, read: Reader[T]) -> T:
        value = self.get(key, read)
        if value is None:
            raise WrongValueError("is missing", f".{key}")
        return value

    def get(self, key: str, read: Reader[T]) -> T | None:
        value = self._values.get(key)
        return None if value is None else _at(f".{key}", read, value)

    def each(self, key: str, read: Reader[T]) -> tuple[T, ...]:
        items = self.get(key, lambda value: _typed(value, list, "a list")) or ()
        return tuple(_at(f".{key}[{index}]", read, item) for index, item in enumerate(items))


def _at(place: str, read: Reader[T], value: Any) -> T:
    try:
        return read(value)
    except WrongValueError as error:
        raise error.within(place) from None


def _wrong(value: Any, wanted: str) -> WrongValueError:
    found = {dict: "an object", list: "a list", type(None): "null"}.get(type(value)) or repr(value)[:40]
    return WrongValueError(f"is {found}, but must be {wanted}")


def _typed(value: Any, kind: type[T], wanted: str) -> T:
    if type(value) is not kind:
        raise _wrong(value, wanted)
    return value


def text(value: Any) -> str:
    return _typed(value, str, "text")


def flag(value: Any) -> bool:
    return _typed(value, bool, "true or false")


def count(value: Any, highest: int = _LARGEST) -> int:
    wanted = "a whole number from 0" + (f" to {highest}" if highest < _LARGEST else " up")
    if type(value) not in (int, float) or not 0 <= value <= highest or value % 1:
        raise _wrong(value, wanted)
    return int(value)


def number(value: Any) -> float:
    if type(value) is float or (type(value) is int and abs(value) <= _LARGEST):
        return value
    raise _wrong(value, "a number")


def finite(value: Any) -> float:
    if not math.isfinite(number(value)):
        raise _wrong(value, "a finite number")
    return number(value)


def hex_bytes(value: Any, size: int | None = None) -> bytes:
    wanted = {1: 'one byte, such as "80"', 2: 'an ident, such as "0x3435"', None: 'bytes, such as "42 84"'}[size]
    try:
        data = parse_hex(value) if _typed(value, str, wanted) else b""
    except InputError:
        raise _wrong(value, wanted) from None
    if size not in (None, len(data)):
        raise _wrong(value, wanted)
    return data


def moment(value: Any) -> datetime:
    wanted = 'a time, such as "2026-03-01T14:30:00+01:00"'
    try:
        return datetime.fromisoformat(_typed(value, str, wanted))
    except ValueError:
        raise _wrong(value, wanted) from None


def choice(choices: type[Choice]) -> Reader[Choice]:
    def read(value: Any) -> Choice:
        if value not in tuple(choices):
            raise _wrong(value, f"one of {', '.join(choices)}")
        return choices(value)

    return read
