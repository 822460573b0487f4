"""A Slave_Diag reply: its six standard bytes, and the blocks that follow them."""

from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import NamedTuple, Self

from construct import GreedyBytes, Int8ub, Int16ub, Int24ul, Struct

from profitool.base.errors import InputError

STANDARD_BYTES = 6
ALWAYS_SET = 1 << 10  # among the station status bits, counted as `DiagFlag` counts them
NO_MASTER = 0xFF

_STANDARD_LAYOUT = Struct("status" / Int24ul, "master" / Int8ub, "ident" / Int16ub, "extended" / GreedyBytes)

_LOW_SIX = 0x3F
_CHANNEL_BYTES = 3
_DPV1_HEAD_BYTES = 4

MODULE_STATUS = 0x82
MODULE_STATES = (None, "reports a fault", "is the wrong module", "is missing")
DIRECTIONS = ("channel", "input channel", "output channel", "input/output channel")
CHANNEL_ERRORS = {
    1: "short circuit",
    2: "undervoltage",
    3: "overvoltage",
    4: "overload",
    5: "overtemperature",
    6: "line break",
    7: "above the upper limit",
    8: "below the lower limit",
    9: "error",
}
_DPV1_TYPES = {
    0x01: "diagnostic alarm",
    0x02: "process alarm",
    0x03: "pull alarm",
    0x04: "plug alarm",
    0x05: "status alarm",
    0x06: "update alarm",
    0x81: "status message",
    MODULE_STATUS: "module status",
    0x83: "DXB link status",
    0x9E: "PrmCmd acknowledge",
    0x9F: "redundancy state",
}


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
        fields = _STANDARD_LAYOUT.parse(data)
        master = None if fields.master == NO_MASTER else fields.master
        return cls(DiagFlag(fields.status & ~ALWAYS_SET), master, fields.ident, fields.extended)

    def build(self) -> bytes:
        master = NO_MASTER if self.master is None else self.master
        status = self.flags | ALWAYS_SET
        return _STANDARD_LAYOUT.build(
            {"status": status, "master": master, "ident": self.ident, "extended": self.extended}
        )

    @property
    def wants_parameters(self) -> bool:
        return DiagFlag.PRM_REQ in self.flags or self.master is None

    @property
    def flag_names(self) -> tuple[str, ...]:
        return tuple(name.lower() for name, flag in DiagFlag.__members__.items() if flag in self.flags)


class BlockKind(IntEnum):
    """The two highest bits of a block's first byte."""

    DEVICE = 0
    IDENTIFIER = 1
    CHANNEL = 2
    REVISION = 3


class Specifier(IntEnum):
    NO_DETAIL = 0
    APPEARS = 1
    DISAPPEARS = 2
    DISAPPEARS_STILL_FAULTY = 3


@dataclass(frozen=True, slots=True)
class Block:
    kind: BlockKind
    offset: int  # within the extended diagnosis
    raw: bytes
    fault: str | None = None  # why it cannot be read whole; such a block is the last

    @property
    def data(self) -> bytes:
        return self.raw[1:]


class Channel(NamedTuple):
    identifier: int  # its position in Chk_Cfg, from 0
    direction: int
    number: int
    error: int


class Dpv1Block(NamedTuple):
    """A device block read as a DP-V1 alarm or status. Only the GSD tells whether it is one."""

    type: int
    slot: int
    specifier: Specifier
    data: bytes

    @property
    def is_alarm(self) -> bool:
        return self.type < 0x80

    @property
    def type_name(self) -> str | None:
        """None for a reserved type."""
        if 0x20 <= self.type & 0x7F <= 0x7E:
            return f"vendor {'alarm' if self.is_alarm else 'status'} 0x{self.type:02X}"
        return _DPV1_TYPES.get(self.type)


def split_blocks(extended: bytes) -> list[Block]:
    """Every byte ends up in one block."""
    blocks = []
    start = 0
    while start < len(extended):
        blocks.append(_block_at(extended, start))
        start += len(blocks[-1].raw)
    return blocks


def _block_at(extended: bytes, start: int) -> Block:
    kind = BlockKind(extended[start] >> 6)
    length = {BlockKind.CHANNEL: _CHANNEL_BYTES, BlockKind.REVISION: 1}.get(kind, extended[start] & _LOW_SIX)
    rest = extended[start:]
    if length == 0:
        return Block(kind, start, rest, "gives its length as 0")
    if length > len(rest):
        return Block(kind, start, rest, f"is cut off after {len(rest)} of its {length} bytes")
    return Block(kind, start, rest[:length])


def set_bits(data: bytes, first: int = 0) -> list[int]:
    """The numbers of the bits that are set, with bit 0 of the first byte as `first`."""
    return [first + 8 * index + bit for index, byte in enumerate(data) for bit in range(8) if byte >> bit & 1]


def channel_of(block: Block) -> Channel:
    header, place, error = block.raw
    return Channel(header & _LOW_SIX, place >> 6, place & _LOW_SIX, error & 0x1F)


def revision_of(block: Block) -> int:
    return block.raw[0] & _LOW_SIX


def dpv1_block_of(block: Block) -> Dpv1Block | None:
    if block.kind is not BlockKind.DEVICE or len(block.raw) < _DPV1_HEAD_BYTES or not block.raw[0]:
        return None
    _, type_byte, slot, specifier = block.raw[:_DPV1_HEAD_BYTES]
    dpv1 = Dpv1Block(type_byte, slot, Specifier(specifier & 0x03), block.raw[_DPV1_HEAD_BYTES:])
    return dpv1 if dpv1.type_name else None


def module_states(data: bytes) -> list[int]:
    """The two bits of each slot in a module status block, the first slot's first."""
    return [byte >> shift & 0x03 for byte in data for shift in (0, 2, 4, 6)]
