import math

import pytest

from profitool.bus import listener
from profitool.bus.session import Session
from tests.bus.judge import STAGES, MisjudgedError, judge

SEEDS = {"master": 30, "reader": 10, "listener": 30, "replay": 20, "modbus": 4}


@pytest.mark.parametrize("name", STAGES)
def test_no_schedule_is_misjudged(name):
    verdicts = {verdict for seed in range(SEEDS[name]) for verdict in judge(name, seed)}
    assert {"ok", "fault"} <= verdicts


@pytest.mark.parametrize("name", ["master", "listener", "replay"])
def test_the_judge_fails_when_nothing_ages(name, monkeypatch):
    monkeypatch.setattr(Session, "_age", lambda session: None)
    with pytest.raises(MisjudgedError, match="shown as fresh"):
        [judge(name, seed) for seed in range(100)]


def test_the_judge_fails_when_bytes_that_waited_count_as_new(monkeypatch):
    monkeypatch.setattr(listener, "_AWAY_S", math.inf)
    with pytest.raises(MisjudgedError, match="s old"):
        [judge("listener", seed) for seed in range(100)]
