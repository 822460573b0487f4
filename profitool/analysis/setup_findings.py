"""Findings about what another master sets a station up with: a start-up that fails, or differs from the bus file."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest

from profitool.analysis.comparison import is_same_device, named_ident
from profitool.analysis.station_log import StationLog
from profitool.base.hexbytes import format_hex
from profitool.base.text import count_of
from profitool.devices.catalog import Description
from profitool.devices.device import Hints
from profitool.dp.identifiers import EMPTY, IdentifierError, data_lengths
from profitool.dp.master_events import Cause
from profitool.model.findings import Finding, Severity
from profitool.model.plant import StationState
from profitool.model.values import Slot
from profitool.plan.config_match import slots_from_cfg
from profitool.plan.plans import StationPlan

_PARAMETER_REQUESTS_IGNORED = 20
_EITHER = "Correct the master's project or the bus file."


def start_up_findings(log: StationLog, description: Description | None, watchdog_ms: int | None) -> Iterator[Finding]:
    loops, requests, in_loop = log.incidents.start_up_loops, log.incidents.parameter_requests, log.start_ups.in_loop
    if loops.count:
        cause, hint = _explanation(log, log.start_ups.loop_cause, description, watchdog_ms)
        if in_loop:
            starts = log.start_ups.futile
            message = f"It is in a start-up loop: master {log.master} has started it {starts} times. {cause}"
        else:
            message = f"It was in a start-up loop for a while{loops.when}. {cause}"
        yield loops.finding(Severity.ERROR if in_loop else Severity.WARNING, "startup_loop", message, hint)
    if log.state in (StationState.REFUSED, StationState.LOCKED) and log.cause and not in_loop:
        message, hint = _explanation(log, log.cause, description, watchdog_ms)
        yield log.incidents.refusals.finding(Severity.ERROR, log.cause.name.lower(), message, hint)
    if log.set_prm is None and log.state is StationState.WAITING and requests.count >= _PARAMETER_REQUESTS_IGNORED:
        message = f"It has asked for parameters in {requests.count} diagnoses, but no master sends it any."
        hint = "A master that expects another ident may stop at this point. Compare the ident with its project."
        yield requests.finding(Severity.WARNING, "never_started", message, hint)


def _explanation(
    log: StationLog, cause: Cause | None, description: Description | None, watchdog_ms: int | None
) -> tuple[str, str | None]:
    hints = description.device.hints if description and description.device else Hints()
    match cause:
        case Cause.WRONG_IDENT if log.set_prm and log.diagnosis:
            idents = f"asks for {named_ident(log.set_prm.ident)}, but it is {named_ident(log.diagnosis.ident)}"
            hint = "Use this device's GSD file in the master's project, or check its IDENT_NUMBER_SELECTOR."
            return f"It refuses Set_Prm (Prm_Fault): the master {idents}.", hint
        case Cause.PRM_FAULT:
            hint = hints.prm_fault or "Check the parameters in the master's project, and that the GSD file fits."
            return "It refuses Set_Prm (Prm_Fault), although the ident is right.", hint
        case Cause.CFG_FAULT:
            sent = "" if log.chk_cfg is None else f" {format_hex(log.chk_cfg) or 'without any module'}"
            own = f" Its own configuration is {format_hex(log.get_cfg)}." if log.get_cfg else ""
            hint = hints.cfg_fault or "Make the modules in the master's project match the station's."
            return f"It refuses Chk_Cfg{sent} (Cfg_Fault).{own}", hint
        case Cause.NOT_SUPPORTED:
            return "Set_Prm asks for something that it lacks (Not_Supported).", "Switch off Sync and Freeze for it."
        case Cause.OTHER_MASTER if log.diagnosis:
            return f"Master {log.diagnosis.master} has locked it.", "Take it out of one of the two masters' projects."
        case Cause.LEFT_EXCHANGE:
            return _why_it_leaves(log, watchdog_ms)
        case Cause.SILENT:
            return "It stops answering during each start-up.", "Check its power supply and its cable."
    return "It names no fault.", "Check that the master sends a Chk_Cfg with modules, and try a longer watchdog."


def _why_it_leaves(log: StationLog, watchdog_ms: int | None) -> tuple[str, str | None]:
    with suppress(IdentifierError):
        if log.chk_cfg and log.outputs is not None and (due := data_lengths(log.chk_cfg)[1]) != len(log.outputs):
            lengths = f"the master sends {count_of(len(log.outputs), 'output byte')}, but Chk_Cfg states {due}"
            return f"It leaves data exchange at once: {lengths}.", "Correct the output length in the master."
    watchdog = "Its watchdog" if watchdog_ms is None else f"Its watchdog of {watchdog_ms} ms"
    return f"It leaves data exchange at once. {watchdog} has probably run out.", "Make the watchdog longer."


def plan_findings(log: StationLog, plan: StationPlan) -> Iterator[Finding]:
    """Where the master's configuration differs from the bus file."""
    if log.set_prm and log.set_prm.ident != plan.ident:
        message = f"The master expects {named_ident(log.set_prm.ident)}, but the bus file {named_ident(plan.ident)}."
        yield _differs(Severity.ERROR, message)
        return
    if log.diagnosis and not is_same_device(log.diagnosis.ident, plan):
        message = f"It is {named_ident(log.diagnosis.ident)}, but the bus file has {named_ident(plan.ident)}."
        yield Finding(Severity.ERROR, "station_swapped", message, "Check its address, or correct the bus file.")
        return
    config = log.get_cfg if log.chk_cfg is None and log.exchanges else log.chk_cfg
    yield from _length_difference(log, plan) if config is None else _slot_differences(plan, config)
    if log.set_prm and log.set_prm.user_prm != plan.set_prm.user_prm:
        message = "The master's user parameters differ from the bus file's."
        evidence = _side_by_side(log.set_prm.user_prm, plan.set_prm.user_prm)
        hint = "`profitool decode prm` gives them by name."
        yield Finding(Severity.WARNING, "parameters_differ", message, hint, evidence=evidence)


