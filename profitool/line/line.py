"""What the rest of the program may ask of a port, real or simulated."""

from typing import Protocol


class Receiver(Protocol):
    """A port that can only listen. Its methods raise `PortLostError` once the port has gone."""

    name: str
    baud: int
    simulated: bool
    latency_s: float  # by how much received bytes may be late
    features: tuple[str, ...]  # what the port turned out to support, in words

    def now(self) -> float:
        """Seconds on a clock that never goes back."""

    def sleep(self, seconds: float) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """Whatever has arrived, as soon as anything has; empty after the timeout."""

    def set_baud(self, baud: int) -> None: ...

    def reopen(self) -> None:
        """Open a lost port again, or raise `BusError`."""

    def close(self) -> None: ...


class Line(Receiver, Protocol):
    def write(self, data: bytes) -> None:
        """Hand over one whole frame, without waiting until it is sent."""
