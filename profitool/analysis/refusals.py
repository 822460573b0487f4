"""Why a station is not in data exchange, and what to change: the same words for our master and an overheard one."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from profitool.analysis.comparison import missing_station, named_ident
from profitool.base.hexbytes import format_hex
from profitool.base.text import count_of
from profitool.devices.catalog import Description
from profitool.devices.device import Hints, When
from profitool.dp.identifiers import IdentifierError, data_lengths
from profitool.dp.master_events import Cause, StateEntered, fault_in
from profitool.dp.set_prm import Dpv1Status1, SetPrm
from profitool.dp.slave_diag import SlaveDiag
from profitool.gsd.model import Gsd
from profitool.gsd.user_prm import build_prm
from profitool.model.findings import Finding, Severity
from profitool.plan.config_match import compare_cfg, match_cfg
from profitool.plan.layout import Layout
from profitool.plan.plans import StationPlan
from profitool.plan.user_parameters import has_status_bytes, read_set_prm

_FIXED_IDENT = "Its IDENT_NUMBER_SELECTOR is probably fixed to that ident: change it, or use that ident's GSD file."
_FIRMWARE = "Check that the GSD file fits its firmware."
_MISFITS = ("module_not_allowed", "unknown_module")
_WRONG_BYTES = ("value_out_of_range", "constant_differs")
_MASTERS_BITS = sum(Dpv1Status1)
_FAULT_BITS = {Cause.PRM_FAULT: "Prm_Fault", Cause.CFG_FAULT: "Cfg_Fault", Cause.NOT_SUPPORTED: "Not_Supported"}


class Explanation(NamedTuple):
    message: str
    hint: str | None = None
    slot: int | None = None


@dataclass(frozen=True, slots=True)
class StartUp:
    """What a master sent, and what the station showed. None stands for what was not heard."""

    description: Description | None
    set_prm: SetPrm | None
    chk_cfg: bytes | None
    diagnosis: SlaveDiag | None
    found_cfg: bytes | None = None  # its Get_Cfg
    watchdog_ms: int | None = None
    refused_outputs: bytes | None = None
    is_ours: bool = False

    @property
    def project(self) -> str:
        return "the bus file" if self.is_ours else "the master's project"

    @property
    def hints(self) -> Hints:
        return self.description.device.hints if self.description and self.description.device else Hints()

    @property
    def layout(self) -> Layout | None:
        """Chk_Cfg as the validator sees it, if there is a GSD file to hold it against."""
        if self.chk_cfg is None or not (self.description and self.description.gsd):
            return None
        return match_cfg(self.chk_cfg, self.description)


def explain(event: StateEntered, plan: StationPlan) -> tuple[Finding, ...]:
    """What our own master reports."""
    if event.cause is None:
        return ()
    if event.cause is Cause.SILENT:
        return (missing_station(plan.address, plan),)
    start_up = StartUp(
        plan.description, plan.set_prm, plan.chk_cfg, event.diagnosis, event.found_cfg, plan.watchdog_ms, is_ours=True
    )
    message, hint, slot = explanation(event.cause, start_up)
    severity = Severity.WARNING if event.cause in (Cause.LEFT_EXCHANGE, Cause.NOT_READY) else Severity.ERROR
    findings = [Finding(severity, event.cause.name.lower(), message, hint, slot=slot)]
    if event.found_cfg is not None:
        findings += compare_cfg(plan, event.found_cfg)
    return tuple(replace(finding, station=plan.address) for finding in findings)


def late_reply(address: int) -> Finding:
    message = "It answered, but only after the timeout."
    return Finding(Severity.ERROR, "late_reply", message, "Allow more time, such as --timeout 250.", address)


def left_over(address: int, diagnosis: SlaveDiag, is_certain: bool = True) -> tuple[Finding, ...]:
    """A station keeps a fault bit until its next start-up. That it is old `is_certain` when no master is on the bus."""
    if (fault := fault_in(diagnosis)) is None:
        return ()
    if is_certain:
        message = f"Its {_FAULT_BITS[fault]} is left over from an earlier master: no master is starting it now."
    else:
        message = f"It shows a {_FAULT_BITS[fault]} from a start-up that profitool did not hear. The fault may be old."
    hint = "The next good start-up clears it. Before that master runs the station again, check the master's project."
    return (Finding(Severity.WARNING, "left_over_fault", message, hint, address),)


def explanation(cause: Cause | None, start_up: StartUp) -> Explanation:
    match cause:
        case Cause.WRONG_IDENT | Cause.PRM_FAULT:
            return _wrong_ident(cause, start_up) or _refused_parameters(start_up)
        case Cause.CFG_FAULT:
            return _refused_configuration(start_up)
        case Cause.NOT_SUPPORTED:
            hint = _FIRMWARE if start_up.is_ours else f"Switch off Sync and Freeze for it. {_FIRMWARE}"
            return Explanation("Set_Prm asks for a function that the station does not have (Not_Supported).", hint)
        case Cause.OTHER_MASTER:
            owner = f"Master {start_up.diagnosis.master}" if start_up.diagnosis else "Another master"
            hint = (
                f"Remove the station from {start_up.project}, or from the other master's project. "
                "If that master is gone and ran without a watchdog, switch the station off and on."
            )
            return Explanation(f"{owner} has locked it{', so profitool does not start it' * start_up.is_ours}.", hint)
        case Cause.LEFT_EXCHANGE:
            return wrong_output_length(start_up) or _watchdog_or_restart(start_up)
        case Cause.SILENT:
            return Explanation("It stops answering during each start-up.", "Check its power supply and its cable.")
        case Cause.NOT_A_SLAVE:
            return Explanation("It answers, but gives no diagnosis, so it is not a DP slave.", "Check the address.")
        case Cause.WRONG_INPUT_LENGTH:
            due = data_lengths(start_up.chk_cfg or b"")[0]
            message = f"Its reply does not have the {due} input bytes of its modules, so no value is taken from it."
            return Explanation(message, f"{_FIRMWARE} Check that no second station has this address.")
        case Cause.NOT_READY:
            return Explanation("It reports that it has no valid data at present.")
    hint = "Try a longer watchdog. Check that Chk_Cfg has modules, and that no second station has this address."
    return Explanation("It asks for its parameters again and again, but reports no fault.", hint)


def wrong_output_length(start_up: StartUp) -> Explanation | None:
    with suppress(IdentifierError):
        sent = start_up.refused_outputs
        if start_up.chk_cfg and sent is not None and (due := data_lengths(start_up.chk_cfg)[1]) != len(sent):
            message = f"The master sends {count_of(len(sent), 'output byte')}, but Chk_Cfg states {due}."
            return Explanation(message, "Correct the output length in the master.")
    return None


def _watchdog_or_restart(start_up: StartUp) -> Explanation:
    if start_up.set_prm and not start_up.watchdog_ms:
        return Explanation("It left data exchange. It has probably restarted.", "Check its power supply.")
    watchdog = f"Its watchdog of {start_up.watchdog_ms} ms" if start_up.watchdog_ms else "Its watchdog"
    message = f"It left data exchange. {watchdog} has probably run out, or it has restarted."
    setting = "raise watchdog_ms" if start_up.is_ours else "make the watchdog longer"
    return Explanation(message, f"If this happens again, {setting} and check its power supply.")


def _wrong_ident(cause: Cause, start_up: StartUp) -> Explanation | None:
    set_prm, diagnosis, description = start_up.set_prm, start_up.diagnosis, start_up.description
    if not (set_prm and diagnosis) or set_prm.ident == diagnosis.ident:
        return None
    idents = f"asks for {named_ident(set_prm.ident)}, but it is {named_ident(diagnosis.ident)}."
    hint = f"Correct the address or the device in {start_up.project}."
    if start_up.is_ours and cause is Cause.WRONG_IDENT:
        return Explanation(f"It is another device, so it was sent no parameters: the bus file {idents}", hint)
    is_same_meter = description and description.accepts(set_prm.ident) and description.accepts(diagnosis.ident)
    if is_same_meter or start_up.is_ours:  # our master sends Set_Prm only to a station that may take the ident
        hint = start_up.hints.for_refusal(When.IDENT_NOT_TAKEN) or _FIXED_IDENT
    else:
        hint = _sentences(hint, start_up.hints.for_refusal(When.OTHER_IDENT))
    asker = "the bus file" if start_up.is_ours else "the master"
    return Explanation(f"It refuses Set_Prm (Prm_Fault): {asker} {idents}", hint)


def _refused_parameters(start_up: StartUp) -> Explanation:
    set_prm, hints = start_up.set_prm, start_up.hints
    check = f"Check the parameters in {start_up.project}, and that the GSD file fits its firmware."
    if set_prm is None:
        return Explanation("It refuses Set_Prm (Prm_Fault).", _sentences(check, hints.prm_fault))
    message = f"It refuses Set_Prm {format_hex(set_prm.build())} (Prm_Fault), although the ident is right."
    hint = _sentences(check, hints.for_refusal(When.PARAMETERS_REFUSED), hints.prm_fault)
    if fault := next(_parameter_faults(set_prm, start_up), None):
        return Explanation(f"{message} {fault.message}", hint, fault.slot)
    return Explanation(message, hint)


def _parameter_faults(set_prm: SetPrm, start_up: StartUp) -> Iterator[Explanation]:
    """Without a sound Chk_Cfg, what the modules add to the user parameters is not known."""
    description, layout = start_up.description, start_up.layout
    if not (description and description.gsd):
        return
    knows_modules = layout is not None and all(each.module and not each.twins for each in layout.placed)
    as_planned = _without_masters_bits(set_prm, description.gsd)
    reading = read_set_prm(as_planned, description, layout if layout and knows_modules else Layout((), ()))
    is_whole = knows_modules or not any(module.prm.length for module in description.gsd.modules)
    placed = layout.placed if layout and knows_modules else ()
    due = description.gsd.prm.length + sum(each.module.prm.length for each in placed if each.module)
    if (sent := len(set_prm.user_prm)) < due or (is_whole and sent > due):
        given = f"{'' if is_whole else 'at least '}{due}"
        yield Explanation(f"It has {count_of(sent, 'user parameter byte')}, but the GSD file gives {given}.")
    yield from (Explanation(each.message, slot=each.slot) for each in reading.findings if each.code in _WRONG_BYTES)


def _without_masters_bits(set_prm: SetPrm, gsd: Gsd) -> SetPrm:
    """A master sets some bits of DPV1_Status_1 itself, whatever the GSD file has there."""
    default = build_prm(gsd.prm, {})[0]
    if not (has_status_bytes(gsd) and default and set_prm.user_prm):
        return set_prm
    first = set_prm.user_prm[0] & ~_MASTERS_BITS | default[0] & _MASTERS_BITS
    return replace(set_prm, user_prm=bytes([first]) + set_prm.user_prm[1:])


def _refused_configuration(start_up: StartUp) -> Explanation:
    chk_cfg, layout, hints = start_up.chk_cfg, start_up.layout, start_up.hints
    sent = "" if chk_cfg is None else f" {format_hex(chk_cfg) or 'without any module'}"
    own = f"Its own configuration is {format_hex(start_up.found_cfg)}." if start_up.found_cfg else None
    refusal = f"It refuses Chk_Cfg{sent} (Cfg_Fault)."
    match = f"Make the modules in {start_up.project} match the station's."
    if layout is None:
        return Explanation(_sentences(refusal, own), _sentences(match, hints.cfg_fault))
    configs = [each.config for each in layout.placed]
    fault = next((each for each in layout.findings if each.severity is Severity.ERROR), None)
    if fault is None:
        hint = _sentences(hints.for_refusal(When.MODULES_FIT, configs), hints.cfg_fault) or f"{match} {_FIRMWARE}"
        return Explanation(_sentences(refusal, "The GSD file allows these modules.", own), hint)
    misfit = next((each for each in layout.placed if each.number == fault.slot and fault.code in _MISFITS), None)
    if misfit:
        reason = f"Slot {misfit.number} cannot take {format_hex(misfit.config)}."
    else:
        reason = fault.message if fault.slot is None else f"Slot {fault.slot}: {fault.message}"
    hint = _sentences(fault.hint or match, hints.for_refusal(When.MODULES_MISFIT, configs), hints.cfg_fault)
    return Explanation(_sentences(refusal, reason, own), hint, fault.slot)


def _sentences(*sentences: str | None) -> str:
    return " ".join(filter(None, sentences))
