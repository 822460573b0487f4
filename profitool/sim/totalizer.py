"""A totalizer as the PA profile defines it. SET_TOT and MODE_TOT are levels, not edges."""

from collections.abc import Callable, Container
from dataclasses import dataclass
from typing import Self

from profitool.pa.cyclic import MODE_TOT, SET_TOT

_COUNTED_BEFORE_S = 3 * 3600  # before the simulation starts, so that a reset shows
_COUNTED: dict[int, Callable[[float], float]] = {
    MODE_TOT["net"]: lambda rate: rate,
    MODE_TOT["positive"]: lambda rate: max(rate, 0.0),
    MODE_TOT["negative"]: lambda rate: min(rate, 0.0),
    MODE_TOT["hold"]: lambda rate: 0.0,
    248: abs,  # these two are the MFC 400's own
    249: lambda rate: -abs(rate),
}


@dataclass(slots=True)
class Totalizer:
    total: float
    preset: float = 0.0
    set_tot: int = SET_TOT["totalize"]
    mode_tot: int = MODE_TOT["net"]

    @classmethod
    def running_at(cls, rate: float) -> Self:
        return cls(rate * _COUNTED_BEFORE_S)

    def take_set_tot(self, value: int) -> None:
        if value in SET_TOT.values():
            self.set_tot = value
            self.count(0.0, 0.0)

    def take_mode_tot(self, value: int, own_modes: Container[int] = ()) -> None:
        if value in MODE_TOT.values() or value in own_modes:
            self.mode_tot = value

    def count(self, rate: float, seconds: float) -> None:
        if self.set_tot == SET_TOT["totalize"]:
            self.total += _COUNTED[self.mode_tot](rate) * seconds
        else:
            self.total = self.preset if self.set_tot == SET_TOT["preset"] else 0.0
