"""Reads the DP master systems of a STEP 7 or PCS 7 station export (HW Config: Station, Export).

The file is a row of blocks: a title line, options, BEGIN, properties, END. Racks, PROFINET and all else is passed over.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.text import one_line, quoted

_EXPORT_AGAIN = "Export the station again in HW Config, with Station, Export."
_NUMBER = r"([0-9]{1,9})"
_COMMA = r"\s*+,\s*+"
_LINE = re.compile(r"^[^\S\n]*+([^\s\",]++)[^\S\n]*+([^\n]*+)", re.MULTILINE)
_STRING_END = re.compile(r'"[^\S\n]*+$', re.MULTILINE)
_DP_TITLE = re.compile(
    rf"{_NUMBER}(?:{_COMMA}DPADDRESS\s++{_NUMBER}(?:{_COMMA}SLOT\s++{_NUMBER}(?:{_COMMA}SUBSLOT\s++{_NUMBER})?)?)?"
    rf'(?:{_COMMA}(".*"))?',
    re.IGNORECASE,
)
_MASTER = re.compile(rf'DPSUBSYSTEM\s++{_NUMBER}(?:{_COMMA}"(.*)")?(?:{_COMMA}DPADDRESS\s++{_NUMBER})?', re.IGNORECASE)
_ADDRESS = re.compile(_COMMA.join([_NUMBER] * 3) + rf"(?:{_COMMA}{_NUMBER})?(?:\s*+,.*)?")
_SYMBOL = re.compile(rf'([IEOQA]){_COMMA}{_NUMBER}{_COMMA}(".*")', re.IGNORECASE)
# A backslash cannot be trusted as an escape: in Asian code pages it is also the second byte of a character.
_BETWEEN_TEXTS = re.compile(r'"\s*+(?:"[^"]*+"\s*+)?,\s*+"')  # a version may follow an order number
_TITLES = {"STATION", "SUBNET", "RACK", "DPSUBSYSTEM", "IOSUBSYSTEM"}
_DIRECTIONS = {"LOCAL_IN_ADDRESSES": False, "LOCAL_OUT_ADDRESSES": True}
_PROPERTIES = {
    *("PROFIBUS_BAUDRATE", "PROFIBUS_RETRIES", "PROFIBUS_HSA", "PROFIBUS_TSL", "WATCHDOG", "SUBNET_NAME"),
    *("PNO_IDENT_NO", "WD_ON", "GROUP_IDENT", "NORMSLAVE_PARAM_DATA", "SLAVE_CFG_DATA", "NORMMODULE_REFERENCE"),
}


class Area(NamedTuple):
    """A module's bytes in the PLC's inputs or outputs."""

    address: int
    size: int


class Symbol(NamedTuple):
    is_output: bool
    position: int  # from the module's start: in bits for a digital module, else in bytes
    name: str
    comment: str


@dataclass(slots=True)
class Block:
    line: int
    kind: str = ""  # a GSD file, an order number or a module's name
    name: str = ""
    properties: dict[str, tuple[int, str]] = field(default_factory=dict)  # each with its line
    inputs: Area | None = None
    outputs: Area | None = None
    symbols: list[Symbol] = field(default_factory=list)

    def text(self, key: str) -> str | None:
        return self.properties[key][1] if key in self.properties else None

    def number(self, key: str, highest: int = 999_999_999) -> int | None:
        if not (text := self.text(key)):
            return None
        if not re.fullmatch(_NUMBER, text) or int(text) > highest:
            raise self.fault(key, f"must be a decimal number up to {highest}, not {quoted(one_line(text))}")
        return int(text)

    def data(self, key: str) -> bytes | None:
        """A byte string starts with its length, in two bytes, low byte first."""
        if not (text := self.text(key)):
            return None
        try:
            data = bytes.fromhex(" ".join(text.split()))
        except ValueError:
            raise self.fault(key, "is not a row of bytes in hex") from None
        stated = int.from_bytes(data[:2], "little")
        if stated != len(data) - 2:
            raise self.fault(key, f"says that {stated} bytes follow its length, but {max(len(data) - 2, 0)} do")
        return data[2:]

    def fault(self, key: str, complaint: str) -> InputError:
        return _damaged(self.properties[key][0], f"{key} {complaint}")


@dataclass(slots=True)
class Slave:
    address: int
    block: Block
    modules: dict[tuple[int, int], Block] = field(default_factory=dict)  # by slot and subslot

    @property
    def slots(self) -> list[tuple[int, Block]]:
        return [(place[0], self.modules[place]) for place in sorted(self.modules)]


@dataclass(slots=True)
class MasterSystem:
    number: int
    subnet_name: str | None = None
    master: int | None = None
    link: tuple[int, int] | None = None  # the master system and address of the DP/PA or Y link that is its master
    slaves: list[Slave] = field(default_factory=list)


@dataclass(slots=True)
class Export:
    station: str = ""
    subnets: dict[str, Block] = field(default_factory=dict)
    systems: dict[int, MasterSystem] = field(default_factory=dict)

    def subnet_of(self, system: MasterSystem) -> Block | None:
        if system.subnet_name is None and len(self.subnets) == 1 and system.link is None:
            return next(iter(self.subnets.values()))
        return self.subnets.get(system.subnet_name or "")


def parse_export(text: str) -> Export:
    """Raises InputError with the line, for whatever could change a station's bytes or addresses."""
    return _Parser(text).parse()


class _Line(NamedTuple):
    number: int
    word: str
    rest: str


