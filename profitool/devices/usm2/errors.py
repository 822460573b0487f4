"""The USM II's extended diagnosis: a length, seven reserved bytes and nine error numbers. It is no DP-V1 block."""

from collections.abc import Iterator, Sequence

from profitool.devices.alarm_events import alarm_event
from profitool.devices.alarms import AlarmTable
from profitool.dp.diag_blocks import Block
from profitool.model.diagnosis import Event, EventSource
from profitool.model.health import Namur
from profitool.model.values import StatusMode

BLOCK_BYTES = 17
FIRST_ERROR_BYTE = 8
NO_ERROR = 0x7F
_OUR_CLASS = "The class is profitool's reading of the manual's error type."


def error_block(numbers: Sequence[int]) -> bytes:
    head = bytes([BLOCK_BYTES]).ljust(FIRST_ERROR_BYTE, b"\x00")
    return (head + bytes(numbers)).ljust(BLOCK_BYTES, bytes([NO_ERROR]))[:BLOCK_BYTES]


def is_error_block(block: Block) -> bool:
    return block.offset == 0 and block.raw[0] == BLOCK_BYTES


def error_events(block: bytes, table: AlarmTable) -> Iterator[Event]:
    for number in dict.fromkeys(block[FIRST_ERROR_BYTE:BLOCK_BYTES]):
        if number != NO_ERROR:
            yield error_event(number, table)


def error_event(number: int, table: AlarmTable) -> Event:
    if alarm := table.with_code(str(number)):
        return alarm_event(alarm, StatusMode.CLASSIC, _OUR_CLASS)
    return Event(
        EventSource.ERROR_PENDING,
        f"Error {number}: of no type that the PROFIBUS manual lists",
        Namur.MAINTENANCE,
        "Look the number up in the MAG 6000 or MASS 6000 manual.",
        code=str(number),
        notes=("Its severity is unknown. It counts as maintenance, so that it is not overlooked.",),
        raw=bytes([number]),
    )
