"""What a master knows of the token ring: the other masters (LAS), and the addresses that it polls (GAP)."""

from collections import deque

_RECALLS = 20  # visits on which a lost master is asked back; it needs two rotations to be ready again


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
        self._recalls: deque[int] = deque()

    @property
    def is_recalling(self) -> bool:
        return bool(self._recalls)

    def start_pass(self) -> None:
        self._left = deque(self._addresses)

    def pause(self, now: float) -> None:
        self._left.clear()
        self._next_pass_at = now + self._pause_s

    def recall(self, master: int) -> None:
        """Poll this address before any other: its slaves' watchdogs would not outlast a whole pass."""
        self._recalls = deque(sorted({master, *self._recalls}) * _RECALLS)

    def found(self, master: int, now: float) -> None:
        self._recalls = deque(other for other in self._recalls if other != master)
        self.pause(now)

    def next_address(self, successor: int, now: float) -> int | None:
        while self._recalls:
            if lies_between(address := self._recalls.popleft(), self._address, successor):
                return address
        if not self._left and now >= self._next_pass_at:
            self.start_pass()
        if not self._left:
            return None
        address = self._left.popleft()
        is_in_gap = lies_between(address, self._address, successor)
        if not is_in_gap or not self._left:
            self.pause(now)
        return address if is_in_gap else None
