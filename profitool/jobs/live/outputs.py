"""Changing one output of a running station, without sending any earlier command again."""

from dataclasses import dataclass, replace

from profitool.model.values import Settings
from profitool.plan.outputs import Outputs, offered_outputs, plan_outputs
from profitool.plan.plans import StationPlan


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
