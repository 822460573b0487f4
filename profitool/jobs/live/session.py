"""What polling, being the master, listening, a replay and Modbus have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from enum import StrEnum

from profitool.base.errors import InputError
from profitool.jobs.live.feed import Feed
from profitool.line.line import Receiver
from profitool.model.plant import Plant
from profitool.parameters.access import OpenDevice


class Mode(StrEnum):
    OFFLINE = "no port"
    READ_ONLY = "read-only"
    MASTER = "class 1 master"
    MONITOR = "monitor"
    REPLAY = "replay"
    MODBUS = "Modbus read-only"


class Session(ABC):
    """Only the worker's thread may touch one."""

    mode: Mode
    line: Receiver | None = None
    watched: int | None = None  # the station that the user is looking at

    @abstractmethod
    def step(self) -> None:
        """Do a little work, or wait a moment if there is none."""

    @abstractmethod
    def plant(self) -> Plant: ...

    def errors(self, plant: Plant) -> int:
        return sum(station.counters.errors for station in plant.stations if station.counters)

    @property
    def activity(self) -> str | None:
        """What it is doing, where the mode does not say."""
        return None

    def open_device(self, address: int) -> AbstractContextManager[OpenDevice]:
        raise InputError(f"In {self.mode} mode nothing is sent, so no parameter can be read or written.")

    def device_changed(self, address: int) -> None:
        """What was read of its tag, units and settings may be out of date."""
        return


Opener = Callable[[Feed], AbstractContextManager[Session]]
