"""How a Modbus line is set up. The defaults are the FCx400's factory settings."""

from dataclasses import dataclass
from enum import StrEnum

RATES = (2400, 4800, 9600, 19200, 38400, 56000, 57600, 115200)
ADDRESSES = range(1, 128)  # what the FCx400 can be set to
BROADCAST = 0
DEFAULT_TIMEOUT_MS = 400  # the meter takes up to 100 ms, and can be set to wait 200 ms more


class Parity(StrEnum):
    """In the order of the meter's codes."""

    NONE = "none"
    EVEN = "even"
    ODD = "odd"

    @property
    def letter(self) -> str:
        return self.name[0]


@dataclass(frozen=True, slots=True)
class LineFormat:
    baud: int = 9600
    parity: Parity = Parity.ODD
    stop_bits: int = 1

    def __str__(self) -> str:
        return f"{self.baud} baud 8{self.parity.letter}{self.stop_bits}"

    def seconds_for(self, characters: float) -> float:
        return characters * (9 + (self.parity is not Parity.NONE) + self.stop_bits) / self.baud

    @property
    def frame_gap_s(self) -> float:
        """The silence that separates frames: 3.5 characters, and never less than 1.75 ms."""
        return max(self.seconds_for(3.5), 0.00175)


@dataclass(frozen=True, slots=True)
class ModbusSettings:
    port: str
    format: LineFormat = LineFormat()
    timeout_ms: float = DEFAULT_TIMEOUT_MS
    retries: int = 2
    rs485: bool | None = None  # None: where the port has it
