"""The Modbus functions of a simulated FCx400: a request's PDU in, the answer's PDU out."""

import struct
from collections.abc import Iterator, Sequence
from functools import cache

from profitool.base.errors import InputError
from profitool.modbus.errors import ExceptionCode
from profitool.modbus.registers import (
    MOST_REGISTERS,
    Read,
    WordOrder,
    from_words,
    read_function,
    register_count,
    register_of,
    split_words,
    to_words,
)
from profitool.parameters.codec import decode, encode
from profitool.parameters.definition import Parameter, Register, Role
from profitool.sim.fcx400.memory import FCX400, named
from profitool.sim.fcx400.meter import Fcx400

WRITE_ONE, DIAGNOSTICS, WRITE_MANY, REPORT_ID = 0x06, 0x08, 0x10, 0x11
_SLAVE_ID = bytes(FCX400.slave_id) + b"000000FCx4xx CoriolisMaster "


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
    head = struct.pack(">BHHB", WRITE_MANY, FCX400.address.broadcast_register - 1, 6, 12)
    head += bytes(FCX400.slave_id).rjust(4, b"\x00") + meter.memory.read(named("SENSOR_ID"))
    address = int.from_bytes(request[len(head) :])
    if request.startswith(head) and address in FCX400.addresses and not meter.memory["READ_ONLY_SWITCH"]:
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
    if not count or first not in FCX400.inputs or first + count - 1 not in FCX400.inputs:
        raise _RefusalError(ExceptionCode.ILLEGAL_DATA_ADDRESS if count else ExceptionCode.ILLEGAL_DATA_VALUE)
    raw = meter.memory.read(named("ACTIVE_ALARMS")) + meter.memory.read(named("DIAGNOSTIC_HISTORY"))
    bits = int.from_bytes(raw, "little") >> (first - FCX400.inputs.start) & (1 << count) - 1
    return bits.to_bytes((count + 7) // 8, "little")


def _read(meter: Fcx400, function: Read, first: int, count: int) -> Iterator[int]:
    for parameter, start, end in _spans(function, first, count):
        yield from _words(meter, parameter)[start:end]


def _words(meter: Fcx400, parameter: Parameter) -> list[int]:
    if not FCX400.is_scan_register(parameter):
        return to_words(parameter, meter.memory.read(parameter), _order(meter))
    registers = split_words(meter.memory.read(named(f"{parameter.name}_CONFIG")))
    listed = (found[0] for register in registers if (found := FCX400.parameters.at(Register(register))))
    return [word for each in listed if each.block != "SCAN" for word in _words(meter, each)][: FCX400.scan.words]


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
    served = [each for each in FCX400.parameters if read_function(FCX400, each) is function][::-1]
    inner = {register_of(each) + offset: each for each in served for offset in range(register_count(each))}
    return inner | {register_of(each): each for each in served}


def _order(meter: Fcx400) -> WordOrder:
    return WordOrder(int(meter.memory["IEEE_FORMAT"]))
