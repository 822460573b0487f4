"""Collects the constants and references that make up one part of the user parameters."""

from collections.abc import Mapping

from profitool.gsd import syntax
from profitool.gsd.model import Statement
from profitool.gsd.parse_state import FindingLog
from profitool.gsd.prm_model import Constant, Definition, PrmLayout, Reference
from profitool.model.findings import Finding

_MAX_FAULTS = 20


class LayoutDraft:
    def __init__(self) -> None:
        self.stated_length: int | None = None
        self.length_line = 0
        self.constants: list[Constant] = []
        self.references: list[tuple[int, int, int]] = []  # offset, ExtUserPrmData number, line
        self._faults: list[Finding] = []

    def read_length(self, statement: Statement) -> None:
        self.stated_length, self.length_line = syntax.unsigned(statement.value), statement.line

    def read_constant(self, statement: Statement) -> None:
        offset = syntax.unsigned(statement.subscript)
        self.constants.append(Constant(offset, syntax.byte_list(statement.value), statement.line))

    def read_reference(self, statement: Statement) -> None:
        self.references.append((syntax.unsigned(statement.subscript), syntax.integer(statement.value), statement.line))

    def add_fault(self, fault: Finding) -> None:
        if len(self._faults) < _MAX_FAULTS:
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
