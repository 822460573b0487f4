"""Tells a master that looks for stations, by asking every address for its diagnosis, from one that misses its own."""

from collections import Counter
from collections.abc import Set
from statistics import median_low

_NEARLY_ALL = 100
_LOWEST = frozenset(range(16))  # no project has a slave at each of these: address 0 is the engineering tool's
_OFTENER = 3  # a master asks for a station of its own in every cycle, and for the others in turn


class Sweep:
    """The addresses that one master has sent Slave_Diag to. A retry is no new visit."""

    def __init__(self) -> None:
        self.visits: Counter[int] = Counter()

    def is_certain(self, occupied: Set[int] = frozenset()) -> bool:
        """`occupied` has the addresses whose visits were not counted."""
        covered = self.visits.keys() | occupied
        has_asked_lowest = 0 in self.visits and covered >= _LOWEST
        return len(self.visits) >= _NEARLY_ALL or has_asked_lowest

    @property
    def is_in_first_pass(self) -> bool:
        """Many addresses, and none of them twice."""
        return len(self.visits) >= len(_LOWEST) and self.visits.total() == len(self.visits)

    def in_passing(self) -> set[int]:
        """The addresses that it asks no more often than any other."""
        usual = median_low(self.visits.values())
        return {address for address, visits in self.visits.items() if visits <= _OFTENER * usual}
