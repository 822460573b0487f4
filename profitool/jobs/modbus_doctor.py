"""Why nobody answers on a Modbus line: tells silence, echo, garbage, a wrong format and another master apart."""

from contextlib import closing, suppress
from dataclasses import dataclass, field, replace

from profitool.base.errors import DeviceError
from profitool.base.hexbytes import format_hex
from profitool.base.progress import Progress
from profitool.base.text import listed
from profitool.bus.modbus import find_format, open_modbus_line
from profitool.bus.target import ModbusTarget
from profitool.jobs.doctor import Checkup, Examination, Verdict
from profitool.line.line import Line, WallClock, rate_is_ours
from profitool.line.silence import LISTEN_S, TRAFFIC_BYTES
from profitool.modbus.client import Client, foreign_request
from profitool.modbus.errors import SWAPPED_WIRES, GarbledError, RefusedError, SilenceError

_ENOUGH_BYTES = 512
_SWAP = "Swap A and B, and run this again. If nothing changes, check the termination and the bias."
_BAD_LINE = (
    "A and B are swapped, or the line has no bias.",
    "The rate or the parity is wrong.",
    "Two devices have the same address.",
)
_NO_ANSWER = (
    "The meters have no power, or the cable is broken, or A and B are swapped.",
    "The rate, the parity or the address is wrong: a meter does not answer what it cannot read.",
    "The adapter does not switch to receiving by itself.",
)


@dataclass(slots=True)
class _Answers:
    stations: list[int] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    garbage: dict[int, bytes] = field(default_factory=dict)


def examine_modbus(target: ModbusTarget, progress: Progress) -> Examination:
    """Only asks each address who it is, and sends nothing at all on a line where anything is heard."""
    with closing(open_modbus_line(target, target.settings.format)) as line:
        origin = WallClock(line).origin()
        if len(heard := _listen(line)) >= TRAFFIC_BYTES:
            return Examination(_busy(heard), origin, line.features)
        facts, settings = target.family.line, target.settings
        if not target.addresses and settings.timeout_ms == facts.timeout_ms:
            settings = replace(settings, timeout_ms=facts.scan_timeout_ms, retries=0)
        client = Client(line, settings)
        answers = _ask(client, target, progress)
        client.discard_until(line.now() + facts.timeout_ms / 1000)
    if answers.stations:
        message = f"The line works at {settings.format}: {listed(answers.stations)} answered."
        checkup = Checkup(Verdict.OK, " ".join([message, *answers.refusals]))
    else:
        other_format = _at_another_format(target, answers, progress) if rate_is_ours(line) else None
        checkup = other_format or _unanswered(client, answers, has_tried_formats=bool(target.addresses))
    checkup = replace(checkup, stations=tuple(answers.stations), echo=client.echoes, transmitted=True)
    return Examination(checkup, origin, line.features)


def _listen(line: Line) -> bytes:
    heard, deadline = b"", line.now() + LISTEN_S
    while len(heard) < _ENOUGH_BYTES and (left_s := deadline - line.now()) > 0:
        heard += line.read(left_s)
    return heard


def _busy(heard: bytes) -> Checkup:
    if request := foreign_request(heard, ()):
        message = f"Another master is active. It sent {format_hex(request[:12])}."
        return Checkup(Verdict.OTHER_MASTER, message, (), "Modbus RTU allows one master: stop the other one first.")
    causes = (_BAD_LINE[0], "Another master runs at another rate or parity, or this is not a Modbus line.")
    message = f"Unreadable bytes arrived before profitool sent anything: {format_hex(heard[:16])}."
    return Checkup(Verdict.GARBAGE, message, causes, _SWAP)


def _ask(client: Client, target: ModbusTarget, progress: Progress) -> _Answers:
    answers, addresses = _Answers(), target.addresses or target.family.addresses
    for done, address in enumerate(addresses):
        progress(done, len(addresses))
        try:
            client.report_id(address)
        except RefusedError as error:
            if not error.is_from_gateway:
                answers.stations.append(address)
            answers.refusals.append(error.message)
        except (SilenceError, GarbledError):
            if client.in_place_of_answer:
                answers.garbage[address] = client.in_place_of_answer
        else:
            answers.stations.append(address)
    return answers


def _at_another_format(target: ModbusTarget, answers: _Answers, progress: Progress) -> Checkup | None:
    """Every format at every address would take ten minutes, so only one address is tried."""
    if addresses := tuple(answers.garbage) or target.addresses:
        with suppress(DeviceError):
            found, given = find_format(replace(target, addresses=addresses), progress), target.settings.format
            if found != given:
                message = f"No station answers at {given}, but station {addresses[0]} does at {found}."
                verdict = Verdict.WRONG_PARITY if found.baud == given.baud else Verdict.WRONG_RATE
                return Checkup(verdict, message, (), f"Use --baud {found.baud} --parity {found.parity}.")
    return None


def _unanswered(client: Client, answers: _Answers, has_tried_formats: bool) -> Checkup:
    if garbage := next(iter(answers.garbage.values()), None):
        message = f"profitool received {format_hex(garbage[:16])} in place of an answer."
        return Checkup(Verdict.GARBAGE, message, _BAD_LINE if any(garbage) else (SWAPPED_WIRES, _BAD_LINE[1]), _SWAP)
    if answers.refusals:
        return Checkup(Verdict.SILENCE, answers.refusals[0], _NO_ANSWER[:2], "Check the line behind the gateway.")
    if client.stray_bytes >= TRAFFIC_BYTES:
        return Checkup(Verdict.LATE, "Bytes came back, but only after the timeout.", (), "Add --timeout 1000.")
    next_step = "Check the meters' power, then swap A and B."
    if not has_tried_formats:
        next_step = f"Add --address N to try every rate and parity at a meter's address. {next_step}"
    if client.echoes:
        message = "Only the echo of profitool's own requests comes back: the adapter sends, but no meter answers."
        return Checkup(Verdict.ECHO, message, _NO_ANSWER, next_step)
    message = "Silence: no byte comes back."
    return Checkup(Verdict.SILENCE, message, ("This is not the adapter's port.", *_NO_ANSWER), next_step)
