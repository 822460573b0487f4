"""A loop check from its warning to its stored result, and the ending of simulations that were left on."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from profitool.base.errors import InputError
from profitool.bus.session import Session
from profitool.jobs import loop_check as job
from profitool.jobs.person import Person, agree
from profitool.jobs.simulations import Cleared, clear_question, clear_simulations, find_simulations
from profitool.model.loop_check import Forced, LoopCheck, LoopPoint
from profitool.parameters.access import OpenDevice
from profitool.report import loop_checks as report
from profitool.report.text_layout import paragraph

_ANSWERS: dict[str, job.Answer] = {"": None, "y": True, "yes": True, "n": False, "no": False}
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")  # a wrong guess could pass a loop that is off by 1000

# It asks the question until the second argument takes what is typed.
ControlRoom = Callable[[str, Callable[[str], job.Answer]], job.Answer]


def check_loop(
    person: Person,
    session: Session,
    opened: OpenDevice,
    plan: job.LoopPlan,
    control_room: ControlRoom | None,
    tolerance_percent: float = job.DEFAULT_TOLERANCE_PERCENT,
    hold_s: float = job.DEFAULT_HOLD_S,
    breathe: Callable[[], object] = lambda: None,
) -> tuple[LoopCheck, Path]:
    """With the file in which it is stored. Without a control room to ask, each point lasts `hold_s`."""
    person.tell(*paragraph(plan.warning))
    agree(person, opened, job.QUESTION)
    with _stored(person) as kept:

        def keep(check: LoopCheck) -> None:
            kept.append((check, report.save_loop_check(check)))

        with job.forcing(session, opened, plan, keep, tolerance_percent) as run:
            for step in plan.steps:
                breathe()
                point = run.force(step, breathe)
                person.tell(report.point_line(run.check, point))
                if control_room:
                    with run.waiting():
                        run.answer(_reading(person, control_room, run.check, point))
                else:
                    run.hold(hold_s, breathe)
    return kept[-1]


def _reading(person: Person, ask: ControlRoom, check: LoopCheck, point: LoopPoint) -> job.Answer:
    """A slip of the finger must not fail the whole check, so a wrong number can be typed again, once."""
    parse = partial(_parse_answer, check, point)
    answer = ask(_point_question(check, point), parse)
    if isinstance(answer, float) and not check.accepts(point, answer):
        person.tell(f"  {report.miss_line(check, point, answer)}")
        again = ask("Press Enter to keep that reading, or type the right number", parse)
        return again if isinstance(again, float) else answer  # a "y" here may well mean "yes, keep it"
    return answer


@contextmanager
def _stored(person: Person) -> Iterator[list[tuple[LoopCheck, Path]]]:
    """A check that is cut short tells how far it came."""
    kept: list[tuple[LoopCheck, Path]] = []
    try:
        yield kept
    except BaseException:
        with suppress(OSError, InputError):  # the terminal may be gone, and the first error matters more
            if kept:
                check, path = kept[-1]
                person.tell("", *report.loop_check_lines(check), f"The results so far are stored in {path}.")
        raise


def parse_points(text: str) -> list[float]:
    try:
        percents = [float(word.strip().removesuffix("%")) for word in text.split(",")]
    except ValueError:
        raise InputError(f"{text[:100]} is not a list of numbers.", "Write the points like 0,12.5,100.") from None
    job.require_points(percents)
    return percents


def _point_question(check: LoopCheck, point: LoopPoint) -> str:
    if point.kind is not Forced.VALUE:
        return "Does the control room see it? (y or n; Enter if nobody answers)"
    number = f"a number in {check.unit}" if check.unit else "a number"
    return f"What does the control room read? ({number}, y or n; Enter if nobody answers)"


def _parse_answer(check: LoopCheck, point: LoopPoint, typed: str) -> job.Answer:
    if (text := typed.strip().lower()) in _ANSWERS:
        return _ANSWERS[text]
    digits = text.removesuffix((check.unit or "").lower()).removesuffix("%").strip()
    if _TWO_READINGS.fullmatch(digits):
        raise InputError(
            f"{digits} can mean two numbers.", f"Type {digits.replace(',', '')} or {digits.replace(',', '.')}."
        )
    with suppress(ValueError):
        number = float(digits.replace(",", "."))
        if point.kind is Forced.VALUE and math.isfinite(number):
            is_share = text.endswith("%") and check.unit != "%"
            return check.at_0 + (check.at_100 - check.at_0) * number / 100 if is_share else number
    raise InputError("That answer was not understood.")


def end_simulations(person: Person, session: Session, addresses: Sequence[int] = ()) -> list[Cleared]:
    with person.progress("Looking for simulations") as advance:
        stations = find_simulations(session, addresses, advance)
    if question := clear_question(stations):
        person.confirm(question)
        stations = clear_simulations(session, stations)
    session.notebook.remind(person.tell)
    return stations
