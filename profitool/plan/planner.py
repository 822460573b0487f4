"""Turns what a user asked for into the bytes to download, with every fault at once.

A fault in what was asked for is a finding. Only a device or a GSD file that cannot be found or read is an InputError.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_ident
from profitool.base.text import listed
from profitool.devices.catalog import Description
from profitool.devices.family import Assumption
from profitool.dp.set_prm import PrmFlag, SetPrm, watchdog_base_ms
from profitool.fdl.rates import DEFAULT_RATE, PA_RATE, RATES, format_rate, require_dp_rate
from profitool.fdl.telegram import FACTORY_ADDRESS
from profitool.fdl.timing import Coupler
from profitool.gsd.syntax import MISREAD_TEXT
from profitool.model.findings import Finding, Severity, has_errors
from profitool.model.values import Settings, Slot
from profitool.plan.bus_file import unusable_bus_file
from profitool.plan.cycle import CYCLE_TOO_SLOW, Cycle, Load, choose_watchdog, estimate_cycle
from profitool.plan.given_bytes import given_layout, given_user_parameters
from profitool.plan.layout import Layout, lay_out
from profitool.plan.outputs import Outputs, plan_outputs
from profitool.plan.plans import BusPlan, StationPlan
from profitool.plan.plc_addresses import overlaps, with_addresses
from profitool.plan.signals import with_signals
from profitool.plan.slots import Describer, describe_spec, describe_station
from profitool.plan.specs import BusFile, BusSettings, StationSpec
from profitool.plan.user_parameters import build_user_parameters, has_status_bytes

_MAX_OUTPUT_FAULTS = 10

_ADDRESSES = range(FACTORY_ADDRESS)
_COUPLER_RATES = tuple(coupler.baud for coupler in Coupler)


@dataclass(frozen=True, slots=True)
class _Draft:
    """A station before the cycle is known, which depends on all of them."""

    spec: StationSpec
    description: Description
    layout: Layout

    def load(self, baud: int) -> Load:
        gsd = self.description.gsd
        return Load(
            sum(slot.input_bytes + slot.output_bytes for slot in self.layout.slots),
            (gsd.rates.get(baud) if gsd else None) or 0,
            gsd.min_slave_interval_us / 1e6 if gsd else 0,
            _needs_coupler(self.description),
        )


def plan_bus(bus_file: BusFile, describer: Describer = describe_station) -> BusPlan:
    """Whoever plans again and again passes `functools.cache(describe_station)`, so that no GSD file is read twice."""
    return _plan(with_suited_watchdogs(bus_file, describer) if bus_file.export else bus_file, describer)


def plan_for_download(bus_file: BusFile) -> BusPlan:
    """As `plan_bus`, but an export keeps the PLC's watchdog, which need not suit a cycle through an adapter."""
    return _plan(bus_file, describe_station, passed_over=CYCLE_TOO_SLOW if bus_file.export else ())


def with_suited_watchdogs(bus_file: BusFile, describer: Describer = describe_station) -> BusFile:
    """A PLC's watchdog stays, unless it would run out in our own, slower cycle."""
    stations, findings = list(bus_file.stations), list(bus_file.findings)
    plan = _plan(bus_file, describer)
    if all(finding.code not in CYCLE_TOO_SLOW for finding in plan.findings):
        return bus_file
    free = tuple(replace(spec, watchdog_ms=None, standard_prm=None) for spec in stations)
    suited = _plan(replace(bus_file, stations=free), describer).stations
    for position, (spec, station) in enumerate(zip(bus_file.stations, plan.stations, strict=True)):
        if any(finding.code in CYCLE_TOO_SLOW for finding in station.findings):
            note = f"The PLC's watchdog of {station.watchdog_ms} ms is too short for a cycle through an adapter."
            longer_ms = suited[position].watchdog_ms
            stations[position] = replace(spec, watchdog_ms=longer_ms, notes=(note, *spec.notes))
            message = f"{note} As its master, profitool gives it {longer_ms} ms."
            hint = "If the line fails, the station keeps its outputs for that long. Make sure that this is safe."
            findings.append(Finding(Severity.WARNING, "watchdog_replaced", message, hint, spec.address))
    return replace(bus_file, stations=tuple(stations), findings=tuple(findings))


def free_master_address(taken: Collection[int]) -> int:
    """The lowest is the likeliest to be invited into a ring. 0 is kept for a programming device, so it comes last."""
    return next((each for each in (*_ADDRESSES[1:], 0) if each not in taken), 0)


