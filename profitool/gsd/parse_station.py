"""Reads the station's plain keywords."""

from functools import partial
from typing import TypeVar

from profitool.gsd import syntax
from profitool.gsd.keywords import IGNORED_KEYWORDS, NUMBER_KEYWORDS, RATE_NAMES, STRING_KEYWORDS
from profitool.gsd.model import Statement
from profitool.gsd.parse_layout import LayoutDraft
from profitool.gsd.parse_state import Block, ParseState, Readers
from profitool.gsd.prm_model import Constant
from profitool.gsd.wording import quoted

_Value = TypeVar("_Value", int, str)

_OTHER_BLOCKS = (
    Block("Physical_Interface", "End_Physical_Interface"),
    Block("Version_Firmware_Download", "End_Version_Firmware_Download"),
    Block("Jokerblock_Type", "End_Jokerblock_Type"),
)


class StationReader:
    def __init__(self, state: ParseState) -> None:
        self._state = state
        self.numbers: dict[str, int] = {}
        self.strings: dict[str, str] = {}
        self.lines: dict[str, int] = {}
        self._user_prm_data: Constant | None = None

    def readers(self) -> Readers:
        return {
            **dict.fromkeys(NUMBER_KEYWORDS, self._number),
            **dict.fromkeys(STRING_KEYWORDS, self._string),
            **dict.fromkeys(IGNORED_KEYWORDS, lambda statement: None),
            **{block.start: partial(self._state.open, block) for block in _OTHER_BLOCKS},
            **{block.end: self._state.closer(block) for block in _OTHER_BLOCKS},
            "#Profibus_DP": lambda statement: self.lines.setdefault(statement.keyword, statement.line),
            "Slave_Family": lambda statement: self._store(self.strings, statement, statement.value.strip('"')),
        }

    def _number(self, statement: Statement) -> None:
        number, *remark = statement.value.split(maxsplit=1) or [""]
        self._store(self.numbers, statement, syntax.unsigned(number.strip('"')))
        if remark:
            self._state.note_ignored(statement, remark[0])

    def _string(self, statement: Statement) -> None:
        self._store(self.strings, statement, self._state.string(statement))

    def _store(self, values: dict[str, _Value], statement: Statement, value: _Value) -> None:
        if values.get(statement.keyword, value) != value:
            message = f"{quoted(statement.text)} contradicts line {self.lines[statement.keyword]}."
            self._state.log.warn("duplicate_keyword", statement.line, message, "The later value is used.")
        values[statement.keyword] = value
        self.lines[statement.keyword] = statement.line

    def read_user_prm_data(self, statement: Statement) -> None:
        data = syntax.byte_list(statement.value)
        if self._user_prm_data and self._user_prm_data.data != data:
            message = f"User_Prm_Data contradicts line {self._user_prm_data.line}."
            self._state.log.warn("duplicate_keyword", statement.line, message, "The later value is used.")
        self._user_prm_data = Constant(0, data, statement.line)

    def fall_back_on_user_prm_data(self, layout: LayoutDraft) -> None:
        """The old keywords count only in a station with no Ext_User_Prm_Data: beside it, they may cover modules too."""
        if not (layout.constants or layout.references):
            layout.constants += filter(None, [self._user_prm_data])
            layout.stated_length = self.numbers.get("user_prm_data_len")
            layout.length_line = self.lines.get("user_prm_data_len", 0)

    def rates(self) -> dict[int, int | None]:
        names = {rate: name.lower() for rate, name in RATE_NAMES.items()}
        return {
            rate: self.numbers.get(f"maxtsdr_{name}")
            for rate, name in names.items()
            if self.numbers.get(f"{name}_supp")
        }
