"""Simulated Modbus meters on one cable: the functions that they serve, to any master or as a `Line`."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Protocol

from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU

from profitool.base.errors import InputError
from profitool.devices.family import Family
from profitool.modbus.client import LONGEST_FRAME_BYTES, has_sound_crc
from profitool.modbus.errors import ExceptionCode
from profitool.modbus.family import BROADCAST, LineFormat, ModbusFamily, read_modbus_family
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
from profitool.sim.bus import SimBus, Wire
from profitool.sim.plant import meter_class
from profitool.sim.slave import Segment

WRITE_ONE, DIAGNOSTICS, WRITE_MANY, REPORT_ID = 0x06, 0x08, 0x10, 0x11
_FRAMER = FramerRTU(DecodePDU(is_server=True))


class ModbusMeter(Protocol):
    """What stands behind the Modbus functions."""

    family: ModbusFamily
    slave_id: bytes
    address: int

    @property
    def sensor_id(self) -> int: ...

    @property
    def line_format(self) -> LineFormat: ...

    @property
    def response_delay_s(self) -> float: ...

    @property
    def word_order(self) -> WordOrder: ...

    @property
    def is_read_only(self) -> bool: ...

    def advance(self, now: float) -> None: ...

    def read(self, parameter: Parameter) -> bytes: ...

    def write(self, parameter: Parameter, raw: bytes) -> None: ...

    def discrete_inputs(self) -> bytes: ...

    def set_alarm(self, code: str) -> None: ...


class _RefusalError(Exception):
    def __init__(self, code: ExceptionCode) -> None:
        self.code = code


def _answer(meter: ModbusMeter, request: bytes) -> bytes:
    function, data = request[0], request[1:]
    try:
        return bytes([function]) + _serve(meter, function, data)
    except struct.error:
        return bytes([function | 0x80, ExceptionCode.ILLEGAL_DATA_VALUE])
    except _RefusalError as refusal:
        return bytes([function | 0x80, refusal.code])


def _hear_broadcast(meter: ModbusMeter, request: bytes) -> None:
    """The only broadcast that is known: a new address for the meter with this Sensor ID."""
    head = struct.pack(">BHHB", WRITE_MANY, meter.family.address.broadcast_register - 1, 6, 12)
    head += bytes(meter.family.slave_id).rjust(4, b"\x00") + meter.sensor_id.to_bytes(4)
    address = int.from_bytes(request[len(head) :])
    if request.startswith(head) and address in meter.family.addresses and not meter.is_read_only:
        meter.address = address


def _serve(meter: ModbusMeter, function: int, data: bytes) -> bytes:
    if function == REPORT_ID:
        return _counted(meter.slave_id)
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


def _inputs(meter: ModbusMeter, first: int, count: int) -> bytes:
    family = meter.family
    if not count or first not in family.inputs or first + count - 1 not in family.inputs:
        raise _RefusalError(ExceptionCode.ILLEGAL_DATA_ADDRESS if count else ExceptionCode.ILLEGAL_DATA_VALUE)
    bits = int.from_bytes(meter.discrete_inputs(), "little") >> (first - family.inputs.start) & (1 << count) - 1
    return bits.to_bytes((count + 7) // 8, "little")


def _read(meter: ModbusMeter, function: Read, first: int, count: int) -> Iterator[int]:
    for parameter, start, end in _spans(meter.family, function, first, count):
        yield from _words(meter, parameter)[start:end]


def _words(meter: ModbusMeter, parameter: Parameter) -> list[int]:
    family = meter.family
    config = next((each.config for each in family.scan.registers if each.values == parameter.name), None)
    if config is None:
        return to_words(parameter, meter.read(parameter), meter.word_order)
    registers = split_words(meter.read(family.named(config)))
    listed = (found[0] for register in registers if (found := family.parameters.at(Register(register))))
    return [word for each in listed if each.block != "SCAN" for word in _words(meter, each)][: family.scan.words]


def _write(meter: ModbusMeter, first: int, words: Sequence[int]) -> None:
    if meter.is_read_only:
        raise _RefusalError(ExceptionCode.ILLEGAL_DATA_ADDRESS)
    given, writes = iter(words), []
    for parameter, start, end in _spans(meter.family, Read.HOLDING_REGISTERS, first, len(words)):
        if not parameter.writable:
            raise _RefusalError(ExceptionCode.ILLEGAL_DATA_ADDRESS)
        whole = _words(meter, parameter)
        whole[start:end] = [next(given) for _ in range(start, end)]
        writes.append((parameter, _accepted(parameter, from_words(parameter, whole, meter.word_order))))
    for parameter, raw in writes:
        meter.write(parameter, raw)


def _accepted(parameter: Parameter, raw: bytes) -> bytes:
    if parameter.role is not Role.COMMAND or parameter.fields[0].kind.is_real:
        try:
            encode(parameter, decode(parameter, raw))
        except InputError as error:
            raise _RefusalError(ExceptionCode.ILLEGAL_DATA_VALUE) from error
    return raw


def _spans(family: ModbusFamily, function: Read, first: int, count: int) -> Iterator[tuple[Parameter, int, int]]:
    """The parameters that these registers touch, each with the part of its own registers that is meant."""
    register = first
    while register < first + count:
        parameter = _owners(family.files, function).get(register)
        if parameter is None:
            raise _RefusalError(ExceptionCode.ILLEGAL_DATA_ADDRESS)
        start = register - register_of(parameter)
        end = min(register_count(parameter), first + count - register_of(parameter))
        yield parameter, start, end
        register += end - start


@cache
def _owners(files: Family, function: Read) -> dict[int, Parameter]:
    """Where the manual gives a register twice, the first row has it."""
    family = read_modbus_family(files)
    served = [each for each in family.parameters if read_function(family, each) is function][::-1]
    inner = {register_of(each) + offset: each for each in served for offset in range(register_count(each))}
    return inner | {register_of(each): each for each in served}


def simulated_meters(family: ModbusFamily, addresses: Iterable[int], line_format: LineFormat) -> list[ModbusMeter]:
    """One at each address, or else one at the first that it can have."""
    meter = meter_class(family.files)
    return [meter(address, line_format) for address in sorted(set(addresses)) or [family.addresses[0]]]


def _deliver(meters: Iterable[ModbusMeter], frame: bytes, now: float) -> bytes:
    """The answer that one frame draws; empty for none. Two meters at one address spoil each other's."""
    if not has_sound_crc(frame):
        return b""
    address, request = frame[0], frame[1:-2]
    answers = []
    for meter in meters:
        meter.advance(now)
        if address == BROADCAST:
            _hear_broadcast(meter, request)
        elif address == meter.address:
            answers.append(_FRAMER.encode(_answer(meter, request), address, 0))
    return bytes(len(answers[0])) if len(answers) > 1 else b"".join(answers)


