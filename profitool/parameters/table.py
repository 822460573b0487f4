"""One device's parameters, and finding them by name or by address."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import astuple, dataclass

from profitool.base.errors import DeviceError, InputError
from profitool.base.text import listed, near_names, parameter_key
from profitool.parameters.definition import Location, Parameter

_LISTED_NAMES = 8


@dataclass(frozen=True, slots=True)
class Doubt:
    """The device did not say what all its blocks are, so the table may lack names that it otherwise has."""

    reason: str
    blocks: frozenset[str] = frozenset()  # named by their place for now: read, but neither written nor kept

    def error(self, consequence: str) -> DeviceError:
        return DeviceError(f"{consequence} {self.reason}", "Try again. If this happens again, use --slot and --index.")


class ParameterTable:
    def __init__(
        self,
        parameters: Iterable[Parameter],
        doubt: Doubt | None = None,
        is_foreign: Callable[[str, str], bool] | None = None,
    ) -> None:
        """`is_foreign` takes a block and a name, and says whether only another kind of instrument has them."""
        self.doubt, self.is_foreign = doubt, is_foreign
        self._by_qualified_name: dict[str, Parameter] = {}
        self._by_name: dict[str, list[Parameter]] = defaultdict(list)
        self._by_location: dict[Location, list[Parameter]] = defaultdict(list)
        self._by_alias: dict[str, Parameter] = {}
        for parameter in parameters:
            if self._by_qualified_name.setdefault(parameter_key(parameter.qualified_name), parameter) is not parameter:
                raise ValueError(f"{parameter.qualified_name} is defined twice")
            self._by_name[parameter_key(parameter.name)].append(parameter)
            self._by_location[parameter.location].append(parameter)
            if parameter.alias:
                self._by_alias[parameter_key(f"{parameter.block}.{parameter.alias}")] = parameter
                self._by_name[parameter_key(parameter.alias)].append(parameter)

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self._by_qualified_name.values())

    def __len__(self) -> int:
        return len(self._by_qualified_name)

    @property
    def blocks(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(parameter.block for parameter in self))

    def get(self, qualified_name: str) -> Parameter | None:
        key = parameter_key(qualified_name)
        return self._by_qualified_name.get(key) or self._by_alias.get(key)

    def find(self, name: str) -> Parameter:
        """The parameter that a user means by `AI1.OUT`, or by a bare name that only one block has."""
        if parameter := self.get(name):
            return parameter
        if self.doubt:  # a bare name too: a block that is not known may have it as well
            raise self.doubt.error(f"It is not known where {name[:100]} is.")
        matches = self._by_name.get(parameter_key(name), [])
        if len(matches) == 1:
            return matches[0]
        if matches:
            names = [each.qualified_name for each in matches]
            shown = names if len(names) <= _LISTED_NAMES else [*names[:_LISTED_NAMES], "another block's"]
            raise InputError(f"{len(names)} blocks have a parameter {name}.", f"Write {listed(shown, 'or')}.")
        known = [each.qualified_name if "." in name else each.name for each in self]
        near = near_names(name[:100], known)
        hint = f"Did you mean {listed(near, 'or')}?" if near else "`profitool param list` shows the names."
        raise InputError(f"This device has no parameter {name[:100]!r}.", hint)

    def at(self, location: Location) -> tuple[Parameter, ...]:
        """More than one where a manual gives an address two meanings."""
        return tuple(self._by_location.get(location, ()))

    def in_block(self, block: str) -> tuple[Parameter, ...]:
        if names := {name for name in self.blocks if parameter_key(name) == parameter_key(block)}:
            return tuple(each for each in self if each.block in names)
        if self.doubt:
            raise self.doubt.error(f"It is not known where the block {block[:100]} is.")
        raise InputError(f"This device has no block {block!r}.", f"Its blocks are {listed(self.blocks)}.")

    def search(self, text: str) -> tuple[Parameter, ...]:
        """The parameters that have every word of `text` in their name, description or choices.

        A whole number also finds the parameter at that index or register, and those with a choice of that code.
        """
        words = [parameter_key(word) for word in text.split()]
        return tuple(each for each in self if all(_mentions(each, word) for word in words))

    def unit_parameter(self, parameter: Parameter) -> Parameter | None:
        """The parameter that holds this one's unit, where the device has it."""
        return self.beside(parameter, parameter.unit_from)

    def beside(self, parameter: Parameter, name: str | None) -> Parameter | None:
        """Another parameter that this one's row names. A bare name is one of the same block."""
        return None if name is None else self.get(f"{parameter.block}.{name}") or self.get(name)


def _mentions(parameter: Parameter, word: str) -> bool:
    numbers = (astuple(parameter.location)[-1], *parameter.choices) if word.isdecimal() else ()
    return word in map(str, numbers) or word in _searched_text(parameter)


def _searched_text(parameter: Parameter) -> str:
    return parameter_key("|".join([parameter.qualified_name, parameter.description, *parameter.choices.values()]))
