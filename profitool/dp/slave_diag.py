"""The six standard bytes of a Slave_Diag reply."""

from dataclasses import dataclass
from enum import IntFlag
from typing import Self

from construct import GreedyBytes, Int8ub, Int16ub, Int24ul, Struct

from profitool.base.errors import InputError

STANDARD_BYTES = 6
ALWAYS_SET = 1 << 10  # among the station status bits, counted as `DiagFlag` counts them
_NO_MASTER = 0xFF

_LAYOUT = Struct("status" / Int24ul, "master" / Int8ub, "ident" / Int16ub, "extended" / GreedyBytes)


class DiagFlag(IntFlag):
    """Station status 1 to 3, with bit 0 of the first byte as bit 0."""

    STATION_NON_EXISTENT = 1 << 0
    STATION_NOT_READY = 1 << 1
    CFG_FAULT = 1 << 2
    EXT_DIAG = 1 << 3
    NOT_SUPPORTED = 1 << 4
    INVALID_RESPONSE = 1 << 5
    PRM_FAULT = 1 << 6
    MASTER_LOCK = 1 << 7
    PRM_REQ = 1 << 8
    STAT_DIAG = 1 << 9
    WD_ON = 1 << 11
    FREEZE_MODE = 1 << 12
    SYNC_MODE = 1 << 13
    DEACTIVATED = 1 << 15
    EXT_DIAG_OVERFLOW = 1 << 23


REFUSALS = DiagFlag.PRM_FAULT | DiagFlag.CFG_FAULT | DiagFlag.NOT_SUPPORTED
NOT_READY = DiagFlag.STATION_NOT_READY | DiagFlag.STAT_DIAG


@dataclass(frozen=True, slots=True)
class SlaveDiag:
    flags: DiagFlag
    master: int | None
    ident: int
    extended: bytes = b""

    @classmethod
    def parse(cls, data: bytes) -> Self:
        if len(data) < STANDARD_BYTES:
            raise InputError(
                f"A diagnosis has at least {STANDARD_BYTES} bytes, but this one has {len(data)}.",
                "Start at station status 1: three status bytes, the master's address and the ident number.",
            )
        fields = _LAYOUT.parse(data)
        master = None if fields.master == _NO_MASTER else fields.master
        return cls(DiagFlag(fields.status & ~ALWAYS_SET), master, fields.ident, fields.extended)

    def build(self) -> bytes:
        master = _NO_MASTER if self.master is None else self.master
        status = self.flags | ALWAYS_SET
        return _LAYOUT.build({"status": status, "master": master, "ident": self.ident, "extended": self.extended})

    @property
    def wants_parameters(self) -> bool:
        return DiagFlag.PRM_REQ in self.flags or self.master is None

    @property
    def flag_names(self) -> tuple[str, ...]:
        return tuple(name.lower() for name, flag in DiagFlag.__members__.items() if flag in self.flags)
