"""What the command line hands to the UI. It loads without Textual."""

from dataclasses import dataclass
from pathlib import Path

from profitool.jobs.worker import Opener
from profitool.plan.specs import BusSettings


@dataclass(frozen=True, slots=True)
class Start:
    """How the command line wants the UI to begin. With no port, capture or opener, the user is asked."""

    settings: BusSettings
    finds_rate: bool = False
    listens: bool = False
    capture: Path | None = None
    opener: Opener | None = None  # for a bus that is not PROFIBUS
