"""A meter's own alarms as events: from DIAGNOSIS and its extension, or from a list of error numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from msgspec import structs

from profitool.decode.dp_blocks import gsd_event, unknown_bit_events
from profitool.devices.alarms import Alarm, AlarmTable, ErrorBlock
from profitool.devices.catalog import Description
from profitool.dp.slave_diag import Block, dpv1_block_of, set_bits
from profitool.gsd.diag_texts import BlockReading, DiagText, block_texts
from profitool.model.diagnosis import Event, EventSource
from profitool.model.health import Namur
from profitool.model.values import Limit, StatusMode
from profitool.pa import diagnosis as pa
from profitool.pa.status import GOOD, decode_status

_HEAD = bytes([pa.STATUS_TYPE, 0, 0])  # what a GSD's bit numbers count before DIAGNOSIS


def pa_parameters_in(block: Block, description: Description) -> bytes | None:
    """DIAGNOSIS and its extension, if this is the PA profile's status block. With no GSD, its shape must do."""
    dpv1 = dpv1_block_of(block)
    if dpv1 is None or dpv1.type != pa.STATUS_TYPE:
        return None
    has_the_shape = description.gsd is None and len(dpv1.data) >= pa.DIAGNOSIS_BYTES
    return dpv1.data if description.is_pa or has_the_shape else None


def pa_events(parameters: bytes, description: Description, mode: StatusMode | None) -> list[Event]:
    """`parameters` is DIAGNOSIS, followed by as much of the extension as there is."""
    data = _HEAD + parameters
    bits = set_bits(parameters, pa.FIRST_DIAGNOSIS_BIT)
    table = description.alarms
    reading = block_texts(description.gsd, data) if description.gsd else BlockReading((), tuple(bits))
    texts = [text for text in reading.texts if text.bit is not None and text.bit >= pa.FIRST_DIAGNOSIS_BIT]

    alarms = [alarm for bit in bits if (alarm := table.at_bit(bit))]
    extension_is_known = len(alarms) == sum(bit >= pa.FIRST_EXTENSION_BIT for bit in bits)
    changed = _with_changed_class(alarms, bits, table) if extension_is_known else {}
    events = [
        _alarm_event(changed[alarm.code], mode, f"Its class was changed from {alarm.namur}, as DIAGNOSIS shows.")
        if alarm.code in changed
        else _alarm_event(alarm, mode, *_changed_class_notes(alarm, bits, table, mode))
        for alarm in alarms
    ]
    alarms = [changed.get(alarm.code, alarm) for alarm in alarms]
    for bit in bits:
        if meaning := pa.diagnosis_bits(description.is_profile_4).get(bit):
            event = _summary_event(bit, meaning, table, alarms if extension_is_known else (), texts)
            events.append(_with_pointer(event, table) if len(parameters) <= pa.DIAGNOSIS_BYTES else event)

    known = {event.bit for event in events}
    events += [gsd_event(text) for text in texts if text.bit not in known]
    unknown = [bit for bit in reading.unexplained_bits if bit >= pa.FIRST_DIAGNOSIS_BIT and bit not in known]
    return events + unknown_bit_events(unknown, data)


def _summary_event(
    bit: int, meaning: pa.DiagnosisBit, table: AlarmTable, causes: Sequence[Alarm], texts: Sequence[DiagText]
) -> Event:
    code, text, profile_class, _, remedy = meaning
    if not table.alarms and (vendor := next((each for each in texts if each.bit == bit), None)):
        text, remedy = vendor.text, vendor.help or remedy
    namur = summary_class(bit, table, causes)
    notes: tuple[str, ...] = ()
    if namur is not profile_class:
        notes = (f"On this meter it stands for an event of class {namur} ({namur.health.label.lower()}).",)
    if namur is not Namur.INFORMATION and any(alarm.namur is namur for alarm in causes):
        remedy = None  # the alarm that set this bit has the one that helps
    elif namur is not profile_class:
        remedy = table.details or remedy
    return Event(EventSource.DIAGNOSIS, text, namur, remedy, code, bit, notes=notes)


