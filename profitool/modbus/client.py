"""A Modbus RTU master on a `Line`. Registers and inputs are counted from 1 here; the wire carries one less."""

from collections import defaultdict, deque
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.bit_message import ReadDiscreteInputsRequest
from pymodbus.pdu.other_message import ReportDeviceIdRequest, ReportDeviceIdResponse
from pymodbus.pdu.register_message import (
    ReadHoldingRegistersRequest,
    ReadInputRegistersRequest,
    WriteMultipleRegistersRequest,
)

from profitool.base.errors import DeviceError
from profitool.base.hexbytes import format_hex
from profitool.line.line import Line
from profitool.line.link import StationStatistics
from profitool.line.silence import TRAFFIC_BYTES, OtherMasterError
from profitool.modbus.errors import SWAPPED_WIRES, ExceptionCode, GarbledError, RefusedError, SilenceError
from profitool.modbus.family import BROADCAST, ModbusSettings
from profitool.modbus.registers import Read

LONGEST_FRAME_BYTES = 256
_SHORTEST_ANSWER_BYTES = 5
_EXCEPTION_FLAG = 0x80
_SHOWN_BYTES = 24
_FRAMER = FramerRTU(DecodePDU(is_server=False))
_REQUESTS = DecodePDU(is_server=True)
_REPORT_ID = 0x11
_REGISTER_READS = (0x03, 0x04)
_ANSWERED_TO_US = (0x02, *_REGISTER_READS, 0x10, _REPORT_ID)
_GLITCH_BYTES = 2  # an unbiased line gives a stray byte or two when a driver lets go
_BABBLE_BYTES = 4 * LONGEST_FRAME_BYTES
_BUSY = (ExceptionCode.SLAVE_DEVICE_FAILURE, ExceptionCode.SLAVE_DEVICE_BUSY)
_LATE_ECHOES = 16  # a device server can hand an echo back several requests later
_OWED_FOR_S = 60.0  # no meter or converter keeps an answer for longer
_ONE_MASTER = "Modbus RTU allows one master: disconnect or stop the other one first."


class _Owed:
    """The requests to one slave that it may still answer. An answer names only its function, but comes in order."""

    def __init__(self) -> None:
        self._requests: deque[tuple[int, float]] = deque()  # the function, and when it was sent

    def functions(self, now: float) -> set[int]:
        while self._requests and now - self._requests[0][1] > _OWED_FOR_S:
            self._requests.popleft()
        return {function for function, _ in self._requests}

    def add(self, function: int, now: float) -> None:
        self._requests.append((function, now))

    def answered(self, function: int) -> None:
        """It is the answer to the oldest such request or to a later one, so none before that is still to come."""
        while self._requests and self._requests.popleft()[0] != function:
            pass


