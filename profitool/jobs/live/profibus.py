"""A PROFIBUS port that may send. It opens read-only, and becomes the class 1 master only when told to."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import replace

from profitool.base.errors import DeviceError, InputError
from profitool.fdl.rates import format_rate
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import Telegram
from profitool.jobs.connect import link_over, open_bus_line
from profitool.jobs.live.feed import Feed
from profitool.jobs.live.mastery import Mastery
from profitool.jobs.live.outputs import OutputChange
from profitool.jobs.live.session import Mode, Session
from profitool.jobs.live.survey import Survey
from profitool.jobs.parameters.pa_session import open_session
from profitool.jobs.scan import find_rate
from profitool.line.line import Line
from profitool.line.link import Link
from profitool.line.silence import require_silence
from profitool.model.plant import Plant
from profitool.parameters.access import OpenDevice
from profitool.plan.plans import BusPlan
from profitool.plan.specs import BusSettings

_HEAD_START_S = 20.0  # on a simulator's own clock


class ProfibusSession(Session):
    line: Line

    def __init__(self, line: Line, settings: BusSettings, plan: BusPlan | None, feed: Feed) -> None:
        self.line = line
        self._settings, self._plan, self._feed = settings, plan, feed
        self._mastery = ExitStack()
        self._job: Survey | Mastery = self._survey()

    @property
    def activity(self) -> str | None:
        return self._job.activity

    def step(self) -> None:
        self._job.step(self.watched)

    def plant(self) -> Plant:
        plant = self._job.plant()
        return replace(plant, masters=tuple(sorted({self._settings.master, *plant.masters})))

    def open_device(self, address: int) -> AbstractContextManager[OpenDevice]:
        tracker = self._job.trackers.get(address)
        return open_session(self._job.channel, address, self.line.simulated, tracker.description if tracker else None)

    def device_changed(self, address: int) -> None:
        self._job.inspector.forget(address)

    def take_over(self, plan: BusPlan) -> None:
        """Download the plan and run it. Stations that we run already are released first."""
        if plan.settings.baud != self.line.baud:
            raise InputError(f"The plan is for {format_rate(plan.settings.baud)}, but the port has another rate.")
        mastery = Mastery(self._link(plan), plan, self._feed)
        for station in plan.stations:  # or the factory's units would be shown until each is read again
            known = self._job.trackers.get(station.address)
            if known and known.ident == station.ident and self._job.inspector.has_read(station.address):
                mastery.trackers[station.address].see_inspection(known.inspection)
        self._mastery.close()
        self._mastery.enter_context(mastery.channel)
        self._plan, self._job, self.mode = plan, mastery, Mode.MASTER

    def release(self) -> None:
        self._mastery.close()
        self._job = self._survey()

    def expect(self, plan: BusPlan) -> None:
        """Compare the bus with another plan. A running master keeps its own."""
        self._plan = plan
        if isinstance(self._job, Survey):
            self._job = self._survey()

    def change_outputs(self, change: OutputChange) -> None:
        if not isinstance(self._job, Mastery):
            raise InputError("Only the class 1 master sends outputs.")
        self._job.change_outputs(change)

    def close(self) -> None:
        self._mastery.close()

    def _survey(self) -> Survey:
        self.mode = Mode.READ_ONLY
        return Survey(self._link(self._plan), self._plan, self._feed)

    def _link(self, plan: BusPlan | None) -> Link:
        link = link_over(self.line, self._settings, plan)
        link.taps.append(self._overhear)
        return link

    def _overhear(self, line_time: float, item: Telegram | Damaged) -> None:
        records = ((time.time(), item),)
        self._feed.take_records(records)
        if self._feed.recorder:
            self._feed.recorder.add(records, self.line.name, self.line.baud)


@contextmanager
def open_profibus(
    settings: BusSettings, plan: BusPlan | None, simulated: BusPlan | None, finds_rate: bool, feed: Feed
) -> Iterator[Session]:
    """`simulated` is what the port `sim` holds; None is the demo plant. On a busy bus nothing is sent."""
    with closing(open_bus_line(settings, simulated)) as line:
        require_silence(line)
        expected = [station.address for station in plan.stations] if plan else []
        if finds_rate and find_rate(line, settings, expected, lambda done, total: feed.breathe()) is None:
            raise DeviceError("Nobody answered at any rate.", "`profitool doctor` looks for the cause.")
        with closing(ProfibusSession(line, settings, plan, feed)) as session:
            if line.simulated:
                while session.activity and line.now() < _HEAD_START_S:  # so that the first screen is complete
                    session.step()
                line.keep_real_time()
            yield session
