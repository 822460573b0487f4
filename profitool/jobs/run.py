"""The jobs of a class 1 master: exchanging data for a number of cycles, and changing an output."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from profitool.bus.master import Class1Master
from profitool.model.plant import StationState
from profitool.model.values import Settings
from profitool.plan.outputs import Outputs, offered_outputs, plan_outputs
from profitool.plan.plans import StationPlan

_AWAY_LIMIT_S = 10.0
_CHECK_EVERY_S = 0.05
_REFUSING = (StationState.REFUSED, StationState.LOCKED)


def run_cycles(master: Class1Master, cycles: int, after_step: Callable[[], None] = lambda: None) -> bool:
    """True after that many exchanges with each station, and once every pulse is over.

    False as soon as a station has refused us or has been in trouble for `_AWAY_LIMIT_S`, and if a pulse was cut.
    Waiting for its turn in the start-up of a large or slow bus is no trouble.
    """
    slaves = list(master.machine.slaves.values())
    unfinished = list(slaves)
    exchanging_at = dict.fromkeys(slaves, master.now())
    check_at = 0.0
    while unfinished:
        master.session.step()
        after_step()
        while unfinished and unfinished[-1].exchanges >= cycles and unfinished[-1].outputs.is_settled:
            unfinished.pop()
        if (now := master.now()) >= check_at:  # not after every step: the cost would grow with the stations
            check_at = now + _CHECK_EVERY_S
            exchanging_at |= {slave: now for slave in slaves if slave.state is StationState.DATA_EXCHANGE}
            troubled = (slave for slave in slaves if slave.cause)
            if any(slave.state in _REFUSING or now - exchanging_at[slave] > _AWAY_LIMIT_S for slave in troubled):
                if master.session.port_error:
                    raise master.session.port_error
                return False
    return not any(slave.pulse_was_cut for slave in slaves)


@dataclass(frozen=True, slots=True)
class OutputChange:
    address: int
    settings: Settings  # in force afterwards
    outputs: Outputs


def plan_output_change(plan: StationPlan, settings: Settings, name: str, value: str) -> OutputChange:
    """`settings` are those in force. Raises InputError for a value that the output does not take."""
    others = {other: setting for other, setting in settings.items() if other != name}
    wanted = plan_outputs(plan.description, plan.slots, {**others, name: value})
    without = plan_outputs(plan.description, plan.slots, others)
    earlier = {(pulse.field.offset, pulse.field.meaning) for pulse in without.pulses}
    pulses = tuple(pulse for pulse in wanted.pulses if (pulse.field.offset, pulse.field.meaning) not in earlier)
    is_choice = any(offer.name == name and offer.choices for offer in offered_outputs(plan.description, plan.slots))
    leaves_no_trace = is_choice and wanted.steady == without.steady
    return OutputChange(
        plan.address, others if leaves_no_trace else {**others, name: value}, replace(wanted, pulses=pulses)
    )
