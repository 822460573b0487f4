"""Reading parameters together with their units."""

from collections.abc import Iterable
from dataclasses import dataclass

from profitool.parameters.access import ParameterDevice, ParameterRefusedError, Progress, no_progress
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
        return f"{self.unit} ({self.unit_code})" if self.unit else f"(unit code {self.unit_code})"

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
    answers: dict[Parameter, Reading] = {}

    def answer(parameter: Parameter) -> Reading:
        if parameter not in answers:
            answers[parameter] = _bare_reading(device, parameter)
        return answers[parameter]

    readings = []
    for done, parameter in enumerate(wanted, 1):
        reading, selector = answer(parameter), device.parameters.unit_parameter(parameter)
        if reading.raw is not None and selector and (selected := answer(selector).raw) is not None:
            code = unit_code(selector, selected)
            reading = Reading(parameter, reading.raw, None if code is None else selector.choices.get(code), code)
        readings.append(reading)
        progress(done, len(wanted))
    return tuple(readings)


def active_locks(device: ParameterDevice) -> tuple[str, ...]:
    """For each write lock that is on, what to do about it."""
    readings = read_parameters(device, (each for each in device.parameters if each.lock))
    return tuple(lock.advice for each in readings if (lock := each.parameter.lock) and each.value == lock.value)


def _bare_reading(device: ParameterDevice, parameter: Parameter) -> Reading:
    if not parameter.readable:
        return Reading(parameter, None, refusal=f"{parameter.qualified_name} can only be written.")
    try:
        return Reading(parameter, device.read(parameter), parameter.unit)
    except ParameterRefusedError as error:
        return Reading(parameter, None, refusal=str(error))
