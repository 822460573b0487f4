"""Turns a GSD's statements into the model. A fault becomes a finding, and reading goes on with the next line."""

import re
from functools import partial
from pathlib import Path
from typing import TypeVar

from profitool.base.errors import InputError
from profitool.base.text import quoted
from profitool.gsd import syntax
from profitool.gsd.blocks import (
    NO_TEXTS,
    SET_EXT_PRM,
    SET_PRM,
    DefinitionReader,
    DiagnosisReader,
    LayoutDraft,
    ModuleReader,
)
from profitool.gsd.keywords import IGNORED_KEYWORDS, MISSPELLINGS, NUMBER_KEYWORDS, RATE_NAMES, STRING_KEYWORDS
from profitool.gsd.model import Constant, Gsd, Statement
from profitool.gsd.syntax import MAX_FINDINGS_OF_A_KIND, MODULE, Block, ParseState, Readers, UnreadableError, statements
from profitool.model.findings import Finding, Severity

CUT_OFF = "cut_off"

FETCH_AGAIN = "Download or copy it again."
_NUMBERS_ONLY = re.compile(r"[,\d][\s,\da-fA-FxX]*")
_KEYWORD = re.compile(r"([^=(]{1,60})(?:\(([^()]*)\)\s*)?(?:=\s*(.*))?", re.S)
_SEPARATORS = re.compile(r"[\s_-]")

_Value = TypeVar("_Value", int, str)

_OTHER_BLOCKS = (
    Block("Physical_Interface", "End_Physical_Interface"),
    Block("Version_Firmware_Download", "End_Version_Firmware_Download"),
    Block("Jokerblock_Type", "End_Jokerblock_Type"),
)


class NoIdentError(InputError):
    """Without an ident number there is no model, but there may be other findings."""

    def __init__(self, name: object, findings: tuple[Finding, ...]) -> None:
        super().__init__(f"{name} has no readable Ident_Number: it is cut off or damaged.", FETCH_AGAIN)
        self.findings = findings