def _length_difference(log: StationLog, plan: StationPlan) -> Iterator[Finding]:
    """All that shows when Chk_Cfg was missed. A master in Clear may send no outputs, and DH may bring a dummy byte."""
    inputs, outputs = len(log.inputs or b""), len(log.outputs or b"")
    inputs_differ = inputs not in ((0, plan.input_bytes) if plan.input_bytes else (0, 1))
    if inputs_differ or outputs not in (0, plan.output_bytes):
        consequence = " So its inputs are shown as raw bytes." if inputs_differ else ""
        message = (
            f"It exchanges {inputs} input and {outputs} output bytes, but the bus file's modules have "
            f"{plan.input_bytes} and {plan.output_bytes}.{consequence}"
        )
        yield _differs(Severity.ERROR, message)


def _slot_differences(plan: StationPlan, chk_cfg: bytes) -> Iterator[Finding]:
    if chk_cfg == plan.chk_cfg:
        return
    evidence = _side_by_side(chk_cfg, plan.chk_cfg)
    for sent, planned in zip_longest(slots_from_cfg(chk_cfg, plan.description)[0], plan.slots):
        if (sent.config if sent else EMPTY) != (planned.config if planned else EMPTY):
            same_module = sent and planned and sent.module == planned.module
            message = f"The master configures {_module(sent)}, but the bus file has {_module(planned)}."
            difference = _differs(Severity.WARNING if same_module else Severity.ERROR, message)
            yield replace(difference, slot=(sent or planned).number, evidence=evidence)
            evidence = ()


def _differs(severity: Severity, message: str) -> Finding:
    return Finding(severity, "config_differs", message, _EITHER)


def _module(slot: Slot | None) -> str:
    if slot is None:
        return "nothing"
    config = format_hex(slot.config)
    return config if slot.module == config else f"{slot.module} ({config})"


def _side_by_side(sent: bytes, planned: bytes) -> tuple[str, ...]:
    return f"master:   {format_hex(sent)}", f"bus file: {format_hex(planned)}"
