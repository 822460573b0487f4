"""The pieces of a comparison of two GSD files."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple, TypeVar

_Item = TypeVar("_Item")


class Change(NamedTuple):
    subject: str
    message: str
    breaking: bool  # a configuration made for the old file would now be refused, or would send other bytes


def change_of(subject: str, what: str, old: object, new: object, breaking: bool = False) -> Iterator[Change]:
    if old != new:
        yield Change(subject, f"{what} was {_shown(old)}, and is now {_shown(new)}.", breaking)


def _shown(value: object) -> str:
    return "absent" if value is None else f"'{value}'" if isinstance(value, str) else str(value)


def paired(
    old: Sequence[_Item], new: Sequence[_Item], *keys: Callable[[_Item], Hashable]
) -> list[tuple[_Item | None, _Item | None]]:
    """Match items by the first key, what is left by the next, and so on. An item with no match gets None."""
    partners: dict[int, int] = {}
    unmatched = set(range(len(new)))
    for key in keys:
        waiting: defaultdict[Hashable, deque[int]] = defaultdict(deque)
        for position in sorted(unmatched):
            waiting[key(new[position])].append(position)
        for position, item in enumerate(old):
            if position not in partners and (candidates := waiting.get(key(item))):
                partners[position] = candidates.popleft()
                unmatched.remove(partners[position])
    kept_or_removed = [(item, new[partners[at]] if at in partners else None) for at, item in enumerate(old)]
    return [*kept_or_removed, *((None, new[position]) for position in sorted(unmatched))]
