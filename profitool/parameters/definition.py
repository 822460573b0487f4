"""What a table says about one parameter: where it is, what it holds, and what writing it means."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum

from profitool.parameters.datatypes import Field


@dataclass(frozen=True, slots=True)
class SlotIndex:
    """A PROFIBUS DP-V1 address. The index is absolute."""

    slot: int
    index: int

    def __str__(self) -> str:
        return f"slot {self.slot}, index {self.index}"


@dataclass(frozen=True, slots=True)
class Register:
    """A Modbus register, counted from 1 as the manual counts it."""

    address: int

    def __str__(self) -> str:
        return f"register {self.address}"


@dataclass(frozen=True, slots=True)
class BlockIndex:
    """An index relative to a block whose own place is not known."""

    index: int

    def __str__(self) -> str:
        return f"index {self.index}"


Location = SlotIndex | Register | BlockIndex


class Access(StrEnum):
    READ = "r"
    WRITE = "w"
    READ_WRITE = "rw"


class Role(StrEnum):
    """What a parameter is to a backup. Only a setting is restored unasked."""

    SETTING = "setting"
    READING = "reading"  # measured or constant; not kept
    COMMAND = "command"  # a write starts something; neither kept nor read back
    SENSOR = "sensor"  # belongs to one sensor or one transmitter: calibration, zero, trim, feature codes
    TOTAL = "total"
    LINE = "line"  # address, ident or line settings; never restored
    STATE = "state"  # belongs to the moment, as a simulation does; never restored
    HOST = "host"  # on a bus that we cannot reach


class Stage(IntEnum):
    """The order of a restore: each stage gives meaning to the values of the next."""

    DEFINITION = 1  # a custom unit's factor, reference conditions
    SELECTION = 2  # a channel, an application, an output's function
    UNIT = 3
    VALUE = 4
    MODE = 5
    LOCK = 6


@dataclass(frozen=True, slots=True)
class Lock:
    """While the parameter holds `value`, or without one anything but 0, the device refuses writes."""

    advice: str
    value: int | None = None

    def is_on(self, held: object) -> bool:
        return bool(held) if self.value is None else held == self.value


@dataclass(frozen=True, slots=True)
class Preset:
    """A total is not written itself: `value`, a parameter of its block, takes the number."""

    value: str
    trigger: str | None = None  # where needed, the level that takes the number over: `on`, then `off`
    on: int = 1
    off: int = 0


@dataclass(frozen=True, slots=True)
class Parameter:
    name: str
    block: str
    location: Location
    type: str  # as the table writes it: "u16", "text[32]", "float[10]", "DS-36"
    fields: tuple[Field, ...]  # one without a name, unless the type is a record
    access: Access
    role: Role
    description: str
    stage: Stage = Stage.VALUE
    unit: str | None = None
    unit_from: str | None = None  # the parameter that holds the unit; a bare name is one of this block
    default: str | None = None  # as a user would type it
    hazards: Mapping[int | None, str] = field(default_factory=dict, hash=False)  # by value written; None is any
    lock: Lock | None = None
    preset: Preset | None = None
    also: str | None = None  # another meaning that the manual gives this address; it bars a write by name

    @property
    def qualified_name(self) -> str:
        """Its address, for bytes that no table names."""
        return f"{self.block}.{self.name}" if self.name else str(self.location)

    @property
    def readable(self) -> bool:
        return self.access is not Access.WRITE

    @property
    def writable(self) -> bool:
        return self.access is not Access.READ

    @property
    def size(self) -> int | None:
        """In bytes, by the table; None where the manual gives none. A device's own answer counts for more."""
        sizes = [each.size for each in self.fields]
        return None if None in sizes else sum(filter(None, sizes))

    @property
    def choices(self) -> Mapping[int, str]:
        return next((each.choices for each in self.fields if each.choices), {})

    @property
    def unit_field(self) -> Field | None:
        """The part that holds a unit code, if this parameter selects a unit."""
        return next((each for each in self.fields if each.is_unit), None)
