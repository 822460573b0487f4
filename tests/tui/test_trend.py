import math
from datetime import UTC, datetime, timedelta

from profitool.model.plant import Origin, Plant, Station, StationState
from profitool.model.values import Value
from profitool.tui.trend import Trends, plot


def flow(number, unit="kg/h", stale=False):
    return Value(1, "Flow", number, unit, None, b"", 0, stale=stale)


def trends_of(values):
    trends = Trends()
    for at, value in enumerate(values):
        origin = Origin("sim", None, True, datetime(2026, 1, 1, tzinfo=UTC) + timedelta(seconds=at / 2), "1")
        trends.take(Plant(origin, (Station(5, StationState.DATA_EXCHANGE, values=(value,)),)))
    return trends


def test_a_stale_value_and_another_unit_are_gaps():
    trends = trends_of([flow(1), flow(1, stale=True), flow(9, "t/h"), flow(2)])
    assert [None if math.isnan(each) else each for each in trends.series(5, flow(0))[-4:]] == [1, None, None, 2]


def test_only_the_last_five_minutes_are_kept():
    assert trends_of(map(flow, range(1000))).series(5, flow(0)) == list(range(400, 1000))


def test_a_ramp_is_drawn_from_bottom_left_to_top_right():
    assert plot([0, 1, 2, 3], width=2, height=1) == [("3", "⡠⠊")]


def test_any_float_can_be_plotted():
    assert plot([math.nan, math.inf], 10, 3) == []
    assert [label for label, _ in plot([-1.7e308, 1.7e308], 10, 2)] == ["1.7e+308", "-1.7e+308"]
    assert [label for label, _ in plot([5.0, 5.0], 10, 3)] == ["", "5", ""]
