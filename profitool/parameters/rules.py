"""Holds a value against the rules that no range can state: those across its elements, and across parameters."""

import math
from collections.abc import Callable, Iterator

from profitool.base.errors import InputError
from profitool.parameters.codec import decode, value_text
from profitool.parameters.definition import Parameter, Rule
from profitool.parameters.table import ParameterTable

_SUM_SLACK = 0.05  # three thirds, typed as 33.33

Held = Callable[[Parameter], bytes | None]  # what another parameter holds; None if that is not known


def check_rules(table: ParameterTable, parameter: Parameter, raw: bytes, held: Held) -> tuple[str, ...]:
    """Raises InputError for a rule that the manual gives. Returns a warning for each that it only implies."""
    return tuple(warning for rule in parameter.rules for warning in _warnings(table, parameter, raw, rule, held))


def _warnings(table: ParameterTable, parameter: Parameter, raw: bytes, rule: Rule, held: Held) -> Iterator[str]:
    value = decode(parameter, raw)
    if rule.values and value not in rule.values:
        return
    if rule.other is None:
        fact = _fault_within(rule, value) if isinstance(value, tuple) else None
    elif (other := table.beside(parameter, rule.other)) is None:
        return
    elif (other_raw := held(other)) is None:
        yield f"{rule.text} That was not checked, because {other.qualified_name} could not be read."
        return
    else:
        fits = _fits(rule, value, decode(other, other_raw))
        fact = None if fits else f"{other.qualified_name} is {value_text(other, other_raw)}."
    if fact and not rule.only_warns:
        raise InputError(f"{parameter.qualified_name}: {rule.text} {fact}")
    if fact:
        yield f"{rule.text} {fact}"


def _fault_within(rule: Rule, elements: tuple[float, ...]) -> str | None:
    if rule.only_first in elements[1:]:
        return f"Here it is in place {elements.index(rule.only_first, 1) + 1}."
    if rule.sum is not None and any(elements) and not math.isclose(sum(elements), rule.sum, abs_tol=_SUM_SLACK):
        return f"These add up to {sum(elements):g}."
    return None


def _fits(rule: Rule, value: object, other: object) -> bool:
    if rule.needs:
        return other in rule.among
    if not isinstance(value, int | float) or not isinstance(other, int | float):
        return True
    return value > other if rule.above else value < other
