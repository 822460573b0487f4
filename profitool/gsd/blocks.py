"""Reads the blocks of a GSD file: parameter definitions, diagnosis texts, modules and slots."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial

from profitool.base.text import quoted
from profitool.dp.identifiers import IdentifierError, data_lengths
from profitool.gsd import syntax
from profitool.gsd.model import (
    Allowed,
    BlockTexts,
    Constant,
    DataType,
    Definition,
    DiagArea,
    DiagBit,
    DiagTexts,
    Module,
    PrmLayout,
    Reference,
    SlotDefinition,
    Statement,
)
from profitool.gsd.syntax import MODULE, Block, FindingLog, ParseState, Readers, UnreadableError
from profitool.model.findings import Finding, Severity

_TEXT_LIST = Block("PrmText", "EndPrmText", (MODULE,))
_DEFINITION = Block("ExtUserPrmData", "EndExtUserPrmData", (MODULE,))
_INTEGER_TYPES = {
    f"{kind}{bits}".lower(): DataType(f"{kind}{bits}", bits // 8, 0, bits, signed=kind == "Signed")
    for kind in ("Unsigned", "Signed")
    for bits in (8, 16, 32)
}

_Form = tuple[DataType, int | None, Allowed]

_MAX_FAULTS_OF_A_PART = 20
_FIRST_IS_USED = "The first one is used."

NO_TEXTS = DiagTexts(BlockTexts(), {}, {}, {})

_DIAG_TYPE = Block("UnitDiagType", "EndUnitDiagType", (MODULE,))
_AREA = Block("Unit_Diag_Area", "Unit_Diag_Area_End", (MODULE, _DIAG_TYPE))

# The prefixes of the three families of parameter keywords.
SET_PRM, _PROFISAFE, SET_EXT_PRM = "", "F_", "X_"

_DATA_AREA = Block("Data_Area_Beg", "Data_Area_End", (MODULE,))
_SLOTS = Block("SlotDefinition", "EndSlotDefinition")
_NO_PRM = PrmLayout()


class _DefinitionDraft:
    def __init__(self, line: int) -> None:
        self.line = line
        self.name = ""
        self.form: _Form | None = None
        self.text_list: int | None = None
        self.flags: dict[str, int] = {}


class DefinitionReader:
    """Reads PrmText and ExtUserPrmData blocks."""

    def __init__(self, state: ParseState) -> None:
        self._state = state
        self._text_lists: dict[int, dict[int, str]] = {}
        self._texts: dict[int, str] = {}
        self._drafts: dict[int, _DefinitionDraft] = {}
        self._draft = _DefinitionDraft(0)
        self._repeats: list[tuple[int, _DefinitionDraft]] = []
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
            self._state.log.warn("duplicate_definition", statement.line, message, _FIRST_IS_USED)

    def _text(self, statement: Statement) -> None:
        self._state.require(_TEXT_LIST)
        value, text = syntax.integer(statement.subscript), self._state.string(statement)
        if self._texts.setdefault(value, text) != text:
            message = f"The value {value} has a second text, {quoted(text)}."
            self._state.log.warn("duplicate_text", statement.line, message, _FIRST_IS_USED)

    def _definition(self, statement: Statement) -> None:
        self._state.open(_DEFINITION, statement)
        self._draft = draft = _DefinitionDraft(statement.line)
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
            self._state.log.warn("duplicate_definition", repeat.line, message, _FIRST_IS_USED)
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

    def _texts_of(self, draft: _DefinitionDraft) -> dict[int, str]:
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


class LayoutDraft:
    """The constants and references that make up one part of the user parameters."""

    def __init__(self) -> None:
        self.stated_length: int | None = None
        self.length_line = 0
        self.constants: list[Constant] = []
        self.references: list[tuple[int, int, int]] = []  # offset, ExtUserPrmData number, line
        self._faults: list[Finding] = []

    def add_fault(self, fault: Finding) -> None:
        if len(self._faults) < _MAX_FAULTS_OF_A_PART:
            self._faults.append(fault)

    def finish(self, definitions: Mapping[int, Definition], log: FindingLog) -> PrmLayout:
        """Resolve the references, which may come before their definitions."""
        references = []
        end = max((constant.offset + len(constant.data) for constant in self.constants), default=0)
        for offset, number, line in self.references:
            if definition := definitions.get(number):
                references.append(Reference(offset, definition, line))
                end = max(end, offset + definition.data_type.size)
            else:
                message = f"ExtUserPrmData {number} is used here, but has no readable definition."
                self.add_fault(log.error("undefined_parameter", line, message, "Ask the vendor for a corrected file."))
        if self.stated_length is not None and end > self.stated_length:
            message = f"The parameters take {end} bytes, but their length is given as {self.stated_length}."
            log.warn("prm_length", self.length_line, message, f"All {end} bytes are sent.")
        length = max(end, self.stated_length or 0)
        return PrmLayout(length, tuple(self.constants), tuple(references), tuple(self._faults))


class _TextsDraft:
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


class _DiagDraft:
    def __init__(self) -> None:
        self.unit = _TextsDraft()
        self.by_type: defaultdict[int, _TextsDraft] = defaultdict(_TextsDraft)
        self.channel: dict[int, str] = {}
        self.channel_helps: dict[int, str] = {}

    def finish(self) -> DiagTexts:
        by_type = {number: draft.finish() for number, draft in self.by_type.items()}
        return DiagTexts(self.unit.finish(), by_type, self.channel, self.channel_helps)


class DiagnosisReader:
    """`owner` gives the draft of the open module, or else the station's."""

    def __init__(self, state: ParseState, owner: Callable[[], _DiagDraft]) -> None:
        self._state = state
        self._owner = owner
        self._typed = _TextsDraft()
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

    def _block(self) -> _TextsDraft:
        return self._typed if _DIAG_TYPE.start in self._state.open_blocks else self._owner().unit

    def _diag_type(self, statement: Statement) -> None:
        self._state.open(_DIAG_TYPE, statement)
        self._typed = _TextsDraft()  # takes the texts if the number is unreadable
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
            self._state.log.warn("duplicate_text", statement.line, message, _FIRST_IS_USED)


