"""Turns a line's own seconds into dates."""

from datetime import datetime, timedelta

from profitool.base.version import __version__
from profitool.line.line import Receiver
from profitool.model.plant import Origin


class WallClock:
    def __init__(self, line: Receiver) -> None:
        self._line = line
        self._zero = datetime.now().astimezone() - timedelta(seconds=line.now())

    def at(self, line_time: float) -> datetime:
        return self._zero + timedelta(seconds=line_time)

    def now(self) -> datetime:
        return self.at(self._line.now())

    def origin(self) -> Origin:
        return Origin(self._line.name, self._line.baud, self._line.simulated, self.now(), __version__)
