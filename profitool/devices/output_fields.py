"""The parts that a station's outputs are planned from: the user's settings, and each field's bytes and meaning."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.floats import FLOAT
from profitool.base.hexbytes import parse_hex
from profitool.base.text import listed, name_key
from profitool.model.values import Setting, Settings

_NEEDS_MODULE = "An output exists only with a module that carries it, such as SETTOT_TOTAL for a reset."


class Action(NamedTuple):
    """Bytes that stand in for a field's steady ones for a moment."""

    data: bytes
    meaning: str


class Part(NamedTuple):
    name: str
    steady: bytes
    meaning: str
    actions: tuple[Action, ...] = ()


class WantedOutputs:
    """The user's outputs by name. Remembers which names were asked for, so that any other can be refused."""

    def __init__(self, values: Settings) -> None:
        self._values = {name_key(name).replace("-", "_"): value for name, value in values.items()}
        if len(self._values) < len(values):
            raise InputError(f"An output is given twice among {listed(values)}.")
        self.offered: dict[str, tuple[str, ...]] = {}  # with their choices, where only those will do

    def get(self, name: str) -> Setting | None:
        self.offered.setdefault(name, ())
        return self._values.get(name)

    def choice(self, name: str, choices: Collection[str]) -> str | None:
        self.offered[name] = tuple(choices)
        value = self.get(name)
        if value is None:
            return None
        word = name_key(str(value)).replace("-", "_")
        if word not in choices:
            raise _refused(name, value, listed(choices, "or"))
        return word

    def byte(self, name: str, words: Mapping[str, int]) -> int | None:
        value = self.get(name)
        if value is None:
            return None
        text = name_key(str(value))
        try:
            number = words[text] if text in words else int(text, 16 if text.startswith("0x") else 10)
        except ValueError:
            number = -1
        if not 0 <= number <= 0xFF:
            raise _refused(name, value, listed([*words, "a number from 0 to 255, such as 0x80"], "or"))
        return number

    def float32(self, name: str) -> bytes | None:
        value = self.get(name)
        if value is None:
            return None
        try:
            number = float(str(value))
            if math.isfinite(number):
                return FLOAT.pack(number)
        except (ValueError, OverflowError):
            pass
        raise _refused(name, value, "a number that fits a 32-bit float, such as 12.5")

    def raw(self, name: str, size: int) -> bytes | None:
        value = self.get(name)
        if value is None:
            return None
        # A TOML number is refused: nobody could tell whether 10 means 0A or 10.
        if not isinstance(value, str) or len(data := parse_hex(value)) != size:
            raise _refused(
                name, value, f'hex bytes in quotes, exactly {size} of them, such as "{" ".join(["00"] * size)}"'
            )
        return data

    def refuse_unknown_names(self) -> None:
        offered = list(self.offered)
        for name in self._values:
            if name not in offered:
                # No near name is suggested: the nearest to tot1 is tot2, which is another total.
                known = f"Its outputs are {listed(offered)}." if offered else "None of its modules has outputs."
                raise InputError(f"The station has no output {name!r}.", f"{known} {_NEEDS_MODULE}")


def _refused(name: str, value: Setting, expected: str) -> InputError:
    return InputError(f"The output {name} cannot be {value!r}.", f"Use {expected}.")
