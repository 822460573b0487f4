"""Tells a diagnosis that comes and goes from one that merely changes."""

from collections import deque

_RETURNS, _WINDOW_S = 3, 300
_DIAGNOSES_REMEMBERED = 8


class Flapping:
    def __init__(self) -> None:
        self._earlier: deque[bytes] = deque(maxlen=_DIAGNOSES_REMEMBERED)
        self._returns_at: deque[float] = deque(maxlen=_RETURNS)

    def goes_on(self, time: float, diagnosis: bytes) -> bool:
        """Whether this is one of several returns to an earlier diagnosis within a short time."""
        returns = diagnosis in self._earlier and diagnosis != self._earlier[-1]
        self._earlier.append(diagnosis)
        if returns:
            self._returns_at.append(time)
        return returns and len(self._returns_at) == _RETURNS and time - self._returns_at[0] <= _WINDOW_S

    def forget(self) -> None:
        self._earlier.clear()
