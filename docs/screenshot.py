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
DOTS = re.compile(
    r'<text (?P<style>class="[^"]*") x="(?P<x>[\d.]+)" (?P<y>y="[\d.]+") textLength="(?P<length>[\d.]+)"[^>]*>'
    r"(?P<text>[^<]*[\u2801-\u28ff][^<]*)</text>"
)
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


def one_by_one(run: re.Match[str]) -> str:
    """A viewer takes braille dots from another font, whose widths would bend the trend."""
    cells = run["text"].replace("&#160;", " ")
    width = float(run["length"]) / len(cells)
    places = ((float(run["x"]) + at * width, cell) for at, cell in enumerate(cells) if cell != " ")
    return "".join(f'<text {run["style"]} x="{x:.1f}" {run["y"]}>{cell}</text>' for x, cell in places)


def self_contained(svg: str) -> str:
    """Without the web font, which a README's viewer would not load."""
    svg = re.sub(r"\s*@font-face \{.*?\}", "", svg, flags=re.DOTALL)
    svg = DOTS.sub(one_by_one, svg)
    svg = svg.replace("<text ", '<text xml:space="preserve" ').replace("&#160;", " ")  # some viewers drop leading ones
    return svg.replace("Fira Code,", '"DejaVu Sans Mono", Menlo, Consolas,')


if __name__ == "__main__":
    Path(__file__).with_name("tui.svg").write_text(self_contained(asyncio.run(screenshot())), encoding="utf-8")
