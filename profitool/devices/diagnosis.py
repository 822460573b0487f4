"""A Slave_Diag reply in words: the one decoder for live polling, captures and pasted hex."""

from collections.abc import Iterable, Sequence

from profitool.base.hexbytes import format_hex, format_ident
from profitool.devices.alarms import AlarmTable
from profitool.devices.block_events import Places, block_events
from profitool.devices.catalog import Description, describe
from profitool.devices.gsd_events import raw_event
from profitool.devices.pa_events import pa_events, pa_parameters_in
from profitool.devices.station_events import ext_diag_event, flag_events
from profitool.devices.usm2 import errors as usm2
from profitool.dp.diag_blocks import Block, Specifier, dpv1_block_of, set_bits, split_blocks
from profitool.dp.slave_diag import ALWAYS_SET, REFUSALS, DiagFlag, SlaveDiag
from profitool.model.diagnosis import Diagnosis, Event, EventSource
from profitool.model.health import Namur
from profitool.model.values import Slot, StatusMode
from profitool.pa.diagnosis import DIAGNOSIS_BYTES, FIRST_DIAGNOSIS_BIT, modes_shown_by


def decode_diagnosis(
    raw: bytes,
    description: Description | None = None,
    slots: Sequence[Slot] = (),
    status_mode: StatusMode | None = None,
) -> Diagnosis:
    """`description` and `slots` are what the station is expected to be. The ident in the reply has the last word."""
    diag = SlaveDiag.parse(raw)
    notes = _standard_notes(raw, diag, description)
    if description and description.ident != diag.ident:
        slots = ()
    description = description.for_ident(diag.ident) if description else describe(ident=diag.ident)

    blocks = split_blocks(diag.extended)
    events: list[Event] = []
    table = error_number_table(description)
    found = {} if table else {block: pa_parameters_in(block, description) for block in blocks}
    parameters = {block: data for block, data in found.items() if data is not None}
    mode, basis, mode_notes = _status_mode(description, status_mode, parameters.values())
    places = Places(description, slots)
    for block in blocks:
        if table and usm2.is_error_block(block):
            events += usm2.error_events(block.raw, table)
        elif block in parameters:
            events += pa_events(parameters[block], description, mode)
            notes += _pa_block_notes(block, description)
        elif not block.fault:
            events += [_foreign_block(block)] if table else block_events(block, places)
        if fault := block.fault or _shortfall(parameters.get(block)):
            events.append(raw_event(f"A block {fault}", block.raw, "It may hold more than is shown here."))

    flagged = flag_events(diag, description.device)
    is_unexplained = DiagFlag.EXT_DIAG in diag.flags and not diag.flags & REFUSALS
    if is_unexplained and (fault_event := ext_diag_event(events, description.device)):
        flagged.append(fault_event)
    events = worst_first([*flagged, *events])
    flags, all_notes = diag.flag_names, (*notes, *mode_notes)
    return Diagnosis(raw, diag.ident, description.name, diag.master, flags, tuple(events), mode, basis, all_notes)


def decode_diagnosis_parameters(
    diagnosis: bytes, extension: bytes, description: Description, status_mode: StatusMode | None = None
) -> Diagnosis:
    """The physical block's DIAGNOSIS and DIAGNOSIS_EXTENSION, as read acyclically. The extension may be empty."""
    parameters = diagnosis[:DIAGNOSIS_BYTES].ljust(DIAGNOSIS_BYTES, b"\x00") + extension
    mode, basis, notes = _status_mode(description, status_mode, [parameters])
    events = pa_events(parameters, description, mode)
    if len(diagnosis) != DIAGNOSIS_BYTES:
        events.append(raw_event(f"DIAGNOSIS has {len(diagnosis)} bytes in place of {DIAGNOSIS_BYTES}", diagnosis))
    raw, ordered = diagnosis + extension, tuple(worst_first(events))
    return Diagnosis(raw, description.ident, description.name, None, (), ordered, mode, basis, notes)


def error_number_table(description: Description) -> AlarmTable | None:
    device = description.device
    return device.alarms if device and device.alarms.has_error_numbers else None


def _foreign_block(block: Block) -> Event:
    return raw_event("A block that this meter's manual does not describe", block.raw)


def _shortfall(parameters: bytes | None) -> str | None:
    return "ends inside DIAGNOSIS" if parameters is not None and len(parameters) < DIAGNOSIS_BYTES else None


def _standard_notes(raw: bytes, diag: SlaveDiag, expected: Description | None) -> list[str]:
    notes = []
    if not int.from_bytes(raw[:3], "little") & ALWAYS_SET:
        notes.append(
            "Bit 2 of the second byte is always set in a diagnosis, but not here. Is this one, from its start?"
        )
    known_flags = sum(DiagFlag)
    if reserved := int(diag.flags) & ~known_flags:
        notes.append(f"Reserved station status bits are set: {format_hex(reserved.to_bytes(3, 'little'))}.")
    if expected and not expected.accepts(diag.ident):
        notes.append(
            f"The ident is {format_ident(diag.ident)}, but {expected.model or 'the expected device'} has "
            f"{format_ident(expected.ident)}. It was decoded by the ident that it shows."
        )
    return notes


def _pa_block_notes(block: Block, description: Description) -> list[str]:
    notes = [] if description.is_pa else ["The device is unknown, but its block has the shape of the PA profile's."]
    dpv1 = dpv1_block_of(block)
    if dpv1 and dpv1.specifier in (Specifier.DISAPPEARS, Specifier.DISAPPEARS_STILL_FAULTY):
        notes.append("An event has just gone. DIAGNOSIS gives the present state, so any event shown is still active.")
    return notes


def _status_mode(
    description: Description, given: StatusMode | None, parameters: Iterable[bytes]
) -> tuple[StatusMode | None, str | None, tuple[str, ...]]:
    """The mode, how it is known, and a note if something speaks against it."""
    shown = modes_shown_by([bit for data in parameters for bit in set_bits(data, FIRST_DIAGNOSIS_BIT)])
    if fixed := description.fixed_status_mode:
        return fixed, "the only one that the device has under this ident", ()
    if given:
        doubt = f"DIAGNOSIS has bits of the other status mode only, so the device may not be in {given} mode."
        return given, "as configured", (doubt,) if shown and given not in shown else ()
    if len(shown) == 1:
        return shown.pop(), "DIAGNOSIS has a bit that only this mode uses", ()
    return None, None, ()


def worst_first(events: Iterable[Event]) -> list[Event]:
    """Within a class, a cause comes before the DIAGNOSIS bit that sums it up."""
    return sorted(
        events,
        key=lambda event: (
            -event.health.rank,
            event.namur is Namur.INFORMATION,
            event.source is EventSource.DIAGNOSIS,
            -(event.priority or 0),
        ),
    )
