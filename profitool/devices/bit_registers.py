"""The devices' own bit registers that can be decoded from hex, by device and name."""

from collections.abc import Callable, Mapping

from profitool.base.errors import InputError
from profitool.base.text import listed
from profitool.model.diagnosis import Event

# A register's bytes -> its events, and notes on how they were read.
Decoder = Callable[[bytes], tuple[tuple[Event, ...], tuple[str, ...]]]


def _fcx400() -> Mapping[str, Decoder]:
    from profitool.devices.fcx400.alarms import decode_health

    return {"health": decode_health}


# Each device's decoders are loaded only when it is named.
DEVICES: Mapping[str, Callable[[], Mapping[str, Decoder]]] = {"fcx400": _fcx400}


def decoder_for(device: str, name: str) -> Decoder:
    if device not in DEVICES:
        raise InputError(
            f"No bit registers are known for {device!r}.",
            f"--device takes {listed(DEVICES, 'or')} here; `decode diag` reads a PROFIBUS diagnosis.",
        )
    decoders = DEVICES[device]()
    if name not in decoders:
        raise InputError(f"The {device} has no register {name!r}.", f"It has {listed(decoders)}.")
    return decoders[name]
