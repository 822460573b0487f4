"""Which unit a typed name means, on a keyboard that has no µ, Ω or ³."""

import unicodedata
from collections.abc import Mapping
from functools import lru_cache

# fmt: off
_SPELLINGS = {
    "μ": "u", "Ω": "Ohm", "ohm": "Ohm", "L": "l", "é": "e", "kp/": "kgf/", "rpm": "r/min",
    "°": "", "·": "", "*": "", "^": "", "_": "",
}
# fmt: on


def units_named(units: Mapping[int, str], text: str) -> list[int]:
    """The codes that `text` may mean. Case counts only where it tells two units apart, as with mPa and MPa."""
    wanted = _key(text)
    alike = {code: key for code, name in units.items() if (key := _key(name)).casefold() == wanted.casefold()}
    if exact := [code for code, key in alike.items() if key == wanted]:
        return exact
    # Ml is never taken for ml, even where the device has only one of them.
    return list(alike) if any(key.startswith("M") == wanted.startswith("M") for key in alike.values()) else []


@lru_cache(maxsize=2048)
def _key(name: str) -> str:
    key = plain = "".join(unicodedata.normalize("NFKC", name).split())
    for typed, spelling in _SPELLINGS.items():
        key = key.replace(typed, spelling)
    return key or plain
