"""Draws docs/tui.svg: the demo's first screen. Run it as `python docs/screenshot.py`."""

import asyncio
import re
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from profitool.jobs.draft import Draft
from profitool.jobs.worker import Worker
from profitool.sim.plant import demo_bus_file
from profitool.tui.app import ProfitoolApp
from profitool.tui.start import Start

SIZE = (144, 42)
SETTLED_S = 28  # until the trend has filled


async def screenshot() -> str:
    bus_file = replace(demo_bus_file(), path=None)
    with closing(Worker()) as worker:
        worker.start()
        app = ProfitoolApp(worker, Draft(bus_file), Start(bus_file.settings))
        async with app.run_test(size=SIZE):
            while not app.ui.drawn.stations:
                await asyncio.sleep(0.1)
            await asyncio.sleep(SETTLED_S)
            return app.export_screenshot(title="profitool demo")


def self_contained(svg: str) -> str:
    """Without the web font, which a README's viewer would not load."""
    svg = re.sub(r"\s*@font-face \{.*?\}", "", svg, flags=re.DOTALL)
    svg = svg.replace("<text ", '<text xml:space="preserve" ').replace("&#160;", " ")  # some viewers drop leading ones
    return svg.replace("Fira Code,", '"DejaVu Sans Mono", Menlo, Consolas,')


if __name__ == "__main__":
    Path(__file__).with_name("tui.svg").write_text(self_contained(asyncio.run(screenshot())), encoding="utf-8")