def summary_class(bit: int, table: AlarmTable, causes: Sequence[Alarm] = ()) -> Namur:
    """The manual's class for a DIAGNOSIS bit, else the profile's.

    A classic bit has no NE 107 class of its own, so it is never rated worse than the known alarms behind it.
    """
    if declared := table.class_summarised_by(bit):
        return declared
    meaning = pa.PROFILE_4_BITS[bit]  # a bit that profile 3 has too is of the same class there
    if meaning.mode is not StatusMode.CLASSIC:
        return meaning.namur
    faults = [alarm.namur for alarm in causes if alarm.namur is not Namur.INFORMATION]
    worst = max(faults, key=lambda namur: namur.health.rank, default=meaning.namur)
    return min(meaning.namur, worst, key=lambda namur: namur.health.rank)


def _with_pointer(event: Event, table: AlarmTable) -> Event:
    if event.bit != pa.EXTENSION_AVAILABLE:
        return event
    details = table.details or "Read DIAGNOSIS_EXTENSION from the physical block, or the device's display."
    return replace(event, remedy=details, notes=("The device has more diagnosis details than these bytes contain.",))


def _with_changed_class(alarms: Sequence[Alarm], bits: list[int], table: AlarmTable) -> dict[str, Alarm]:
    """By code. DIAGNOSIS settles an alarm's class if it shows one class that only this alarm can account for."""
    shown = {namur for bit in bits if (namur := table.class_summarised_by(bit))}
    unexplained = shown - {alarm.namur for alarm in alarms}
    suspects = [alarm for alarm in alarms if alarm.changeable]
    if len(suspects) > 1:
        suspects = [alarm for alarm in suspects if alarm.namur not in shown]
    if len(suspects) != 1 or len(unexplained) != 1:
        return {}
    alarm, namur = suspects[0], unexplained.pop()
    return {alarm.code: structs.replace(alarm, namur=namur, status=table.classes[namur].status, changeable=False)}


def _changed_class_notes(alarm: Alarm, bits: list[int], table: AlarmTable, mode: StatusMode | None) -> list[str]:
    if not alarm.changeable:
        return []
    expected = {bit for form, bit in table.classes[alarm.namur].summary_bit.items() if mode in (None, form)}
    if expected and expected.isdisjoint(bits):
        return ["DIAGNOSIS lacks the bit of that class, so the class seems to have been changed."]
    return []


def is_error_block(block: Block, layout: ErrorBlock) -> bool:
    return block.offset == 0 and block.raw[0] == layout.size


def error_events(block: Block, layout: ErrorBlock, table: AlarmTable) -> Iterator[Event]:
    for number in dict.fromkeys(block.raw[layout.first_error_byte : layout.size]):
        if number != layout.no_error:
            yield error_event(number, layout, table)


def error_event(number: int, layout: ErrorBlock, table: AlarmTable) -> Event:
    if alarm := table.with_code(str(number)):
        return _alarm_event(alarm, StatusMode.CLASSIC, layout.note)
    return Event(
        EventSource.ERROR_PENDING,
        f"Error {number}: the PROFIBUS manual does not list its type",
        Namur.MAINTENANCE,
        layout.unknown_remedy,
        code=str(number),
        notes=("Its severity is unknown. It counts as maintenance, so that it is not overlooked.",),
        raw=bytes([number]),
    )


def _alarm_event(alarm: Alarm, mode: StatusMode | None, *notes: str | None) -> Event:
    changeable = "This is its default class, which can be changed on the meter." if alarm.changeable else None
    return Event(
        EventSource.ERROR_PENDING if alarm.bit is None else EventSource.EXTENSION,
        alarm.text,
        alarm.namur,
        alarm.remedy,
        alarm.code,
        alarm.bit,
        priority=alarm.priority,
        notes=tuple(filter(None, (alarm.note, _effect(alarm, mode), changeable, *notes))),
    )


def _effect(alarm: Alarm, mode: StatusMode | None) -> str | None:
    effects = {form: _status_words(raw, form) for form, raw in alarm.status.items() if mode in (None, form)}
    if not effects or set(alarm.status.values()) == {GOOD}:
        return None
    if len(set(effects.values())) == 1:
        return f"Values get the status {effects.popitem()[1]}."
    return f"Values get the status {', or '.join(f'{words} if {form}' for form, words in effects.items())}."


def _status_words(raw: int, mode: StatusMode) -> str:
    status = decode_status(raw, mode)
    limit = "" if status.limit is Limit.NONE else f", {status.limit} limited"
    return f"0x{raw:02X} ({status.quality}, {status.substatus}{limit})"
