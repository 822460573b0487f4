import math
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from hypothesis import given, seed, settings
from hypothesis import strategies as st

from profitool.model.plant import Origin, Plant, Station, StationState
from profitool.model.values import Value
from profitool.tui.plot import plot, sparkline
from profitool.tui.trend import Trends


def flow(number, unit="kg/h", stale=False):
    return Value(1, "Flow", number, unit, None, b"", 0, stale=stale)


def trends_of(values):
    trends = Trends()
    for at, value in enumerate(values):
        origin = Origin("sim", None, True, datetime(2026, 1, 1, tzinfo=UTC) + timedelta(seconds=at / 2), "1")
        trends.take(Plant(origin, (Station(5, StationState.DATA_EXCHANGE, values=(value,)),)))
    return trends


def labels(lines):
    return [line.axis.removesuffix("┤").strip() for line in lines if line.axis.endswith("┤")]


def test_a_stale_value_and_another_unit_are_gaps():
    trends = trends_of([flow(1), flow(1, stale=True), flow(9, "t/h"), flow(2)])
    assert [None if math.isnan(each) else each for each in trends.series(5, flow(0))[-4:]] == [1, None, None, 2]


def test_only_the_last_five_minutes_are_kept():
    assert trends_of(map(flow, range(1000))).series(5, flow(0)) == list(range(400, 1000))


def test_a_sparkline_has_one_bar_a_second():
    for count in (9, 10):
        assert trends_of(map(flow, range(count))).by_the_second(5, flow(0), 3) == [4, 6, 8]


def test_a_sparkline_shows_gaps_and_makes_no_swing_of_the_last_digits():
    assert sparkline([0, 1, 2, math.nan, 4, 5, 6]) == "▁▂▃ ▅▆▇"
    assert sparkline([998.2001, 998.2002, 998.2]) == sparkline([0, 0, 0]) == "▄▄▄"
    assert sparkline([-1.7e308, 1.7e308]) == "▁▇"


def test_a_step_is_drawn_between_its_labels_over_a_time_axis():
    assert ["".join(line).rstrip() for line in plot([0] * 30 + [2] * 30, 30, 38, 5)] == [
        "     2 ┤               ⡤⠤⠤⠤⠤⠤⠤⠤⠤⠤⠤⠤⠤⠤⠤",
        "     1 ┤               ⡇",
        "     0 ┤⠠⠤⠤⠤⠤⠤⠤⠤⠤⠤⠤⠤⠤⠤⠤⠇",
        "       └──────────────┬──────────────┬",
        "       -30 s        -15 s          now",
    ]


def test_the_labels_are_round():
    assert labels(plot([3.433265, 3.18], 15, 60, 11)) == ["3.5", "3.4", "3.3", "3.2", "3.1"]
    assert labels(plot([270.6035, 289.2], 15, 60, 20)) == ["290", "285", "280", "275", "270"]
    assert " ".join(plot([1, 2], 300, 100, 9)[-1].axis.split()) == "-5 min -4 min -3 min -2 min -1 min now"


def test_nothing_is_drawn_without_a_number_or_without_room():
    assert plot([math.nan, math.inf], 15, 60, 9) == plot([1, 2], 15, 60, 4) == plot([1, 2], 15, 12, 9) == []


@seed(1)
@settings(max_examples=300, deadline=None, database=None)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8), st.integers(5, 40))
def test_any_numbers_fit_between_the_labels(series, height):
    lines = plot(series, 15, 60, height)
    assert [len("".join(line)) for line in lines] == [60] * height
    highest, *_, lowest = map(Decimal, labels(lines))
    assert lowest <= Decimal(repr(min(series))) <= Decimal(repr(max(series))) <= highest
