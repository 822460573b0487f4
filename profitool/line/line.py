"""What the rest of the program may ask of a port, real or simulated."""

from typing import Protocol

SIM_PORT = "sim"

FRAME_PAUSE_LIMIT_S = 0.25  # no adapter or converter holds back the rest of a frame this long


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


def is_plain_socket(port: str) -> bool:
    return port.lower().startswith("socket://")


def rate_is_ours(receiver: Receiver) -> bool:
    """Behind a plain socket the converter sets the rate, so there is none to find."""
    return not is_plain_socket(receiver.name)
