"""What the command line hands to the UI. It loads without Textual."""

from dataclasses import dataclass
from pathlib import Path

from profitool.bus.target import Join, ModbusTarget
from profitool.jobs.worker import Opener
from profitool.plan.specs import BusSettings


@dataclass(frozen=True, slots=True)
class Start:
    """How the command line wants the UI to begin. With no port, capture or opener, the user is asked."""

    settings: BusSettings
    finds_rate: bool = False
    listens: bool = False
    capture: Path | None = None
    opener: Opener | None = None  # in place of a port
    join: Join | None = None  # its question is asked on the screen
    modbus: ModbusTarget | None = None  # in place of `settings`
