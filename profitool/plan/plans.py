"""What the planner makes of a bus file. Only a plan that is `ok` may be sent to a station."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from profitool.devices.catalog import Description
from profitool.dp.set_prm import SetPrm
from profitool.fdl.timing import Timing
from profitool.model.findings import Finding, has_errors
from profitool.model.hand_over import NO_TITLE, TitleBlock
from profitool.model.values import Slot, StatusMode
from profitool.plan.specs import BusSettings, OtherStation

if TYPE_CHECKING:
    from profitool.plan.outputs import Outputs


@dataclass(frozen=True, slots=True)
class StationPlan:
    address: int
    tag: str | None
    description: Description
    slots: tuple[Slot, ...]
    set_prm: SetPrm
    status_mode: StatusMode | None  # None where neither Set_Prm, the device nor the user says
    watchdog_ms: int | None  # as the station will count it; None if it is off
    min_interval_s: float  # Min_Slave_Intervall: the shortest time from one poll of this station to the next
    outputs: "Outputs"
    findings: tuple[Finding, ...]
    is_given: bool = False  # Chk_Cfg and the user parameters are the source's own bytes, whole even with an error

    @property
    def ident(self) -> int:
        return self.set_prm.ident

    @property
    def chk_cfg(self) -> bytes:
        return b"".join(slot.config for slot in self.slots)

    @property
    def input_bytes(self) -> int:
        return sum(slot.input_bytes for slot in self.slots)

    @property
    def output_bytes(self) -> int:
        return sum(slot.output_bytes for slot in self.slots)

    @property
    def ok(self) -> bool:
        return not has_errors(self.findings)


@dataclass(frozen=True, slots=True)
class BusPlan:
    settings: BusSettings
    stations: tuple[StationPlan, ...]
    findings: tuple[Finding, ...]  # all of them: the bus's own, then each station's
    timing: Timing
    cycle_ms: float  # an estimate for one exchange with every station, through a USB adapter
    others: tuple[OtherStation, ...] = ()
    title_block: TitleBlock = NO_TITLE

    @property
    def ok(self) -> bool:
        return not has_errors(self.findings)

    @property
    def tags(self) -> dict[int, str | None]:
        """Of every station that is expected on the bus, by its address."""
        return {each.address: each.tag for each in self.others} | {each.address: each.tag for each in self.stations}

    @property
    def shortest_watchdog_ms(self) -> float:
        return min((station.watchdog_ms for station in self.stations if station.watchdog_ms), default=float("inf"))
