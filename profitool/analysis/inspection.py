"""What a station has said about itself over DP-V1, and how that adds to its diagnosis and values."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from profitool.devices.catalog import Description
from profitool.devices.device import Device
from profitool.devices.diagnosis import decode_diagnosis_parameters, worst_first
from profitool.devices.inputs import InputDecoder, SlotLabel
from profitool.model.diagnosis import Diagnosis, EventSource
from profitool.model.findings import Finding
from profitool.model.plant import Fact
from profitool.model.values import Slot, StatusMode, Value

_VALUE_MODULE = bytes.fromhex("42 84 08 05")  # a block's value has the bytes of this module
VALUE_BYTES = 5


@dataclass(slots=True)
class Inspection:
    """As much as could be read before the device refused or fell silent."""

    device: Device | None = None  # known also under a profile ident
    facts: list[Fact] = field(default_factory=list)
    labels: dict[int, SlotLabel] = field(default_factory=dict)
    blocks: dict[int, str] = field(default_factory=dict)  # each slot's analog input or totalizer
    status_mode: StatusMode | None = None
    findings: list[Finding] = field(default_factory=list)

    def fact(self, key: str) -> str | None:
        return next((fact.text for fact in self.facts if fact.key == key), None)

    def values(
        self, raw: Mapping[int, bytes], description: Description | None, mode: StatusMode | None
    ) -> tuple[Value, ...]:
        """Of blocks that were read one by one, so none has a place in the cyclic data."""
        slots = [
            Slot(slot, self.blocks[slot], _VALUE_MODULE, position * VALUE_BYTES, VALUE_BYTES, 0, 0)
            for position, slot in enumerate(raw)
        ]
        values = InputDecoder(description, slots, mode, self.labels).decode(b"".join(raw.values()))
        return tuple(replace(value, offset=None) for value in values)


def with_parameters(diagnosis: Diagnosis, parameters: tuple[bytes, bytes], description: Description) -> Diagnosis:
    """Add DIAGNOSIS and DIAGNOSIS_EXTENSION as they were read from the physical block."""
    read = decode_diagnosis_parameters(*parameters, description, diagnosis.status_mode)
    bits = {event.bit for event in read.events}
    kept = [event for event in diagnosis.events if event.source is not EventSource.DIAGNOSIS or event.bit not in bits]
    note = "Under this ident Slave_Diag has no DIAGNOSIS_EXTENSION, so it was read from the physical block."
    return replace(diagnosis, events=tuple(worst_first([*kept, *read.events])), notes=(*diagnosis.notes, note))
