"""Checks on addresses and on the rate."""

from collections import Counter
from collections.abc import Iterator

from profitool.base.errors import InputError
from profitool.base.text import listed
from profitool.devices.catalog import Description
from profitool.devices.device import Assumption
from profitool.fdl.rates import PA_RATE, RATES, format_rate, require_dp_rate
from profitool.fdl.telegram import FACTORY_ADDRESS
from profitool.fdl.timing import Coupler
from profitool.model.findings import Finding, Severity
from profitool.plan.settings import BusSettings
from profitool.plan.slot_rules import required_gsd
from profitool.plan.specs import BusFile

_ADDRESSES = range(FACTORY_ADDRESS)
_COUPLER_RATES = tuple(coupler.baud for coupler in Coupler)


def check_bus(bus_file: BusFile) -> Iterator[Finding]:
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
    if not bus_file.stations:
        yield Finding(Severity.ERROR, "no_stations", "The bus has no station.", "Add a [[station]] for each.")
    for address, count in Counter(spec.address for spec in bus_file.stations).items():
        if address is not None:
            yield from _check_address(address, count, settings)


def _check_address(address: int, count: int, settings: BusSettings) -> Iterator[Finding]:
    if address == FACTORY_ADDRESS:
        message = "126 is the factory address, at which a station must not exchange data."
        hint = "Give the station an address of its own with: profitool set-address 126 NEW"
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
        yield Finding(Severity.ERROR, "duplicate_address", message, "Give each station its own.", address)


def needs_coupler(description: Description) -> bool:
    """A PA device's GSD file lists the segment's own rate, and beside it the couplers'."""
    return PA_RATE in required_gsd(description).rates or bool(description.device and description.device.needs_coupler)


def supported_rates(description: Description) -> list[int]:
    rates = [rate for rate in RATES if rate in required_gsd(description).rates]
    if description.device and description.device.needs_coupler:
        return [rate for rate in rates if rate in _COUPLER_RATES]
    return rates or (list(_COUPLER_RATES) if needs_coupler(description) else [])


def check_rate(description: Description, baud: int) -> Iterator[Finding]:
    rates = supported_rates(description)
    if baud in rates or baud not in RATES:
        return
    if not rates:
        yield Finding(Severity.WARNING, "unsupported_rate", "The GSD file lists no rate, so none can be checked.")
        return
    hint = f"It takes {listed(map(format_rate, rates), 'or')}"
    hint += ", through a segment coupler." if needs_coupler(description) else "."
    if description.assumes(Assumption.RATES):
        message = f"The station may not support {format_rate(baud)}: its rates are assumed from the PA profile."
        yield Finding(Severity.WARNING, "unsupported_rate", message, hint)
    else:
        yield Finding(Severity.ERROR, "unsupported_rate", f"The station does not support {format_rate(baud)}.", hint)
