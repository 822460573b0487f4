"""One meter on a Modbus line: its values, diagnosis and identity, and its parameters as a `ParameterDevice`."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from profitool.base.errors import DeviceError, InputError
from profitool.base.progress import Progress, no_progress
from profitool.base.text import count_of, listed
from profitool.devices.checklist import family_checklist, read_facts, read_warnings, unread_settings
from profitool.devices.guided_jobs import family_jobs
from profitool.line.silence import OtherMasterError
from profitool.modbus.client import Client
from profitool.modbus.errors import ExceptionCode, GarbledError, RefusedError, SilenceError
from profitool.modbus.family import ModbusFamily
from profitool.modbus.registers import (
    Group,
    Read,
    WordOrder,
    from_words,
    group_reads,
    register_count,
    register_of,
    to_words,
)
from profitool.model.diagnosis import Diagnosis
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Fact
from profitool.model.values import Range, Value
from profitool.parameters.access import (
    Answers,
    Identity,
    OpenDevice,
    ParameterRefusedError,
    read_if_present,
    read_parameters,
)
from profitool.parameters.codec import ParameterValue, decode, value_text
from profitool.parameters.definition import Parameter, Role, fields_of
from profitool.parameters.writing import UncertainWriteError

_SLACK = 1e-6  # a limit that is typed as printed must pass, also after rounding to a float
_OTHER_FUNCTION = {Read.HOLDING_REGISTERS: Read.INPUT_REGISTERS, Read.INPUT_REGISTERS: Read.HOLDING_REGISTERS}
_WRONG_PLACE = (ExceptionCode.ILLEGAL_FUNCTION, ExceptionCode.ILLEGAL_DATA_ADDRESS)


class Meter:
    def __init__(self, client: Client, address: int, family: ModbusFamily) -> None:
        """Asks the station who it is; raises `SilenceError` or `GarbledError` if that fails."""
        self.client = client
        self.address = address
        self.family = family
        self.device = family.name
        self.model = family.model
        self.parameters = family.parameters
        self._word_order: WordOrder | None = None
        self._units: dict[str, tuple[str | None, int]] = {}
        self._features: dict[str, bool] = {}  # the options that bring values of their own
        self._withheld: dict[str, str] = {}  # the refusals of parameters that it may well have
        try:
            self.is_known = client.report_id(address).startswith(bytes(family.slave_id))
        except RefusedError as error:
            if error.is_from_gateway:
                raise SilenceError(error.message) from error
            self.is_known = False
        except SilenceError as error:
            raise SilenceError(error.message, family.line.silence_hint) from error

    @cached_property
    def identity(self) -> Identity:
        names = self.family.identity
        found = self.values(names.serial_number, names.software, *names.tags)
        serial_number, software, *tags = map(_plain_text, found.values())
        return Identity(self.device, self.model, serial_number, software, next(filter(None, tags), None), self.address)

    def is_same_as(self, other: "Meter") -> bool:
        """A serial number that either of them withholds tells nothing."""
        if not (self.is_known and other.is_known):
            return self.is_known == other.is_known
        return len({self.identity.serial_number, other.identity.serial_number} - {None}) < 2

    def identity_findings(self) -> tuple[Finding, ...]:
        if self.is_known:
            return ()
        message = f"It does not identify itself as {self.family.a_meter}, so its registers may mean something else."
        return (Finding(Severity.WARNING, "not_identified", message, "Check the address.", self.address),)

    def read_facts(self) -> tuple[Fact, ...]:
        family = self.family
        facts = list(read_facts(self, family_checklist(family.files).fact, _short_text))
        order = value_text(family.named(family.word_order), bytes([self.word_order]))
        facts.append(Fact("word_order", "Word order", order))
        history = family_jobs(family.files).history
        if history and (raw := read_if_present(self, history.past)):
            past = (" ".join(filter(None, (event.code, event.text))) for event in family.alarms.events(raw))
            facts.append(Fact("alarm_history", "Alarm history", "; ".join(past) or "empty"))
        return tuple(facts)

    def read_ranges(self) -> tuple[Range, ...]:
        """The range in use of each value that a loop check can force. One that the meter refuses is left out."""
        loops, find = family_jobs(self.family.files).loop, self.parameters.find
        names = {name: None for own in loops for name in own.range_names}
        readings = dict(zip(names, read_parameters(self, map(find, names)), strict=True))
        ranges = []
        for own in loops:
            held = {name: readings[name].value for name in own.range_names}
            numbers = {name: each for name, each in held.items() if isinstance(each, int | float)}
            if len(numbers) == len(held) and all(map(math.isfinite, numbers.values())):
                top = own.at_100_in_use(numbers.__getitem__)
                ends = numbers[own.at_0] if own.at_0 else 0.0, numbers[top]
                ranges.append(Range(own.name, None, find(own.value).description, *ends, readings[top].unit))
        return tuple(ranges)

    def setting_findings(self) -> tuple[Finding, ...]:
        """The settings that make a reading false or hide an alarm."""
        self._withheld = {}
        found = tuple(read_warnings(self, family_checklist(self.family.files).warning, self.address, _short_text))
        return (*found, *unread_settings(self._withheld, self.address))

    def read_diagnosis(self) -> Diagnosis:
        raw = self.read(self.family.named(self.family.active_alarms))
        return Diagnosis(raw, None, self.device, None, (), self.family.alarms.events(raw))

    def read_values(self) -> tuple[Value, ...]:
        """Units and word order are read each time, as someone at the display can change them. Refusals are left out."""
        self._word_order, self._withheld = None, {}
        for name, value in self.values(*self._unknown_features).items():
            if self.family.named(name).qualified_name not in self._withheld:
                self._features[name] = bool(value)
        measured = self._measured
        units = self._units = self._units | self._read_units()  # a refusal leaves the unit that was read before
        answers = self.read_many(measured)
        return tuple(self._value(each, raw, units) for each in measured if isinstance(raw := answers[each], bytes))

    def unread_findings(self, values: Sequence[Value]) -> tuple[Finding, ...]:
        """Says what `read_values` has just left out."""
        if not (missing := len(self._measured) - len(values)):
            units = (each for each in self.family.units.selectors if each not in self._units)
            unknown = map(self.family.named, (*self._unknown_features, *units))
            if not (names := [each.qualified_name for each in unknown if each.qualified_name in self._withheld]):
                return ()
            message = f"The meter refused to read {listed(names)}, so some values may be missing, or have no unit."
            return (Finding(Severity.WARNING, "values_unread", message, "Try again.", self.address),)
        severity = Severity.WARNING if values else Severity.ERROR
        message = f"The meter refused to read {count_of(missing, 'value')} of {len(self._measured)}."
        return (Finding(severity, "read_refused", message, "`param read` shows each refusal.", self.address),)

    @property
    def word_order(self) -> WordOrder:
        if self._word_order is None:
            (code,) = self.read(self.family.named(self.family.word_order))
            if code not in list(WordOrder):
                raise DeviceError(f"Station {self.address} reports IEEE format {code}, so its floats cannot be read.")
            self._word_order = WordOrder(code)
        return self._word_order

    def values(self, *names: str) -> dict[str, ParameterValue | None]:
        """In the order asked. None stands for a refusal."""
        wanted = [self.family.named(name) for name in names]
        answers = self.read_many(wanted)
        return {
            name: decode(parameter, raw) if isinstance(raw := answers[parameter], bytes) else None
            for name, parameter in zip(names, wanted, strict=True)
        }

    def read(self, parameter: Parameter) -> bytes:
        answer = self.read_many([parameter])[parameter]
        if isinstance(answer, ParameterRefusedError):
            raise answer
        return answer

    def read_many(self, parameters: Iterable[Parameter], progress: Progress = no_progress) -> Answers:
        meant = {each: self._meant_by(each) for each in parameters}
        answers: Answers = {
            each: ParameterRefusedError(f"{each.qualified_name} can only be written.")
            for each in meant.values()
            if not each.readable
        }
        groups = group_reads(self.family, (each for each in meant.values() if each.readable))
        for done, group in enumerate(groups, 1):
            answers |= self._read_group(group)
            progress(done, len(groups))
        return {asked: answers[each] for asked, each in meant.items()}

    def check(self, parameter: Parameter, raw: bytes) -> None:
        """What only this meter and this line can tell about a write, before the user is asked."""
        parameter = self._meant_by(parameter)
        self._check_fit(parameter, raw)
        if parameter.name == self.family.address.parameter and raw[0] != self.address and self.client.is_taken(raw[0]):
            raise InputError(f"Address {raw[0]} is taken: another device answers there.")
        self._check_limits(parameter, raw)

    def write(self, parameter: Parameter, raw: bytes) -> None:
        parameter = self._meant_by(parameter)
        self._check_fit(parameter, raw)
        words = to_words(parameter, raw, self._order_for(parameter))
        once = parameter.role in (Role.COMMAND, Role.LINE)  # a repeat might start it twice, or find nobody
        if parameter.name == self.family.word_order:
            self._word_order = None
        try:
            self.client.write_registers(self.address, register_of(parameter), words, repeat=not once)
        except RefusedError as error:
            raise ParameterRefusedError(error.message) from error
        except (SilenceError, GarbledError) as error:
            raise UncertainWriteError(
                f"The write to {parameter.location} was sent, but not acknowledged. {error.message}",
                "The meter may have carried it out. Check the meter before you send it again.",
            ) from error
        except OtherMasterError as error:
            doubt = f"The write to {parameter.location} may have been carried out. Check before you send it again."
            raise OtherMasterError(f"{error.message} {doubt}", error.hint) from error
        if parameter.name == self.family.address.parameter and self.client.is_taken(raw[0]):
            self.address = raw[0]

    @property
    def _unknown_features(self) -> list[str]:
        return [each.needs for each in self.family.values.blocks if each.needs and each.needs not in self._features]

    @property
    def _measured(self) -> tuple[Parameter, ...]:
        """The process values and totals that this meter is known to have."""
        blocks = (each for each in self.family.values.blocks if not each.needs or self._features.get(each.needs))
        present = (self.parameters.in_block(each.name) for each in blocks)
        return tuple(each for block in present for each in block if each.role is not Role.COMMAND)

    def _read_units(self) -> dict[str, tuple[str | None, int]]:
        """A unit's text and code, by its selector, or by the value itself if a switch picks its selector."""
        known, units = self.family.units, {}
        for name, code in self.values(*known.selectors).items():
            if isinstance(code, int):
                text = self.family.named(name).choices.get(code)
                if code == known.custom_code and name in known.custom_names:
                    text = _plain_text(*self.values(known.custom_names[name]).values()) or text
                units[name] = text, code
        for name, unit in self.family.values.switched_units.items():
            if self.family.named(name) in self._measured:
                (held,) = self.values(unit.switch).values()
                for selector, positions in unit.selectors.items():
                    if held in positions and selector in units:
                        units[name] = units[selector]
        return units

    def _value(self, parameter: Parameter, raw: bytes, units: Mapping[str, tuple[str | None, int]]) -> Value:
        number = decode(parameter, raw)
        assert isinstance(number, int | float)
        selector = self.parameters.unit_parameter(parameter)
        unit, code = units.get((selector or parameter).name, (parameter.unit, None))
        name = f"{parameter.description} (or {parameter.also})" if parameter.also else parameter.description
        return Value(None, name, number, unit, None, raw, unit_code=code)

    def _meant_by(self, parameter: Parameter) -> Parameter:
        """An access by address goes by the table's type, and where there is none, to that one register."""
        if parameter.name:
            return parameter
        unknown = replace(parameter, type="u16", fields=fields_of("u16"), role=Role.COMMAND)
        return max(self.parameters.at(parameter.location), key=lambda each: each.writable, default=unknown)

    def _check_limits(self, parameter: Parameter, raw: bytes) -> None:
        value = decode(parameter, raw)
        if not isinstance(value, float) or (limits := self._limits(parameter)) is None:
            return
        low, high, unit = limits
        if not low - abs(low) * _SLACK <= value <= high + abs(high) * _SLACK:
            allowed = f"{low:.7g} to {high:.7g} {unit}"
            raise InputError(f"{parameter.qualified_name}: {value} is outside its range on this meter, {allowed}.")

    def _limits(self, parameter: Parameter) -> tuple[float, float, str] | None:
        """As the meter is set now. In a unit that cannot be converted, the meter alone judges."""
        if (limit := self.family.limits.get(parameter.name)) is None:
            return None
        low, high = limit.range
        if limit.times:
            (size,) = read_parameters(self, [self.family.named(limit.times)])
            if isinstance(size.value, float) and size.value > 0:
                return low * size.value, high * size.value, f"{size.unit or ''} ({low:g} to {high:g} × {limit.times})"
            return None
        (now,) = read_parameters(self, [parameter])
        if now.unit and (scale := self.family.units.scale_of(now.unit)):
            factor, offset = scale
            return low * factor + offset, high * factor + offset, now.unit
        return None

    def _check_fit(self, parameter: Parameter, raw: bytes) -> None:
        if not self.is_known:
            meter = self.family.a_meter
            raise DeviceError(f"Station {self.address} does not identify itself as {meter}, so nothing is written.")
        if len(raw) != parameter.size:  # more would run into the next parameter
            size = count_of(parameter.size or 0, "byte")
            raise InputError(f"The value at {parameter.location} has {size}, not {len(raw)}.")

    def _read_group(self, group: Group) -> Answers:
        try:
            return self._request(group)
        except RefusedError as error:
            refusal = error
        if len(group.parameters) > 1:
            singles = (self._read_group(Group(group.function, (each,))) for each in group.parameters)
            return {parameter: answer for single in singles for parameter, answer in single.items()}
        # The manual does not say of every register whether it is read-only, and so which function reads it.
        codes = {refusal.code}
        if refusal.code in _WRONG_PLACE and group.function in _OTHER_FUNCTION:
            try:
                return self._request(Group(_OTHER_FUNCTION[group.function], group.parameters))
            except RefusedError as error:
                codes.add(error.code)
        # Exception 1 also stands for "not now", so only 2 says that the register does not exist.
        absent = refusal.code == ExceptionCode.ILLEGAL_DATA_ADDRESS and codes.issubset(_WRONG_PLACE)
        if not absent:
            self._withheld[group.parameters[0].qualified_name] = refusal.message
        return {group.parameters[0]: ParameterRefusedError(refusal.message, absent=absent)}

    def _request(self, group: Group) -> Answers:
        first = group.parameters[0]
        if group.function is Read.DISCRETE_INPUTS:
            return {first: _packed(self.client.read_inputs(self.address, group.first, 8 * group.count))}
        order = self._order_for(first)
        exact = not self.family.is_scan_register(first)
        words = self.client.read_registers(self.address, group.function, group.first, group.count, exact)
        starts = ((each, register_of(each) - group.first) for each in group.parameters)
        return {each: from_words(each, words[start : start + register_count(each)], order) for each, start in starts}

    def _order_for(self, parameter: Parameter) -> WordOrder:
        return self.word_order if parameter.fields[0].kind.is_real else WordOrder.HIGHEST_FIRST


def open_modbus_device(client: Client, address: int, family: ModbusFamily) -> OpenDevice:
    """The meter as the `param` commands and the terminal UI use it."""
    meter, line = Meter(client, address, family), client.line
    return OpenDevice(
        meter,
        line.now,
        line.sleep,
        line.simulated,
        inspect=lambda: (meter.read_facts(), meter.setting_findings()),
        alarm_at=family.alarms.at_bit,
        notes=tuple(f"Station {address}: {finding.message}" for finding in meter.identity_findings()),
        is_known=meter.is_known,
    )


def _short_text(parameter: Parameter, raw: bytes) -> str:
    """A choice without its code."""
    value = decode(parameter, raw)
    return (parameter.choices.get(value) if isinstance(value, int) else None) or _plain_text(value) or ""


def _plain_text(value: ParameterValue | None) -> str | None:
    """A text or a number as it is, and a version in pairs of digits: 01.06.00."""
    if isinstance(value, tuple):
        return ".".join(f"{part:02}" for part in value)
    return None if value is None else str(value).partition("\x00")[0].strip() or None


def _packed(bits: Sequence[bool]) -> bytes:
    return sum(bit << position for position, bit in enumerate(bits)).to_bytes(len(bits) // 8, "little")
