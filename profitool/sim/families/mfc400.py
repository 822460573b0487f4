"""What the MFC 400 adds to a simulated PA device: more connections, two totalizer modes, and a wider write lock."""

from collections.abc import Callable

from profitool.sim.pa_meter import PaMeter

_OWN_MODES: dict[int, Callable[[float], float]] = {248: abs, 249: lambda rate: -abs(rate)}


class Mfc400(PaMeter):
    CONNECTIONS = 3

    def take_outputs(self, outputs: bytes, now: float) -> None:
        if not self.memory.is_locked:
            super().take_outputs(outputs, now)

    def count_for(self, seconds: float, now: float) -> None:
        for block, totalizer in self.block_totals.items():
            totalizer.count(_OWN_MODES.get(totalizer.mode_tot, float)(self.rate(block, now)), seconds)


METER = Mfc400
