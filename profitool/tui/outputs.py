"""Setting an output of the station in view, after showing what will be sent."""

from functools import partial

from profitool.base.errors import InputError
from profitool.jobs.live.outputs import OutputChange, plan_output_change
from profitool.model.values import Settings, Value
from profitool.plan.outputs import Offer, offered_outputs
from profitool.plan.plans import StationPlan
from profitool.tui import looks
from profitool.tui.connection import profibus
from profitool.tui.desk import Desk
from profitool.tui.dialogs import TEXT_WIDTH

_RESET = "reset"


async def set_output(desk: Desk) -> None:
    plan, in_force = _running_station(desk)
    offer = await _pick(desk, "Which output?", plan, list(offered_outputs(plan.description, plan.slots)))
    change = partial(plan_output_change, plan, in_force[plan.address], offer.name)
    present = in_force[plan.address].get(offer.name)
    if offer.choices:
        choice = await desk.pick(f"Set {offer.name} to", ((each, each, "") for each in offer.choices), present)
        await _send(desk, plan, in_force, change(choice))
    else:
        takes = ["A number; on, off or pulse for a switch; good, uncertain or bad for a status; or bytes in hex."]
        await _send(desk, plan, in_force, await desk.prompt(f"Set {offer.name} to", change, present, takes))


async def reset_total(desk: Desk, value: Value | None) -> None:
    """The total at the cursor, if that one can be reset. Else the user picks: a neighbour is never assumed."""
    plan, in_force = _running_station(desk)
    offers = [each for each in offered_outputs(plan.description, plan.slots) if _RESET in each.choices]
    at_cursor = [each for each in offers if value and each.slot == value.slot]
    offer = at_cursor[0] if len(at_cursor) == 1 else await _pick(desk, "Reset which totalizer?", plan, offers)
    await _send(desk, plan, in_force, plan_output_change(plan, in_force[plan.address], offer.name, _RESET))


def _running_station(desk: Desk) -> tuple[StationPlan, dict[int, Settings]]:
    plan = None if desk.address is None else desk.plan_of(desk.address)
    if desk.running is None or plan is None:
        raise InputError("Only the class 1 master sends outputs.", "Press m to become it.")
    return plan, desk.running.outputs


async def _pick(desk: Desk, title: str, plan: StationPlan, offers: list[Offer]) -> Offer:
    if not offers:
        hint = "Choose a module that carries one in Configure (5), such as SETTOT_TOTAL for a reset."
        raise InputError(f"Station {plan.address} has no such output.", hint)
    return await desk.pick(title, ((each, each.name, _slot_words(desk, plan, each.slot)) for each in offers))


def _slot_words(desk: Desk, plan: StationPlan, number: int) -> str:
    station = desk.station_at(plan.address)
    names = [value.name for value in (station.values if station else ()) if value.slot == number]
    module = next(slot.module for slot in plan.slots if slot.number == number)
    return f"slot {number}, {names[0] if names else module}"


async def _send(desk: Desk, plan: StationPlan, in_force: dict[int, Settings], change: OutputChange) -> None:
    name = looks.station_name(plan.address, plan.tag)
    commands = [
        looks.text(f"{pulse.field.meaning}: {_slot_words(desk, plan, pulse.field.slot)}.", f"bold {looks.DOUBTFUL}")
        for pulse in change.outputs.pulses
    ]
    lines = [*commands, *[looks.text("")] * bool(commands), *looks.output_lines(change.outputs, TEXT_WIDTH)]
    await desk.ask(f"Send these outputs to {name}?", lines, "Send")
    await desk.on_bus(lambda session: profibus(session).change_outputs(change))
    in_force[plan.address] = change.settings
    desk.tell(f"The outputs are going out to {name}.")
