"""Turns a GSD's statements into the model. A fault becomes a finding, and reading goes on with the next line."""

import re
from pathlib import Path

from profitool.base.errors import InputError
from profitool.gsd.keywords import MISSPELLINGS
from profitool.gsd.model import Gsd, Statement
from profitool.gsd.parse_definitions import DefinitionReader
from profitool.gsd.parse_diagnosis import NO_TEXTS, DiagnosisReader
from profitool.gsd.parse_modules import SET_EXT_PRM, SET_PRM, ModuleReader
from profitool.gsd.parse_state import MAX_FINDINGS_OF_A_KIND, MODULE, ParseState
from profitool.gsd.parse_station import StationReader
from profitool.gsd.scanner import statements
from profitool.gsd.syntax import UnreadableError
from profitool.gsd.wording import quoted
from profitool.model.findings import Finding, Severity

CUT_OFF = "cut_off"

_FETCH_AGAIN = "Download or copy it again."
_NUMBERS_ONLY = re.compile(r"[,\d][\s,\da-fA-FxX]*")
_KEYWORD = re.compile(r"([^=(]{1,60})(?:\(([^()]*)\)\s*)?(?:=\s*(.*))?", re.S)
_SEPARATORS = re.compile(r"[\s_-]")


class NoIdentError(InputError):
    """Without an ident number there is no model, but there may be other findings."""

    def __init__(self, name: object, findings: tuple[Finding, ...]) -> None:
        super().__init__(f"{name} has no readable Ident_Number: it is cut off or damaged.", _FETCH_AGAIN)
        self.findings = findings


class Parser:
    """Reads one file."""

    def __init__(self) -> None:
        self._state = ParseState()
        self._log = self._state.log
        self._station = StationReader(self._state)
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

    def parse(self, text: str, path: Path | None) -> Gsd:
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
        fault = self._log.error(CUT_OFF, last.line, f"The GSD file is cut off: it ends {place}.", _FETCH_AGAIN)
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
