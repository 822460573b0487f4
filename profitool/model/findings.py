"""What a check has to say about a file, a plan or a bus."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum


class Severity(StrEnum):
    ERROR = "error"
    WARNING = "warning"
    NOTE = "note"  # worth knowing, and no fault: it changes no verdict


@dataclass(frozen=True, slots=True)
class Finding:
    """Something that is wrong or doubtful, with the next thing to try."""

    severity: Severity
    code: str  # snake_case; scripts rely on it
    message: str
    hint: str | None = None
    station: int | None = None
    slot: int | None = None
    line: int | None = None
    evidence: tuple[str, ...] = ()


def has_errors(findings: Iterable[Finding]) -> bool:
    return any(finding.severity is Severity.ERROR for finding in findings)
