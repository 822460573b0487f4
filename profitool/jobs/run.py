"""The jobs of a class 1 master: exchanging data for a number of cycles, and changing an output."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from profitool.base.errors import InputError
from profitool.base.text import name_key, parameter_key
from profitool.bus.master import Class1Master
from profitool.bus.session import Session
from profitool.model.plant import StationState
from profitool.model.values import Setting, Settings
from profitool.plan.outputs import Outputs, offered_outputs, plan_outputs
from profitool.plan.planner import plan_bus
from profitool.plan.plans import BusPlan, StationPlan
from profitool.plan.specs import BusFile, StationSpec

AWAY_LIMIT_S = 10.0
_CHECK_EVERY_S = 0.05
_REFUSING = (StationState.REFUSED, StationState.LOCKED)


def plan_at_found_rate(session: Session, bus_file: BusFile, plan: BusPlan) -> BusPlan:
    """The plan itself, unless the port's rate was searched for and is another."""
    rate = session.backend.origin().baud
    if not rate or rate == plan.settings.baud:
        return plan
    return plan_bus(replace(bus_file, settings=replace(plan.settings, baud=rate)))


def station_named(stations: Sequence[StationSpec], name: str) -> int | None:
    """The position of the one station that has this address or tag."""
    key = name_key(name)
    named = [at for at, each in enumerate(stations) if key and key in (str(each.address), name_key(each.tag or ""))]
    return named[0] if len(named) == 1 else None


def run_cycles(master: Class1Master, cycles: int, after_step: Callable[[], None] = lambda: None) -> bool:
    """True after that many more exchanges with each station, and once every pulse is over.

    False as soon as a station has refused us or has been in trouble for `AWAY_LIMIT_S`, and if a pulse was cut.
    Waiting for its turn in the start-up of a large or slow bus is no trouble.
    """
    slaves = list(master.machine.slaves.values())
    unfinished = list(slaves)
    goals = {slave: slave.exchanges + cycles for slave in slaves}
    exchanging_at = dict.fromkeys(slaves, master.now())
    check_at = 0.0
    while unfinished:
        master.session.step()
        after_step()
        while unfinished and unfinished[-1].exchanges >= goals[unfinished[-1]] and unfinished[-1].outputs.is_settled:
            unfinished.pop()
        if (now := master.now()) >= check_at:  # not after every step: the cost would grow with the stations
            check_at = now + _CHECK_EVERY_S
            exchanging_at |= {slave: now for slave in slaves if slave.state is StationState.DATA_EXCHANGE}
            troubled = (slave for slave in slaves if slave.cause)
            if any(slave.state in _REFUSING or now - exchanging_at[slave] > AWAY_LIMIT_S for slave in troubled):
                if master.session.port_error:
                    raise master.session.port_error
                return False
    return not any(slave.pulse_was_cut for slave in slaves)


@dataclass(frozen=True, slots=True)
class OutputChange:
    address: int
    settings: Settings  # in force afterwards
    outputs: Outputs


def plan_output_change(plan: StationPlan, settings: Settings, name: str, value: Setting) -> OutputChange:
    """`settings` are those in force. Raises InputError for a value that the output does not take."""
    key = parameter_key(name)
    others = {other: setting for other, setting in settings.items() if parameter_key(other) != key}
    wanted = plan_outputs(plan.description, plan.slots, {**others, name: value})
    in_force = without = plan_outputs(plan.description, plan.slots, settings)
    with suppress(InputError):  # another output may need this one, as a status needs its value
        without = plan_outputs(plan.description, plan.slots, others)
    earlier = _commands(in_force) & _commands(without)  # sent already, and not asked for again by this change
    pulses = tuple(pulse for pulse in wanted.pulses if (pulse.field.name, pulse.field.meaning) not in earlier)
    offers = offered_outputs(plan.description, plan.slots)
    is_choice = any(parameter_key(offer.name) == key and offer.choices for offer in offers)
    leaves_no_trace = is_choice and wanted.steady == without.steady
    return OutputChange(
        plan.address, others if leaves_no_trace else {**others, name: value}, replace(wanted, pulses=pulses)
    )


def _commands(outputs: Outputs) -> set[tuple[str, str]]:
    return {(pulse.field.name, pulse.field.meaning) for pulse in outputs.pulses}
