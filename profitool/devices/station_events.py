"""The station status bits that mean trouble, as events: a station that refuses its master is not healthy."""

from collections.abc import Sequence

from profitool.devices.device import Device
from profitool.dp.slave_diag import DiagFlag, SlaveDiag
from profitool.model.diagnosis import Event, EventSource
from profitool.model.health import Health, Namur
from profitool.pa.diagnosis import EXTENSION_AVAILABLE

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
    DiagFlag.PRM_FAULT: (Namur.FAILURE, "Check that the master's GSD file has this ident, and its parameters."),
    DiagFlag.STAT_DIAG: (Namur.CHECK, "This is usual during start-up. If it stays, check the device's own supply."),
    DiagFlag.EXT_DIAG_OVERFLOW: (None, "Clear the faults that are shown, then read the diagnosis again."),
}


def flag_events(diag: SlaveDiag, device: Device | None) -> list[Event]:
    hints = {DiagFlag.CFG_FAULT: device.hints.cfg_fault, DiagFlag.PRM_FAULT: device.hints.prm_fault} if device else {}
    return [
        _flag_event(flag, namur, " ".join(filter(None, (remedy, hints.get(flag)))))
        for flag, (namur, remedy) in _TROUBLE.items()
        if flag in diag.flags
    ]


def ext_diag_event(events: Sequence[Event], device: Device | None) -> Event | None:
    """What carries the health when Ext_Diag is set and none of the blocks' `events` says how bad it is."""
    causes = [event for event in events if event.bit != EXTENSION_AVAILABLE or event.source is EventSource.GSD]
    if any(event.health is not Health.OK for event in causes) or (causes and all(event.namur for event in causes)):
        return None
    # The mildest class for which this meter sets Ext_Diag; for any other device the bit simply means a fault.
    classes = [each.namur for each in device.alarms.classes.values() if each.ext_diag] if device else []
    faults = [namur for namur in classes if namur.health is not Health.OK]
    namur = min(faults, key=lambda namur: namur.health.rank, default=Namur.FAILURE)
    look = "See the other events." if causes else "It gives no cause here. Look at the device's display or LEDs."
    note = f"Nothing here says how severe it is, so it counts as {namur.health.label.lower()}."
    return _flag_event(DiagFlag.EXT_DIAG, namur, look, note)


def _flag_event(flag: DiagFlag, namur: Namur | None, remedy: str, *notes: str) -> Event:
    return Event(EventSource.STATUS, FLAG_TEXTS[flag], namur, remedy, code=str(flag.name).lower(), notes=notes)
