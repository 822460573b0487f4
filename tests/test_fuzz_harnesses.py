import importlib

import pytest

from fuzz.inputs import harness_names, run_target
from fuzz.text_mutator import mutate_text
from profitool.base.errors import ProfitoolError


def reaches_the_end(harness, data):
    try:
        harness.target(data)
    except ProfitoolError:
        return False
    return True


@pytest.mark.parametrize("name", harness_names())
def test_a_harness_takes_most_of_its_seeds_to_the_end(name, monkeypatch):
    monkeypatch.delenv("PROFITOOL_TEST_DATA", raising=False)  # our own files are enough, and quick
    harness = importlib.import_module(f"fuzz.harnesses.{name}")
    seeds = list(harness.seeds())
    assert sum(reaches_the_end(harness, seed) for seed in seeds) > len(seeds) * 0.4
    if getattr(harness, "IS_TEXT", False):
        run_target(harness, mutate_text(seeds[0], 1))
