"""A simulated device as far as its GSD and its folder describe it: its cyclic data, and what its alarms do."""

from collections.abc import Collection
from typing import ClassVar

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex
from profitool.decode.values import slot_layout, slot_name
from profitool.devices.alarms import Alarm, AlarmTable
from profitool.devices.catalog import Description
from profitool.devices.device import Role
from profitool.dp.services import MAX_USER_PRM_BYTES
from profitool.dp.set_prm import Dpv1Status1, PrmFlag, SetPrm
from profitool.dp.slave_diag import DiagFlag, Specifier
from profitool.model.findings import has_errors
from profitool.model.health import Namur
from profitool.model.values import Slot, StatusMode
from profitool.pa import diagnosis as pa
from profitool.pa.cyclic import MODE_TOT, Field, Kind, is_totalizer
from profitool.pa.status import GOOD
from profitool.plan.config_match import slots_from_cfg
from profitool.plan.layout import slots_for
from profitool.plan.user_parameters import enables_missing_ms1, status_mode_in
from profitool.sim.process import Process, Quantity, Totalizer, in_unit, pack_float, quantity_of

# For a class whose DIAGNOSIS bit the manual does not give.
_PROFILE_SUMMARY_BITS = {
    StatusMode.CONDENSED: {Namur.FAILURE: 40, Namur.CHECK: 42, Namur.OUT_OF_SPEC: 43, Namur.MAINTENANCE: 37},
    StatusMode.CLASSIC: {Namur.FAILURE: 24, Namur.OUT_OF_SPEC: 29, Namur.MAINTENANCE: 37},
}


