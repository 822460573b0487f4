import gc
import time
from types import SimpleNamespace

import pytest

_HASTE = 4


@pytest.fixture(autouse=True)
def hasty_simulator(monkeypatch):
    """A simulated bus keeps to real time for somebody who watches. Here nobody does."""
    clock = SimpleNamespace(
        perf_counter=lambda: time.perf_counter() * _HASTE, sleep=lambda seconds: time.sleep(seconds / _HASTE)
    )
    monkeypatch.setattr("profitool.sim.bus.time", clock)
    monkeypatch.setattr("profitool.jobs.worker._PUBLISH_EVERY_S", 0.1)


@pytest.fixture(autouse=True, scope="module")
def few_collections():
    """As the command does: with the usual threshold, much of the time goes to the garbage collector."""
    thresholds = gc.get_threshold()
    gc.set_threshold(50_000)
    yield
    gc.set_threshold(*thresholds)
