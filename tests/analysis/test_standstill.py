"""When a pause becomes a finding. The limit is three cycles, and at least 2 s."""

from types import SimpleNamespace

import pytest

from profitool.analysis.incidents import History, StationIncidents
from profitool.analysis.standstill import bus_stopped, polling_stopped
from profitool.capture.records import Gap
from profitool.fdl.telegram import parse
from profitool.model.plant import StationState

TELEGRAM = parse(bytes.fromhex("10 05 02 5D 64 16"))
START = 1000.0


def polled(cycle_s, exchanges=2):
    """A station whose last exchange was at the start."""
    cycles = SimpleNamespace(last_at=START, mean_s=cycle_s)
    state, incidents = StationState.DATA_EXCHANGE, StationIncidents()
    return SimpleNamespace(address=5, master=2, state=state, exchanges=exchanges, cycles=cycles, incidents=incidents)


def heard(*seconds):
    history = History()
    history.recent += ((START + each, TELEGRAM) for each in seconds)
    return history


def quarters(first, last):
    return [each / 4 for each in range(int(4 * first), int(4 * last) + 1)]


@pytest.mark.parametrize(
    ("log", "seconds", "is_found"),
    [
        (polled(0.1), quarters(0, 2), False),
        (polled(0.1), quarters(0, 2.25), True),
        (polled(0.1, exchanges=1), quarters(0, 9), False),
        (polled(0.1), [*quarters(0, 1), *quarters(60, 60.75)], False),  # the bus stood still in between
        (polled(0.1), [*quarters(0, 1), *quarters(60, 61.25)], True),
        (polled(1.0), [0, 1.5, 3, 4.5], True),  # a slow bus pauses between its cycles
        (polled(1.0), [0, 2.5, 5, 7.5], False),
        (polled(None), [0, 1, 2, 3], False),
    ],
)
def test_a_station_is_missed_only_while_the_bus_is_heard_at_work(log, seconds, is_found):
    assert [each.code for each in polling_stopped(log, heard(*seconds))] == ["polling_stopped"] * is_found


@pytest.mark.parametrize(
    ("cycle_s", "gap_at", "until", "is_found"),
    [(None, None, 2, False), (None, None, 2.5, True), (1, None, 2.5, False), (0.1, 60, 61, False), (0.1, 60, 63, True)],
)
def test_a_bus_has_stopped_only_if_we_listened_for_long_enough(cycle_s, gap_at, until, is_found):
    history = heard(0)
    history.recent += [(START + gap_at, Gap(1))] if gap_at else []
    traffic = SimpleNamespace(history=history, logs=[polled(cycle_s)])
    assert [each.code for each in bus_stopped(traffic, START + until)] == ["bus_stopped"] * is_found
