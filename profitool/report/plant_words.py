"""What the documents of a plant say alike, whatever their format."""

from datetime import datetime

from profitool.model.plant import Station


def time_zone(time: datetime) -> str | None:
    """Such as `UTC+01:00`."""
    offset = time.strftime("%z")
    return f"UTC{offset[:3]}:{offset[3:5]}" if offset else None


def time_text(time: datetime | None) -> str:
    if time is None:
        return "time unknown"
    return " ".join(filter(None, (f"{time:%Y-%m-%d %H:%M:%S}", time_zone(time))))


def raw_bytes(station: Station) -> dict[str, bytes]:
    named = {
        "Diagnosis": station.diagnosis.raw if station.diagnosis else None,
        "Chk_Cfg": station.chk_cfg,
        "Set_Prm": station.set_prm,
        "Inputs": station.inputs,
        "Outputs": station.outputs,
    }
    return {name: data for name, data in named.items() if data}
