"""Reads a family's TOML file, so that a missing, mistyped or misspelt key is caught on load."""

import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from profitool.base.errors import ProfitoolError

T = TypeVar("T")
DEVICES_FOLDER = Path(__file__).parent


class DeviceDataError(ProfitoolError):
    """One of our own data files is wrong."""


class Entry:
    """One TOML table. Each key is taken once, and `read` refuses the keys that nobody took."""

    def __init__(self, values: dict[str, Any], place: str) -> None:
        self._values = dict(values)
        self._place = place

    def error(self, problem: str) -> DeviceDataError:
        return DeviceDataError(f"The device data in {self._place} is wrong: {problem}.")

    def read(self, build: Callable[["Entry"], T]) -> T:
        try:
            result = build(self)
        except ValueError as error:  # a word that its enum lacks, or odd hex
            raise self.error(str(error)) from error
        if self._values:
            raise self.error(f"unknown key {', '.join(self._values)}")
        return result

    def optional(self, key: str, kind: type[T]) -> T | None:
        value = self._values.pop(key, None)
        return None if value is None else self._checked(key, value, kind)

    def required(self, key: str, kind: type[T]) -> T:
        value = self.optional(key, kind)
        if value is None:
            raise self.error(f"{key} is missing")
        return value

    def flag(self, key: str) -> bool:
        return bool(self.optional(key, bool))

    def array(self, key: str, kind: type[T]) -> tuple[T, ...]:
        return tuple(self._checked(key, value, kind) for value in self.optional(key, list) or ())

    def mapping(self, key: str, kind: type[T]) -> dict[str, T]:
        values = self.optional(key, dict) or {}
        return {name: self._checked(f"{key}.{name}", value, kind) for name, value in values.items()}

    def table(self, key: str, build: Callable[["Entry"], T]) -> T:
        return Entry(self.optional(key, dict) or {}, f"{self._place}, {key}").read(build)

    def tables(self, key: str, build: Callable[["Entry"], T]) -> tuple[T, ...]:
        numbered = enumerate(self.array(key, dict), 1)
        return tuple(Entry(values, f"{self._place}, {key} {number}").read(build) for number, values in numbered)

    def _checked(self, key: str, value: object, kind: type[T]) -> T:
        if type(value) is not kind:
            raise self.error(f"{key} must be of type {kind.__name__}")
        return value


def read_data_file(path: Path, build: Callable[[Entry], T]) -> T:
    place = f"{path.parent.name}/{path.name}"
    try:
        values = tomllib.loads(path.read_text(encoding="utf-8"))
    except (OSError, tomllib.TOMLDecodeError) as error:
        raise DeviceDataError(f"The device data in {place} cannot be read: {error}.") from error
    return Entry(values, place).read(build)
