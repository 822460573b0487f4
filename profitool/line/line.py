"""What the rest of the program may ask of a port, real or simulated, and a port's own seconds as dates."""

from collections import deque
from datetime import datetime, timedelta
from typing import NamedTuple, Protocol

from profitool.base.version import __version__
from profitool.model.findings import Finding
from profitool.model.health import Namur
from profitool.model.plant import Origin

FRAME_PAUSE_LIMIT_S = 0.25  # no adapter or converter holds back the rest of a frame this long


class AlarmSwitch(NamedTuple):
    code: str
    text: str
    namur: Namur
    raised: bool


class Controls(Protocol):
    """Makes things go wrong at the far end. Each method raises `InputError` if no such station is there."""

    def alarms(self, address: int) -> list[AlarmSwitch]:
        """The raised ones first, then the worst."""

    def set_alarm(self, address: int, code: str, raised: bool) -> None: ...

    def toggle_cable(self, address: int) -> bool:
        """Whether it is plugged in now."""

    def swap_device(self, address: int, device: str) -> None:
        """For one that is fresh from the factory, but for its address."""


class Receiver(Protocol):
    """A port that can only listen. Its methods raise `PortLostError` once the port has gone."""

    name: str
    baud: int
    simulated: bool
    controls: Controls | None  # None on a real port
    latency_s: float  # by how much received bytes may be late
    features: tuple[str, ...]  # what the port turned out to support, in words
    lapses: deque[Finding]  # each a time at which bytes were lost on our side of the wire; the session takes them

    def now(self) -> float:
        """Seconds on a clock that never goes back, and goes on while the computer sleeps."""

    def sleep(self, seconds: float) -> None: ...

    def keep_real_time(self) -> None:
        """From now on, let `now` run no faster than the wall clock, for someone who is watching."""

    def read(self, timeout_s: float) -> bytes:
        """Whatever has arrived, as soon as anything has; empty after the timeout."""

    def set_baud(self, baud: int) -> None: ...

    def reopen(self) -> None:
        """Open a lost port again, or raise `BusError`."""

    def close(self) -> None: ...


class Line(Receiver, Protocol):
    def write(self, data: bytes) -> None:
        """Hand over one whole frame, without waiting until it is sent."""


def is_network_port(port: str) -> bool:
    return "://" in port


def is_plain_socket(port: str) -> bool:
    return port.lower().startswith("socket://")


def rate_is_ours(receiver: Receiver) -> bool:
    """Behind a plain socket the converter sets the rate, so there is none to find."""
    return not is_plain_socket(receiver.name)


class WallClock:
    def __init__(self, line: Receiver) -> None:
        self._line = line
        self._zero = datetime.now().astimezone() - timedelta(seconds=line.now())

    def at(self, line_time: float) -> datetime:
        return self._zero + timedelta(seconds=line_time)

    def now(self) -> datetime:
        return self.at(self._line.now())

    def origin(self) -> Origin:
        return Origin(self._line.name, self._line.baud, self._line.simulated, self.now(), __version__)
