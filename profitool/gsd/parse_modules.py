"""Reads modules and slots, and gives each parameter and diagnosis statement to its module or to the station."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial

from profitool.dp.identifiers import IdentifierError, data_lengths
from profitool.gsd import syntax
from profitool.gsd.model import Module, SlotDefinition, Statement
from profitool.gsd.parse_diagnosis import NO_TEXTS, DiagDraft
from profitool.gsd.parse_layout import LayoutDraft
from profitool.gsd.parse_state import MODULE, Block, FindingLog, ParseState, Readers
from profitool.gsd.prm_model import Allowed, Definition, PrmLayout
from profitool.gsd.syntax import UnreadableError
from profitool.gsd.wording import quoted
from profitool.model.findings import Finding, Severity

# The prefixes of the three families of parameter keywords.
SET_PRM, PROFISAFE, SET_EXT_PRM = "", "F_", "X_"

_DATA_AREA = Block("Data_Area_Beg", "Data_Area_End", (MODULE,))
_SLOTS = Block("SlotDefinition", "EndSlotDefinition")
_NO_PRM = PrmLayout()


class OwnerDraft:
    """What the station and a module can both have."""

    def __init__(self) -> None:
        self.layouts: defaultdict[str, LayoutDraft] = defaultdict(LayoutDraft)
        self.diag: DiagDraft | None = None
        self.info: str | None = None

    def finish_layouts(self, definitions: Mapping[int, Definition], log: FindingLog) -> dict[str, PrmLayout]:
        return {family: layout.finish(definitions, log) for family, layout in self.layouts.items()}


class _ModuleDraft(OwnerDraft):
    def __init__(self, line: int) -> None:
        super().__init__()
        self.line = line
        self.name = ""
        self.config = b""
        self.reference: int | None = None
        self.preset = False
        self.ends_in_comma = False


class ModuleReader:
    def __init__(self, state: ParseState) -> None:
        self._state = state
        self.station = OwnerDraft()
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
        for family in (SET_PRM, PROFISAFE, SET_EXT_PRM):
            readers[f"{family}Ext_Module_Prm_Data_Len"] = partial(self._module_prm_length, family)
            readers[f"{family}Ext_User_Prm_Data_Const"] = partial(self._constant, family)
            readers[f"{family}Ext_User_Prm_Data_Ref"] = partial(self._reference, family)
        return readers

    @property
    def has_any(self) -> bool:
        return bool(self._modules)

    def owner(self) -> OwnerDraft:
        return self._modules[-1] if MODULE.start in self._state.open_blocks else self.station

    def owner_diag(self) -> DiagDraft:
        owner = self.owner()
        owner.diag = owner.diag or DiagDraft()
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
            hint = "Every number on the line is taken for a byte; a reference number needs a line of its own."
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
            self.owner().layouts[family].read_length(statement)

    def _constant(self, family: str, statement: Statement) -> None:
        self.owner().layouts[family].read_constant(statement)

    def _reference(self, family: str, statement: Statement) -> None:
        self.owner().layouts[family].read_reference(statement)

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
            self._state.log.warn("duplicate_definition", statement.line, message, "The first one is used.")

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
        if PROFISAFE in draft.layouts:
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
            f_prm=layouts.get(PROFISAFE),
            ext_prm=layouts.get(SET_EXT_PRM),
            diag=draft.diag.finish() if draft.diag else NO_TEXTS,
            line=draft.line,
        )


def _profisafe_refusal(draft: _ModuleDraft) -> Finding:
    message = f"{quoted(draft.name)} is a PROFIsafe module, which profitool does not configure."
    return Finding(Severity.ERROR, "profisafe_module", message, "Use the safety PLC's own engineering tool.")
