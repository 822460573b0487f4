"""What the stations' logs share for a long watch."""

from collections.abc import Callable

from profitool.analysis.timeline import Chronicle, JointFailures
from profitool.analysis.writes import Writes
from profitool.model.watch import Happening


class Night:
    def __init__(self) -> None:
        self.chronicle = Chronicle()
        self.joint_failures = JointFailures()
        self.writes = Writes()
        # The timeline's, unless the traffic is followed for triggers.
        self.happened: Callable[[float, int | None, Happening], None] = self.chronicle.mark
