import threading
from datetime import UTC, datetime

import pytest

from profitool.cli.live_output import BACKLOG, ChangePrinter, Spool
from profitool.model.changes import StateChange, ValuesChange
from profitool.model.values import Value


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


def test_of_a_rack_with_many_signals_only_those_that_changed_are_printed_again(capsys):
    printer = ChangePrinter(as_json=False, simulated=False, with_values=True)
    for second, closed in enumerate((3, 9)):
        values = tuple(Value(1, f"S{n}", int(n == closed), None, None, b"", n // 8, bit=n % 8) for n in range(16))
        printer(ValuesChange(datetime(2026, 3, 1, 12, 0, 2 * second, tzinfo=UTC), 5, values))
    assert " ".join(capsys.readouterr().out.split()).endswith("S15 0 12:00:02.000 5 S3 0; S9 1")