class Meter:
    """The `Application` of a simulated slave."""

    MEASURES_GAS: ClassVar[bool] = False

    def __init__(self, description: Description, config: bytes, seed: int = 0) -> None:
        self.description = description
        self.adapts = True  # it takes any of its idents from Set_Prm
        self.status_mode = description.fixed_status_mode or StatusMode.CONDENSED
        self.alarms: dict[str, Alarm] = {}
        self.totalizers: dict[int, Totalizer] = {}
        self.process = Process(seed, self.MEASURES_GAS)
        self.counted_until: float | None = None
        self._totalizer_control = 0
        self._only_config: bytes | None = None
        self._configure(config, slots_from_cfg(config, description)[0])

    @property
    def ident(self) -> int:
        return self.description.ident

    @property
    def is_dpv1(self) -> bool:
        return bool(self.description.gsd and self.description.gsd.is_dpv1)

    def set_alarm(self, code: str, active: bool = True) -> None:
        if not self.description.alarms.alarms:
            raise InputError(f"No alarms are known for {self.description.model}.")
        alarm = self.description.alarms.named(code)
        if active:
            self.alarms[alarm.code] = alarm
        else:
            self.alarms.pop(alarm.code, None)

    def take_parameters(self, parameters: SetPrm) -> DiagFlag:
        if parameters.ident != self.ident and not (self.adapts and self.description.accepts(parameters.ident)):
            return DiagFlag.PRM_FAULT
        description = self.description.for_ident(parameters.ident)
        if faults := _parameter_faults(parameters, description):
            return faults
        self.take_ident(parameters.ident)
        self.status_mode = description.fixed_status_mode or status_mode_in(parameters, description) or self.status_mode
        return DiagFlag(0)

    def take_ident(self, ident: int) -> None:
        """Its slots move, so it is back at that ident's default modules."""
        if ident != self.ident:
            self.description = self.description.for_ident(ident)
            slots = slots_for(self.description, ()) if self.description.gsd else ()
            self.totalizers = {}
            self._configure(b"".join(slot.config for slot in slots), slots)

    def insist_on(self, config: bytes) -> None:
        """Like a device that is stricter than its GSD file."""
        if not self.take_config(config):
            raise InputError(
                f"{self.description.model} has no configuration {format_hex(config)}.",
                "`profitool validate --cfg` says why.",
            )
        self._only_config = config

    def take_config(self, config: bytes) -> bool:
        slots, findings = slots_from_cfg(config, self.description)
        if not config or has_errors(findings) or self._only_config not in (None, config):
            return False
        self._configure(config, slots)
        return True

    def take_outputs(self, outputs: bytes, now: float) -> None:
        self.count(now)
        device = self.description.device
        for slot in self.slots:
            variable = self.description.variable(slot.number)
            if slot.output_bytes and variable and variable.role is Role.TOTALIZER_CONTROL:
                self._take_totalizer_control(outputs[slot.output_offset])
            elif totalizer := self.totalizers.get(slot.number):
                for field, value in zip(self._output_fields[slot.number], outputs[slot.output_offset :], strict=False):
                    if field.kind is Kind.SET_TOT:
                        totalizer.take_set_tot(value)
                    elif field.kind is Kind.MODE_TOT:
                        totalizer.take_mode_tot(value, device.totalizer_modes.values() if device else ())

    def inputs(self, now: float) -> bytes:
        return b"".join(self.input_field(slot, field, now) for slot, field in self._input_fields)

    def reading(self, slot: int, now: float) -> tuple[float, int]:
        """A slot's value and status byte."""
        self.count(now)
        quantity, unit = self._measured[slot]
        totalizer = self.totalizers.get(slot)
        value = totalizer.total if totalizer else in_unit(self.process.measure(quantity, now), unit)
        return value, value_status(self.shown_alarms(), self.status_mode)

    def diagnosis(self) -> tuple[bool, bytes]:
        return extended_diagnosis(self.description, self.shown_alarms(), self.status_mode)

    def shown_alarms(self) -> Collection[Alarm]:
        return self.alarms.values()

    def count(self, now: float) -> None:
        """Bring the totals up to date."""
        if self.counted_until is not None and now > self.counted_until:
            self.count_for(now - self.counted_until, now)
        self.counted_until = now

    def count_for(self, seconds: float, now: float) -> None:
        for slot, totalizer in self.totalizers.items():
            if slot in self._measured:
                totalizer.count(self.process.measure(self._measured[slot][0], now), seconds)

    def _configure(self, config: bytes, slots: tuple[Slot, ...]) -> None:
        self.config, self.slots = config, slots
        layouts = {slot.number: slot_layout(self.description, slot) for slot in slots}
        self._input_fields = [(number, field) for number, layout in layouts.items() for field in layout.inputs]
        self._output_fields = {number: layout.outputs for number, layout in layouts.items()}
        self._measured: dict[int, tuple[Quantity, str | None]] = {}
        for slot in slots:
            name, variable = slot_name(self.description, slot), self.description.variable(slot.number)
            unit = variable.unit if variable else None
            quantity, _ = self._measured[slot.number] = quantity_of(name, unit), unit
            counts = is_totalizer(slot.config) or any(word in name.lower() for word in ("total", "counter"))
            if counts and not (variable and variable.role):
                self.totalizers.setdefault(slot.number, Totalizer.running_at(self.process.measure(quantity, 0)))

    def input_field(self, slot: int, field: Field, now: float) -> bytes:
        if field.kind is Kind.ANALOG:
            value, status = self.reading(slot, now)
            return pack_float(value) + bytes([status])
        if field.kind is Kind.DISCRETE:
            return bytes([bool(self.shown_alarms()), GOOD])
        if field.kind is Kind.CHECK_BACK:
            return bytes(field.size)
        return bytes(field.size - 1) + bytes([int(now) & 0xFF])

    def _take_totalizer_control(self, control: int) -> None:
        risen, self._totalizer_control = control & ~self._totalizer_control, control
        bits = self.description.device.control_bits if self.description.device else None
        masks = zip(bits.reset, bits.hold, strict=True) if bits else ()
        for (_, totalizer), (reset, hold) in zip(sorted(self.totalizers.items()), masks, strict=False):
            totalizer.take_mode_tot(MODE_TOT["hold" if control & hold else "net"])
            if risen & reset:
                totalizer.total = 0.0


def _parameter_faults(parameters: SetPrm, description: Description) -> DiagFlag:
    gsd = description.gsd
    if gsd is None:
        return DiagFlag(0)
    modes = {PrmFlag.SYNC_REQ: "Sync_Mode_supp", PrmFlag.FREEZE_REQ: "Freeze_Mode_supp"}
    if any(flag in parameters.flags and not gsd.supports(keyword) for flag, keyword in modes.items()):
        return DiagFlag.NOT_SUPPORTED
    user_prm = parameters.user_prm
    too_long = len(user_prm) > max(gsd.max_user_prm_bytes or MAX_USER_PRM_BYTES, gsd.prm.length)
    not_fail_safe = gsd.supports("Fail_Safe_required") and not (user_prm and user_prm[0] & Dpv1Status1.FAIL_SAFE)
    is_refused = too_long or not_fail_safe or enables_missing_ms1(description, user_prm)
    return DiagFlag.PRM_FAULT if is_refused else DiagFlag(0)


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
