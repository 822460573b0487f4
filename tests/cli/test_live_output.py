import threading

import pytest

from profitool.cli.live_output import BACKLOG, Spool
from profitool.model.changes import StateChange, ValuesChange


def test_behind_a_stalled_reader_only_outdated_values_are_dropped():
    shown, reading = [], threading.Event()
    with Spool(lambda change: (reading.wait(), shown.append(change))) as spool:
        for time in range(2 * BACKLOG):
            spool.add(ValuesChange(time, 5, ()))
        spool.add(StateChange(2 * BACKLOG, 5, "absent"))
        spool.add(ValuesChange(2 * BACKLOG + 1, 5, ()))
        reading.set()
    times = [change.time for change in shown]
    assert (times[:BACKLOG], times[-2:]) == (list(range(BACKLOG)), [2 * BACKLOG, 2 * BACKLOG + 1])
    assert len(times) <= BACKLOG + 4


def test_a_failure_to_print_reaches_the_caller():
    def closed(change):
        raise BrokenPipeError

    with pytest.raises(BrokenPipeError), Spool(closed) as spool:
        spool.add(ValuesChange(0, 5, ()))
