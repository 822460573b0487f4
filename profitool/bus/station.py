"""One station as a session keeps it: sightings in, the plant model and its changes out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

from profitool.base.errors import InputError
from profitool.bus.backend import NamePlate, Sighting
from profitool.decode.diagnosis import decode_diagnosis, with_parameters, with_refusals_left_over
from profitool.decode.guess import Guess
from profitool.decode.plain_data import NamedData, PlainData
from profitool.decode.values import InputDecoder, output_data
from profitool.devices.catalog import Description, describe
from profitool.dp.set_prm import SetPrm
from profitool.model.changes import Change, DiagnosisChange, StateChange, ValuesChange
from profitool.model.diagnosis import Diagnosis
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Fact, Station, StationState
from profitool.model.values import Forcing, Slot, StatusMode, Value
from profitool.plan.config_match import slots_from_cfg
from profitool.plan.user_parameters import status_mode_in

if TYPE_CHECKING:
    from profitool.bus.inspection import Inspection
    from profitool.plan.plans import StationPlan

_IDENT = slice(4, 6)  # of Slave_Diag; parsing all of it would slow the analysis of a bus that keeps restarting
_set_prm_bytes = lru_cache(maxsize=256)(SetPrm.build)  # building it for each snapshot would hold up the cycle
_DECODED = ("description", "slots", "diagnosis", "_decoder", "_values", "_output_data")
# Values go stale when data exchange ends, unless it was we who ended it. Then they only grow old.
_KEEP_VALUES_FRESH = (StationState.DATA_EXCHANGE, StationState.RELEASED)
# Whatever can be read from such a station, its master does not get it.
_NOT_DELIVERING = frozenset({StationState.ABSENT, StationState.STARTING, StationState.REFUSED, StationState.LOCKED})
_FORCINGS = {"simulation_on": Forcing.SIMULATION, "block_in_manual": Forcing.MANUAL, "totalizer_held": Forcing.HOLD}


class StationRecord:
    """Decodes only when asked, so that following a fast bus costs little."""

    def __init__(self, address: int, plan: "StationPlan | None" = None, earlier: "StationRecord | None" = None) -> None:
        self.address = address
        self.plan = plan
        self.tag = plan.tag if plan else None  # the bus file's
        self.has_output_signals = bool(plan and any(field.signal for field in plan.outputs.fields))
        self.state: StationState | None = None  # until it is first seen, or missed
        self.findings: tuple[Finding, ...] = ()
        self.ident: int | None = earlier.ident if earlier else None
        self.inspection: Inspection | None = earlier.inspection if earlier else None
        self.inspected_at: float | None = None  # None while an inspection is due
        self.name_plate: NamePlate | None = None
        self.set_prm: SetPrm | None = None
        self.config: bytes | None = None
        self.inputs: bytes | None = None
        self.outputs: bytes | None = None
        self.delivered_at: float | None = None  # of the inputs, or of the values in their place
        self._has_expired = False  # until the next delivery
        self._seen_diagnosis: bytes | Diagnosis | None = None
        self._has_no_master = False
        self._diagnosis_parameters: tuple[bytes, bytes] | None = None
        self._read_values: tuple[Value, ...] | None = None
        self._guess = Guess()
        self._told: dict[type[Change], object] = {}

    @property
    def is_present(self) -> bool:
        return self.state not in (None, StationState.ABSENT)

    @property
    def is_identified(self) -> bool:
        """It was inspected in full, and has not been out of sight since."""
        is_whole = self.inspection is not None and self.inspection.is_complete
        return self.is_present and is_whole and self.inspected_at is not None

    @property
    def is_stale(self) -> bool:
        """Too old; or, sooner than that, known to be no longer delivered."""
        return self.delivered_at is not None and (self._has_expired or self.state in _NOT_DELIVERING)

    def age_s(self, now: float) -> float:
        return 0.0 if self.delivered_at is None else max(now - self.delivered_at, 0.0)

    def expire(self) -> None:
        self._has_expired = True

    def take(self, sighting: Sighting) -> None:
        set_prm = sighting.set_prm
        if set_prm is not None and set_prm is not self.set_prm and set_prm != self.set_prm:  # `is` is far quicker
            self.set_prm = set_prm
            self._forget(*_DECODED)
        if sighting.config is not None and sighting.config != self.config:
            self._take_config(sighting.config)
        if sighting.diagnosis is not None and sighting.diagnosis != self._seen_diagnosis:
            self._has_no_master = sighting.has_no_master
            self._take_diagnosis(sighting.diagnosis)
        if sighting.diagnosis_parameters is not None:
            self._diagnosis_parameters = sighting.diagnosis_parameters
            self._forget("diagnosis")
        if sighting.inspection is not None:
            if self.inspection and self.inspection is not sighting.inspection:
                sighting.inspection.fill_from(self.inspection)
            self.inspection, self.inspected_at = sighting.inspection, sighting.time
            self._forget(*_DECODED)
        if sighting.name_plate is not None:
            self.name_plate = sighting.name_plate
        if sighting.state is not None:
            self._enter(sighting.state, sighting.findings)
        if sighting.outputs is not None:
            self.outputs = sighting.outputs
        if sighting.inputs is not None or sighting.values is not None:
            self.inputs, self._read_values = sighting.inputs, sighting.values
            self.delivered_at, self._has_expired = sighting.time, False
            self.__dict__.pop("_values", None)  # as `_forget`, which is too slow for every cycle
            if self.config is None and self.plan is None and self.inputs:
                self._guess.weigh(self.inputs)

    def inspection_changed(self) -> None:
        self._forget("_values")

    def asked_for_values(self, time: float) -> None:
        """If none have come since, those that it has are stale, even though the station still answers."""
        self._has_expired |= self.age_s(time) > 0

    def station(self, now: float | None) -> Station:
        """`now` is None where the source has no times."""
        description, plate, inspection = self.description, self.name_plate, self.inspection
        if plate is None:
            name, model = (description.name, description.model) if description else (None, None)
            facts: tuple[Fact, ...] = tuple(inspection.facts) if inspection else ()
            tag = inspection.fact("tag") if inspection else None
            ranges = tuple(inspection.ranges) if inspection else ()
        else:
            name, model, tag, facts, ranges = plate
        return Station(
            self.address,
            self.state or StationState.ABSENT,
            tag=self.tag or tag,
            ident=self._best_ident,
            device=name,
            model=model,
            chk_cfg=self.config,
            set_prm=_set_prm_bytes(self.set_prm) if self.set_prm else None,
            slots=self.slots,
            inputs=self.inputs,
            outputs=self.outputs,
            diagnosis=self.diagnosis,
            values=self.values(now),
            identity=facts,
            ranges=ranges,
            findings=(*self.findings, *(inspection.findings if inspection else ())),
            stale=self.is_stale,
            output_values=self._aged(self._output_values(), now),
        )

    def values(self, now: float | None) -> tuple[Value, ...]:
        return self._aged(self._values, now)

    def _aged(self, values: Iterable[Value], now: float | None) -> tuple[Value, ...]:
        age_s = None if now is None else round(self.age_s(now), 3)
        return tuple(replace(value, stale=self.is_stale, age_s=age_s) for value in values)

    def changes(self, date: Callable[[], datetime], now: float | None) -> Iterator[Change]:
        """Since the last call."""
        diagnosis = self.diagnosis
        if diagnosis and self._is_news(DiagnosisChange, (diagnosis.raw, diagnosis.events)):
            yield DiagnosisChange(date(), self.address, diagnosis)
        if self.state and self._is_news(StateChange, (self.state, list(map(_gist, self.findings)))):
            yield StateChange(date(), self.address, self.state, self.findings)
        outputs = [value for value in self._output_values() if value.data_type] if self.has_output_signals else []
        shown = [(each.raw, each.unit, each.forced) for each in (*self._values, *outputs)]  # NaN never equals itself
        if shown and self._is_news(ValuesChange, (shown, self.is_stale)):
            yield ValuesChange(date(), self.address, self.values(now), self._aged(outputs, now))

    @cached_property
    def description(self) -> Description | None:
        ident = self._best_ident
        if ident is None:
            return self.plan.description if self.plan else None
        description = self.plan.description.for_ident(ident) if self.plan else describe(ident=ident)
        if self.inspection and self.inspection.device and not description.device:
            return replace(description, device=self.inspection.device)
        return description

    @cached_property
    def slots(self) -> tuple[Slot, ...]:
        """From the configuration that was seen; before that, from the plan."""
        if self.plan and self.description is self.plan.description and self.config in (None, self.plan.chk_cfg):
            return self.plan.slots
        try:
            return slots_from_cfg(self.config, self.description)[0] if self.config else ()
        except InputError:
            return ()

    @cached_property
    def diagnosis(self) -> Diagnosis | None:
        if not isinstance(self._seen_diagnosis, bytes):
            return self._seen_diagnosis
        configured, read = self._configured_mode, self.inspection.status_mode if self.inspection else None
        diagnosis = decode_diagnosis(self._seen_diagnosis, self.description, self.slots, configured or read)
        if self._has_no_master:
            diagnosis = with_refusals_left_over(diagnosis)
        if read and not configured and diagnosis.status_mode is read:
            diagnosis = replace(diagnosis, status_mode_basis="read from the device")
        if self._diagnosis_parameters and self.description:
            return with_parameters(diagnosis, self._diagnosis_parameters, self.description)
        return diagnosis

    @property
    def status_mode(self) -> StatusMode | None:
        return self.diagnosis.status_mode if self.diagnosis else self._configured_mode

    @property
    def has_raw_inputs(self) -> bool:
        """Inputs that lack the slots' length hold no value that can be trusted. No inputs may still be a dummy byte."""
        has_no_inputs = bool(self.slots) and not self._decoder.input_bytes
        return bool(self.inputs) and len(self.inputs or b"") != self._decoder.input_bytes and not has_no_inputs

    @cached_property
    def _values(self) -> tuple[Value, ...]:
        values, findings = self._decoded_values(), self.inspection.findings if self.inspection else ()
        forced = {each.slot: _FORCINGS[each.code] for each in findings if each.slot and each.code in _FORCINGS}
        return tuple(replace(value, forced=forced.get(value.slot or 0)) for value in values) if forced else values

    def _decoded_values(self) -> tuple[Value, ...]:
        if not self.inputs:
            return self._read_values or ()
        if len(self.inputs) == self._decoder.input_bytes:
            return self._decoder.decode(self.inputs)
        if self._may_guess and (guessed := self._guess.values(self.inputs)):
            return guessed
        return (Value(None, "Inputs, layout unknown", None, None, None, self.inputs, 0),) * self.has_raw_inputs

    @property
    def _may_guess(self) -> bool:
        description = self.description
        is_other_kind = description is not None and description.gsd is not None and not description.is_pa
        return self.config is None and self.plan is None and not is_other_kind

    def _output_values(self) -> list[Value]:
        """They are as old as the inputs, which come in the same exchange."""
        outputs = self.outputs
        if not outputs or self.delivered_at is None or len(outputs) != sum(slot.output_bytes for slot in self.slots):
            return []
        return [each.value(outputs) for each in self._output_data]

    @cached_property
    def _output_data(self) -> list[NamedData | PlainData]:
        return output_data(self.description, self.slots)

    @cached_property
    def _decoder(self) -> InputDecoder:
        labels = self.inspection.labels if self.inspection else {}
        return InputDecoder(
            self.description, self.slots, self.status_mode, labels, self.set_prm.user_prm if self.set_prm else None
        )

    @property
    def _best_ident(self) -> int | None:
        """The station's own word, or else its master's."""
        return self.set_prm.ident if self.ident is None and self.set_prm else self.ident

    @property
    def _configured_mode(self) -> StatusMode | None:
        return status_mode_in(self.set_prm, self.description) if self.set_prm and self.description else None

    def _take_config(self, config: bytes) -> None:
        if self.config is not None:  # the data belongs to the old layout, and a slot may have come into use
            self.inputs = self.outputs = self.inspected_at = None
        self.config = config
        self._forget(*_DECODED)

    def _take_diagnosis(self, diagnosis: bytes | Diagnosis) -> None:
        self._seen_diagnosis, self._diagnosis_parameters = diagnosis, None
        self._forget("diagnosis", "_decoder", "_values")
        if isinstance(diagnosis, bytes) and (ident := int.from_bytes(diagnosis[_IDENT])) != self.ident:
            if self.ident is not None:  # what was known belongs to another device, or another layout
                self.inputs = self.outputs = self._read_values = self.inspection = self.inspected_at = None
            self.ident = ident
            self._forget(*_DECODED)

    def _enter(self, state: StationState, findings: tuple[Finding, ...]) -> None:
        if state is not self.state and state not in _KEEP_VALUES_FRESH:
            self.expire()
        if state is StationState.ABSENT:  # it may be replaced meanwhile
            self.inspected_at = None
        self.state, self.findings = state, findings

    def _is_news(self, kind: type[Change], gist: object) -> bool:
        told, self._told[kind] = self._told.get(kind), gist
        return told != gist

    def _forget(self, *decoded: str) -> None:
        for name in decoded:
            self.__dict__.pop(name, None)


def _gist(finding: Finding) -> str:
    """An error's message may name the request that happened to fail, which is no news."""
    return finding.code if finding.severity is Severity.ERROR else finding.message
