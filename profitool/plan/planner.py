"""Turns what a user asked for into the bytes to download, with every fault at once.

A fault in what was asked for is a finding. Only a device or a GSD file that cannot be found or read is an InputError.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from profitool.base.errors import InputError
from profitool.devices.catalog import Description
from profitool.dp.set_prm import PrmFlag, SetPrm, watchdog_base_ms
from profitool.fdl.rates import DEFAULT_RATE
from profitool.fdl.telegram import FACTORY_ADDRESS
from profitool.model.findings import Finding, Severity, has_errors
from profitool.model.values import Settings, Slot
from profitool.plan.bus_checks import check_bus, check_rate, needs_coupler, supported_rates
from profitool.plan.cycle import Cycle, Load, choose_watchdog, estimate_cycle
from profitool.plan.descriptions import Describer, describe_station, describe_stations
from profitool.plan.layout import Layout, lay_out
from profitool.plan.outputs import Outputs, plan_outputs
from profitool.plan.plans import BusPlan, StationPlan
from profitool.plan.settings import BusSettings
from profitool.plan.slot_rules import required_gsd
from profitool.plan.specs import BusFile, StationSpec
from profitool.plan.user_parameters import build_user_parameters, has_status_bytes

_MAX_OUTPUT_FAULTS = 10


@dataclass(frozen=True, slots=True)
class _Draft:
    """A station before the cycle is known, which depends on all of them."""

    spec: StationSpec
    description: Description
    layout: Layout

    def load(self, baud: int) -> Load:
        gsd = required_gsd(self.description)
        return Load(
            sum(slot.input_bytes + slot.output_bytes for slot in self.layout.slots),
            gsd.rates.get(baud) or 0,
            gsd.min_slave_interval_us / 1e6,
            needs_coupler(self.description),
        )


def plan_bus(bus_file: BusFile, describer: Describer = describe_station) -> BusPlan:
    """Whoever plans again and again passes `functools.cache(describe_station)`, so that no GSD file is read twice."""
    settings = bus_file.settings
    drafts = [
        _Draft(spec, description, lay_out(description, spec.modules))
        for spec, description in zip(bus_file.stations, describe_stations(bus_file, describer), strict=True)
    ]
    cycle = estimate_cycle(settings, [draft.load(settings.baud) for draft in drafts])
    stations = tuple(_finish(draft, settings, cycle) for draft in drafts)
    findings = (*check_bus(bus_file), *(finding for station in stations for finding in station.findings))
    return BusPlan(settings, stations, findings, cycle.timing, cycle.usual_ms)


def plan_station(
    spec: StationSpec,
    settings: BusSettings | None = None,
    description: Description | None = None,
    layout: Layout | None = None,
) -> StationPlan:
    """Plan one station as if it were alone: without `settings`, at a rate that it has.

    A `description` stands in for the spec's device and GSD file, and a `layout` for its modules.
    """
    description = description or describe_station(spec.device, spec.gsd)
    if settings is None:
        rates = supported_rates(description)
        settings = BusSettings(baud=DEFAULT_RATE if DEFAULT_RATE in rates or not rates else rates[0])
    draft = _Draft(spec, description, layout or lay_out(description, spec.modules))
    return _finish(draft, settings, estimate_cycle(settings, [draft.load(settings.baud)]))


def _finish(draft: _Draft, settings: BusSettings, cycle: Cycle) -> StationPlan:
    spec, description, slots = draft.spec, draft.description, draft.layout.slots
    user = build_user_parameters(spec, description, draft.layout.placed)
    dpv1 = has_status_bytes(required_gsd(description))
    watchdog = choose_watchdog(spec.watchdog_ms, watchdog_base_ms(user.data, dpv1), cycle)
    set_prm = SetPrm(
        description.ident,
        PrmFlag.LOCK_REQ | PrmFlag.WD_ON if watchdog.factors else PrmFlag.LOCK_REQ,
        watchdog.factors or (1, 1),
        cycle.timing.min_tsdr_bits,
        user_prm=user.data,
    )
    # With a slot at fault, its outputs would only be reported as unknown too.
    outputs, faults = _outputs(description, slots, {} if has_errors(draft.layout.findings) else spec.outputs)
    rate = check_rate(description, settings.baud)
    findings = (*draft.layout.findings, *user.findings, *faults, *rate, *watchdog.findings)
    return StationPlan(
        FACTORY_ADDRESS if spec.address is None else spec.address,
        spec.tag,
        description,
        slots,
        set_prm,
        user.status_mode,
        set_prm.watchdog_ms(dpv1),
        draft.load(settings.baud).min_interval_s,
        outputs,
        tuple(replace(finding, station=spec.address) for finding in dict.fromkeys(findings)),
    )


def _outputs(description: Description, slots: Sequence[Slot], settings: Settings) -> tuple[Outputs, list[Finding]]:
    """`plan_outputs` stops at its first fault, so the setting behind each is taken out to reach the next."""

    def attempt(names: Sequence[str]) -> Outputs | Finding:
        try:
            return plan_outputs(description, slots, {name: settings[name] for name in names})
        except InputError as error:
            return Finding(Severity.ERROR, "bad_output", error.message, error.hint)

    names, faults = list(settings), []
    while isinstance(result := attempt(names), Finding):
        faults.append(result)
        if not names or len(faults) == _MAX_OUTPUT_FAULTS:
            return Outputs(), faults
        shorter = (names[:position] + names[position + 1 :] for position in range(len(names)))
        names = next((fewer for fewer in shorter if attempt(fewer) != result), [])
    return result, faults
