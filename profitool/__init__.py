"""PROFIBUS DP/PA configuration and diagnostics.

The names in `__all__` are the whole public API. Every module below this one is private, and may change in any release.
"""

from profitool.base.errors import BusError, DeviceError, InputError, ProfitoolError
from profitool.base.version import __version__

__all__ = [
    "BusError",
    "DeviceError",
    "InputError",
    "ProfitoolError",
    "__version__",
    "decode_diagnosis",
    "decode_inputs",
    "decode_status",
    "dump",
    "validate",
    "validate_station",
]

# Every command passes through this file, so it loads neither the functions nor even `typing` until they are used.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from profitool.api import decode_diagnosis, decode_inputs, decode_status, dump, validate, validate_station
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        import profitool.api

        return getattr(profitool.api, name)

    def __dir__() -> list[str]:
        return __all__
