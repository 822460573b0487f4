"""Reading parameters together with their units."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from profitool.base.progress import Progress, no_progress
from profitool.model.values import ASSUMED_UNIT_CODES
from profitool.parameters.access import Answers, ParameterDevice, ParameterRefusedError, ReadsMany
from profitool.parameters.codec import ParameterValue, decode, unit_code, value_text
from profitool.parameters.definition import Parameter


@dataclass(frozen=True, slots=True)
class Reading:
    parameter: Parameter
    raw: bytes | None  # None if the device refused
    unit: str | None = None
    unit_code: int | None = None  # given when the unit was read from the device
    refusal: str | None = None

    @property
    def value(self) -> ParameterValue | None:
        return None if self.raw is None else decode(self.parameter, self.raw)

    @property
    def unit_text(self) -> str:
        if self.unit_code is None:
            return self.unit or ""
        if not self.unit:
            return f"(unit code {self.unit_code})"
        doubt = ", name assumed" if self.unit_code in ASSUMED_UNIT_CODES else ""
        return f"{self.unit} ({self.unit_code}{doubt})"

    @property
    def text(self) -> str:
        """The value with its unit, or why there is none."""
        if self.raw is None:
            return f"not read: {self.refusal}"
        text = value_text(self.parameter, self.raw)
        separator = " " if len(self.parameter.fields) == 1 else ", in "
        return f"{text}{separator}{self.unit_text}" if self.unit_text else text


def read_parameter(device: ParameterDevice, parameter: Parameter) -> Reading:
    """Raises ParameterRefusedError where `read_parameters` would note the refusal."""
    (reading,) = read_parameters(device, [parameter])
    if reading.refusal is not None:
        raise ParameterRefusedError(reading.refusal)
    return reading


def read_parameters(
    device: ParameterDevice, parameters: Iterable[Parameter], progress: Progress = no_progress
) -> tuple[Reading, ...]:
    """Each parameter is read once, also one that holds the unit of many."""
    wanted = list(parameters)
    selectors = filter(None, map(device.parameters.unit_parameter, wanted))
    needed = [each for each in dict.fromkeys([*wanted, *selectors]) if each.readable]
    answers = (
        device.read_many(needed, progress) if isinstance(device, ReadsMany) else _read_each(device, needed, progress)
    )
    return tuple(_reading(each, device.parameters.unit_parameter(each), answers) for each in wanted)


def active_locks(device: ParameterDevice) -> tuple[str, ...]:
    """For each write lock that is on, what to do about it."""
    readings = read_parameters(device, (each for each in device.parameters if each.lock))
    return tuple(lock.advice for each in readings if (lock := each.parameter.lock) and lock.is_on(each.value))


def _read_each(device: ParameterDevice, parameters: Sequence[Parameter], progress: Progress) -> Answers:
    answers: Answers = {}
    for done, parameter in enumerate(parameters, 1):
        try:
            answers[parameter] = device.read(parameter)
        except ParameterRefusedError as error:
            answers[parameter] = error
        progress(done, len(parameters))
    return answers


def _reading(parameter: Parameter, selector: Parameter | None, answers: Answers) -> Reading:
    raw = answers.get(parameter)
    if not isinstance(raw, bytes):
        return Reading(parameter, None, refusal=str(raw or f"{parameter.qualified_name} can only be written."))
    selected = answers.get(selector) if selector else None
    return with_unit(parameter, raw, selector, selected if isinstance(selected, bytes) else None)


def with_unit(parameter: Parameter, raw: bytes, selector: Parameter | None, selected: bytes | None) -> Reading:
    """`selected` is what the parameter's unit selector holds, if that is known."""
    if selector and selected is not None and (code := unit_code(selector, selected)) is not None:
        return Reading(parameter, raw, selector.choices.get(code), code)
    return Reading(parameter, raw, parameter.unit)
