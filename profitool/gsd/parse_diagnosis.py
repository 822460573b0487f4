"""Reads the diagnosis texts of a station and its modules."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

from profitool.gsd import syntax
from profitool.gsd.model import BlockTexts, DiagArea, DiagBit, DiagTexts, Statement
from profitool.gsd.parse_state import MODULE, Block, ParseState, Readers
from profitool.gsd.wording import quoted

NO_TEXTS = DiagTexts(BlockTexts(), {}, {}, {})

_DIAG_TYPE = Block("UnitDiagType", "EndUnitDiagType", (MODULE,))
_AREA = Block("Unit_Diag_Area", "Unit_Diag_Area_End", (MODULE, _DIAG_TYPE))


class _BlockDraft:
    def __init__(self) -> None:
        self.texts: dict[bool, dict[int, str]] = {True: {}, False: {}}  # for set bits, and for clear ones
        self.helps: dict[bool, dict[int, str]] = {True: {}, False: {}}
        self.areas: list[DiagArea] = []

    def finish(self) -> BlockTexts:
        bits = (
            DiagBit(bit, when_set, text, self.helps[when_set].get(bit) or None)
            for when_set, texts in self.texts.items()
            for bit, text in texts.items()
        )
        return BlockTexts(tuple(bits), tuple(self.areas))


class DiagDraft:
    def __init__(self) -> None:
        self.unit = _BlockDraft()
        self.by_type: defaultdict[int, _BlockDraft] = defaultdict(_BlockDraft)
        self.channel: dict[int, str] = {}
        self.channel_helps: dict[int, str] = {}

    def finish(self) -> DiagTexts:
        by_type = {number: draft.finish() for number, draft in self.by_type.items()}
        return DiagTexts(self.unit.finish(), by_type, self.channel, self.channel_helps)


class DiagnosisReader:
    """`owner` gives the draft of the open module, or else the station's."""

    def __init__(self, state: ParseState, owner: Callable[[], DiagDraft]) -> None:
        self._state = state
        self._owner = owner
        self._typed = _BlockDraft()
        self._values: dict[int, str] = {}
        self._value_helps: dict[int, str] = {}

    def readers(self) -> Readers:
        # Vendors mix up the plain and the X_ forms, so the enclosing block decides where a text belongs.
        in_both_forms: Readers = {
            "Unit_Diag_Bit": partial(self._bit, True),
            "Unit_Diag_Bit_Help": partial(self._bit_help, True),
            "Unit_Diag_Not_Bit": partial(self._bit, False),
            "Unit_Diag_!Bit": partial(self._bit, False),
            "Unit_Diag_Not_Bit_Help": partial(self._bit_help, False),
            _AREA.start: self._area,
            _AREA.end: self._state.closer(_AREA),
            "Value": lambda statement: self._area_text(self._values, statement),
            "Value_Help": lambda statement: self._area_text(self._value_helps, statement),
        }
        return {
            **in_both_forms,
            **{f"X_{keyword}": read for keyword, read in in_both_forms.items()},
            _DIAG_TYPE.start: self._diag_type,
            _DIAG_TYPE.end: self._state.closer(_DIAG_TYPE),
            "Channel_Diag": lambda statement: self._store(self._owner().channel, statement),
            "Channel_Diag_Help": lambda statement: self._store(self._owner().channel_helps, statement),
        }

    def _block(self) -> _BlockDraft:
        return self._typed if _DIAG_TYPE.start in self._state.open_blocks else self._owner().unit

    def _diag_type(self, statement: Statement) -> None:
        self._state.open(_DIAG_TYPE, statement)
        self._typed = _BlockDraft()  # takes the texts if the number is unreadable
        self._typed = self._owner().by_type[syntax.unsigned(statement.value)]

    def _bit(self, when_set: bool, statement: Statement) -> None:
        self._store(self._block().texts[when_set], statement)

    def _bit_help(self, when_set: bool, statement: Statement) -> None:
        self._store(self._block().helps[when_set], statement)

    def _area(self, statement: Statement) -> None:
        self._state.open(_AREA, statement)
        self._values, self._value_helps = {}, {}
        first, last = syntax.bit_span(statement.value or statement.subscript)
        self._block().areas.append(DiagArea(first, last, self._values, self._value_helps))

    def _area_text(self, texts: dict[int, str], statement: Statement) -> None:
        self._state.require(_AREA)
        self._store(texts, statement)

    def _store(self, texts: dict[int, str], statement: Statement) -> None:
        number = syntax.unsigned(statement.subscript)
        text = " ".join(self._state.string(statement).split())
        if texts.setdefault(number, text) != text:
            message = f"{quoted(statement.text)} gives a second text for the number {number}."
            self._state.log.warn("duplicate_text", statement.line, message, "The first one is used.")
