"""The plant model as JSON, and the documents that need nothing else. The same declarations read a dump back."""

from collections.abc import Iterable
from typing import Literal

from profitool.model.diagnosis import Diagnosis, Event, EventSource
from profitool.model.findings import Finding, Severity
from profitool.model.hand_over import BackupComparison, SettingChange, TitleBlock
from profitool.model.health import Health, Namur, worst_health
from profitool.model.plant import Counters, Fact, Origin, Plant, Station, StationState
from profitool.model.signals import SignalType
from profitool.model.values import Forcing, Limit, Quality, Range, Slot, Status, StatusMode, Value
from profitool.model.verdict import Verdict
from profitool.report.declaration import (
    Address,
    Byte,
    Count,
    Document,
    ExactTime,
    Hex,
    Ident,
    Json,
    Time,
    inline,
    itself,
    key,
)

_NAMUR = "The NE 107 class. I is information, which leaves the device healthy."
_HEALTH = "NE 107: that of the worst event."


class FindingJson(Document, reads_as=Finding):
    severity: Severity
    code: str = key(about="Never changes, unlike the message.")
    message: str
    hint: str | None
    station: int | None
    slot: int | None
    line: Count | None
    evidence: list[str]


class StatusJson(Document, reads_as=Status):
    """A PA status byte."""

    raw: Byte
    mode: StatusMode
    quality: Quality
    substatus: str
    limit: Limit
    namur: Namur | None = key(about=_NAMUR)
    notes: list[str]
    remedy: str | None = key(about="What to do next; null where nothing needs doing.", optional=True)


class ValueJson(Document, reads_as=Value):
    slot: Count | None
    name: str
    value: float | None = key(about="Null if it is not finite, or if the bytes have no known type.")
    unit: str | None
    status: StatusJson | None
    raw: Hex = key(if_missing=b"")
    offset: Count | None = key(about="From the station's first input byte.")
    assumed: bool = key(about="The name or the unit is the factory's default, not read from the device.")
    unit_code: Count | None
    meanings: list[str] = key(about="Of a coded value such as POS_D, or of each set bit of CHECK_BACK.", optional=True)
    warns: bool = key(about="One of its meanings needs attention.", optional=True)
    stale: bool = key(about="The station has stopped delivering it.")
    age_s: float | None = key(about="Seconds since the station delivered it; null without times.", optional=True)
    forced: Forcing | None = key(about="Why it does not follow the process, where a setting shows it.", optional=True)
    guessed: bool = key(about="Only the look of the bytes says that they are such a value.", optional=True)
    data_type: SignalType | None = key(about="Of a signal that the bus file names.", optional=True)
    bit: Count | None = key(about="Of a signal that is one bit of raw; 0 is the lowest.", optional=True)
    words: list[Count] = key(about="Bytes of no known type, as unsigned words or as single bytes.", optional=True)
    is_output: bool = key(about="It is one of output_values, and its offset counts output bytes.", optional=True)


class EventJson(Document, reads_as=Event):
    source: EventSource
    text: str
    namur: Namur | None = key(about=_NAMUR)
    remedy: str | None
    code: str | None = key(about="The manual's mnemonic or error number.")
    bit: Count | None = key(about="The GSD's Unit_Diag_Bit number.")
    slot: Count | None
    priority: Count | None
    notes: list[str]
    raw: Hex | None = key(about="What could not be decoded.")


class DiagnosisJson(Document, reads_as=Diagnosis):
    raw: Hex
    ident: Ident | None
    device: str | None
    master: Address | None = key(about="Null if no master has parameterised the station.")
    flags: list[str] = key(about="The station status bits that are set, such as cfg_fault.")
    health: Health = key(about=_HEALTH)
    events: list[EventJson]
    status_mode: StatusMode | None
    status_mode_basis: str | None
    notes: list[str]


class SlotJson(Document, reads_as=Slot):
    """Offsets count from the station's first byte in the PLC."""

    slot: Count = key("number")
    module: str
    config: Hex = key(if_missing=b"")
    input_offset: Count
    input_bytes: Count
    output_offset: Count
    output_bytes: Count
    input_address: Count | None = key(optional=True, about="The PLC's own byte address, where the bus file has it.")
    output_address: Count | None = key(optional=True)


class FactJson(Document, reads_as=Fact):
    """What a device says about itself."""

    key: str
    label: str
    text: str


class CountersJson(Document, reads_as=Counters):
    exchanges: Count = key(about="Data_Exchange cycles. On Modbus, answered requests.")
    replies: Count = key(about="Answered requests of any kind.")
    retries: Count
    losses: Count
    damaged: Count
    reply_ms: float | None
    slowest_reply_ms: float | None


