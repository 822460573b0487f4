"""A Slave_Diag reply in words: the one decoder for live polling, captures and pasted hex."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from profitool.base.hexbytes import format_hex, format_ident
from profitool.decode.dp_blocks import Places, block_events, raw_event
from profitool.decode.meter_blocks import error_events, is_error_block, pa_events, pa_parameters_in
from profitool.devices.catalog import Description, described_as
from profitool.devices.device import Device
from profitool.dp.slave_diag import (
    ALWAYS_SET,
    REFUSALS,
    Block,
    DiagFlag,
    SlaveDiag,
    Specifier,
    dpv1_block_of,
    set_bits,
    split_blocks,
)
from profitool.model.diagnosis import Diagnosis, Event, EventSource
from profitool.model.health import Health, Namur
from profitool.model.values import Slot, StatusMode
from profitool.pa.diagnosis import DIAGNOSIS_BYTES, EXTENSION_AVAILABLE, FIRST_DIAGNOSIS_BIT, modes_shown_by

FLAG_TEXTS = {
    DiagFlag.STATION_NON_EXISTENT: "The station does not answer its master",
    DiagFlag.STATION_NOT_READY: "The station is not ready for data exchange",
    DiagFlag.CFG_FAULT: "The station refused its configuration (Chk_Cfg)",
    DiagFlag.EXT_DIAG: "The station reports a fault (Ext_Diag)",
    DiagFlag.NOT_SUPPORTED: "The station was asked for a function that it lacks",
    DiagFlag.INVALID_RESPONSE: "The master got an invalid reply from the station",
    DiagFlag.PRM_FAULT: "The station refused its parameters (Set_Prm)",
    DiagFlag.MASTER_LOCK: "Another master owns the station",
    DiagFlag.PRM_REQ: "The station waits for parameters",
    DiagFlag.STAT_DIAG: "The station has no valid data for now (Stat_Diag)",
    DiagFlag.WD_ON: "The watchdog is on",
    DiagFlag.FREEZE_MODE: "The inputs are frozen",
    DiagFlag.SYNC_MODE: "The outputs wait for a Sync command",
    DiagFlag.DEACTIVATED: "The master has deactivated the station",
    DiagFlag.EXT_DIAG_OVERFLOW: "There is more diagnosis than fits in the reply",
}
_TROUBLE = {
    DiagFlag.STATION_NON_EXISTENT: (Namur.FAILURE, "Check its power, its address, the cable and the termination."),
    DiagFlag.CFG_FAULT: (Namur.FAILURE, "Compare the master's modules with the station's, slot by slot."),
    DiagFlag.NOT_SUPPORTED: (Namur.FAILURE, "Switch Sync and Freeze off for this station in the master."),
    DiagFlag.INVALID_RESPONSE: (Namur.FAILURE, "Look for two stations with one address, and check the cable."),
    DiagFlag.PRM_FAULT: (Namur.FAILURE, "Check that the master's GSD file has this ident. Then check the parameters."),
    DiagFlag.STAT_DIAG: (Namur.CHECK, "This is usual during start-up. If it stays, check the device's own supply."),
    DiagFlag.EXT_DIAG_OVERFLOW: (None, "Clear the faults that are shown, then read the diagnosis again."),
}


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
    description = described_as(description, diag.ident)

    blocks = split_blocks(diag.extended)
    events: list[Event] = []
    errors = description.alarms.error_block
    found = {} if errors else {block: pa_parameters_in(block, description) for block in blocks}
    parameters = {block: data for block, data in found.items() if data is not None}
    mode, basis, mode_notes = _status_mode(description, status_mode, parameters.values())
    places = Places(description, slots)
    for block in blocks:
        if errors and is_error_block(block, errors):
            events += error_events(block, errors, description.alarms)
        elif block in parameters:
            events += pa_events(parameters[block], description, mode)
            notes += _pa_block_notes(block, description)
        elif not block.fault:
            events += [_foreign_block(block)] if errors else block_events(block, places)
        if fault := block.fault or _shortfall(parameters.get(block)):
            events.append(raw_event(f"A block {fault}", block.raw, "It may hold more than is shown here."))

    flagged = _flag_events(diag, description.device)
    is_unexplained = DiagFlag.EXT_DIAG in diag.flags and not diag.flags & REFUSALS
    if is_unexplained and (fault_event := _ext_diag_event(events, description.device)):
        flagged.append(fault_event)
    events = worst_first([*flagged, *events])
    flags, all_notes = diag.flag_names, (*notes, *mode_notes, *filter(None, [description.problem]))
    return Diagnosis(raw, diag.ident, description.name, diag.master, flags, tuple(events), mode, basis, all_notes)


def with_refusals_left_over(diagnosis: Diagnosis) -> Diagnosis:
    """Where no master is starting the station, its fault bits tell of an earlier one, and not of its health."""
    codes = {str(flag.name).lower() for flag in REFUSALS}
    events = (
        replace(event, text=f"Left over from an earlier master: {event.text}", namur=Namur.INFORMATION, remedy=None)
        if event.source is EventSource.STATUS and event.code in codes
        else event
        for event in diagnosis.events
    )
    return replace(diagnosis, events=tuple(worst_first(events)))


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


def with_parameters(diagnosis: Diagnosis, parameters: tuple[bytes, bytes], description: Description) -> Diagnosis:
    """Add DIAGNOSIS and DIAGNOSIS_EXTENSION as they were read from the physical block."""
    read = decode_diagnosis_parameters(*parameters, description, diagnosis.status_mode)
    bits = {event.bit for event in read.events}
    kept = [event for event in diagnosis.events if event.source is not EventSource.DIAGNOSIS or event.bit not in bits]
    note = "Under this ident Slave_Diag has no DIAGNOSIS_EXTENSION, so it was read from the physical block."
    return replace(diagnosis, events=tuple(worst_first([*kept, *read.events])), notes=(*diagnosis.notes, note))


def _foreign_block(block: Block) -> Event:
    return raw_event("A block that this meter's manual does not describe", block.raw)


def _shortfall(parameters: bytes | None) -> str | None:
    return "ends inside DIAGNOSIS" if parameters is not None and len(parameters) < DIAGNOSIS_BYTES else None


def _standard_notes(raw: bytes, diag: SlaveDiag, expected: Description | None) -> list[str]:
    notes = []
    if not int.from_bytes(raw[:3], "little") & ALWAYS_SET:
        notes.append(
            "In a diagnosis, bit 2 of the second byte is always set, but here it is not. "
            "Check that these bytes are a diagnosis, and that none is missing at the start."
        )
    known_flags = sum(DiagFlag)
    if reserved := int(diag.flags) & ~known_flags:
        notes.append(f"Reserved station status bits are set: {format_hex(reserved.to_bytes(3, 'little'))}.")
    if expected and not expected.accepts(diag.ident):
        notes.append(
            f"The ident is {format_ident(diag.ident)}, but {expected.model or 'the expected device'} has "
            f"{format_ident(expected.ident)}. The diagnosis was decoded with the ident that it contains."
        )
    return notes


def _pa_block_notes(block: Block, description: Description) -> list[str]:
    notes = (
        []
        if description.is_pa
        else ["The device is unknown, but its diagnosis block has the form that the PA profile defines."]
    )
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


def _flag_events(diag: SlaveDiag, device: Device | None) -> list[Event]:
    hints = {DiagFlag.CFG_FAULT: device.hints.cfg_fault, DiagFlag.PRM_FAULT: device.hints.prm_fault} if device else {}
    return [
        _flag_event(flag, namur, " ".join(filter(None, (remedy, hints.get(flag)))))
        for flag, (namur, remedy) in _TROUBLE.items()
        if flag in diag.flags
    ]


def _ext_diag_event(events: Sequence[Event], device: Device | None) -> Event | None:
    """What carries the health when Ext_Diag is set and none of the blocks' `events` says how bad it is."""
    causes = [event for event in events if event.bit != EXTENSION_AVAILABLE or event.source is EventSource.GSD]
    if any(event.health is not Health.OK for event in causes) or (causes and all(event.namur for event in causes)):
        return None
    # The mildest class for which this meter sets Ext_Diag; for any other device the bit simply means a fault.
    classes = [each.namur for each in device.alarms.classes.values() if each.ext_diag] if device else []
    faults = [namur for namur in classes if namur.health is not Health.OK]
    namur = min(faults, key=lambda namur: namur.health.rank, default=Namur.FAILURE)
    look = "See the other events." if causes else "The diagnosis gives no cause. Look at the device's display or LEDs."
    note = f"Nothing here says how severe it is, so it counts as {namur.health.label.lower()}."
    return _flag_event(DiagFlag.EXT_DIAG, namur, look, note)


def _flag_event(flag: DiagFlag, namur: Namur | None, remedy: str, *notes: str) -> Event:
    return Event(EventSource.STATUS, FLAG_TEXTS[flag], namur, remedy, code=str(flag.name).lower(), notes=notes)
