"""The Modbus functions of a simulated FCx400: a request's PDU in, the answer's PDU out."""

import struct
from collections.abc import Iterator, Sequence
from functools import cache

from profitool.base.errors import InputError
from profitool.devices.fcx400.registers import (
    DISCRETE_INPUTS,
    MAKER_AND_TYPE,
    NEW_ADDRESS_REGISTER,
    SCAN_REGISTERS,
    SCAN_WORDS,
    named,
    parameters,
    register_of,
)
from profitool.modbus.client import MOST_REGISTERS, Read
from profitool.modbus.errors import ExceptionCode
from profitool.modbus.grouping import read_function
from profitool.modbus.settings import ADDRESSES
from profitool.modbus.words import WordOrder, from_words, register_count, split_words, to_words
from profitool.parameters.codec import decode, encode
from profitool.parameters.definition import Parameter, Register, Role
from profitool.sim.fcx400.meter import Fcx400

WRITE_ONE, DIAGNOSTICS, WRITE_MANY, REPORT_ID = 0x06, 0x08, 0x10, 0x11
_SLAVE_ID = MAKER_AND_TYPE + b"000000FCx4xx CoriolisMaster "


class _RefusalError(Exception):
    def __init__(self, code: ExceptionCode) -> None:
        self.code = code


def answer(meter: Fcx400, request: bytes) -> bytes:
    function, data = request[0], request[1:]
    try:
        return bytes([function]) + _serve(meter, function, data)
    except struct.error:
        return bytes([function | 0x80, ExceptionCode.ILLEGAL_DATA_VALUE])
    except _RefusalError as refusal:
        return bytes([function | 0x80, refusal.code])


def hear_broadcast(meter: Fcx400, request: bytes) -> None:
    """The only broadcast in the manual: a new address for the meter with this Sensor ID."""
    head = struct.pack(">BHHB", WRITE_MANY, NEW_ADDRESS_REGISTER - 1, 6, 12)
    head += MAKER_AND_TYPE.rjust(4, b"\x00") + meter.memory.read(named("SENSOR_ID"))
    address = int.from_bytes(request[len(head) :])
    if request.startswith(head) and address in ADDRESSES and not meter.memory["READ_ONLY_SWITCH"]:
        meter.memory["ADDRESS"] = address


def _serve(meter: Fcx400, function: int, data: bytes) -> bytes:
    if function == REPORT_ID:
        return _counted(_SLAVE_ID)
    if function == DIAGNOSTICS and data.startswith(b"\x00\x00"):
        return data
    if function not in (*Read, WRITE_ONE, WRITE_MANY):
        raise _RefusalError(ExceptionCode.ILLEGAL_FUNCTION)
    start, number = struct.unpack_from(">HH", data)
    if function == Read.DISCRETE_INPUTS:
        return _counted(_inputs(meter, start + 1, number))
    if function in (WRITE_ONE, WRITE_MANY):
        _write(meter, start + 1, [number] if function == WRITE_ONE else struct.unpack(f">x{number}H", data[4:]))
        return data[:4]
    if not 1 <= number <= MOST_REGISTERS:
        raise _RefusalError(ExceptionCode.ILLEGAL_DATA_VALUE)
    return _counted(b"".join(word.to_bytes(2) for word in _read(meter, Read(function), start + 1, number)))


def _counted(data: bytes) -> bytes:
    return bytes([len(data)]) + data


def _inputs(meter: Fcx400, first: int, count: int) -> bytes:
    if not count or first not in DISCRETE_INPUTS or first + count - 1 not in DISCRETE_INPUTS:
        raise _RefusalError(ExceptionCode.ILLEGAL_DATA_ADDRESS if count else ExceptionCode.ILLEGAL_DATA_VALUE)
    raw = meter.memory.read(named("ACTIVE_ALARMS")) + meter.memory.read(named("DIAGNOSTIC_HISTORY"))
    bits = int.from_bytes(raw, "little") >> (first - DISCRETE_INPUTS.start) & (1 << count) - 1
    return bits.to_bytes((count + 7) // 8, "little")


def _read(meter: Fcx400, function: Read, first: int, count: int) -> Iterator[int]:
    for parameter, start, end in _spans(function, first, count):
        yield from _words(meter, parameter)[start:end]


def _words(meter: Fcx400, parameter: Parameter) -> list[int]:
    if register_of(parameter) not in SCAN_REGISTERS:
        return to_words(parameter, meter.memory.read(parameter), _order(meter))
    registers = split_words(meter.memory.read(named(f"{parameter.name}_CONFIG")))
    listed = (found[0] for register in registers if (found := parameters().at(Register(register))))
    return [word for each in listed if each.block != "SCAN" for word in _words(meter, each)][:SCAN_WORDS]


def _write(meter: Fcx400, first: int, words: Sequence[int]) -> None:
    if meter.memory["READ_ONLY_SWITCH"]:
        raise _RefusalError(ExceptionCode.ILLEGAL_DATA_ADDRESS)
    given, writes = iter(words), []
    for parameter, start, end in _spans(Read.HOLDING_REGISTERS, first, len(words)):
        if not parameter.writable:
            raise _RefusalError(ExceptionCode.ILLEGAL_DATA_ADDRESS)
        whole = _words(meter, parameter)
        whole[start:end] = [next(given) for _ in range(start, end)]
        writes.append((parameter, _accepted(parameter, from_words(parameter, whole, _order(meter)))))
    for parameter, raw in writes:
        meter.write(parameter, raw)


def _accepted(parameter: Parameter, raw: bytes) -> bytes:
    if parameter.role is not Role.COMMAND or parameter.fields[0].kind.is_real:
        try:
            encode(parameter, decode(parameter, raw))
        except InputError as error:
            raise _RefusalError(ExceptionCode.ILLEGAL_DATA_VALUE) from error
    return raw


def _spans(function: Read, first: int, count: int) -> Iterator[tuple[Parameter, int, int]]:
    """The parameters that these registers touch, each with the part of its own registers that is meant."""
    register = first
    while register < first + count:
        parameter = _owners(function).get(register)
        if parameter is None:
            raise _RefusalError(ExceptionCode.ILLEGAL_DATA_ADDRESS)
        start = register - register_of(parameter)
        end = min(register_count(parameter), first + count - register_of(parameter))
        yield parameter, start, end
        register += end - start


@cache
def _owners(function: Read) -> dict[int, Parameter]:
    """Where the manual gives a register twice, the first row has it."""
    served = [each for each in parameters() if read_function(each) is function][::-1]
    inner = {register_of(each) + offset: each for each in served for offset in range(register_count(each))}
    return inner | {register_of(each): each for each in served}


def _order(meter: Fcx400) -> WordOrder:
    return WordOrder(int(meter.memory["IEEE_FORMAT"]))
