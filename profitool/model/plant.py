"""Stations and the bus they are on, at one moment."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import TYPE_CHECKING

from profitool.model.diagnosis import Diagnosis
from profitool.model.findings import Finding, Severity, has_errors
from profitool.model.hand_over import NO_TITLE, BackupComparison, TitleBlock
from profitool.model.health import Health
from profitool.model.values import Range, Slot, Value
from profitool.model.verdict import Verdict, verdict_of

if TYPE_CHECKING:
    from profitool.model.watch import Watch


class StationState(StrEnum):
    ABSENT = "absent"  # it does not answer
    PRESENT = "present"  # it answers, and nothing more is known
    WAITING = "waiting"  # no master has parameterised it
    STARTING = "starting"
    DATA_EXCHANGE = "data_exchange"
    REFUSED = "refused"  # its start-up failed, as with a wrong ident, a Prm_Fault or a Cfg_Fault
    LOCKED = "locked"  # we are its master by plan, but another one owns it
    RELEASED = "released"

    @property
    def label(self) -> str:
        return self.replace("_", " ")

    @property
    def is_starting(self) -> bool:
        return self is StationState.STARTING

    @property
    def is_turned_down(self) -> bool:
        return self in (StationState.REFUSED, StationState.LOCKED)


@dataclass(frozen=True, slots=True)
class Counters:
    exchanges: int = 0  # of cyclic data; on Modbus, which has none, the same as `replies`
    replies: int = 0  # to requests of any kind
    retries: int = 0
    losses: int = 0
    damaged: int = 0
    reply_ms: float | None = None  # mean, as seen through the adapter
    slowest_reply_ms: float | None = None

    @property
    def errors(self) -> int:
        return self.retries + self.losses + self.damaged


@dataclass(frozen=True, slots=True)
class Fact:
    """Something that a device says about itself, such as its serial number or its last calibration."""

    key: str  # snake_case; scripts rely on it
    label: str
    text: str
    # Labels and texts for people, where `text` is a list of codes for comparing. A stored dump has only `text`.
    in_words: tuple[tuple[str, str], ...] | None = field(default=None, compare=False, repr=False)

    @property
    def rows(self) -> tuple[tuple[str, str], ...]:
        """As a person reads it. There may be no row, or several."""
        return ((self.label, self.text),) if self.in_words is None else self.in_words


@dataclass(frozen=True, slots=True)
class Station:
    """One station, as it was last seen."""

    address: int
    state: StationState
    tag: str | None = None
    ident: int | None = None
    device: str | None = None  # such as "fmt4xx"
    model: str | None = None  # such as "ABB SensyMaster FMT4xx", or the GSD's vendor and model
    chk_cfg: bytes | None = None
    set_prm: bytes | None = None
    slots: tuple[Slot, ...] = ()
    inputs: bytes | None = None
    outputs: bytes | None = None
    diagnosis: Diagnosis | None = None
    values: tuple[Value, ...] = ()
    identity: tuple[Fact, ...] = ()
    findings: tuple[Finding, ...] = ()
    counters: Counters | None = None
    stale: bool = False  # nothing has come from it for too long; this shows also where it has no values
    ranges: tuple[Range, ...] = ()
    backup: BackupComparison | None = None  # None unless a comparison was asked for
    output_values: tuple[Value, ...] = ()  # its output signals, and the outputs of plain modules

    @property
    def present(self) -> bool:
        return self.state is not StationState.ABSENT

    @property
    def output_signals(self) -> tuple[Value, ...]:
        return tuple(value for value in self.output_values if value.data_type)

    @property
    def health(self) -> Health | None:
        """None while the station has nothing current to go by."""
        return self.diagnosis.health if self.diagnosis and self.present else None

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self)

    @property
    def ok(self) -> bool:
        """It has no fault. That is less than the verdict `ok`."""
        return self.verdict is not Verdict.FAULT

    def fact(self, key: str) -> str | None:
        return next((fact.text for fact in self.identity if fact.key == key), None)


@dataclass(frozen=True, slots=True)
class Origin:
    """Where and when the data was taken. Only a stored dump can leave `simulated` and `time` unknown."""

    port: str
    baud: int | None
    simulated: bool | None
    time: datetime | None
    version: str


@dataclass(frozen=True, slots=True)
class Plant:
    """A bus and its stations, by rising address."""

    origin: Origin
    stations: tuple[Station, ...]
    masters: tuple[int, ...] = ()
    findings: tuple[Finding, ...] = ()  # of the bus as a whole
    cycle_ms: float | None = None
    title_block: TitleBlock = NO_TITLE
    scanned: bool | None = None  # every address was asked; None where the source does not say
    planned: bool | None = None  # it was compared with a bus file

    @property
    def ok(self) -> bool:
        return all(station.ok for station in self.stations) and not has_errors(self.findings)


@dataclass(frozen=True, slots=True)
class Observation:
    """A plant as it was overheard."""

    plant: Plant
    telegrams: int
    errors: int  # damaged frames and stretches of garbage
    duration_s: float | None
    notes: tuple[Finding, ...]  # no fault of the bus, such as what could not be decoded
    watch: "Watch"

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The bus's and every station's, errors first."""
        findings = (*self.plant.findings, *(each for station in self.plant.stations for each in station.findings))
        return tuple(sorted(findings, key=lambda finding: finding.severity is not Severity.ERROR))