class Parser:
    """Reads one file."""

    def __init__(self) -> None:
        self._state = ParseState()
        self._log = self._state.log
        self._station = _StationReader(self._state)
        self._definitions = DefinitionReader(self._state)
        self._modules = ModuleReader(self._state)
        self._unknown: list[Statement] = []
        self._last_unreadable_line = 0
        prm_readers = {**self._modules.layout_readers(), "User_Prm_Data": self._station.read_user_prm_data}
        readers = {
            **self._station.readers(),
            **self._definitions.readers(),
            **self._modules.readers(),
            **DiagnosisReader(self._state, self._modules.owner_diag).readers(),
            **prm_readers,
        }
        self.keywords = tuple(readers)
        self._readers = {keyword.lower(): read for keyword, read in readers.items()}
        self._spellings: dict[str, str] = {}
        # With one of these unread, the bytes sent to the station would be wrong.
        self._vital = {keyword.lower() for keyword in (*prm_readers, MODULE.start, "Preset", "User_Prm_Data_Len")}

    def parse(self, text: str, path: Path | None, code_page_is_assumed: bool = False) -> Gsd:
        if not text.isascii():
            text = syntax.with_straight_quotes(text, self._log)
        if code_page_is_assumed:
            syntax.check_code_page(text, self._log)
        readers, other = self._readers, self._read_other
        statement = None
        for statement in statements(text):
            try:
                readers.get(statement.keyword, other)(statement)
            except UnreadableError as error:
                self._note_unreadable(statement, error)
        if statement:
            self._note_cut_off(statement, text)
        return self._finish(path)

    def _read_other(self, statement: Statement) -> None:
        if _NUMBERS_ONLY.fullmatch(statement.text):
            self._modules.read_reference_number(statement)
        elif respelt := self._respell(statement):
            try:
                self._readers[respelt.keyword](respelt)
            except UnreadableError as error:
                self._note_unreadable(respelt, error)
        else:
            self._keep_unknown(statement)

    def _keep_unknown(self, statement: Statement) -> None:
        if len(self._unknown) < MAX_FINDINGS_OF_A_KIND:
            self._unknown.append(statement)
        message = f"{quoted(statement.text)} has no known keyword."
        finding = self._log.warn("unknown_keyword", statement.line, message, "The line is kept, but has no effect.")
        if "prm" in statement.keyword and "dat" in statement.keyword:  # a slip here would change the bytes sent
            self._modules.owner().layouts[SET_PRM].add_fault(finding)

    def _respell(self, statement: Statement) -> Statement | None:
        """The statement under its right keyword, if only underscores or blanks are wrong or the slip is well known."""
        parts = _KEYWORD.fullmatch(statement.text)
        if parts is None:
            return None
        written, subscript, value = parts.groups("")
        if not self._spellings:
            self._spellings = {keyword.lower().replace("_", ""): keyword for keyword in self.keywords}
        keyword = MISSPELLINGS.get(statement.keyword) or self._spellings.get(_SEPARATORS.sub("", written.lower()))
        if keyword is None:
            return None
        message = f"{quoted(written.strip())} is read as {keyword}."
        self._log.warn("misspelt_keyword", statement.line, message, "Other tools may ignore the line.")
        return Statement(statement.line, keyword.lower(), subscript, value, statement.text)

    def _note_unreadable(self, statement: Statement, error: UnreadableError) -> None:
        self._last_unreadable_line = statement.line
        message = f"{quoted(statement.text)} cannot be read: {error}."
        if "," in statement.text and _NUMBERS_ONLY.fullmatch(statement.text):
            message = f"The bytes {quoted(statement.text)} belong to no keyword."
            hint = "If they continue the line before, end that line with a backslash."
        elif statement.keyword in self._vital:
            hint = "Correct the line, or ask the vendor for a corrected file."
        else:
            self._log.warn("unreadable_line", statement.line, message, "The line is ignored.")
            return
        fault = self._log.error("unreadable_line", statement.line, message, hint)
        self._modules.owner().layouts[SET_PRM].add_fault(fault)

    def _note_cut_off(self, last: Statement, text: str) -> None:
        if self._state.open_blocks:
            block, line = next(iter(self._state.open_blocks.values()))
            place = f"before the {block.end} of the {block.start} on line {line}"
        elif last.text.endswith("\\") or (text.endswith(last.text[-10:]) and self._looks_unfinished(last)):
            place = "in the middle of a statement"
        elif self._lacks_its_modules(text):
            place = "before its first Module"
        else:
            return
        fault = self._log.error(CUT_OFF, last.line, f"The GSD file is cut off: it ends {place}.", FETCH_AGAIN)
        self._modules.station.layouts[SET_PRM].add_fault(fault)

    def _lacks_its_modules(self, text: str) -> bool:
        """A master has no modules, and nor have a few compact slaves."""
        numbers = self._station.numbers
        if self._modules.has_any or numbers.get("station_type"):
            return False
        return bool(numbers.get("modular_station", not text.endswith("\n")))

    def _looks_unfinished(self, last: Statement) -> bool:
        if last.keyword not in self._readers:
            return any(keyword.startswith(last.text.lower()) for keyword in self._readers)
        return last.line == self._last_unreadable_line or last.text.count('"') % 2 == 1 or last.text.endswith(",")

    def _finish(self, path: Path | None) -> Gsd:
        station, owner = self._station, self._modules.station
        definitions = self._definitions.finish()
        modules = self._modules.finish(definitions)
        station.fall_back_on_user_prm_data(owner.layouts[SET_PRM])
        if station.numbers.get("station_type"):
            message = "This GSD file describes a master, which takes no modules or parameters."
            owner.layouts[SET_PRM].add_fault(Finding(Severity.ERROR, "master_file", message, "Use the slave's file."))
        layouts = owner.finish_layouts(definitions, self._log)
        ident = station.numbers.get("ident_number")
        if ident is None or ident > 0xFFFF:
            line, hint = station.lines.get("ident_number"), "The file may be cut off or damaged."
            self._log.error("missing_ident", line, "There is no Ident_Number from 0x0000 to 0xFFFF.", hint)
            raise NoIdentError(path or "The GSD file", self._log.findings())
        return Gsd(
            ident=ident,
            vendor=station.strings.get("vendor_name", ""),
            model=station.strings.get("model_name", ""),
            modules=modules,
            slots=tuple(sorted(self._modules.slots.values(), key=lambda slot: slot.number)),
            rates=station.rates(),
            prm=layouts[SET_PRM],
            ext_prm=layouts.get(SET_EXT_PRM),
            diag=owner.diag.finish() if owner.diag else NO_TEXTS,
            numbers=station.numbers,
            strings={**station.strings, "info_text": owner.info} if owner.info else station.strings,
            lines=station.lines,
            unknown=tuple(self._unknown),
            findings=self._log.findings(),
            path=path,
        )


class _StationReader:
    """Reads the station's plain keywords."""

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