class _Parser:
    def __init__(self, text: str) -> None:
        self._lines = _lines(text)
        self._export = Export()
        self._slaves: dict[tuple[int, int], Slave] = {}

    def parse(self) -> Export:
        block: Block | None = None
        link: tuple[int, int] | None = None
        system: MasterSystem | None = None
        for line in self._lines:
            if line.word in _TITLES:
                block, link, system = self._begin(line)
            elif line.word == "MASTER":
                self._take_master(line, link)
            elif line.word == "BEGIN":
                self._read_body(block or Block(line.number))
                if system and block:
                    system.subnet_name = system.subnet_name or block.text("SUBNET_NAME")
                block = link = system = None
            elif line.word in _PROPERTIES or line.word == "END":
                raise _damaged(line.number, f"{line.word} stands outside a block, so a BEGIN is missing")
        if block:
            raise _cut_off(block)
        return self._export

    def _begin(self, line: _Line) -> tuple[Block, tuple[int, int] | None, MasterSystem | None]:
        """The block, the slave that it belongs to, and the master system if it is that system's own."""
        block = Block(line.number)
        if line.word == "STATION":
            self._export.station = _unquoted(line.rest.partition(",")[2])
        elif line.word == "SUBNET" and line.rest.upper().startswith("PROFIBUS"):
            self._export.subnets[_unquoted(line.rest.partition(",")[2])] = block
        if line.word != "DPSUBSYSTEM":
            return block, None, None
        if (title := _DP_TITLE.fullmatch(line.rest)) is None:
            raise _damaged(line.number, "this DPSUBSYSTEM line is cut off or has an unknown form")
        system = self._system(int(title[1]))
        if title[2] is None:
            return block, None, system
        block.kind, block.name = _two_texts(title[5] or "")
        place = system.number, int(title[2])
        if title[3] is None:
            self._slaves[place] = Slave(place[1], block)
            system.slaves.append(self._slaves[place])
        elif place not in self._slaves:
            raise _damaged(line.number, f"this module belongs to slave {place[1]}, which is not above it")
        elif self._slaves[place].modules.setdefault((int(title[3]), int(title[4] or 0)), block) is not block:
            raise _damaged(line.number, f"slave {place[1]} has slot {title[3]} twice")
        return block, place, None

    def _system(self, number: int) -> MasterSystem:
        return self._export.systems.setdefault(number, MasterSystem(number))

    def _take_master(self, line: _Line, link: tuple[int, int] | None) -> None:
        if master := _MASTER.match(line.rest):
            system = self._system(int(master[1]))
            system.subnet_name = master[2] and _unquoted(f'"{master[2]}"')
            system.master, system.link = None if master[3] is None else int(master[3]), link

    def _read_body(self, block: Block) -> None:
        is_output = None
        for number, word, rest in self._lines:
            if word in _PROPERTIES:
                block.properties[word] = number, _unquoted(rest)
            elif word == "END":
                return
            elif word in ("BEGIN", "DPSUBSYSTEM"):
                raise _damaged(number, f"the block from line {block.line} has no END")
            elif word in _DIRECTIONS or not rest:  # such as PARAMETER, which starts another part
                is_output = _DIRECTIONS.get(word)
            elif word == "ADDRESS" and is_output is not None and block.kind:
                _take_area(block, is_output, number, rest)
            elif word == "SYMBOL" and (symbol := _SYMBOL.fullmatch(rest)):
                block.symbols.append(Symbol(symbol[1].upper() in "OQA", int(symbol[2]), *_two_texts(symbol[3])))
        raise _cut_off(block)


def _lines(text: str) -> Iterator[_Line]:
    """A text that goes on over several lines, as a comment may, stays within its line."""
    number = 1
    counted = start = 0
    while line := _LINE.search(text, start):
        number += text.count("\n", counted, line.start())
        counted, start = line.span()
        word, rest = line[1].upper(), line[2].rstrip()
        if rest.startswith('"') and not rest.endswith('"', 1) and rest.count('"') % 2 and word[0] != "#":
            if (end := _STRING_END.search(text, start)) is None:
                raise InputError(f"it is cut off inside the text that starts in line {number}.", _EXPORT_AGAIN)
            rest, start = text[line.start(2) : end.start() + 1], end.end()
        yield _Line(number, word, rest)


def _take_area(block: Block, is_output: bool, line: int, text: str) -> None:
    """Byte and bit of the start, then bytes and bits of the length. A diagnostic address has no length."""
    if (fields := _ADDRESS.fullmatch(text)) is None:
        raise _damaged(line, "ADDRESS is not a row of numbers")
    address, first_bit, size, bits = (int(each or 0) for each in fields.groups())
    size += (first_bit + bits + 7) // 8 if bits else 0
    if size and is_output:
        block.outputs = block.outputs or Area(address, size)
    elif size:
        block.inputs = block.inputs or Area(address, size)


def _two_texts(text: str) -> tuple[str, str]:
    first, *second = _BETWEEN_TEXTS.split(text[1:-1], maxsplit=1)
    return _unescaped(first), _unescaped("".join(second))


def _unquoted(text: str) -> str:
    return _unescaped(text.strip().removeprefix('"').removesuffix('"'))


def _unescaped(text: str) -> str:
    return text.replace('\\"', '"').strip()


def _damaged(line: int, complaint: str) -> InputError:
    return InputError(f"in line {line}, {complaint}.", _EXPORT_AGAIN)


def _cut_off(block: Block) -> InputError:
    return InputError(f"it is cut off inside the block that starts in line {block.line}.", _EXPORT_AGAIN)