def _plan(bus_file: BusFile, describer: Describer, passed_over: Collection[str] = ()) -> BusPlan:
    settings = bus_file.settings
    drafts = [
        _Draft(spec, description, _layout_of(spec, description))
        for spec, description in zip(bus_file.stations, _describe_stations(bus_file, describer), strict=True)
    ]
    cycle = estimate_cycle(settings, [draft.load(settings.baud) for draft in drafts])
    stations = []
    for draft in drafts:
        station = _finish(draft, settings, cycle)
        imported = (finding for finding in bus_file.findings if finding.station == station.address)
        own = (finding for finding in station.findings if finding.code not in passed_over)
        stations.append(replace(station, findings=(*imported, *own)))
    of_stations = [finding for station in stations for finding in station.findings]
    planned = {station.address for station in stations}
    of_bus = (*_check_bus(bus_file), *(each for each in bus_file.findings if each.station not in planned))
    findings = (*of_bus, *overlaps(stations), *of_stations)
    return BusPlan(
        settings, tuple(stations), findings, cycle.timing, cycle.usual_ms, bus_file.others, bus_file.title_block
    )


def plan_station(
    spec: StationSpec,
    settings: BusSettings | None = None,
    description: Description | None = None,
    layout: Layout | None = None,
) -> StationPlan:
    """Plan one station as if it were alone: without `settings`, at a rate that it has.

    A `description` stands in for the spec's device and GSD file, and a `layout` for its modules.
    """
    description = description or describe_spec(spec)
    if settings is None:
        rates = _supported_rates(description)
        settings = BusSettings(baud=DEFAULT_RATE if DEFAULT_RATE in rates or not rates else rates[0])
    draft = _Draft(spec, description, layout or _layout_of(spec, description))
    return _finish(draft, settings, estimate_cycle(settings, [draft.load(settings.baud)]))


def _layout_of(spec: StationSpec, description: Description) -> Layout:
    return lay_out(description, spec.modules) if spec.chk_cfg is None else given_layout(spec, description)


def _describe_stations(bus_file: BusFile, describer: Describer) -> list[Description]:
    """Reads each GSD file once, and names every station that cannot be described in one InputError."""
    once = cache(describer)
    descriptions, faults = [], []
    for spec in bus_file.stations:
        try:
            descriptions.append(describe_spec(spec, once))
        except InputError as error:
            faults.append(f"station {spec.address}: {error}")
    if faults:
        raise unusable_bus_file(bus_file.path, faults)
    return descriptions


def _finish(draft: _Draft, settings: BusSettings, cycle: Cycle) -> StationPlan:
    spec, description, slots = draft.spec, draft.description, with_addresses(draft.layout.slots, draft.spec)
    if spec.user_prm is None and description.gsd:
        user = build_user_parameters(spec, description, draft.layout.placed)
    else:
        user = given_user_parameters(spec, description, draft.layout)
    dpv1 = description.gsd is not None and has_status_bytes(description.gsd)
    set_prm, prm_findings = _set_prm(spec, description.ident, user.data, dpv1, cycle)
    # With a slot or a signal at fault, what depends on it would only be reported as wrong too.
    is_laid_out = not has_errors(draft.layout.findings)
    is_given = spec.chk_cfg == b"".join(slot.config for slot in slots)
    slots, misplaced = with_signals(description, slots, spec.signals if is_laid_out or is_given else ())
    outputs, faults = _outputs(description, slots, spec.outputs if is_laid_out and not misplaced else {})
    rate = _check_rate(description, settings.baud)
    of_gsd = description.gsd.findings if description.gsd else ()
    misread = (replace(each, line=None) for each in of_gsd if each.code in MISREAD_TEXT)
    findings = (*misread, *draft.layout.findings, *user.findings, *misplaced, *faults, *rate, *prm_findings)
    if description.gsd is None:
        findings += tuple(_watchdog_doubt(set_prm))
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
        is_given=spec.user_prm is not None and is_given,
    )


def _set_prm(
    spec: StationSpec, ident: int, user_prm: bytes, dpv1: bool, cycle: Cycle
) -> tuple[SetPrm, tuple[Finding, ...]]:
    """`standard_prm` is sent as it is, except that `watchdog_ms` wins over its watchdog."""
    base_ms = watchdog_base_ms(user_prm, dpv1)
    set_prm = SetPrm(ident, PrmFlag.LOCK_REQ, min_tsdr_bits=cycle.timing.min_tsdr_bits, user_prm=user_prm)
    if spec.standard_prm is not None:
        set_prm = SetPrm.parse(spec.standard_prm + user_prm)
        if set_prm.ident != ident or not set_prm.locks:
            message = f"standard_prm must have the ident {format_ident(ident)}, and Lock_Req without Unlock_Req."
            fault = Finding(Severity.ERROR, "conflicting_settings", message, "Leave standard_prm out.")
            return replace(set_prm, ident=ident), (fault,)
        if spec.watchdog_ms is None:
            time_ms = set_prm.watchdog_ms(dpv1)
            return set_prm, choose_watchdog(0 if time_ms is None else time_ms or 1, base_ms, cycle).findings
    watchdog = choose_watchdog(spec.watchdog_ms, base_ms, cycle)
    flags = set_prm.flags | PrmFlag.WD_ON if watchdog.factors else PrmFlag(set_prm.flags.value & ~PrmFlag.WD_ON.value)
    return replace(set_prm, flags=flags, watchdog_factors=watchdog.factors or (1, 1)), watchdog.findings


