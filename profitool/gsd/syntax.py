"""The grammar of a GSD file: its statements, their values, and the blocks that hold them."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from profitool.base.files import seems_misread
from profitool.base.text import quoted
from profitool.gsd.model import Allowed, Statement
from profitool.model.findings import Finding, Severity

_PARTS = re.compile(r"([\w.#!]*)\s*(?:\(([^()]*)\))?\s*=?\s*(.*)", re.S)
_BEFORE_COMMENT = re.compile(r'[^";]*+(?:"[^"]*+"?[^";]*+)*+')
_STARTS_WITH_KEYWORD = re.compile(r"\s*(?:[A-Za-z]\w\w|[\d.]+[Mm]?_)")
_IN_CURLY_QUOTES = re.compile(r'^([^";\n\u201c-\u201e]*+)["\u201c-\u201e]([^"\n]*)[\u201c-\u201e](?![^;\n]*")', re.M)
_QUOTED_TEXT = re.compile(r'^[^";\n]*+"([^"\n]*+)', re.M)

_LONGEST_NUMBER = 40
_NUMBER = r"[-+]?(?:0[xX][0-9a-fA-F]+|[0-9]+)"
_SPAN = re.compile(rf"\s*({_NUMBER})(?:\s*(?:-|\.\.)\s*({_NUMBER}))?(?:\s*,|\s|$)")
_FIRST_NUMBER = re.compile(rf"\s*({_NUMBER})(?:\s*,|\s+|$)")

MAX_FINDINGS_OF_A_KIND = 500
MISREAD_TEXT = frozenset({"curly_quotes", "code_page_unknown"})  # these concern whoever uses the file

Readers = Mapping[str, Callable[[Statement], object]]


class UnreadableError(Exception):
    """A statement does not have the form that its keyword needs. The parser turns this into a finding."""


class Block(NamedTuple):
    start: str
    end: str
    parents: tuple["Block", ...] = ()


MODULE = Block("Module", "EndModule")


def statements(text: str) -> Iterator[Statement]:
    """Lines must end in LF. `str.splitlines` would also split at 0x85, which vendors' texts hold."""
    lines = text.rstrip("\x00\x1a").split("\n")  # padding from old disks and transfers
    joined_up_to = 0
    for number, line in enumerate(lines, 1):
        if number <= joined_up_to or not line or line[0] == ";":
            continue
        line = (_cut_comment(line) if ";" in line else line).strip()
        if line.endswith("\\"):
            line, joined_up_to = _join(line, lines, number)
        if line:
            keyword, subscript, value = _PARTS.match(line).groups("")  # type: ignore[union-attr]  # it matches anything
            yield Statement(number, keyword.lower(), subscript, value, line)


def with_straight_quotes(text: str, log: "FindingLog") -> str:
    """A file that was copied from a printed manual has the typesetter's quotes."""
    if not (first := _IN_CURLY_QUOTES.search(text)):
        return text
    message = "The GSD file has curly quotes, as in a printed manual. They are read as straight ones."
    hint = "Other tools will refuse it. Get the vendor's own file, because a copy may have other mistakes."
    log.warn("curly_quotes", text.count("\n", 0, first.start()) + 1, message, hint)
    return _IN_CURLY_QUOTES.sub(r'\1"\2"', text)


def check_code_page(text: str, log: "FindingLog") -> None:
    if odd := next((each for each in _QUOTED_TEXT.finditer(text) if seems_misread(each[1])), None):
        message = f"The GSD file's texts, such as {quoted(odd[1])}, seem to be in another code page than cp1252."
        hint = "Open it in an editor with its encoding, such as cp1251, cp850, Shift-JIS or GBK, and save it as UTF-8."
        log.warn("code_page_unknown", text.count("\n", 0, odd.start()) + 1, message, hint)


def _cut_comment(line: str) -> str:
    code = line.partition(";")[0]
    if code.count('"') % 2 == 0:
        return code
    return _BEFORE_COMMENT.match(line)[0]  # type: ignore[index]  # it matches anything


def _join(first: str, lines: list[str], position: int) -> tuple[str, int]:
    """The whole of a continued statement, and the number of its last line."""
    parts = [first]
    in_string = first.count('"') % 2 == 1
    while parts[-1].endswith("\\") and position < len(lines):
        line = lines[position]
        part = (_cut_comment('"' + line)[1:] if in_string else _cut_comment(line)).rstrip()
        if not in_string and _STARTS_WITH_KEYWORD.match(part):
            parts[-1] = parts[-1][:-1].rstrip()  # a stray backslash must not swallow the next statement
            break
        position += 1
        if part:
            parts[-1] = parts[-1][:-1] + (" " if not in_string and part.startswith(("0x", "0X")) else "")
            parts.append(part)
            in_string ^= part.count('"') % 2 == 1
    return "".join(parts), position


def integer(text: str) -> int:
    """Hex or decimal. A leading zero does not mean octal."""
    try:
        if len(text) <= _LONGEST_NUMBER or len(text.strip()) <= _LONGEST_NUMBER:
            return int(text, 16) if "x" in text or "X" in text else int(text)
    except ValueError:
        pass
    raise UnreadableError(f"{quoted(text.strip())} is not a number" if text.strip() else "a number is missing")


def unsigned(text: str) -> int:
    number = integer(text)
    if number < 0:
        raise UnreadableError(f"{number} is negative")
    return number


def byte_list(text: str) -> bytes:
    numbers = [integer(word) for word in text.replace(",", " ").split()]
    try:
        return bytes(numbers)
    except ValueError:
        misfit = next(number for number in numbers if not 0 <= number <= 0xFF)
        raise UnreadableError(f"{misfit} does not fit in a byte") from None


def name_and_rest(text: str) -> tuple[str, str]:
    """Split `"name" rest`. The name runs to the last quote, since some hold an inch sign."""
    name, quote, rest = text[1:].rpartition('"')
    if not (quote and text.startswith('"')):
        raise UnreadableError("the name is not between two quotes")
    return name.strip(), rest


def first_number(text: str) -> tuple[int | None, str]:
    """Split the default from `default allowed`. None for a range alone; a list alone defaults to its first entry."""
    match = _FIRST_NUMBER.match(text)
    if match is None or text[match.end() :].startswith(("- ", "..")):
        return None, text
    return integer(match[1]), text if match[0].endswith(",") else text[match.end() :]


def allowed(text: str) -> Allowed:
    """`0-7`, `-100-100`, `1,2,4`, or a mixture."""
    spans: list[tuple[int, int]] = []
    text = text.strip()
    position = 0
    while position < len(text) or not spans:
        match = _SPAN.match(text, position)
        if match is None:
            raise UnreadableError(f"{quoted(text)} is neither a range nor a list of numbers")
        first = integer(match[1])
        last = integer(match[2]) if match[2] else first
        spans.append((min(first, last), max(first, last)))
        position = match.end()
    return Allowed.of(spans)


def bit_span(text: str) -> tuple[int, int]:
    """`3-5`, or `3` alone."""
    (first, last), *others = allowed(text).spans
    if others or first < 0:
        raise UnreadableError(f"{quoted(text.strip())} is not a range of bits")
    return first, last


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
        message = f"This {block.start} has no {block.end}. profitool assumes that it ends before line {statement.line}."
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
