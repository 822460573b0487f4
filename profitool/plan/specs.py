"""What a user asks for, in a bus file, in flags or on a screen. Nothing here has been checked against a GSD."""

from dataclasses import dataclass, field
from pathlib import Path

from profitool.fdl.rates import DEFAULT_RATE
from profitool.fdl.timing import DEFAULT_RETRIES, Coupler
from profitool.model.findings import Finding
from profitool.model.hand_over import NO_TITLE, TitleBlock
from profitool.model.signals import Signal
from profitool.model.values import Settings, Slot, StatusMode

_DEFAULT_MASTER = 1


@dataclass(frozen=True, slots=True)
class BusSettings:
    port: str | None = None
    baud: int = DEFAULT_RATE
    master: int = _DEFAULT_MASTER
    timeout_ms: float | None = None  # None: derived from the bus timing
    retries: int = DEFAULT_RETRIES
    coupler: Coupler | None = None
    rs485: bool | None = None  # let the port's driver switch the transmitter; None: where it can


@dataclass(frozen=True, slots=True)
class ModuleSpec:
    module: str | int  # a name, a reference number, identifier bytes, or "empty"
    parameters: Settings = field(default_factory=dict)
    input_address: int | None = None  # the PLC's own byte address
    output_address: int | None = None
    config: bytes | None = None  # its part of the station's `chk_cfg`; `module` is then only a label
    slot: int | None = None  # beside `config`, where no GSD file numbers the slots
    reference: int | None = field(default=None, compare=False)  # as a PLC's project states it


@dataclass(frozen=True, slots=True)
class StationSpec:
    address: int | None  # None for a station that is checked on its own, away from any bus
    tag: str | None = None
    device: str | None = None
    gsd: Path | None = None  # ready to open: no longer relative to the bus file
    modules: tuple[ModuleSpec, ...] | None = None  # None: the GSD's defaults
    watchdog_ms: int | None = None  # None: chosen to suit the cycle; 0: off
    status_mode: StatusMode | None = None
    parameters: Settings = field(default_factory=dict)
    outputs: Settings = field(default_factory=dict)
    ident: int | None = None
    chk_cfg: bytes | None = None  # sent as it is; with it, the station needs no GSD file
    user_prm: bytes | None = None  # sent as it is, in place of `parameters`
    standard_prm: bytes | None = None  # the first seven bytes of Set_Prm, as a PLC was heard to send them
    notes: tuple[str, ...] = field(default=(), compare=False)  # comments for a new file
    gsd_name: str | None = None  # the GSD file that the PLC's project names, for whoever looks for it
    input_address: int | None = None  # in the PLC, of the first byte; the slots follow without a gap
    output_address: int | None = None
    signals: tuple[Signal, ...] = ()


@dataclass(frozen=True, slots=True)
class OtherStation:
    """A station whose ident and bytes are not known. It is expected on the bus, but neither checked nor run."""

    address: int
    tag: str | None = None
    model: str | None = None
    slots: tuple[Slot, ...] = ()  # with sizes and the PLC's addresses only
    notes: tuple[str, ...] = field(default=(), compare=False)


@dataclass(frozen=True, slots=True)
class BusFile:
    settings: BusSettings = field(default_factory=BusSettings)
    stations: tuple[StationSpec, ...] = ()
    path: Path | None = None
    others: tuple[OtherStation, ...] = ()
    export: Path | None = None  # the PLC's export that it was read from; there is then no `path` to save to
    findings: tuple[Finding, ...] = ()  # what the source left open
    notes: tuple[str, ...] = field(default=(), compare=False)  # comments for a new file
    title_block: TitleBlock = NO_TITLE

    @property
    def addresses(self) -> list[int]:
        given = (*(spec.address for spec in self.stations), *(other.address for other in self.others))
        return [address for address in given if address is not None]
