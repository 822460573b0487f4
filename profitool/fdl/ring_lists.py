"""What a master knows of the token ring: the other masters (LAS), and the addresses that it polls (GAP)."""

from collections import Counter, deque

_RECALLS_PER_TOKEN, _MOST_RECALLS = 2, 20


def lies_between(address: int, first: int, last: int) -> bool:
    """Whether a token from `first` to `last` passes over the address. One that stays with its sender passes all."""
    return first < address < last if first < last else address > first or address < last


class ActiveStations:
    """The LAS, as one station learns it from the tokens that go by."""

    def __init__(self, address: int) -> None:
        self.others: set[int] = set()
        self.is_valid = False  # two rotations in a row have matched
        self._address = address
        self._rotation: set[int] = set()
        self._previous_rotation: set[int] = set()

    @property
    def successor(self) -> int:
        higher = (other for other in self.others if other > self._address)
        return min(higher, default=min(self.others, default=self._address))

    @property
    def predecessor(self) -> int:
        lower = (other for other in self.others if other < self._address)
        return max(lower, default=max(self.others, default=self._address))

    def see_token(self, destination: int, source: int) -> None:
        self.others = {other for other in self.others if not lies_between(other, source, destination)} | {source}
        self._rotation.add(source)
        if destination <= source:
            self.is_valid |= self._rotation == self._previous_rotation
            self._previous_rotation, self._rotation = self._rotation, set()


class Gap:
    """The addresses from a master up to its successor, where another master may wait to be invited."""

    def __init__(self, address: int, highest_address: int, pause_s: float) -> None:
        self._address = address
        self._addresses = [*range(address + 1, highest_address + 1), *range(address)]
        self._pause_s = pause_s
        self._left: deque[int] = deque()
        self._next_pass_at = 0.0
        self._recalls: Counter[int] = Counter()

    def start_pass(self) -> None:
        self._left = deque(self._addresses)

    def pause(self, now: float) -> None:
        self._left.clear()
        self._next_pass_at = now + self._pause_s

    def remember(self, master: int) -> None:
        """Should it drop out of the ring, poll it before any other: its slaves' watchdogs would not outlast a pass.

        Each token from it earns it more polls, so one that noise invented gets few.
        """
        self._recalls[master] = min(self._recalls[master] + _RECALLS_PER_TOKEN, _MOST_RECALLS)

    def missing_master(self, successor: int) -> int | None:
        missing = (master for master in +self._recalls if lies_between(master, self._address, successor))
        return max(missing, key=self._recalls.__getitem__, default=None)

    def next_address(self, successor: int, now: float) -> int | None:
        if (master := self.missing_master(successor)) is not None:
            self._recalls[master] -= 1
            return master
        if not self._left and now >= self._next_pass_at:
            self.start_pass()
        if not self._left:
            return None
        address = self._left.popleft()
        is_in_gap = lies_between(address, self._address, successor)
        if not is_in_gap or not self._left:
            self.pause(now)
        return address if is_in_gap else None
