"""One FCx400 on the line, as a `ParameterDevice`."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from profitool.base.errors import DeviceError, InputError
from profitool.base.progress import Progress, no_progress
from profitool.base.text import count_of
from profitool.devices.fcx400.limits import check_limits
from profitool.devices.fcx400.registers import (
    DEVICE,
    MAKER_AND_TYPE,
    MODEL,
    SCAN_REGISTERS,
    named,
    parameters,
    register_of,
)
from profitool.line.listening import OtherMasterError
from profitool.modbus.client import Client, Read
from profitool.modbus.errors import ExceptionCode, GarbledError, RefusedError, SilenceError, UnacknowledgedError
from profitool.modbus.grouping import Group, group_reads
from profitool.modbus.words import WordOrder, from_words, register_count, to_words
from profitool.parameters.access import Answers, Identity, ParameterRefusedError
from profitool.parameters.codec import ParameterValue, decode
from profitool.parameters.definition import Parameter, Role, fields_of

SILENCE_HINT = (
    "From the factory, its address is the last two digits of its serial number, at 9600 baud 8O1. "
    "`profitool scan --device fcx400` looks for it, and `set-address --sensor-id` gives it a new address."
)
_OTHER_FUNCTION = {Read.HOLDING_REGISTERS: Read.INPUT_REGISTERS, Read.INPUT_REGISTERS: Read.HOLDING_REGISTERS}
_WRONG_PLACE = (ExceptionCode.ILLEGAL_FUNCTION, ExceptionCode.ILLEGAL_DATA_ADDRESS)


class Meter:
    def __init__(self, client: Client, address: int) -> None:
        """Asks the station who it is; raises `SilenceError` or `GarbledError` if that fails."""
        self.client = client
        self.address = address
        self.parameters = parameters()
        self._word_order: WordOrder | None = None
        try:
            self.is_fcx400 = client.report_id(address).startswith(MAKER_AND_TYPE)
        except RefusedError:
            self.is_fcx400 = False
        except SilenceError as error:
            raise SilenceError(error.message, SILENCE_HINT) from error

    @cached_property
    def identity(self) -> Identity:
        found = self.values("SENSOR_SERIAL_NO", "FW_DEVICE_VER", "SENSOR_TAG", "TX_TAG")
        serial_number, software, sensor_tag, transmitter_tag = (plain_text(value) for value in found.values())
        return Identity(DEVICE, MODEL, serial_number, software, sensor_tag or transmitter_tag, self.address)

    @property
    def word_order(self) -> WordOrder:
        if self._word_order is None:
            (code,) = self.read(named("IEEE_FORMAT"))
            if code not in list(WordOrder):
                raise DeviceError(f"Station {self.address} reports IEEE format {code}, so its floats cannot be read.")
            self._word_order = WordOrder(code)
        return self._word_order

    def forget_word_order(self) -> None:
        self._word_order = None

    def values(self, *names: str) -> dict[str, ParameterValue | None]:
        """In the order asked. None stands for a refusal."""
        wanted = [named(name) for name in names]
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
        meant = {each: _meant_by(each) for each in parameters}
        answers: Answers = {
            each: ParameterRefusedError(f"{each.qualified_name} can only be written.")
            for each in meant.values()
            if not each.readable
        }
        groups = group_reads(each for each in meant.values() if each.readable)
        for done, group in enumerate(groups, 1):
            answers |= self._read_group(group)
            progress(done, len(groups))
        return {asked: answers[each] for asked, each in meant.items()}

    def check(self, parameter: Parameter, raw: bytes) -> None:
        """What only this meter and this line can tell about a write, before the user is asked."""
        parameter = _meant_by(parameter)
        self._check_fit(parameter, raw)
        if parameter.name == "ADDRESS" and raw[0] != self.address and is_taken(self.client, raw[0]):
            raise InputError(f"Address {raw[0]} is taken: another device answers there.")
        check_limits(self, parameter, raw)

    def write(self, parameter: Parameter, raw: bytes) -> None:
        parameter = _meant_by(parameter)
        self._check_fit(parameter, raw)
        words = to_words(parameter, raw, self._order_for(parameter))
        once = parameter.role in (Role.COMMAND, Role.LINE)  # a repeat might start it twice, or find nobody
        if parameter.name == "IEEE_FORMAT":
            self.forget_word_order()
        try:
            self.client.write_registers(self.address, register_of(parameter), words, repeat=not once)
        except RefusedError as error:
            raise ParameterRefusedError(error.message) from error
        except (SilenceError, GarbledError) as error:
            raise UnacknowledgedError(
                f"The write to {parameter.location} was sent, but not acknowledged. {error.message}",
                "The meter may have carried it out: look before you send it again.",
            ) from error
        except OtherMasterError as error:
            doubt = f"The write to {parameter.location} may have been carried out: look before you send it again."
            raise OtherMasterError(f"{error.message} {doubt}", error.hint) from error
        if parameter.name == "ADDRESS" and is_taken(self.client, raw[0]):
            self.address = raw[0]

    def _check_fit(self, parameter: Parameter, raw: bytes) -> None:
        if not self.is_fcx400:
            raise DeviceError(f"Station {self.address} does not identify itself as an FCx400, so nothing is written.")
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
        if refusal.code in _WRONG_PLACE and group.function in _OTHER_FUNCTION:
            with suppress(RefusedError):
                return self._request(Group(_OTHER_FUNCTION[group.function], group.parameters))
        return {group.parameters[0]: ParameterRefusedError(refusal.message)}

    def _request(self, group: Group) -> Answers:
        first = group.parameters[0]
        if group.function is Read.DISCRETE_INPUTS:
            return {first: _packed(self.client.read_inputs(self.address, group.first, 8 * group.count))}
        order = self._order_for(first)
        exact = group.first not in SCAN_REGISTERS
        words = self.client.read_registers(self.address, group.function, group.first, group.count, exact)
        starts = ((each, register_of(each) - group.first) for each in group.parameters)
        return {each: from_words(each, words[start : start + register_count(each)], order) for each, start in starts}

    def _order_for(self, parameter: Parameter) -> WordOrder:
        return self.word_order if parameter.fields[0].kind.is_real else WordOrder.HIGHEST_FIRST


def is_taken(client: Client, address: int) -> bool:
    """Whether anything at all answers at this address."""
    try:
        client.report_id(address)
    except SilenceError:
        return False
    except (RefusedError, GarbledError):
        pass
    return True


def plain_text(value: ParameterValue | None) -> str | None:
    """A text or a number as it is, and a version as ABB prints it: 01.06.00."""
    if isinstance(value, tuple):
        return ".".join(f"{part:02}" for part in value)
    return None if value is None else str(value).partition("\x00")[0].strip() or None


def _meant_by(parameter: Parameter) -> Parameter:
    """An access by address goes by the table's type, and where there is none, to that one register."""
    if parameter.name:
        return parameter
    unknown = replace(parameter, type="u16", fields=fields_of("u16"), role=Role.COMMAND)
    return max(parameters().at(parameter.location), key=lambda each: each.writable, default=unknown)


def _packed(bits: Sequence[bool]) -> bytes:
    return sum(bit << position for position, bit in enumerate(bits)).to_bytes(len(bits) // 8, "little")
