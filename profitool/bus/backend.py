"""What a back end is: one way of seeing a bus. It reports what it saw, and when, and keeps no station itself."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import AbstractContextManager
from datetime import datetime
from enum import StrEnum
from itertools import count
from typing import TYPE_CHECKING, ClassVar, NamedTuple, TypeVar

from profitool.base.errors import InputError
from profitool.base.progress import Progress, no_progress
from profitool.dp.set_prm import SetPrm
from profitool.line.line import Line, Receiver, WallClock
from profitool.model.diagnosis import Diagnosis
from profitool.model.findings import Finding
from profitool.model.plant import Fact, Origin, Plant, StationState
from profitool.model.values import Range, Value, stale_after_s

if TYPE_CHECKING:
    from profitool.bus.inspection import Inspection
    from profitool.bus.session import Session
    from profitool.devices.catalog import Description
    from profitool.parameters.access import OpenDevice

T = TypeVar("T")


class Mode(StrEnum):
    OFFLINE = "no port"
    READ_ONLY = "read-only"
    MASTER = "class 1 master"
    MONITOR = "monitor"
    REPLAY = "replay"
    MODBUS = "Modbus read-only"


class NamePlate(NamedTuple):
    """Who a station is, on a bus that has no ident numbers."""

    device: str | None
    model: str
    tag: str | None = None
    facts: tuple[Fact, ...] = ()
    ranges: tuple[Range, ...] = ()


class Sighting(NamedTuple):
    """What was seen of one station at one moment. None stands for "not this time", and leaves what was known."""

    address: int
    time: float  # on the back end's clock
    state: StationState | None = None
    findings: tuple[Finding, ...] = ()  # they go with the state, and last as long as it does
    inputs: bytes | None = None
    outputs: bytes | None = None
    values: tuple[Value, ...] | None = None  # that were read one by one, in place of inputs
    diagnosis: bytes | Diagnosis | None = None  # Slave_Diag; another bus gives it decoded
    diagnosis_parameters: tuple[bytes, bytes] | None = None  # DIAGNOSIS and its extension, from the physical block
    set_prm: SetPrm | None = None
    config: bytes | None = None  # from Chk_Cfg or Get_Cfg
    inspection: "Inspection | None" = None
    name_plate: NamePlate | None = None
    has_no_master: bool = False  # so a refusal in this diagnosis is left over


class Backend(ABC):
    """A session calls these. Any of them may raise `PortLostError`, which the session deals with."""

    mode: ClassVar[Mode]
    port: Receiver | None = None
    has_times = True  # a capture may lack them
    session: "Session"

    def start(self, session: "Session") -> None:
        self.session = session

    @abstractmethod
    def step(self, timeout_s: float) -> None:
        """Do a little work and report it, or wait if there is none, for `timeout_s` at most."""

    def catch_up(self) -> None:
        """Report what was held back because nobody needed it yet."""
        return

    def stop(self) -> None:
        """Leave the bus tidy. This is always called, also after an error."""
        return

    def port_lost(self) -> None:
        return

    def port_back(self) -> None:
        """One that sends must listen first: the adapter may have come back on another bus."""
        return

    @abstractmethod
    def now(self) -> float:
        """Seconds on the clock of its sightings."""

    def stale_after_s(self, address: int) -> float:
        """The age at which this station's values are stale, by how often they should come."""
        return stale_after_s(None)

    @abstractmethod
    def date_of(self, time: float) -> datetime: ...

    @abstractmethod
    def origin(self) -> Origin: ...

    @abstractmethod
    def assess(self, plant: Plant) -> Plant:
        """Add what only the traffic shows: counters, masters, the cycle time, and findings about the line."""

    def standing_findings(self, address: int | None = None) -> Iterable[Finding]:
        """Those of one station, or all, that build up over time. The session announces each once."""
        return ()

    @property
    def activity(self) -> str | None:
        """What it is busy with, where the mode does not say."""
        return None

    def side_by_side(
        self, job: Callable[[int], T], addresses: Sequence[int], progress: Progress = no_progress
    ) -> list[T]:
        """As `map`. Where the bus allows it, one station's job goes on while another station thinks."""
        done = count(1)

        def counted(address: int) -> T:
            result = job(address)
            progress(next(done), len(addresses))
            return result

        return self._map(counted, addresses)

    def _map(self, job: Callable[[int], T], addresses: Sequence[int]) -> list[T]:
        return [job(address) for address in addresses]

    def open_device(
        self, address: int, expected: "Description | None", only: Collection[str] = ()
    ) -> AbstractContextManager["OpenDevice"]:
        raise InputError(f"In {self.mode} mode nothing is sent, so no parameter can be read or written.")


class SendingBackend(Backend):
    """One that sends. Its clock is its line's."""

    def __init__(self, line: Line) -> None:
        self.port = self._line = line
        self._clock = WallClock(line)

    def now(self) -> float:
        return self._line.now()

    def date_of(self, time: float) -> datetime:
        return self._clock.at(time)

    def origin(self) -> Origin:
        return self._clock.origin()


class AskingBackend(SendingBackend):
    """One that asks the stations, and changes none. Its `step` polls them all; a job asks for one at a time."""

    @abstractmethod
    def require_addresses(self, addresses: Sequence[int]) -> None:
        """Raise `InputError` for one that no station can have."""

    @abstractmethod
    def find(self, progress: Progress, among: Sequence[int] = ()) -> Sequence[int]:
        """The addresses at which a station answers."""

    @abstractmethod
    def name(self, address: int, identify: bool) -> None:
        """Report what kind of device a station is that `find` has found. With `identify`, also which one."""

    @abstractmethod
    def read(self, address: int, identify: bool) -> None:
        """Report a station's diagnosis and values. With `identify`, also its identity, units and settings."""


class PollTimes:
    """How long one round of polls takes. A single poll that the computer has slept through does not count."""

    def __init__(self) -> None:
        self._latest: dict[int, deque[float]] = {}

    def add(self, address: int, seconds: float) -> None:
        self._latest.setdefault(address, deque(maxlen=3)).append(seconds)

    def round_s(self, stations: int) -> float:
        """Those that have not been polled yet count as the others do."""
        usual = [sorted(each)[(len(each) - 1) // 2] for each in self._latest.values()]
        return stations * sum(usual) / len(usual) if usual else 0.0