def _watchdog_doubt(set_prm: SetPrm) -> Iterator[Finding]:
    """Without a GSD file we count in steps of 10 ms, so that the watchdog is never longer than was asked for."""
    usual, short = set_prm.watchdog_ms(dpv1=False), set_prm.watchdog_ms(dpv1=True)
    if usual != short:
        message = (
            f"The watchdog is {usual} ms, or only {short} ms if this is a DP-V1 station: "
            "the first byte of user_prm then makes it count in steps of 1 ms."
        )
        hint = "Add the GSD file. If the station drops out of data exchange, raise watchdog_ms."
        yield Finding(Severity.WARNING, "watchdog_base_unknown", message, hint)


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


def _check_bus(bus_file: BusFile) -> Iterator[Finding]:
    settings = bus_file.settings
    try:
        require_dp_rate(settings.baud)
    except InputError as error:
        yield Finding(Severity.ERROR, "illegal_rate", error.message, error.hint)
    if settings.coupler and settings.baud != settings.coupler.baud:
        message = f"The {settings.coupler} coupler runs at {format_rate(settings.coupler.baud)} only."
        yield Finding(Severity.ERROR, "coupler_rate", message, f"Set baud = {settings.coupler.baud}.")
    if settings.master not in _ADDRESSES:
        message = f"The master cannot have the address {settings.master}."
        yield Finding(Severity.ERROR, "illegal_address", message, "Use 0 to 125; masters usually have 1 or 2.")
    if not bus_file.stations and not bus_file.others:
        yield Finding(Severity.ERROR, "no_stations", "The bus has no station.", "Add a [[station]] for each.")
    for address, count in Counter(bus_file.addresses).items():
        yield from _check_address(address, count, settings)
    for other in bus_file.others:
        message = "Its ident and its bytes are not known, so it was not checked, and profitool cannot be its master."
        hint = "STEP 7 does not export them for a slave from its own catalogue. "
        hint += "`new --from` takes them from a recorded start-up."
        yield Finding(Severity.WARNING, "bytes_unknown", message, hint, other.address)


def _check_address(address: int, count: int, settings: BusSettings) -> Iterator[Finding]:
    if address == FACTORY_ADDRESS:
        message = "126 is the factory address, at which a station must not exchange data."
        hint = "Give the station an address of its own with `profitool set-address 126 NEW`."
        yield Finding(Severity.ERROR, "illegal_address", message, hint, address)
    elif address not in _ADDRESSES:
        yield Finding(
            Severity.ERROR, "illegal_address", f"{address} is not a station address.", "Use 0 to 125.", address
        )
    if address == settings.master:
        message = f"The address {address} is the master's own."
        yield Finding(Severity.ERROR, "duplicate_address", message, "Change the address, or master in [bus].", address)
    if count > 1:
        message = f"{count} stations have the address {address}."
        yield Finding(Severity.ERROR, "duplicate_address", message, "Give each station its own address.", address)


def _needs_coupler(description: Description) -> bool:
    """A PA device's GSD file lists the segment's own rate, and beside it the couplers'."""
    gsd, device = description.gsd, description.device
    return bool((gsd and PA_RATE in gsd.rates) or (device and device.needs_coupler))


def _supported_rates(description: Description) -> list[int]:
    rates = [rate for rate in RATES if description.gsd and rate in description.gsd.rates]
    if description.device and description.device.needs_coupler:
        return [rate for rate in rates if rate in _COUPLER_RATES]
    return rates or (list(_COUPLER_RATES) if _needs_coupler(description) else [])


def _check_rate(description: Description, baud: int) -> Iterator[Finding]:
    rates = _supported_rates(description)
    if baud in rates or baud not in RATES or description.gsd is None:
        return
    if not rates:
        yield Finding(Severity.WARNING, "unsupported_rate", "The GSD file lists no rate, so none can be checked.")
        return
    hint = f"It takes {listed(map(format_rate, rates), 'or')}"
    hint += ", through a segment coupler." if _needs_coupler(description) else "."
    if description.assumes(Assumption.RATES):
        message = f"The station may not support {format_rate(baud)}: its rates are assumed from the PA profile."
        yield Finding(Severity.WARNING, "unsupported_rate", message, hint)
    else:
        yield Finding(Severity.ERROR, "unsupported_rate", f"The station does not support {format_rate(baud)}.", hint)
