"""What a running job reports as it happens."""

from dataclasses import dataclass
from datetime import datetime

from profitool.model.diagnosis import Diagnosis
from profitool.model.findings import Finding
from profitool.model.plant import StationState
from profitool.model.values import Value


@dataclass(frozen=True, slots=True)
class StateChange:
    time: datetime
    address: int
    state: StationState
    findings: tuple[Finding, ...] = ()  # why, if it is bad news


@dataclass(frozen=True, slots=True)
class ValuesChange:
    time: datetime
    address: int
    values: tuple[Value, ...]
    output_values: tuple[Value, ...] = ()  # the signals only


@dataclass(frozen=True, slots=True)
class DiagnosisChange:
    time: datetime
    address: int
    diagnosis: Diagnosis


@dataclass(frozen=True, slots=True)
class Notice:
    """News that changes no station's state, such as a lost port."""

    time: datetime
    finding: Finding

    @property
    def address(self) -> int | None:
        return self.finding.station


Change = StateChange | ValuesChange | DiagnosisChange | Notice
