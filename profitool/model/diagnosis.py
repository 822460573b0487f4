"""A device's diagnosis in words."""

from dataclasses import dataclass
from enum import StrEnum

from profitool.model.health import Health, Namur, worst_health
from profitool.model.values import StatusMode


class EventSource(StrEnum):
    DIAGNOSIS = "diagnosis"
    EXTENSION = "extension"
    ERROR_PENDING = "error_pending"
    GSD = "gsd"
    IDENTIFIER = "identifier"
    CHANNEL = "channel"
    STATUS = "status"
    ALARM = "alarm"
    UNKNOWN = "unknown"


@dataclass(frozen=True, slots=True)
class Event:
    source: EventSource
    text: str
    namur: Namur | None = None
    remedy: str | None = None
    code: str | None = None  # the manual's mnemonic or error number
    bit: int | None = None  # the GSD's Unit_Diag_Bit number
    slot: int | None = None
    priority: int | None = None  # the manual's; higher is more urgent
    notes: tuple[str, ...] = ()
    raw: bytes | None = None  # the bytes of what could not be decoded

    @property
    def health(self) -> Health:
        return self.namur.health if self.namur else Health.OK


def undefined_alarm(text: str, remedy: str, raw: bytes | None = None) -> Event:
    """What is set among a device's alarms, though its manual does not name it. The device must not pass for healthy."""
    note = "Nothing says how severe it is, so it counts as maintenance. It may be worse."
    return Event(EventSource.UNKNOWN, text, Namur.MAINTENANCE, remedy, notes=(note,), raw=raw)


@dataclass(frozen=True, slots=True)
class Diagnosis:
    raw: bytes
    ident: int | None
    device: str | None  # such as "fmt4xx"
    master: int | None  # the master that owns the station
    flags: tuple[str, ...]  # the station status bits that are set, such as "cfg_fault"
    events: tuple[Event, ...]  # worst first
    status_mode: StatusMode | None = None
    status_mode_basis: str | None = None  # how the mode is known, in words
    notes: tuple[str, ...] = ()

    @property
    def health(self) -> Health:
        return worst_health(event.namur for event in self.events)
