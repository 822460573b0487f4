"""PROFIBUS DP/PA configuration and diagnostics.

The names in `__all__` are the whole public API. Every module below this one is private, and may change in any release.
"""

from profitool.base.errors import BusError, DeviceError, InputError, ProfitoolError
from profitool.base.version import __version__

__all__ = [
    "Bus",
    "BusError",
    "BusStation",
    "DeviceError",
    "Finding",
    "InputError",
    "Master",
    "Monitor",
    "Observation",
    "Plant",
    "ProfitoolError",
    "Reading",
    "Station",
    "Value",
    "__version__",
    "analyze",
    "connect",
    "decode_diagnosis",
    "decode_inputs",
    "decode_status",
    "dump",
    "listen",
    "save",
    "validate",
    "validate_station",
]

# Every command passes through this file, so it loads neither the functions nor even `typing` until they are used.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from profitool.api.bus import Bus, Master, connect
    from profitool.api.documents import decode_diagnosis, decode_inputs, decode_status, dump, validate, validate_station
    from profitool.api.files import analyze, save
    from profitool.api.monitor import Monitor, listen
    from profitool.api.station import BusStation
    from profitool.model.findings import Finding
    from profitool.model.plant import Observation, Plant, Station
    from profitool.model.values import Value
    from profitool.parameters.access import Reading
else:
    _HOMES = {
        "profitool.api.bus": "Bus Master connect",
        "profitool.api.station": "BusStation",
        "profitool.api.documents": "decode_diagnosis decode_inputs decode_status dump validate validate_station",
        "profitool.api.files": "analyze save",
        "profitool.api.monitor": "Monitor listen",
        "profitool.model.findings": "Finding",
        "profitool.model.plant": "Observation Plant Station",
        "profitool.model.values": "Value",
        "profitool.parameters.access": "Reading",
    }

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names.split():
                return getattr(__import__(module, fromlist=[name]), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
