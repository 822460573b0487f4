"""Reads PrmText and ExtUserPrmData blocks."""

from profitool.gsd import syntax
from profitool.gsd.model import Statement
from profitool.gsd.parse_state import MODULE, Block, ParseState, Readers
from profitool.gsd.prm_model import Allowed, DataType, Definition
from profitool.gsd.syntax import UnreadableError
from profitool.gsd.wording import quoted

_TEXT_LIST = Block("PrmText", "EndPrmText", (MODULE,))
_DEFINITION = Block("ExtUserPrmData", "EndExtUserPrmData", (MODULE,))
_INTEGER_TYPES = {
    f"{kind}{bits}".lower(): DataType(f"{kind}{bits}", bits // 8, 0, bits, signed=kind == "Signed")
    for kind in ("Unsigned", "Signed")
    for bits in (8, 16, 32)
}

_Form = tuple[DataType, int | None, Allowed]


class _Draft:
    def __init__(self, line: int) -> None:
        self.line = line
        self.name = ""
        self.form: _Form | None = None
        self.text_list: int | None = None
        self.flags: dict[str, int] = {}


class DefinitionReader:
    def __init__(self, state: ParseState) -> None:
        self._state = state
        self._text_lists: dict[int, dict[int, str]] = {}
        self._texts: dict[int, str] = {}
        self._drafts: dict[int, _Draft] = {}
        self._draft = _Draft(0)
        self._repeats: list[tuple[int, _Draft]] = []
        self._forms: dict[str, _Form] = {}  # a file repeats a few type lines hundreds of times

    def readers(self) -> Readers:
        return {
            _TEXT_LIST.start: self._text_list,
            _TEXT_LIST.end: self._state.closer(_TEXT_LIST),
            "Text": self._text,
            _DEFINITION.start: self._definition,
            _DEFINITION.end: self._state.closer(_DEFINITION),
            "Prm_Text_Ref": self._text_reference,
            **dict.fromkeys(("Changeable", "Visible"), self._flag),
            **dict.fromkeys(("Bit", "BitArea", *(each.name for each in _INTEGER_TYPES.values())), self._type_line),
        }

    def _text_list(self, statement: Statement) -> None:
        self._state.open(_TEXT_LIST, statement)
        self._texts = {}
        number = syntax.unsigned(statement.value)
        if self._text_lists.setdefault(number, self._texts) is not self._texts:
            message = f"PrmText {number} is defined twice."
            self._state.log.warn("duplicate_definition", statement.line, message, "The first one is used.")

    def _text(self, statement: Statement) -> None:
        self._state.require(_TEXT_LIST)
        value, text = syntax.integer(statement.subscript), self._state.string(statement)
        if self._texts.setdefault(value, text) != text:
            message = f"The value {value} has a second text, {quoted(text)}."
            self._state.log.warn("duplicate_text", statement.line, message, "The first one is used.")

    def _definition(self, statement: Statement) -> None:
        self._state.open(_DEFINITION, statement)
        self._draft = draft = _Draft(statement.line)
        number_text, _, name = statement.value.partition('"')
        number = syntax.unsigned(number_text.rstrip(", \t"))
        draft.name = self._state.string(Statement(statement.line, "", "", '"' + name, statement.text))
        if self._drafts.setdefault(number, draft) is not draft:
            self._repeats.append((number, draft))

    def _type_line(self, statement: Statement) -> None:
        self._state.require(_DEFINITION)
        if self._draft.form is not None:
            raise UnreadableError("the parameter already has a type")
        if statement.text not in self._forms:
            self._forms[statement.text] = _read_form(statement)
        self._draft.form = self._forms[statement.text]

    def _text_reference(self, statement: Statement) -> None:
        self._state.require(_DEFINITION)
        self._draft.text_list = syntax.unsigned(statement.value)

    def _flag(self, statement: Statement) -> None:
        self._state.require(_DEFINITION)
        self._draft.flags[statement.keyword] = syntax.unsigned(statement.value)

    def finish(self) -> dict[int, Definition]:
        """The usable definitions by number."""
        for number, repeat in self._repeats:
            message = f"ExtUserPrmData {number} is already defined on line {self._drafts[number].line}."
            self._state.log.warn("duplicate_definition", repeat.line, message, "The first one is used.")
        definitions = {}
        for number, draft in self._drafts.items():
            if draft.form is None:
                message = f"The parameter {quoted(draft.name)} has no readable type."
                self._state.log.warn("missing_type", draft.line, message, "Add a line such as Unsigned8 0 0-255.")
                continue
            changeable, visible = draft.flags.get("changeable") != 0, draft.flags.get("visible") != 0
            texts = self._texts_of(draft)
            definitions[number] = Definition(number, draft.name, *draft.form, texts, changeable, visible, draft.line)
        return definitions

    def _texts_of(self, draft: _Draft) -> dict[int, str]:
        if draft.text_list is None:
            return {}
        if draft.text_list not in self._text_lists:
            message = f"The parameter {quoted(draft.name)} uses PrmText {draft.text_list}, which does not exist."
            self._state.log.warn("undefined_text_list", draft.line, message, "Set the parameter by number.")
        return self._text_lists.get(draft.text_list, {})


def _read_form(statement: Statement) -> _Form:
    """`Type default allowed`, where real files leave out either of the last two."""
    data_type = _INTEGER_TYPES.get(statement.keyword) or _bit_field(statement.subscript)
    default, rest = syntax.first_number(statement.value)
    allowed = syntax.allowed(rest) if rest.strip() else Allowed(((data_type.lowest, data_type.highest),))
    return data_type, default, allowed


def _bit_field(bits: str) -> DataType:
    first, last = syntax.bit_span(bits)
    if last > 7:
        raise UnreadableError(f"a byte has no bit {last}")
    return DataType(f"Bit({first})" if first == last else f"BitArea({first}-{last})", 1, first, last - first + 1)
