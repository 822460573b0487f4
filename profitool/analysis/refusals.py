"""Why a station is not in data exchange with us, and what to change."""

from dataclasses import replace

from profitool.analysis.comparison import missing_station, named_ident
from profitool.base.hexbytes import format_hex
from profitool.devices.device import Hints
from profitool.dp.master_events import Cause, StateEntered
from profitool.model.findings import Finding, Severity
from profitool.plan.config_match import compare_cfg
from profitool.plan.plans import StationPlan

_FIXED_IDENT = "Its IDENT_NUMBER_SELECTOR is probably fixed to that ident: change it, or use that ident's GSD file."


def explain(event: StateEntered, plan: StationPlan) -> tuple[Finding, ...]:
    if event.cause is None:
        return ()
    if event.cause is Cause.SILENT:
        return (missing_station(plan.address, plan),)
    message, hint = _words(event, event.cause, plan)
    passing = event.cause in (Cause.LEFT_EXCHANGE, Cause.NOT_READY)
    findings = [Finding(Severity.WARNING if passing else Severity.ERROR, event.cause.name.lower(), message, hint)]
    if event.found_cfg is not None:
        findings += compare_cfg(plan, event.found_cfg)
    return tuple(replace(finding, station=plan.address) for finding in findings)


def late_reply(address: int) -> Finding:
    message = "It answered, but only after we had stopped waiting."
    return Finding(Severity.ERROR, "late_reply", message, "Allow more time, such as --timeout 250.", address)


def _words(event: StateEntered, cause: Cause, plan: StationPlan) -> tuple[str, str | None]:
    hints = plan.description.device.hints if plan.description.device else Hints()
    found_ident = event.diagnosis.ident if event.diagnosis else plan.ident
    idents = f"We expect ident {named_ident(plan.ident)}, and the station shows {named_ident(found_ident)}."
    found_cfg = format_hex(event.found_cfg) if event.found_cfg else "not readable"
    watchdog = f"Its watchdog of {plan.watchdog_ms} ms has probably run out, or it" if plan.watchdog_ms else "It"
    return {
        Cause.OTHER_MASTER: (
            f"Master {event.diagnosis.master if event.diagnosis else '?'} has locked it, so it is left alone.",
            "If that master is gone and ran without a watchdog, switch the station off and on.",
        ),
        Cause.WRONG_IDENT: (
            f"It is another device, so it was sent no parameters. {idents}",
            "Correct the address or the device in the bus file.",
        ),
        Cause.PRM_FAULT: (
            f"It refused Set_Prm {format_hex(plan.set_prm.build())} (Prm_Fault). {idents}",
            _prm_hint(hints.prm_fault, found_ident != plan.ident),
        ),
        Cause.CFG_FAULT: (
            f"It refused Chk_Cfg {format_hex(plan.chk_cfg)} (Cfg_Fault). Its own configuration is {found_cfg}.",
            hints.cfg_fault or "Make the modules match the station's, or check that the GSD file fits its firmware.",
        ),
        Cause.NOT_SUPPORTED: (
            "It does not support something that Set_Prm asks for (Not_Supported).",
            "Check that the GSD file fits its firmware.",
        ),
        Cause.KEEPS_ASKING: (
            "It asks for its parameters again and again, and names no fault.",
            "Try a longer watchdog_ms, and check that no second station has this address.",
        ),
        Cause.NOT_A_SLAVE: ("It answers, but gives no diagnosis, so it is no DP slave.", "Check the address."),
        Cause.WRONG_INPUT_LENGTH: (
            f"Its reply does not have the {plan.input_bytes} input bytes of its modules, so no value is taken from it.",
            "Check that the GSD file fits its firmware, and that no second station has this address.",
        ),
        Cause.LEFT_EXCHANGE: (
            f"It left data exchange, and is being started again. {watchdog} has restarted.",
            "If this recurs, raise watchdog_ms and check its power supply.",
        ),
        Cause.NOT_READY: ("It reports that it has no valid data at present.", None),
    }[cause]


def _prm_hint(device_hint: str | None, idents_differ: bool) -> str:
    if idents_differ:
        return device_hint or _FIXED_IDENT
    first = "The idents agree, so first check the parameters, and that the GSD file fits its firmware."
    return f"{first} {device_hint}" if device_hint else first
