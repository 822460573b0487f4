"""The block object that opens every PA block, and a block's modes."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Self

from construct import Int8ub, Int16ub, Padding, Struct

from profitool.base.errors import DeviceError

PROFILE_2_HOLD = 2  # of a totalizer's MODE_TOT; in profile 3 it counts the negative flow

_LAYOUT = Struct(
    Padding(1),
    "kind" / Int8ub,
    "parent_class" / Int8ub,
    "block_class" / Int8ub,
    Padding(8),  # device description and profile
    "major" / Int8ub,
    "minor" / Int8ub,
    Padding(1),  # execution time
    "parameter_count" / Int16ub,
    Padding(3),  # views
)


class BlockKind(IntEnum):
    PHYSICAL = 1
    FUNCTION = 2
    TRANSDUCER = 3


class Mode(IntEnum):
    """The values of TARGET_MODE, and of the first byte of MODE_BLK."""

    REMOTE_CASCADE = 0x02
    AUTO = 0x08
    MANUAL = 0x10
    LOCAL_OVERRIDE = 0x20
    OUT_OF_SERVICE = 0x80


# A function block's parent class and class, by the profile's short name for it.
FUNCTION_CLASSES = {"AI": (1, 1), "DI": (1, 2), "AO": (2, 1), "DO": (2, 2), "TOT": (5, 8)}


@dataclass(frozen=True, slots=True)
class BlockObject:
    """DS-32, as far as it says what a block is."""

    kind: int
    parent_class: int
    block_class: int
    major: int  # of the profile revision
    minor: int
    parameter_count: int

    @classmethod
    def parse(cls, data: bytes) -> Self:
        if len(data) < _LAYOUT.sizeof():
            raise DeviceError(f"A block object has {_LAYOUT.sizeof()} bytes, but this one has {len(data)}.")
        fields = _LAYOUT.parse(data)
        return cls(*(fields[name] for name in cls.__slots__))

    def build(self) -> bytes:
        return _LAYOUT.build({name: getattr(self, name) for name in self.__slots__})

    @property
    def revision(self) -> str:
        """Such as `3.02` or `2.0`."""
        return f"{self.major}.{self.minor:02}" if self.minor else f"{self.major}.0"

    @property
    def function(self) -> str | None:
        """The short name of a standard function block, such as `AI`."""
        classes = (self.parent_class, self.block_class) if self.kind == BlockKind.FUNCTION else None
        return next((name for name, known in FUNCTION_CLASSES.items() if known == classes), None)
