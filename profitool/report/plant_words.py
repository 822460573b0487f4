"""What the reports of a plant say alike, whatever their format."""

from collections.abc import Iterable
from datetime import datetime

from profitool.base.text import listed
from profitool.fdl.rates import format_rate
from profitool.model.plant import Station
from profitool.model.values import Slot


def time_zone(time: datetime) -> str | None:
    """Such as `UTC+01:00`."""
    offset = time.strftime("%z")
    return f"UTC{offset[:3]}:{offset[3:5]}" if offset else None


def time_text(time: datetime | None) -> str:
    if time is None:
        return "time unknown"
    return " ".join(filter(None, (f"{time:%Y-%m-%d %H:%M:%S}", time_zone(time))))


def rate_text(baud: int) -> str:
    """Such as `93.75 kbit/s`."""
    rate = format_rate(baud)
    return f"{rate[:-1]} {rate[-1]}bit/s"


def is_empty(slot: Slot) -> bool:
    return not any(slot.config) and not (slot.input_bytes or slot.output_bytes)


def empty_slots_note(slots: Iterable[Slot]) -> str | None:
    empty = [slot.number for slot in slots if is_empty(slot)]
    return f"Empty slot{'s' * (len(empty) > 1)}: {listed(empty)}." if empty else None


def raw_bytes(station: Station) -> dict[str, bytes]:
    named = {
        "Diagnosis": station.diagnosis.raw if station.diagnosis else None,
        "Chk_Cfg": station.chk_cfg,
        "Set_Prm": station.set_prm,
        "Inputs": station.inputs,
        "Outputs": station.outputs,
    }
    return {name: data for name, data in named.items() if data}
