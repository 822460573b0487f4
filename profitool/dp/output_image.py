"""The outputs of one slave over time: a steady image, and pulses that always end."""

from collections import deque
from collections.abc import Iterable
from typing import Protocol


class Pulse(Protocol):
    @property
    def data(self) -> bytes: ...

    @property
    def hold_s(self) -> float: ...


class OutputImage:
    """Each step of a pulse counts from the moment that the slave acknowledged it."""

    def __init__(self, steady: bytes) -> None:
        self._steady = steady
        self._steps: deque[tuple[bytes | None, float]] = deque()  # None stands for the steady image
        self._step_ends_at: float | None = None
        self.pulse_is_open = False  # the slave may hold a pulse's bytes

    @property
    def is_settled(self) -> bool:
        return not self._steps and not self.pulse_is_open

    @property
    def has_pulses_left(self) -> bool:
        return any(data is not None for data, _ in self._steps)

    def change(self, steady: bytes, pulses: Iterable[Pulse] = ()) -> None:
        self._steady = steady
        for pulse in pulses:
            if not self._steps:  # some commands act on an edge, so the slave must first have seen their absence
                self._steps.append((None, pulse.hold_s))
            self._steps += [(pulse.data, pulse.hold_s), (None, pulse.hold_s)]

    def cancel_pulses(self) -> None:
        self._steps.clear()
        self._step_ends_at = None

    def to_send(self) -> bytes:
        if self._steps and (pulse := self._steps[0][0]) is not None:
            self.pulse_is_open = True
            return pulse
        return self._steady

    def acknowledged(self, data: bytes, now: float) -> None:
        if data == self._steady:
            self.pulse_is_open = False
        if not self._steps:
            return
        step, hold_s = self._steps[0]
        if data != (self._steady if step is None else step):
            return
        if self._step_ends_at is None:
            self._step_ends_at = now + hold_s
        if now >= self._step_ends_at:
            self._steps.popleft()
            self._step_ends_at = None