class ModbusResponder:
    """Neither a pseudo-terminal nor TCP keeps the gaps between frames, so a frame ends where its CRC is sound."""

    def __init__(self, meters: Iterable[ModbusMeter]) -> None:
        self._meters = list(meters)
        self._pending = b""

    def respond(self, received: bytes, now: float) -> bytes:
        self._pending = (self._pending + received)[-LONGEST_FRAME_BYTES:] if received else b""
        if not has_sound_crc(self._pending) or self._is_cut_off():
            return b""
        frame, self._pending = self._pending, b""
        return _deliver(self._meters, frame, now)

    def _is_cut_off(self) -> bool:
        """A frame whose last byte is zero has a sound CRC without that byte too."""
        try:
            return len(self._pending) < _FRAMER.decoder.calculateRtuFrameSize(self._pending)
        except IndexError:
            return True


class ModbusSimBus(SimBus):
    """The clock, the adapter and the wire of the simulated PROFIBUS, with Modbus meters on the cable."""

    def __init__(self, meters: Iterable[ModbusMeter], line_format: LineFormat, wire: Wire | None = None) -> None:
        super().__init__(Segment(()), line_format.baud, wire)
        self.controls = None
        self.meters = list(meters)
        self.line_format = line_format
        self.requests: list[bytes] | None = None  # set it to a list to have every request kept

    def write(self, data: bytes) -> None:
        self._require_port()
        if self.requests is not None:
            self.requests.append(data)
        if self.wire.echo:
            self._carry(data, self.now())
        sent_at = self.now() + self._wire_s(len(data))
        listening = [meter for meter in self.meters if meter.line_format == self.line_format]
        if reply := _deliver(listening, self.wire.spoil(data), sent_at):
            delay_s = max(meter.response_delay_s for meter in listening)
            self._carry(self.wire.spoil(reply), sent_at + delay_s + self.wire.delay_s)
