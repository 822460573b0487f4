"""The bit rates of PROFIBUS DP, and how people write them."""

import re

from profitool.base.errors import InputError

RATES = (9_600, 19_200, 45_450, 93_750, 187_500, 500_000, 1_500_000, 3_000_000, 6_000_000, 12_000_000)
PA_RATE = 31_250
DEFAULT_RATE = 93_750

_RATE = re.compile(r"(\d{1,9}(?:[.,]\d{1,6})?)\s*([km]?)(?:bit/s|bit|bps|baud|bd)?", re.I)
_FACTORS = {"": 1, "k": 1_000, "m": 1_000_000}


def format_rate(baud: int) -> str:
    return f"{baud / 1_000_000:g}M" if baud >= 1_000_000 else f"{baud / 1_000:g}k"


def parse_rate(text: str) -> int:
    """Read `93750`, `93.75k` or `1.5M` as bit/s. Whether a bus can run at that rate is not checked."""
    match = _RATE.fullmatch(text.strip())
    if match is None:
        raise InputError(f"{text!r} is not a bit rate.", "Write it like 93750, 93.75k or 1.5M.")
    return round(float(match[1].replace(",", ".")) * _FACTORS[match[2].lower()])


def require_dp_rate(baud: int) -> int:
    if baud == PA_RATE:
        raise InputError(
            "31.25k is the rate of a PA segment, which no serial adapter can send.",
            "Connect through a segment coupler, at its DP rate: usually 45.45k or 93.75k.",
        )
    if baud not in RATES:
        raise InputError(f"{baud} bit/s is not a PROFIBUS rate.", f"Use one of {', '.join(map(format_rate, RATES))}.")
    return baud