class RangeJson(Document, reads_as=Range):
    """The scale of a measured value: an input's OUT_SCALE, an output's PV_SCALE, or a Modbus meter's range in use."""

    block: str
    slot: Count | None
    name: str | None
    at_0: float
    at_100: float
    unit: str | None


class SettingChangeJson(Document, reads_as=SettingChange):
    name: str
    description: str | None
    backup: str | None
    device: str | None


class BackupComparisonJson(Document, reads_as=BackupComparison):
    """The station's settings against its last backup."""

    file: str | None
    time: Time | None = key(about="Of the backup.")
    compared: Count
    changes: list[SettingChangeJson]
    unread: list[str] = key(about="Settings that the backup or the device did not give.")
    other_meter: str | None = key(about="The meter that the backup is of, if it is not this one.")
    problem: str | None = key(about="Why nothing was compared.")


class TitleBlockJson(Document, reads_as=TitleBlock):
    site: str | None
    customer: str | None
    project: str | None
    engineer: str | None


class StationJson(Document, reads_as=Station):
    address: Address
    tag: str | None
    present: bool
    state: StationState = key(if_missing=StationState.PRESENT)
    verdict: Verdict = key(about="Only a fault makes `ok` false, and the exit status 1.", optional=True)
    stale: bool = key(about="Nothing has come from it for too long.", optional=True)
    ident: Ident | None
    device: str | None
    model: str | None
    chk_cfg: Hex | None
    set_prm: Hex | None
    slots: list[SlotJson]
    inputs: Hex | None
    outputs: Hex | None
    diagnosis: DiagnosisJson | None
    values: list[ValueJson]
    identity: list[FactJson]
    findings: list[FindingJson]
    counters: CountersJson | None
    ranges: list[RangeJson] = key(optional=True)
    backup: BackupComparisonJson | None = key(about="Null unless `dump --backups` compared it.", optional=True)
    output_values: list[ValueJson] = key(about="Output signals, and the outputs of plain modules.", optional=True)


class OriginJson(Document, reads_as=Origin):
    port: str = key(if_missing="unknown")
    baud: Count | None
    simulated: bool | None
    time: Time | None
    version: str = key(if_missing="unknown")


class PlantJson(Document, reads_as=Plant):
    origin: OriginJson = inline()
    ok: bool
    masters: list[Address]
    cycle_ms: float | None
    findings: list[FindingJson]
    stations: list[StationJson]
    title_block: TitleBlockJson = key(optional=True)
    scanned: bool | None = key(about="A dump asked every address. Null where that is not known.", optional=True)
    planned: bool | None = key(about="A dump compared the bus with a bus file.", optional=True)


class ScannedSlaveJson(StationJson):
    kind: Literal["slave"]


class ScannedMasterJson(Document):
    address: Address
    kind: Literal["master"]
    ident: Ident | None
    device: str | None


def _scanned(plant: Plant) -> list[Json]:
    masters = [ScannedMasterJson.of(address=address, ident=None, device=None) for address in plant.masters]
    return sorted([*masters, *map(ScannedSlaveJson.of, plant.stations)], key=lambda station: station["address"])


class ScanJson(Document):
    plant: PlantJson = inline(itself)
    stations: list[ScannedSlaveJson | ScannedMasterJson] = key(_scanned, about="With the masters, told apart by kind.")


class LineJson(Document):
    """The keys by which a script tells the lines apart."""

    time: ExactTime
    type: str
    address: Address | None


class ChoiceJson(Document):
    value: int
    text: str


class NewAddressJson(Document):
    old: Address | None
    new: Address
    ident: Ident | None = key(optional=True, about="On PROFIBUS.")
    sensor_id: Count | None = key(optional=True, about="On Modbus.")
    simulated: bool


class InputsJson(Document):
    ident: Ident | None
    device: str | None
    values: list[ValueJson]


class BitRegisterJson(Document):
    device: str
    register: str = key("name")
    raw: Hex
    health: Health = key(lambda register: worst_health(event.namur for event in register.events), about=_HEALTH)
    events: list[EventJson]
    notes: list[str]


class FieldbusStatusJson(Document):
    """A FOUNDATION Fieldbus status byte."""

    raw: Byte
    quality: Quality
    substatus: str
    limit: Limit
    namur: Namur | None = key(about=_NAMUR)
    notes: list[str]
    causes: list[EventJson] = key(about="Any one of them gives this status.")
    mode: Literal["fieldbus"]


def inputs_json(ident: int | None, device: str | None, values: Iterable[Value]) -> Json:
    return InputsJson.of(ident=ident, device=device, values=values)
