"""Beside the bus file's settings: where their bytes will lie."""

from collections.abc import Sequence

from textual.containers import Vertical

from profitool.base.hexbytes import format_ident
from profitool.plan.plans import BusPlan, StationPlan
from profitool.report.io_map import MapEntry, signals_of
from profitool.report.value_text import byte_span
from profitool.tui import looks
from profitool.tui.painting import Unpainted
from profitool.tui.widgets import Column, Listing, set_title

_STATION_COLUMNS = (
    Column("Adr", right=True),
    Column("Tag", 8),
    Column("Device", 8),
    Column("Ident"),
    Column("Inputs", right=True),
    Column("Outputs", right=True),
    Column("Watchdog", right=True),
)
_SIGNAL_COLUMNS = (
    Column("Slot", right=True),
    Column("Bytes"),
    Column("PLC"),
    Column("Signal", 12),
    Column("Unit", 4),
    Column("Type", 5),
)


class IoMapPanel(Vertical, Unpainted):
    """One station's signals, or the lengths of all stations."""

    def __init__(self) -> None:
        self._stations: Listing[StationPlan] = Listing(_STATION_COLUMNS, _station_cells)
        self._signals: Listing[MapEntry] = Listing(_SIGNAL_COLUMNS, _signal_cells)
        super().__init__(self._stations, self._signals)
        self._drawn: object = None

    def draw(self, bus: BusPlan, station: StationPlan | None) -> None:
        if (station or bus) is self._drawn:
            return
        self._drawn = station or bus
        self._stations.display, self._signals.display = station is None, station is not None
        if station is None:
            set_title(self._stations, "Bytes of each station")
            self._stations.show(bus.stations, "The bus file has no station yet.")
            return
        signals = signals_of(station)
        is_assumed = any(each.assumed for each in signals)
        note = looks.text("* the factory's name and unit", looks.MUTED) if is_assumed else None
        set_title(self._signals, looks.joined(looks.text("I/O map"), note))
        self._signals.start_over()
        self._signals.show(
            signals, "It has no cyclic data." if station.ok else "There is no map until the errors are put right."
        )


def _station_cells(plan: StationPlan) -> Sequence[object]:
    lengths = (plan.input_bytes, plan.output_bytes) if plan.ok else (looks.text("error", looks.BAD), None)
    watchdog = f"{plan.watchdog_ms} ms" if plan.watchdog_ms else "off"
    return plan.address, plan.tag, plan.description.name, format_ident(plan.ident), *lengths, watchdog


def _signal_cells(signal: MapEntry) -> Sequence[object]:
    span = f"{'out' if signal.direction == 'output' else 'in':3} {byte_span(signal.offset, signal.size)}"
    name = signal.name + "*" * signal.assumed
    return signal.slot, span, signal.plc_address, name, signal.unit, looks.text(signal.data_type, looks.MUTED)
