"""Being the class 1 master for somebody who watches, and changes outputs now and then."""

from contextlib import suppress

from profitool.base.errors import InputError, PortLostError
from profitool.jobs.cyclic import DEFAULT_INTERVAL_MS, CyclicMaster
from profitool.jobs.live.feed import Feed
from profitool.jobs.live.inspector import Inspector
from profitool.jobs.live.outputs import OutputChange
from profitool.line.link import Link
from profitool.model.plant import Plant, StationState
from profitool.plan.plans import BusPlan

_LOOK_EVERY_S = 0.1


class Mastery:
    """Whoever makes one must leave its `channel` as a context manager."""

    activity = None

    def __init__(self, link: Link, plan: BusPlan, feed: Feed) -> None:
        self.channel = CyclicMaster(link, plan, feed.take_change, _interval_ms(plan))
        self.trackers = self.channel.trackers
        self.inspector = Inspector(self.channel, feed.breathe)
        self._looked_at = link.now()

    def step(self, watched: int | None) -> None:
        self.channel.step()
        if self.channel.now() - self._looked_at >= _LOOK_EVERY_S:
            self._looked_at = self.channel.now()
            unread = self.inspector.next_due(self.trackers.values(), watched)
            if unread and self.inspector.is_rested:
                with suppress(PortLostError):  # the next step meets it too, and reports it
                    self.inspector.inspect(unread)

    def plant(self) -> Plant:
        return self.channel.plant()

    def change_outputs(self, change: OutputChange) -> None:
        """A command must not lie in wait for a station that comes back later."""
        if self.trackers[change.address].state is not StationState.DATA_EXCHANGE:
            raise InputError(f"Station {change.address} is not in data exchange, so nothing was sent.")
        if not self.channel.master.slaves[change.address].outputs.is_settled:
            raise InputError(f"Station {change.address} is still taking a command, so nothing was sent.", "Try again.")
        self.channel.set_outputs(change.address, change.outputs)


def _interval_ms(plan: BusPlan) -> float:
    """A large bus is not run flat out: parameters need gaps to be read in."""
    watchdogs = (station.watchdog_ms / 4 for station in plan.stations if station.watchdog_ms)
    return min([max(DEFAULT_INTERVAL_MS, 1.5 * plan.cycle_ms), *watchdogs])