class Client:
    """Raises `OtherMasterError` as soon as it hears a request that is not its own."""

    def __init__(self, line: Line, settings: ModbusSettings) -> None:
        self.line = line
        self.settings = settings
        self.statistics: dict[int, StationStatistics] = defaultdict(StationStatistics)
        self.echoes = False  # the adapter has handed a request back
        self.stray_bytes = 0  # that came while no answer was awaited
        self.in_place_of_answer = b""  # what came last for a request that drew no answer
        self._timeout_s = settings.timeout_ms / 1000
        self._overdue: dict[int, float] = {}  # until when a slave may still answer a request that was given up
        self._owed: dict[int, _Owed] = defaultdict(_Owed)
        self._sent: deque[bytes] = deque(maxlen=_LATE_ECHOES)

    def require_silence(self, seconds: float) -> None:
        """Modbus RTU has room for one master only."""
        heard = b""
        deadline = self.line.now() + seconds
        while (left := deadline - self.line.now()) > 0:
            heard += self.line.read(left)
            if len(heard) >= TRAFFIC_BYTES:
                raise self._busy(heard)

    def discard_until(self, time: float) -> None:
        heard = b""
        while (left := time - self.line.now()) > 0:
            heard += self.line.read(left)
        self.stray_bytes += len(heard)
        self._require_alone(heard)

    def read_registers(self, address: int, function: Read, first: int, count: int, exact: bool = True) -> list[int]:
        """Unless `exact`, the slave may return fewer registers, as it does from a scan register."""
        kind = ReadHoldingRegistersRequest if function is Read.HOLDING_REGISTERS else ReadInputRegistersRequest
        answer = self._exchange(
            kind(dev_id=address, address=first - 1, count=count),
            f"read {_span('register', first, count)}",
            lambda pdu: len(pdu.registers) == count or (not exact and len(pdu.registers) < count),
        )
        return list(answer.registers)

    def read_inputs(self, address: int, first: int, count: int) -> list[bool]:
        request = ReadDiscreteInputsRequest(dev_id=address, address=first - 1, count=count)
        answer = self._exchange(request, f"read {_span('input', first, count)}", lambda pdu: len(pdu.bits) >= count)
        return list(answer.bits[:count])

    def report_id(self, address: int) -> bytes:
        """The data of Report Slave ID, less its last byte, which pymodbus takes for a run indicator."""
        answer = self._exchange(ReportDeviceIdRequest(dev_id=address), "identify itself", lambda pdu: True)
        assert isinstance(answer, ReportDeviceIdResponse)
        return answer.identifier

    def is_taken(self, address: int) -> bool:
        """Whether anything at all answers at this address."""
        try:
            self.report_id(address)
        except SilenceError:
            return False
        except RefusedError as error:
            return not error.is_from_gateway
        except GarbledError:
            pass
        return True

    def write_registers(self, address: int, first: int, words: Sequence[int], repeat: bool = True) -> None:
        """Always function 16: the answer to function 6 equals its request, so an echo would pass for it."""
        request = WriteMultipleRegistersRequest(dev_id=address, address=first - 1, registers=words)
        if address == BROADCAST:
            self._send(_FRAMER.buildFrame(request))
            self.discard_until(self.line.now() + self._timeout_s)
            return
        what = f"write {_span('register', first, len(words))}"
        self._exchange(request, what, lambda pdu: (pdu.address, pdu.count) == (first - 1, len(words)), repeat)

    def _exchange(
        self, request: ModbusPDU, what: str, fits: Callable[[ModbusPDU], bool], repeat: bool = True
    ) -> ModbusPDU:
        address, frame = request.dev_id, _FRAMER.buildFrame(request)
        statistics = self.statistics[address]
        self._settle(address, request.function_code)
        fault, busy, late_replies = None, 0, statistics.late_replies
        for attempt in range(1 + repeat * self.settings.retries):
            statistics.retries += attempt > 0
            answer, received = self._attempt(frame, statistics)
            self.in_place_of_answer = b"" if answer else received
            busy = answer.exception_code if answer and answer.exception_code in _BUSY else 0
            if busy:
                self.line.sleep(self._timeout_s)
            elif answer and answer.isError():
                raise RefusedError(address, what, answer.exception_code)
            elif answer and fits(answer):
                return answer
            elif not answer and self._is_late_answer(address, received):
                statistics.late_replies += 1
            elif len(received) > _GLITCH_BYTES:
                statistics.damaged += 1
                fault = "an answer for other registers than were asked" if answer else _fault_in(frame, received)
        if busy:
            raise RefusedError(address, what, busy)
        statistics.losses += 1
        if statistics.late_replies > late_replies and not fault:
            message = f"Station {address} answers, but only after the timeout."
            raise SilenceError(message, f"Allow more time than {self.settings.timeout_ms:g} ms with --timeout.")
        raise self._unanswered(address, what, fault)

    def _settle(self, address: int, function: int) -> None:
        """An answer does not name its registers, so a late one would pass for that to the next request of its function.

        No wait is sure to be long enough. But once the slave has answered a later request of another function, nothing
        earlier is still to come.
        """
        owed = self._owed[address]
        while function in owed.functions(self.line.now()) and function != _REPORT_ID:
            with suppress(RefusedError):
                self.report_id(address)
        self.discard_until(self._overdue.pop(address, 0.0))  # so as not to send into an answer

    def _is_late_answer(self, address: int, received: bytes) -> bool:
        return any(_find_answer(bytes([address, function]), received) for function in _ANSWERED_TO_US)

    def _attempt(self, frame: bytes, statistics: StationStatistics) -> tuple[ModbusPDU | None, bytes]:
        """The answer, if a sound one comes, and all that came besides an echo."""
        sent_at, owed = self._send(frame), self._owed[frame[0]]
        owed.add(frame[1], sent_at)
        deadline = sent_at + self.settings.format.seconds_for(len(frame)) + self._timeout_s
        received = b""
        while len(received) < _BABBLE_BYTES and (data := self.line.read(max(0.0, deadline - self.line.now()))):
            received += data
            self.echoes |= frame in received
            deadline = max(deadline, self.line.now() + self._timeout_s)
            if not frame.startswith(received) and (answer := _find_answer(frame, _without_echo(frame, received))):
                break
        else:
            # Once in 65536 times, the answer to a write is also the start of its echo.
            answer = _find_answer(frame, _without_echo(frame, received))
        self._require_alone(received)  # or the answer may be to the other's request
        if answer:
            owed.answered(frame[1])
            statistics.answered(self.line.now() - sent_at)
            statistics.exchanges += 1  # Modbus has no cyclic data, so every reply counts
        if not answer or frame[0] in self._overdue:
            self._overdue[frame[0]] = self.line.now() + 2 * self._timeout_s
        return answer, _without_echo(frame, received)

    def _send(self, frame: bytes) -> float:
        heard = b""
        while data := self.line.read(self.settings.format.frame_gap_s):
            heard += data
            if len(heard) > _BABBLE_BYTES:
                raise self._busy(heard)
        self.stray_bytes += len(heard)
        self._require_alone(heard)
        self._sent.append(frame)
        self.line.write(frame)
        return self.line.now()

    def _require_alone(self, heard: bytes) -> None:
        if request := foreign_request(heard, self._sent):
            message = (
                f"Another master has started on {self.line.name} ({format_hex(request[:12])}), so profitool stopped."
            )
            raise OtherMasterError(message, _ONE_MASTER)

    def _unanswered(self, address: int, what: str, fault: str | None) -> DeviceError:
        line_format, came = self.settings.format, self.in_place_of_answer
        only_zeros = bool(came) and not any(came)
        if only_zeros and not fault:  # an unbiased line can give these too, so they do not show that anybody is there
            message = f"Station {address} does not answer at {line_format}. Only {format_hex(came[:12])} came back."
            return SilenceError(f"{message} {SWAPPED_WIRES}")
        if fault:
            return GarbledError(
                f"Station {address} was asked to {what}, and all that came back was {fault}.",
                f"Check that the meter is set to {line_format}, that no two devices share the address, "
                f"and the line's termination and shield.{f' {SWAPPED_WIRES}' * only_zeros}",
            )
        echo = " Only the adapter's echo came back." if self.echoes else ""
        return SilenceError(f"Station {address} does not answer at {line_format}.{echo}")

    def _busy(self, heard: bytes) -> OtherMasterError:
        return OtherMasterError(
            f"{self.line.name} carries other traffic ({format_hex(heard[:12])}), so profitool does not send.",
            _ONE_MASTER,
        )


