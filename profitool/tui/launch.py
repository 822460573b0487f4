"""Running the UI so that, however it ends, the bus is released and no edit is lost."""

import asyncio
import gc
import signal
import sys
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from textual.pilot import Pilot

from profitool.base.errors import InputError
from profitool.base.signals import STOP_SIGNALS
from profitool.jobs.live.draft import Draft
from profitool.jobs.live.worker import Worker
from profitool.jobs.recording import Recorder
from profitool.model.findings import has_errors
from profitool.plan.bus_file_writer import bus_file_text
from profitool.plan.specs import BusFile
from profitool.tui.app import ProfitoolApp
from profitool.tui.start import Start

_GC_THRESHOLDS = (10_000, 1, 20)
_THREAD_SWITCH_S = 0.001


def run_tui(bus_file: BusFile, start: Start, tell: Callable[[str], None], recorder: Recorder | None = None) -> bool:
    """False if a pulse could not be ended. `tell` gets what the user must read once the terminal is back."""
    worker, draft = Worker(recorder), Draft(bus_file)
    app = ProfitoolApp(worker, draft, start)
    _shorten_pauses()
    try:
        with closing(worker):
            worker.start()
            asyncio.run(_run(app))
    finally:
        notes = [f"Station {each.station}: {each.message} {each.hint}" for each in worker.pulse_faults]
        if draft.is_dirty and not app.discards_changes:
            notes.append(_rescue(draft))
        for note in notes:  # last, since the terminal may be gone
            tell(note)
    if app.crash:
        raise app.crash
    return not has_errors(worker.pulse_faults)


def _rescue(draft: Draft) -> str:
    try:
        return f"The unsaved changes are in {draft.rescue()}."
    except InputError as error:
        return f"{error.message} This was not saved:\n{bus_file_text(draft.file, draft.file.path or Path('bus.toml'))}"


def _shorten_pauses() -> None:
    """Textual makes many small objects for each line that it draws, and a full collection is a pause that shows."""
    gc.set_threshold(*_GC_THRESHOLDS)
    sys.setswitchinterval(_THREAD_SWITCH_S)  # neither the bus nor a key waits long for the other's thread


async def _freeze(pilot: Pilot[object]) -> None:
    """The modules, widgets and styles live to the end, so no collection need stop the bus to look at them."""
    gc.freeze()


async def _run(app: ProfitoolApp) -> None:
    loop = asyncio.get_running_loop()
    heeded = [number for number in STOP_SIGNALS if signal.getsignal(number) is not signal.SIG_IGN]
    handlers = {number: signal.signal(number, lambda *_: loop.call_soon_threadsafe(app.exit)) for number in heeded}
    try:
        await app.run_async(auto_pilot=_freeze)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
