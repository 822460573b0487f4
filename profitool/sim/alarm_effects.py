"""What a meter sends while some of its alarms are active: the reverse of decoding, for the simulator."""

from collections.abc import Collection

from profitool.devices.alarms import Alarm, AlarmTable
from profitool.devices.catalog import Description
from profitool.dp.slave_diag import Specifier
from profitool.model.health import Namur
from profitool.model.values import StatusMode
from profitool.pa import diagnosis as pa
from profitool.pa.status import GOOD

# For a class whose DIAGNOSIS bit the manual does not give.
_PROFILE_SUMMARY_BITS = {
    StatusMode.CONDENSED: {Namur.FAILURE: 40, Namur.CHECK: 42, Namur.OUT_OF_SPEC: 43, Namur.MAINTENANCE: 37},
    StatusMode.CLASSIC: {Namur.FAILURE: 24, Namur.OUT_OF_SPEC: 29, Namur.MAINTENANCE: 37},
}


def value_status(alarms: Collection[Alarm], mode: StatusMode) -> int:
    """The status byte of the worst alarm."""
    worst = max(alarms, key=lambda alarm: (alarm.namur.health.rank, alarm.priority or 0), default=None)
    return worst.status.get(mode, GOOD) if worst else GOOD


def extended_diagnosis(description: Description, alarms: Collection[Alarm], mode: StatusMode) -> tuple[bool, bytes]:
    """Ext_Diag, and the bytes that follow the six standard ones."""
    table = description.alarms
    ext_diag = any(table.classes[alarm.namur].ext_diag for alarm in alarms)
    if errors := table.error_block:
        listed = bytes([errors.size]).ljust(errors.first_error_byte, b"\x00") + bytes(int(each.code) for each in alarms)
        return ext_diag, listed.ljust(errors.size, bytes([errors.no_error]))[: errors.size]
    if not alarms:
        return False, b""
    data = b"".join(diagnosis_parameters(table, alarms, mode))
    if description.device and description.ident != description.device.ident:
        data = data[: pa.DIAGNOSIS_BYTES]
    return ext_diag, bytes([4 + len(data), pa.STATUS_TYPE, 0, Specifier.APPEARS]) + data


def diagnosis_parameters(table: AlarmTable, alarms: Collection[Alarm], mode: StatusMode) -> tuple[bytes, bytes]:
    """DIAGNOSIS and DIAGNOSIS_EXTENSION."""
    bits: set[int | None] = set()
    for alarm in alarms:
        if alarm.bit is not None:
            summary = table.classes[alarm.namur].summary_bit.get(mode, _PROFILE_SUMMARY_BITS[mode].get(alarm.namur))
            bits |= {alarm.bit, alarm.also_sets, summary, pa.EXTENSION_AVAILABLE}
    number = sum(1 << (bit - pa.FIRST_DIAGNOSIS_BIT) for bit in bits if bit is not None)
    last_bit = max((alarm.bit or 0 for alarm in table.alarms), default=0) - pa.FIRST_DIAGNOSIS_BIT
    data = number.to_bytes(max(pa.DIAGNOSIS_BYTES + pa.EXTENSION_BYTES, last_bit // 8 + 1), "little")
    return data[: pa.DIAGNOSIS_BYTES], data[pa.DIAGNOSIS_BYTES :]
