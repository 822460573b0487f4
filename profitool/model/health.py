"""NAMUR NE 107: the class of one event, and the health of a whole device."""

from collections.abc import Iterable
from enum import StrEnum


class Health(StrEnum):
    """From best to worst."""

    OK = "ok"
    MAINTENANCE = "maintenance"
    OUT_OF_SPEC = "out_of_spec"
    CHECK = "check"
    FAILURE = "failure"

    @property
    def rank(self) -> int:
        return list(Health).index(self)

    @property
    def symbol(self) -> str:
        return _LOOKS[self][0]

    @property
    def label(self) -> str:
        return _LOOKS[self][1]


_LOOKS = {
    Health.OK: ("●", "OK"),
    Health.MAINTENANCE: ("◆", "Maintenance"),
    Health.OUT_OF_SPEC: ("▲", "Out of spec"),
    Health.CHECK: ("▼", "Function check"),
    Health.FAILURE: ("✖", "Failure"),
}


class Namur(StrEnum):
    """`INFORMATION` is no NE 107 class: it marks an event that leaves the device healthy."""

    FAILURE = "F"
    CHECK = "C"
    OUT_OF_SPEC = "S"
    MAINTENANCE = "M"
    INFORMATION = "I"

    @property
    def health(self) -> Health:
        return Health.OK if self is Namur.INFORMATION else Health[self.name]


def worst_health(classes: Iterable[Namur | None]) -> Health:
    return max((namur.health for namur in classes if namur), key=lambda health: health.rank, default=Health.OK)
