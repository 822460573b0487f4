"""Drives the UI as a user does, and waits on conditions, never on time."""

import asyncio
import time
from contextlib import asynccontextmanager, closing
from dataclasses import replace

from textual import events
from textual.keys import _character_to_key

from profitool.jobs.draft import Draft
from profitool.jobs.worker import Worker
from profitool.sim.plant import demo_bus_file
from profitool.tui.app import ProfitoolApp
from profitool.tui.start import Start

GIVE_UP_S = 60


class RememberingApp(ProfitoolApp):
    """A toast goes after some seconds, and a slow test could miss it."""

    told = ()

    def notify(self, message, **options):
        self.told += (message,)
        super().notify(message, **options)


class User:
    def __init__(self, pilot):
        self.pilot, self.app, self.ui = pilot, pilot.app, pilot.app.ui

    @property
    def lines(self):
        return [strip.text.rstrip() for strip in self.app.screen._compositor.render_strips()]

    @property
    def text(self):
        return "\n".join(self.lines)

    @property
    def words(self):
        """The screen without its line breaks, for text that wraps."""
        return " ".join(self.text.replace("│", " ").split())

    @property
    def toasts(self):
        return " ".join(self.app.told)

    def line_with(self, text):
        return next((line for line in self.lines if text in line), "")

    async def until(self, condition, complaint="It never came to pass"):
        """Judged on a settled screen, which stays as it is until the caller's next `await`."""
        deadline = time.monotonic() + GIVE_UP_S
        await self.settle()
        while not condition():
            assert self.app.crash is None, repr(self.app.crash)
            assert time.monotonic() < deadline, f"{complaint}:\n{self.text}\n{self.toasts}"
            await asyncio.sleep(0.02)
            await self.settle()

    async def sees(self, *texts):
        await self.until(lambda: all(text in self.words for text in texts))

    async def sees_no(self, text):
        await self.until(lambda: text not in self.words)

    async def is_told(self, text):
        await self.until(lambda: text in self.toasts)

    async def press(self, *keys):
        """Pilot's own `press` waits for an idle processor, which a running bus never grants."""
        for key in keys:
            name = _character_to_key(key) if len(key) == 1 else key
            self.app.post_message(events.Key(name, {"space": " "}.get(key, key if len(key) == 1 else None)))
            await self.settle()

    async def settle(self):
        """Until a key has bubbled all the way, and the layout, which Textual leaves to a timer, has followed it."""
        quiet, deadline = 0, time.monotonic() + GIVE_UP_S
        while quiet < 5 and self.app.is_running and self.app.return_code is None:
            assert time.monotonic() < deadline, f"It never comes to rest:\n{self.text}"
            nodes = (self.app, *(node for each in self.app.screen_stack for node in each.walk_children(with_self=True)))
            awaits_layout = self.app.screen._layout_required or self.app.screen._scroll_required
            quiet = 0 if awaits_layout or any(node.message_queue_size for node in nodes) else quiet + 1
            await asyncio.sleep(0.005 if awaits_layout else 0)

    async def type(self, text):
        self.app.post_message(events.Paste(text))
        await self.until(lambda: self.app.focused.value.endswith(text.split()[-1]))

    async def dialog(self, title):
        await self.until(lambda: self.app.screen is not self.app.main and self.app.focused and title in self.words)

    async def answer(self, title, text=""):
        """Narrow a list or fill in a field, and press Enter."""
        await self.dialog(title)
        dialog = self.app.screen
        if text:
            await self.type(text)
        await self.press("enter")
        await self.until(lambda: self.app.screen is not dialog)

    async def agree(self, title, steps_left=1):
        await self.dialog(title)
        dialog = self.app.screen
        await self.press(*["left"] * steps_left, "enter")
        await self.until(lambda: self.app.screen is not dialog)

    async def click(self, text):
        await self._point_at(text, events.MouseDown, events.MouseUp)

    async def hover(self, text):
        await self._point_at(text, events.MouseMove)

    async def _point_at(self, text, *kinds):
        """As the terminal reports it. Pilot's own mouse waits as its `press` does."""
        await self.until(lambda: text in self.text)
        y, line = next((y, line) for y, line in enumerate(self.lines) if text in line)
        for kind in kinds:
            button = int(kind is not events.MouseMove)
            self.app.post_message(kind(None, line.index(text), y, 0, 0, button, False, False, False))
        await self.settle()

    async def become_master(self):
        await self.press("m")
        await self.agree("Become the class 1 master?")
        await self.until(lambda: self.ui.running and all(each.inputs for each in self.ui.snapshot.stations))

    async def line(self):
        return await self.ui.on_bus(lambda session: session.backend.port)


def demo():
    return replace(demo_bus_file(), path=None)


@asynccontextmanager
async def running(bus_file=None, start=None, size=(80, 24), recorder=None):
    bus_file = bus_file or demo()
    with closing(Worker(recorder)) as worker:
        worker.start()
        app = RememberingApp(worker, Draft(bus_file), start or Start(bus_file.settings))
        async with app.run_test(size=size) as pilot:
            user = User(pilot)
            if start is None and bus_file.settings.port:
                await user.until(lambda: user.ui.drawn.stations)
            yield user
