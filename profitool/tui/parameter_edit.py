"""Changing one parameter: ask for the value, check it, show old and new, write, and read back."""

from profitool.jobs.live import parameters as jobs
from profitool.parameters.access import Reading, check_writable
from profitool.parameters.codec import encode, value_text
from profitool.parameters.definition import Parameter, Role
from profitool.report.parameter_values import parameter_detail_lines, write_lines
from profitool.report.text_layout import wrapped_at
from profitool.tui import looks
from profitool.tui.desk import Desk
from profitool.tui.dialogs import TEXT_WIDTH

_MOST_LINES = 10


async def edit_parameter(desk: Desk, catalogue: jobs.Catalogue, parameter: Parameter, old: Reading | None) -> None:
    check_writable(parameter)
    text = await _new_value(desk, parameter, old)
    pending = await desk.on_bus(lambda session: jobs.prepare(session, catalogue, parameter, text))
    name = looks.station_name(catalogue.address, catalogue.identity.tag)
    question = looks.text(pending.question, f"bold {looks.DOUBTFUL}" if pending.hazard else "")
    await desk.ask(f"Write to {name}?", [question], "Write")
    result, advice = await desk.on_bus(lambda session: jobs.write(session, catalogue, pending))
    lines = [*write_lines(result), *(["", advice] if advice else [])]
    await desk.ask("Written" if result.ok else "The device holds another value", lines)


async def _new_value(desk: Desk, parameter: Parameter, old: Reading | None) -> str:
    raw, field = old.raw if old else None, parameter.fields[0]
    if len(parameter.fields) == 1 and field.choices and not field.name and (field.is_unit or not field.range):
        options = ((code, name, str(code)) for code, name in field.choices.items())
        return str(await desk.pick(parameter.qualified_name, options, old.value if old else None))

    def checked(text: str) -> str:
        encode(parameter, text, raw)
        return text

    present = "" if raw is None or parameter.role is Role.COMMAND else value_text(parameter, raw)
    with wrapped_at(TEXT_WIDTH):
        lines = parameter_detail_lines(parameter)[:_MOST_LINES]
    return await desk.prompt(parameter.qualified_name, checked, present, lines)
