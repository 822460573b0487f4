"""In a process of its own, since the collector's settings are the whole process's."""

import subprocess
import sys

SCRIPT = """
import gc, weakref
from rich.segment import Segment
from textual.strip import Strip
from profitool.tui import pauses

class Cycle:
    def __init__(self):
        self.itself = self

pauses.shorten()
collector = pauses.Collector()

def is_freed(is_dialog=False, stays_on_the_bus=True):
    cycle = Cycle()
    collector.collect([cycle] * is_dialog, True)
    collector.collect([], True)
    watched = weakref.ref(cycle)
    del cycle
    collector.collect([], stays_on_the_bus)
    return watched() is None

print(is_freed(), is_freed(is_dialog=True), is_freed(stays_on_the_bus=False))
Strip([Segment("ab")]).adjust_cell_length(2).divide([2])
print(gc.collect())
"""


def test_what_is_old_is_not_looked_at_but_a_dialog_a_session_and_a_line_are_freed():
    result = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True)
    assert result.stdout.split() == ["False", "True", "True", "0"]
