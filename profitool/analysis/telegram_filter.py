"""Whose a telegram is and which service it belongs to, and picking telegrams by that."""

from collections.abc import Collection, Iterable

from profitool.analysis.telegram_lines import SERVICES, service_name
from profitool.base.errors import InputError
from profitool.base.text import listed
from profitool.capture.records import Gap, Record
from profitool.fdl.telegram import BROADCAST, Kind, Telegram

_TOKEN, _OTHER = "Token", "Other"
_ALL_SERVICES = (*SERVICES, _TOKEN, "Damaged", _OTHER)


class Subjects:
    """A reply has the station and the service of its request: a short acknowledge names neither."""

    def __init__(self) -> None:
        self._asked: tuple[int | None, str] | None = None

    def of(self, record: Record) -> tuple[int | None, str]:
        """Each record must be given, in order."""
        item = record[1]
        asked, self._asked = self._asked, None
        if not isinstance(item, Telegram):
            return asked[0] if asked else None, type(item).__name__
        if item.kind is Kind.TOKEN:
            return None, _TOKEN
        service = service_name(item) or _OTHER
        if item.is_request:
            self._asked = None if item.destination == BROADCAST else item.destination, service
            return self._asked
        source = None if item.kind is Kind.SHORT_ACK else item.source
        return asked if asked and source in (None, asked[0]) else (source, service)


class TelegramFilter:
    """No stations, or no services, stands for all. A master's address picks what it sends and is sent."""

    def __init__(self, stations: Collection[int] = (), services: Iterable[str] = ()) -> None:
        self._stations = frozenset(stations)
        self._services = frozenset(map(_service_named, services))
        self._subjects = Subjects()

    def passes(self, record: Record) -> bool:
        """Each record must be given, in order."""
        if not (self._stations or self._services):
            return True
        station, service = self._subjects.of(record)
        item = record[1]
        parties = (
            (item.source, item.destination) if isinstance(item, Telegram) and item.kind is not Kind.SHORT_ACK else ()
        )
        fits_station = not self._stations or not self._stations.isdisjoint((station, *parties))
        return isinstance(item, Gap) or (fits_station and (not self._services or service in self._services))


def _service_named(name: str) -> str:
    for service in _ALL_SERVICES:
        if _bare(service) == _bare(name):
            return service
    raise InputError(f"There is no service {name!r}.", f"The services are {listed(_ALL_SERVICES)}.")


def _bare(name: str) -> str:
    return "".join(filter(str.isalnum, name)).lower()
