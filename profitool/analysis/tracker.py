"""Raw facts about one station in, the plant model out. Polling, listening and captures all come through here."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

from profitool.base.errors import InputError
from profitool.bus.inspection import Inspection, with_parameters
from profitool.decode.diagnosis import decode_diagnosis
from profitool.decode.values import InputDecoder
from profitool.devices.catalog import Description, describe
from profitool.dp.set_prm import STANDARD_BYTES as SET_PRM_BYTES
from profitool.dp.set_prm import SetPrm
from profitool.dp.slave_diag import NOT_READY, REFUSALS, STANDARD_BYTES, SlaveDiag
from profitool.model.diagnosis import Diagnosis
from profitool.model.plant import Counters, Station, StationState
from profitool.model.values import Slot, StatusMode, Value
from profitool.plan.config_match import slots_from_cfg
from profitool.plan.plans import StationPlan
from profitool.plan.user_parameters import status_mode_in

_DECODED = ("description", "slots", "diagnosis", "_decoder", "values")
_NO_VALUES: Mapping[int, bytes] = {}


class StationTracker:
    """Decodes only when asked, so that following a fast bus costs little."""

    def __init__(self, address: int, plan: StationPlan | None = None) -> None:
        self.address = address
        self.plan = plan
        self.state = StationState.ABSENT
        self.ident: int | None = None
        self.raw_diagnosis: bytes | None = None
        self.set_prm: bytes | None = None
        self.config: bytes | None = None
        self.inputs: bytes | None = None
        self.outputs: bytes | None = None
        self.inspection = Inspection()
        self._block_values = _NO_VALUES
        self._diagnosis_parameters: tuple[bytes, bytes] | None = None
        self._stale = False

    def enter(self, state: StationState) -> None:
        """Inputs seen so far go stale when data exchange ends, unless it was we who ended it."""
        if state is not self.state and state not in (StationState.DATA_EXCHANGE, StationState.RELEASED):
            self._stale = True
            self._forget("values")
        self.state = state

    def see_silence(self) -> None:
        self.enter(StationState.ABSENT)

    def see_answer(self) -> None:
        if self.state is StationState.ABSENT:
            self.enter(StationState.PRESENT)

    def see_diagnosis(self, raw: bytes) -> None:
        if len(raw) < STANDARD_BYTES:
            return
        diag = SlaveDiag.parse(raw)
        if self.ident not in (None, diag.ident):  # what was known belongs to another device, or another layout
            self.inputs = self.outputs = None
            self.inspection, self._block_values = Inspection(), _NO_VALUES
        if diag.ident != self.ident:
            self._forget(*_DECODED)
        if raw != self.raw_diagnosis:
            self._diagnosis_parameters = None
            self._forget("diagnosis", "_decoder", "values")
        self.ident, self.raw_diagnosis = diag.ident, raw
        self.enter(_state_shown_by(diag))

    def see_set_prm(self, raw: bytes) -> None:
        if len(raw) >= SET_PRM_BYTES and raw != self.set_prm and SetPrm.parse(raw).locks:
            self.set_prm = raw
            self._forget(*_DECODED)

    def see_config(self, config: bytes) -> None:
        """From Chk_Cfg or Get_Cfg."""
        if config != self.config:
            self.config, self.inputs, self.outputs = config, None, None
            self._forget(*_DECODED)

    def see_data(self, inputs: bytes | None, outputs: bytes | None) -> None:
        self.inputs, self.outputs, self._stale = inputs, outputs, False
        self._block_values = _NO_VALUES
        self.__dict__.pop("values", None)  # as `_forget`, which is too slow for every cycle

    def see_inspection(self, inspection: Inspection) -> None:
        """What the device says of itself takes the place of the factory's channels, units and status mode."""
        self.inspection, self._block_values = inspection, _NO_VALUES
        self._forget(*_DECODED)

    def see_block_values(self, values: Mapping[int, bytes]) -> None:
        """Each slot's value and status, read acyclically from a station that gives no inputs."""
        if values:
            self.inputs, self._block_values, self._stale = None, values, False
            self._forget("values")

    def see_diagnosis_parameters(self, diagnosis: bytes, extension: bytes) -> None:
        """They count until Slave_Diag changes."""
        self._diagnosis_parameters = diagnosis, extension
        self._forget("diagnosis")

    @cached_property
    def description(self) -> Description | None:
        ident = self._best_ident
        if ident is None:
            return self.plan.description if self.plan else None
        description = self.plan.description.for_ident(ident) if self.plan else describe(ident=ident)
        if self.inspection.device and not description.device:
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
        if self.raw_diagnosis is None:
            return None
        configured, read = self._configured_mode, self.inspection.status_mode
        diagnosis = decode_diagnosis(self.raw_diagnosis, self.description, self.slots, configured or read)
        if read and not configured and diagnosis.status_mode is read:
            diagnosis = replace(diagnosis, status_mode_basis="read from the device")
        if self._diagnosis_parameters and self.description:
            return with_parameters(diagnosis, self._diagnosis_parameters, self.description)
        return diagnosis

    @cached_property
    def values(self) -> tuple[Value, ...]:
        """Empty if the inputs do not have the slots' length: then no value in them can be trusted."""
        if self._block_values:
            values = self.inspection.values(self._block_values, self.description, self._status_mode)
        elif self.inputs and len(self.inputs) == self._decoder.input_bytes:
            values = self._decoder.decode(self.inputs)
        else:
            return ()
        return tuple(replace(value, stale=True) for value in values) if self._stale else values

    def station(self, counters: Counters | None = None) -> Station:
        description = self.description
        return Station(
            self.address,
            self.state,
            tag=(self.plan.tag if self.plan else None) or self.inspection.fact("tag"),
            ident=self._best_ident,
            device=description.name if description else None,
            model=description.model if description else None,
            chk_cfg=self.config,
            set_prm=self.set_prm,
            slots=self.slots,
            inputs=self.inputs,
            outputs=self.outputs,
            diagnosis=self.diagnosis,
            values=self.values,
            identity=tuple(self.inspection.facts),
            findings=tuple(self.inspection.findings),
            counters=counters,
        )

    @cached_property
    def _decoder(self) -> InputDecoder:
        return InputDecoder(self.description, self.slots, self._status_mode, self.inspection.labels)

    @property
    def _status_mode(self) -> StatusMode | None:
        return self.diagnosis.status_mode if self.diagnosis else self._configured_mode

    @property
    def _best_ident(self) -> int | None:
        """The station's own word, or else its master's."""
        return SetPrm.parse(self.set_prm).ident if self.ident is None and self.set_prm else self.ident

    @property
    def _configured_mode(self) -> StatusMode | None:
        if self.set_prm is None or self.description is None:
            return None
        return status_mode_in(SetPrm.parse(self.set_prm), self.description)

    def _forget(self, *decoded: str) -> None:
        for name in decoded:
            self.__dict__.pop(name, None)


def _state_shown_by(diag: SlaveDiag) -> StationState:
    if diag.flags & REFUSALS:
        return StationState.REFUSED
    if diag.wants_parameters:
        return StationState.WAITING
    return StationState.STARTING if diag.flags & NOT_READY else StationState.DATA_EXCHANGE
