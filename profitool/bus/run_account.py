"""What a run changes for good: what is read before it, what is said of that, and the account at its end."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import cast

from profitool.base.errors import DeviceError
from profitool.base.hexbytes import format_hex
from profitool.base.text import listed
from profitool.bus.acyclic import Connection, Ms2Connection, RecordRefusedError
from profitool.bus.pa_device import PaDevice
from profitool.bus.probe import read_diagnosis
from profitool.devices.parameter_tables import parameters_for
from profitool.dp.master import PulseOutcome, SlaveControl
from profitool.dp.slave_diag import SlaveDiag
from profitool.line.link import Channel
from profitool.model.values import StatusMode
from profitool.pa.status import SELECTED_MODES
from profitool.parameters.definition import SlotIndex
from profitool.parameters.table import ParameterTable
from profitool.plan.outputs import OutputField, Outputs, Pulse, mode_name, plan_outputs
from profitool.plan.plans import BusPlan, StationPlan
from profitool.plan.user_parameters import mode_in_user_prm

_SELECTOR = "COND_STATUS_DIAG"
_FATES = {
    PulseOutcome.UNSENT: "This command was NOT sent",
    PulseOutcome.IN_DOUBT: "This command may not have arrived, so check the meter",
    PulseOutcome.SHORT: "This command was sent, but ended early, so check that it has acted",
    PulseOutcome.DONE: "This command was sent",
}


@dataclass(slots=True)
class Before:
    """What a station had before the run. What could not be read is missing."""

    status_mode: StatusMode | None = None
    totalizer_modes: dict[int, bytes] = field(default_factory=dict)  # by slot


@dataclass(frozen=True, slots=True)
class RunAccount:
    lines: tuple[str, ...] = ()
    back: tuple[str, ...] = ()  # the outputs that take it back, as ADDRESS:NAME=VALUE
    ok: bool = True  # every command that was asked for has arrived


def read_before(channel: Channel, plan: BusPlan) -> dict[int, Before]:
    return {station.address: _before(channel, station) for station in plan.stations}


def status_mode_warnings(plan: BusPlan, before: Mapping[int, Before]) -> Iterator[str]:
    unread: dict[StatusMode, list[int]] = {}
    for station in plan.stations:
        sent, had = _mode_sent(station), before[station.address].status_mode
        if sent and had is None:
            unread.setdefault(sent, []).append(station.address)
        elif sent and had is not sent:
            yield (
                f"{_name(station)} has the {had} status now. This run switches it to the {sent} status, and it stays "
                f'so. To avoid that, give it status_mode = "{had}" in the bus file.'
            )
    for mode, addresses in unread.items():
        yield f"The status mode of station {listed(addresses)} could not be read. This run makes it {mode}."


def unsent_account(plan: BusPlan) -> RunAccount:
    """Of a run that ended before it began."""
    lines = [
        f"{_name(station)}: {_command_words(pulse, PulseOutcome.UNSENT)}"
        for station in plan.stations
        for pulse in station.outputs.pulses
    ]
    return RunAccount(tuple(lines), ok=not lines)


def account_of(stations: Sequence[tuple[StationPlan, SlaveControl, Sequence[Outputs], Before]]) -> RunAccount:
    """Each station comes with the outputs that it may hold now, the oldest first."""
    lines, back, ok = [], [], True
    for plan, slave, sent, before in stations:
        words = list(_status_mode_words(plan, slave, before))
        returns: dict[str, str] = {}
        for each, settings in _lasting(plan, slave, sent, before):
            gist = each.meaning.partition(". ")[0]
            words.append(f"{each.name} is left at {format_hex(each.data)}: {gist}. {_back_words(settings)}")
            returns |= settings
        for pulse, outcome in _outcomes(slave):
            words.append(_command_words(pulse, outcome))
            returns |= pulse.field.back if outcome is not PulseOutcome.UNSENT else {}
            ok &= outcome in (PulseOutcome.DONE, PulseOutcome.SHORT)
        lines += [f"{_name(plan)}: {each}" for each in words]
        back += [f"{plan.address}:{name}={value}" for name, value in returns.items()]
    return RunAccount(tuple(lines), tuple(back), ok)


def _name(station: StationPlan) -> str:
    return f"Station {station.address} {station.tag or ''}".rstrip()


def _mode_sent(station: StationPlan) -> StatusMode | None:
    return mode_in_user_prm(station.set_prm.user_prm) if station.status_mode else None


def _before(channel: Channel, station: StationPlan) -> Before:
    before, description = Before(), station.description
    mode_slots = [each.slot for each in station.outputs.fields if each.is_totalizer_mode]
    if not (mode_slots or _mode_sent(station)) or (raw := read_diagnosis(channel, station.address, tries=1)) is None:
        return before
    ident = SlaveDiag.parse(raw).ident
    if not description.accepts(ident):
        return before
    with suppress(DeviceError), Ms2Connection(channel, station.address, patient=False) as ms2:
        meter = description.device
        is_documented = meter is not None and ident == meter.ident  # then we are spared the directory, which is slow
        table = (
            parameters_for(meter, ident) if is_documented else PaDevice(ms2, description.for_ident(ident)).parameters
        )
        if _mode_sent(station):
            before.status_mode = SELECTED_MODES.get(_read(ms2, table, _SELECTOR))
        for slot in mode_slots if ident == station.ident else ():  # under another ident the slots differ
            if mode := _read(ms2, table, "MODE_TOT", slot):
                before.totalizer_modes[slot] = mode
    return before


def _read(connection: Connection, table: ParameterTable, name: str, slot: int | None = None) -> bytes | None:
    for place in (each.location for each in table if each.name == name):
        if isinstance(place, SlotIndex) and slot in (None, place.slot):
            with suppress(RecordRefusedError):
                return connection.read(place.slot, place.index)
    return None


def _status_mode_words(plan: StationPlan, slave: SlaveControl, before: Before) -> Iterator[str]:
    sent, had = _mode_sent(plan), before.status_mode
    if not sent or had is sent or not slave.was_parameterised:
        return
    keeps = "keeps" if slave.exchanges else "may keep"
    if had is None:
        yield f"It {keeps} the {sent} status. Which status it had before could not be read."
    else:
        code = int(had is StatusMode.CONDENSED)
        yield (
            f"It {keeps} the {sent} status, and had the {had} status before. To take it back, write "
            f'{code} to PB.{_SELECTOR} with `param write`, or run it with status_mode = "{had}".'
        )


def _lasting(
    plan: StationPlan, slave: SlaveControl, sent: Sequence[Outputs], before: Before
) -> Iterator[tuple[OutputField, Mapping[str, str]]]:
    """Each output that was set, and each mode that replaced another, with the settings that take it back."""
    unset = {each.name: each.data for each in plan_outputs(plan.description, plan.slots).fields} if sent else {}
    # Around its pulses a field only rests, unless it names a way back. The pulses have lines of their own.
    pulsed = {pulse.field.name for pulse, _ in _outcomes(slave)}
    for each in {(each.name, each.data): each for outputs in sent for each in outputs.fields}.values():
        had = before.totalizer_modes.get(each.slot)
        if not each.is_totalizer_mode:
            if each.data != unset[each.name] and (each.back or each.name not in pulsed):
                yield each, each.back
        elif each.data != had and mode_name(plan.description, each.data):
            earlier = had and mode_name(plan.description, had)
            yield each, {each.name: earlier} if earlier else each.back


def _outcomes(slave: SlaveControl) -> list[tuple[Pulse, PulseOutcome]]:
    return cast("list[tuple[Pulse, PulseOutcome]]", slave.outputs.outcomes)


def _command_words(pulse: Pulse, outcome: PulseOutcome) -> str:
    words = f"{_FATES[outcome]}: {pulse.field.meaning} ({pulse.field.name})."
    return (
        f"{words} {_back_words(pulse.field.back)}" if pulse.field.back and outcome is not PulseOutcome.UNSENT else words
    )


def _back_words(settings: Mapping[str, str]) -> str:
    if not settings:
        return "What it was before is not known. To change it, set the output again."
    return f"To take it back, set {listed(f'{name}={value}' for name, value in settings.items())}."
