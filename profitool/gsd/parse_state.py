"""What the parts of the parser share: the blocks that are open, and the findings so far."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple

from profitool.gsd.model import Statement
from profitool.gsd.syntax import UnreadableError
from profitool.gsd.wording import quoted
from profitool.model.findings import Finding, Severity

MAX_FINDINGS_OF_A_KIND = 500

Readers = Mapping[str, Callable[[Statement], object]]


class Block(NamedTuple):
    start: str
    end: str
    parents: tuple["Block", ...] = ()


MODULE = Block("Module", "EndModule")


class FindingLog:
    """Counts what passes the limit, so that a file of rubbish cannot fill the memory or the screen."""

    def __init__(self) -> None:
        self._kept: list[Finding] = []
        self._counts: Counter[tuple[Severity, str]] = Counter()

    def warn(self, code: str, line: int | None, message: str, hint: str) -> Finding:
        return self.add(Finding(Severity.WARNING, code, message, hint, line=line))

    def error(self, code: str, line: int | None, message: str, hint: str) -> Finding:
        return self.add(Finding(Severity.ERROR, code, message, hint, line=line))

    def add(self, finding: Finding) -> Finding:
        kind = finding.severity, finding.code
        self._counts[kind] += 1
        if self._counts[kind] <= MAX_FINDINGS_OF_A_KIND:
            self._kept.append(finding)
        return finding

    def findings(self) -> tuple[Finding, ...]:
        surplus = [
            Finding(severity, code, f"{count - MAX_FINDINGS_OF_A_KIND} more findings of the kind {code} are not shown.")
            for (severity, code), count in self._counts.items()
            if count > MAX_FINDINGS_OF_A_KIND
        ]
        return (*sorted(self._kept, key=lambda finding: finding.line or 0), *surplus)


class ParseState:
    def __init__(self) -> None:
        self.log = FindingLog()
        self.open_blocks: dict[str, tuple[Block, int]] = {}  # by start keyword, outermost first, with their lines

    def open(self, block: Block, statement: Statement) -> None:
        """Start a block. Any open one that cannot hold it has lost its end keyword."""
        if self.open_blocks:
            for other, _ in list(self.open_blocks.values()):
                if other not in block.parents:
                    self._abandon(other, statement)
        self.open_blocks[block.start] = block, statement.line

    def closer(self, block: Block) -> Callable[[Statement], None]:
        def close(statement: Statement) -> None:
            self.require(block)
            while (innermost := next(reversed(self.open_blocks))) != block.start:
                self._abandon(self.open_blocks[innermost][0], statement)
            del self.open_blocks[block.start]
            if statement.value:
                self.note_ignored(statement, statement.value)

        return close

    def _abandon(self, block: Block, statement: Statement) -> None:
        _, line = self.open_blocks.pop(block.start)
        message = f"This {block.start} has no {block.end}; it is taken to end before line {statement.line}."
        self.log.warn("missing_end", line, message, f"Add {block.end}.")

    def require(self, block: Block) -> None:
        if block.start not in self.open_blocks:
            raise UnreadableError(f"it stands outside any {block.start}")

    def string(self, statement: Statement) -> str:
        """A statement's text value. A lost quote costs a warning, not the text."""
        value = statement.value
        text, quote, rest = value[1:].rpartition('"')
        if quote and value[0] == '"':
            if rest:
                self.note_ignored(statement, rest)
            return text.strip()
        message = f"The text in {quoted(statement.text)} is not between two quotes."
        self.log.warn("missing_quote", statement.line, message, "It is read to the end of the line.")
        return value.strip('" \t')

    def note_ignored(self, statement: Statement, rest: str) -> None:
        message = f"{quoted(rest.strip())} at the end of the line is ignored."
        self.log.warn("trailing_text", statement.line, message, "A comment starts with a semicolon.")
