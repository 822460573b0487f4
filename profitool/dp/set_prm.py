"""The Set_Prm data unit."""

import math
from dataclasses import dataclass
from enum import IntFlag
from typing import Self

from construct import GreedyBytes, Int8ub, Int16ub, Struct

from profitool.base.errors import InputError
from profitool.fdl.timing import DEFAULT_MIN_TSDR_BITS

STANDARD_BYTES = 7
_WATCHDOG_BASE_MS = 10
_MAX_FACTOR = 255
MAX_WATCHDOG_STEPS = _MAX_FACTOR**2

_LAYOUT = Struct(
    "flags" / Int8ub,
    "watchdog_factors" / Int8ub[2],
    "min_tsdr_bits" / Int8ub,
    "ident" / Int16ub,
    "groups" / Int8ub,
    "user_prm" / GreedyBytes,
)


class PrmFlag(IntFlag):
    WD_ON = 0x08
    FREEZE_REQ = 0x10
    SYNC_REQ = 0x20
    UNLOCK_REQ = 0x40
    LOCK_REQ = 0x80


class Dpv1Status1(IntFlag):
    """The first user parameter byte of a DP-V1 slave."""

    WD_BASE_1MS = 0x04
    PUBLISHER = 0x20
    FAIL_SAFE = 0x40
    DPV1_ENABLE = 0x80


@dataclass(frozen=True, slots=True)
class SetPrm:
    ident: int
    flags: PrmFlag
    watchdog_factors: tuple[int, int] = (1, 1)
    min_tsdr_bits: int = DEFAULT_MIN_TSDR_BITS
    groups: int = 0
    user_prm: bytes = b""

    @classmethod
    def parse(cls, data: bytes) -> Self:
        if len(data) < STANDARD_BYTES:
            raise InputError(f"Set_Prm has {STANDARD_BYTES} standard bytes, but only {len(data)} were given.")
        fields = _LAYOUT.parse(data)
        first, second = fields.watchdog_factors
        return cls(
            fields.ident, PrmFlag(fields.flags), (first, second), fields.min_tsdr_bits, fields.groups, fields.user_prm
        )

    def build(self) -> bytes:
        return _LAYOUT.build({name: getattr(self, name) for name in self.__slots__})

    @property
    def locks(self) -> bool:
        """Only then does a slave take the parameters."""
        return PrmFlag.LOCK_REQ in self.flags and PrmFlag.UNLOCK_REQ not in self.flags

    def watchdog_ms(self, dpv1: bool) -> int | None:
        """None if the watchdog is off. Only a DP-V1 slave can be told to count in steps of 1 ms."""
        if PrmFlag.WD_ON not in self.flags:
            return None
        return math.prod(self.watchdog_factors) * watchdog_base_ms(self.user_prm, dpv1)


def watchdog_base_ms(user_prm: bytes, dpv1: bool) -> int:
    return 1 if dpv1 and user_prm and user_prm[0] & Dpv1Status1.WD_BASE_1MS else _WATCHDOG_BASE_MS


def watchdog_factors(time_ms: int, base_ms: int = _WATCHDOG_BASE_MS) -> tuple[int, int]:
    """The two factors that give the shortest watchdog time not below `time_ms`."""
    steps = math.ceil(time_ms / base_ms)
    if not 1 <= steps <= MAX_WATCHDOG_STEPS:
        raise InputError(f"A watchdog of {time_ms} ms is outside {base_ms} to {MAX_WATCHDOG_STEPS * base_ms} ms.")
    pairs = ((math.ceil(steps / second), second) for second in range(math.ceil(steps / _MAX_FACTOR), _MAX_FACTOR + 1))
    return min(pairs, key=math.prod)