def _span(noun: str, first: int, count: int) -> str:
    return f"{noun} {first}" if count == 1 else f"{noun}s {first} to {first + count - 1}"


def has_sound_crc(frame: bytes) -> bool:
    return len(frame) >= FramerRTU.MIN_SIZE and FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:]))


def _without_echo(request: bytes, received: bytes) -> bytes:
    return received.replace(request, b"", 1)


def _find_answer(request: bytes, received: bytes) -> ModbusPDU | None:
    """The first sound frame from the slave that was asked, for the function that was asked. Noise may precede it."""
    for start in range(len(received) - _SHORTEST_ANSWER_BYTES + 1):
        frame = _whole_frame(request, received[start:])
        if frame and has_sound_crc(frame):
            try:
                return _FRAMER.decoder.decode(frame[1:-2])
            except ModbusException:
                continue
    return None


def _fault_in(request: bytes, received: bytes) -> str:
    """Why these bytes are no answer."""
    if has_sound_crc(received):
        fault = f"a frame from address {received[0]} with function {received[1]}, which is not what was asked"
    elif _whole_frame(request, received):
        fault = "an answer with a bad CRC"
    elif _begins_answer(request, received):
        fault = "an answer that breaks off"
    else:
        fault = "bytes that are not a Modbus frame"
    return f"{fault} ({format_hex(received[:_SHOWN_BYTES])}{' ...' * (len(received) > _SHOWN_BYTES)})"


def foreign_request(heard: bytes, ours: Collection[bytes]) -> bytes | None:
    """The first request that is no echo of ours. Answers are stepped over: their data can look like a request."""
    start = 0
    while len(rest := heard[start : start + LONGEST_FRAME_BYTES]) >= FramerRTU.MIN_SIZE:
        harmless = next((each for each in ours if rest.startswith(each)), None) or _possible_answer(rest)
        if not harmless and not rest[1] & _EXCEPTION_FLAG and (request := _sound_frame(_REQUESTS, rest)):
            return request
        start += len(harmless) if harmless else 1
    return None


def _possible_answer(data: bytes) -> bytes | None:
    # A request for registers 769 to 1024 also reads as an answer of three bytes, which no registers can fill.
    is_odd = data[1] in _REGISTER_READS and data[2] % 2
    return None if is_odd or data[1] & ~_EXCEPTION_FLAG not in _ANSWERED_TO_US else _sound_frame(_FRAMER.decoder, data)


def _sound_frame(decoder: DecodePDU, data: bytes) -> bytes | None:
    try:
        size = decoder.calculateRtuFrameSize(data)
    except IndexError:  # the data ends before the frame's length field
        return None
    return data[:size] if size <= len(data) and has_sound_crc(data[:size]) else None


def _begins_answer(request: bytes, data: bytes) -> bool:
    return len(data) >= 2 and data[0] == request[0] and data[1] & ~_EXCEPTION_FLAG == request[1]


def _whole_frame(request: bytes, data: bytes) -> bytes | None:
    if len(data) < _SHORTEST_ANSWER_BYTES or not _begins_answer(request, data):
        return None
    size = _FRAMER.decoder.calculateRtuFrameSize(data)
    return data[:size] if size <= len(data) else None