class _OwnerDraft:
    """What the station and a module can both have."""

    def __init__(self) -> None:
        self.layouts: defaultdict[str, LayoutDraft] = defaultdict(LayoutDraft)
        self.diag: _DiagDraft | None = None
        self.info: str | None = None

    def finish_layouts(self, definitions: Mapping[int, Definition], log: FindingLog) -> dict[str, PrmLayout]:
        return {family: layout.finish(definitions, log) for family, layout in self.layouts.items()}


class _ModuleDraft(_OwnerDraft):
    def __init__(self, line: int) -> None:
        super().__init__()
        self.line = line
        self.name = ""
        self.config = b""
        self.reference: int | None = None
        self.preset = False
        self.ends_in_comma = False


class ModuleReader:
    """Reads modules and slots, and gives each parameter statement to its module or to the station."""

    def __init__(self, state: ParseState) -> None:
        self._state = state
        self.station = _OwnerDraft()
        self.slots: dict[int, SlotDefinition] = {}
        self._modules: list[_ModuleDraft] = []

    def readers(self) -> Readers:
        return {
            MODULE.start: self._module,
            MODULE.end: self._state.closer(MODULE),
            "Preset": self._preset,
            "Info_Text": self._info,
            _DATA_AREA.start: self._data_area,
            _DATA_AREA.end: self._state.closer(_DATA_AREA),
            **dict.fromkeys(("Area_Name", "IO_Direction", "Length", "Data_Type"), self._data_area_field),
            _SLOTS.start: partial(self._state.open, _SLOTS),
            _SLOTS.end: self._state.closer(_SLOTS),
            "Slot": self._slot,
        }

    def layout_readers(self) -> Readers:
        readers: dict[str, Callable[[Statement], None]] = {}
        for family in (SET_PRM, _PROFISAFE, SET_EXT_PRM):
            readers[f"{family}Ext_Module_Prm_Data_Len"] = partial(self._module_prm_length, family)
            readers[f"{family}Ext_User_Prm_Data_Const"] = partial(self._constant, family)
            readers[f"{family}Ext_User_Prm_Data_Ref"] = partial(self._reference, family)
        return readers

    @property
    def has_any(self) -> bool:
        return bool(self._modules)

    def owner(self) -> _OwnerDraft:
        return self._modules[-1] if MODULE.start in self._state.open_blocks else self.station

    def owner_diag(self) -> _DiagDraft:
        owner = self.owner()
        owner.diag = owner.diag or _DiagDraft()
        return owner.diag

    def _open_module(self) -> _ModuleDraft:
        self._state.require(MODULE)
        return self._modules[-1]

    def _module(self, statement: Statement) -> None:
        self._state.open(MODULE, statement)
        module = _ModuleDraft(statement.line)
        self._modules.append(module)
        module.name, config = syntax.name_and_rest(statement.value)
        module.config = syntax.byte_list(config)
        if not module.config:
            raise UnreadableError("the module has no identifier bytes")
        module.ends_in_comma = config.endswith(",")
        if config.count(",") < len(module.config) - 1:
            message = f"A comma is missing between the identifier bytes of {quoted(module.name)}."
            hint = "Every number on the line is read as a byte. A reference number needs a line of its own."
            module.layouts[SET_PRM].add_fault(self._state.log.warn("missing_comma", statement.line, message, hint))

    def read_reference_number(self, statement: Statement) -> None:
        """The bare number in a module."""
        module = self._open_module()
        if module.reference is not None:
            raise UnreadableError("the module already has a reference number")
        module.reference = syntax.unsigned(statement.text)
        if module.ends_in_comma and "x" in statement.text.lower():
            message = f"{quoted(statement.text)} is read as the reference number of {quoted(module.name)}."
            hint = "If it is one more identifier byte, end the line before with a backslash."
            module.layouts[SET_PRM].add_fault(self._state.log.warn("trailing_text", statement.line, message, hint))

    def _preset(self, statement: Statement) -> None:
        self._open_module().preset = bool(syntax.unsigned(statement.value))

    def _info(self, statement: Statement) -> None:
        self.owner().info = " ".join(self._state.string(statement).split())

    def _module_prm_length(self, family: str, statement: Statement) -> None:
        if self.owner() is self.station:
            message = f"{quoted(statement.text)} stands outside any Module."
            self._state.log.warn("unreadable_line", statement.line, message, "The line is ignored.")
        else:
            layout = self.owner().layouts[family]
            layout.stated_length, layout.length_line = syntax.unsigned(statement.value), statement.line

    def _constant(self, family: str, statement: Statement) -> None:
        layout = self.owner().layouts[family]
        offset = syntax.unsigned(statement.subscript)
        layout.constants.append(Constant(offset, syntax.byte_list(statement.value), statement.line))

    def _reference(self, family: str, statement: Statement) -> None:
        layout = self.owner().layouts[family]
        layout.references.append(
            (syntax.unsigned(statement.subscript), syntax.integer(statement.value), statement.line)
        )

    def _data_area(self, statement: Statement) -> None:
        self._state.require(MODULE)
        self._state.open(_DATA_AREA, statement)

    def _data_area_field(self, statement: Statement) -> None:
        """Checked, but not kept: a module's values are told by its identifiers."""
        self._state.require(_DATA_AREA)
        if statement.keyword == "area_name":
            self._state.string(statement)
        else:
            syntax.unsigned(statement.value)

    def _slot(self, statement: Statement) -> None:
        number = syntax.unsigned(statement.subscript)
        name, rest = syntax.name_and_rest(statement.value)
        default, rest = syntax.first_number(rest.lstrip(", \t"))
        if default is None:
            raise UnreadableError("the slot has no default module")
        allowed = syntax.allowed(rest) if rest.strip() else Allowed(((default, default),))
        slot = SlotDefinition(number, name, default, allowed, statement.line)
        if self.slots.setdefault(number, slot) is not slot:
            message = f"Slot {number} is already defined on line {self.slots[number].line}."
            self._state.log.warn("duplicate_definition", statement.line, message, _FIRST_IS_USED)

    def finish(self, definitions: Mapping[int, Definition]) -> tuple[Module, ...]:
        return tuple(self._finish_module(draft, definitions) for draft in self._modules)

    def _finish_module(self, draft: _ModuleDraft, definitions: Mapping[int, Definition]) -> Module:
        try:
            input_bytes, output_bytes = data_lengths(draft.config)
        except IdentifierError as error:
            input_bytes = output_bytes = 0
            message = f"Module {quoted(draft.name)}: {error.message}"
            fault = self._state.log.error("bad_identifier", draft.line, message, "Ask the vendor for a corrected file.")
            draft.layouts[SET_PRM].add_fault(fault)
        if _PROFISAFE in draft.layouts:
            draft.layouts[SET_PRM].add_fault(_profisafe_refusal(draft))
        layouts = draft.finish_layouts(definitions, self._state.log)
        return Module(
            name=draft.name,
            config=draft.config,
            reference=draft.reference,
            input_bytes=input_bytes,
            output_bytes=output_bytes,
            preset=draft.preset,
            info=draft.info,
            prm=layouts.get(SET_PRM, _NO_PRM),
            f_prm=layouts.get(_PROFISAFE),
            ext_prm=layouts.get(SET_EXT_PRM),
            diag=draft.diag.finish() if draft.diag else NO_TEXTS,
            line=draft.line,
        )


def _profisafe_refusal(draft: _ModuleDraft) -> Finding:
    message = f"{quoted(draft.name)} is a PROFIsafe module, which profitool does not configure."
    return Finding(Severity.ERROR, "profisafe_module", message, "Use the safety PLC's own engineering tool.")
