"""What a GSD file says about a station: its modules and slots, its user parameters and its diagnosis texts."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple, Self

from profitool.dp.identifiers import EMPTY
from profitool.dp.services import PA_PROFILE_IDENTS
from profitool.fdl.rates import PA_RATE
from profitool.model.findings import Finding

_PA_FAMILY = "12"
_PA_ANALOG_INPUT = bytes.fromhex("42 84 08 05")


@dataclass(frozen=True, slots=True)
class Allowed:
    """A set of numbers, kept as its spans so that a huge range costs nothing."""

    spans: tuple[tuple[int, int], ...]  # lowest and highest, both included; rising, with gaps between them

    @classmethod
    def of(cls, spans: Iterable[tuple[int, int]]) -> Self:
        merged: list[tuple[int, int]] = []
        for low, high in sorted(spans):
            if merged and low <= merged[-1][1] + 1:
                merged[-1] = merged[-1][0], max(high, merged[-1][1])
            else:
                merged.append((low, high))
        return cls(tuple(merged))

    def __contains__(self, number: int) -> bool:
        return self.covers(number, number)

    def covers(self, low: int, high: int) -> bool:
        after = bisect_right(self.spans, low, key=itemgetter(0))
        return after > 0 and high <= self.spans[after - 1][1]

    def __str__(self) -> str:
        return ", ".join(str(low) if low == high else f"{low} to {high}" for low, high in self.spans)


class DataType(NamedTuple):
    """A big-endian field of `size` bytes, or some bits of one byte."""

    name: str
    size: int
    first_bit: int
    bits: int
    signed: bool = False

    @property
    def lowest(self) -> int:
        return -(1 << self.bits - 1) if self.signed else 0

    @property
    def highest(self) -> int:
        return self.lowest + (1 << self.bits) - 1

    @property
    def mask(self) -> int:
        return ((1 << self.bits) - 1) << self.first_bit

    def read(self, data: bytes | bytearray, offset: int) -> int:
        field = int.from_bytes(data[offset : offset + self.size], signed=self.signed)
        return field if self.signed else (field & self.mask) >> self.first_bit

    def write(self, data: bytearray, offset: int, value: int) -> None:
        others = int.from_bytes(data[offset : offset + self.size]) & ~self.mask
        data[offset : offset + self.size] = (others | (value << self.first_bit) & self.mask).to_bytes(self.size)


class Definition(NamedTuple):
    """An ExtUserPrmData block."""

    number: int
    name: str
    data_type: DataType
    default: int | None  # None leaves the constant underneath as it is
    allowed: Allowed
    texts: Mapping[int, str]  # the whole PrmText list; `choices` is what may be chosen
    changeable: bool
    visible: bool
    line: int

    def accepts(self, value: int) -> bool:
        return value in self.allowed and self.data_type.lowest <= value <= self.data_type.highest

    @property
    def choices(self) -> dict[int, str]:
        return {value: text for value, text in self.texts.items() if self.accepts(value)}


class Constant(NamedTuple):
    offset: int
    data: bytes
    line: int


class Reference(NamedTuple):
    """A parameter at its place."""

    offset: int
    definition: Definition
    line: int


class PrmLayout(NamedTuple):
    """The station's part of the user parameters, or one module's. Offsets count from the start of the part."""

    length: int = 0
    constants: tuple[Constant, ...] = ()
    references: tuple[Reference, ...] = ()
    faults: tuple[Finding, ...] = ()  # what stands in the way of configuring this station or module


class Statement(NamedTuple):
    """One logical line: `Keyword(index) = value`, with its comment cut and its continuations joined."""

    line: int
    keyword: str  # in lower case
    subscript: str
    value: str
    text: str


class DiagBit(NamedTuple):
    """Bits count from bit 0 of the byte after a device block's header."""

    bit: int
    when_set: bool  # False for Unit_Diag_Not_Bit
    text: str
    help: str | None


class DiagArea(NamedTuple):
    first_bit: int
    last_bit: int
    texts: Mapping[int, str]
    helps: Mapping[int, str]


class BlockTexts(NamedTuple):
    """The texts for one kind of device block."""

    bits: tuple[DiagBit, ...] = ()
    areas: tuple[DiagArea, ...] = ()


class DiagEntry(NamedTuple):
    place: str  # in words, such as "type 129, bits 24-31 = 9"
    text: str
    help: str | None


class DiagTexts(NamedTuple):
    """The diagnosis texts of a station or of one module."""

    unit: BlockTexts
    by_type: Mapping[int, BlockTexts]  # UnitDiagType: by the type byte of a DP-V1 alarm or status
    channel: Mapping[int, str]
    channel_helps: Mapping[int, str]

    def entries(self) -> Iterator[DiagEntry]:
        for prefix, texts in (("", self.unit), *((f"type {number}, ", each) for number, each in self.by_type.items())):
            for bit in texts.bits:
                yield DiagEntry(f"{prefix}bit {bit.bit}{'' if bit.when_set else ' clear'}", bit.text, bit.help)
            for first, last, values, helps in texts.areas:
                for value, text in values.items():
                    yield DiagEntry(f"{prefix}bits {first}-{last} = {value}", text, helps.get(value) or None)
        for error, text in self.channel.items():
            yield DiagEntry(f"channel error {error}", text, self.channel_helps.get(error) or None)


@dataclass(frozen=True, slots=True, eq=False)
class Module:
    """Input and output are named from the master's side."""

    name: str
    config: bytes
    reference: int | None
    input_bytes: int
    output_bytes: int
    preset: bool
    info: str | None
    prm: PrmLayout
    f_prm: PrmLayout | None  # PROFIsafe
    ext_prm: PrmLayout | None  # for Set_Ext_Prm
    diag: DiagTexts
    line: int

    @property
    def is_profisafe(self) -> bool:
        return self.f_prm is not None

    @property
    def is_empty(self) -> bool:
        return self.config == EMPTY


class SlotDefinition(NamedTuple):
    """`default` and `allowed` hold the reference numbers of modules."""

    number: int
    name: str
    default: int
    allowed: Allowed
    line: int

    def takes(self, module: Module | None) -> bool:
        return module is not None and module.reference is not None and module.reference in self.allowed


@dataclass(frozen=True, slots=True, eq=False)
class Gsd:
    """A limit that the file does not state is None.

    An error among `findings` need not touch the modules in use. Those that do come back from `build_prm`.
    """

    ident: int
    vendor: str
    model: str
    modules: tuple[Module, ...]
    slots: tuple[SlotDefinition, ...]
    rates: Mapping[int, int | None]  # each supported rate in bit/s, with its max Tsdr in bit times
    prm: PrmLayout
    ext_prm: PrmLayout | None  # for Set_Ext_Prm
    diag: DiagTexts
    numbers: Mapping[str, int]  # every other station keyword, in lower case
    strings: Mapping[str, str]
    lines: Mapping[str, int]  # where each of those stands
    unknown: tuple[Statement, ...]
    findings: tuple[Finding, ...]
    path: Path | None = None

    def supports(self, keyword: str) -> bool:
        """Whether a flag such as `Set_Slave_Add_supp` or `Fail_Safe_required` is set."""
        return bool(self.numbers.get(keyword.lower()))

    def number(self, keyword: str) -> int | None:
        return self.numbers.get(keyword.lower())

    def modules_for(self, slot: SlotDefinition) -> tuple[Module, ...]:
        return tuple(filter(slot.takes, self.modules))

    def default_module(self, slot: SlotDefinition) -> Module | None:
        return next((module for module in self.modules if module.reference == slot.default), None)

    @property
    def presets(self) -> tuple[Module, ...]:
        return tuple(module for module in self.modules if module.preset)

    @property
    def revision(self) -> str:
        return self.strings.get("revision", "")

    @property
    def is_master(self) -> bool:
        return self.supports("Station_Type")

    @property
    def is_modular(self) -> bool:
        return self.supports("Modular_Station")

    @property
    def is_dpv1(self) -> bool:
        return self.supports("DPV1_Slave")

    @property
    def is_pa(self) -> bool:
        family = self.strings.get("slave_family", "").partition("@")[0].strip()
        if family == _PA_FAMILY or self.ident in PA_PROFILE_IDENTS or set(self.rates) == {PA_RATE}:
            return True
        return any(module.config == _PA_ANALOG_INPUT for module in self.modules)

    @property
    def max_modules(self) -> int | None:
        return self.number("Max_Module")

    @property
    def max_input_bytes(self) -> int | None:
        return self.number("Max_Input_Len")

    @property
    def max_output_bytes(self) -> int | None:
        return self.number("Max_Output_Len")

    @property
    def max_data_bytes(self) -> int | None:
        return self.number("Max_Data_Len")

    @property
    def max_user_prm_bytes(self) -> int | None:
        return self.number("Max_User_Prm_Data_Len")

    @property
    def min_slave_interval_us(self) -> int:
        return 100 * self.numbers.get("min_slave_intervall", 0)
