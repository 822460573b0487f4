import pytest

from profitool.base.errors import InputError
from profitool.fdl.rates import parse_rate, require_dp_rate
from profitool.fdl.timing import Coupler, derive_timing


@pytest.mark.parametrize(
    ("arguments", "slot", "min_tsdr", "max_tsdr"),
    [
        ((19_200,), 100, 11, 60),
        ((1_500_000,), 300, 11, 150),
        ((12_000_000,), 1000, 11, 800),
        ((93_750, 1000), 1015, 11, 1000),
        ((45_450, 250), 640, 11, 400),
        ((93_750, 1000, Coupler.SK1), 4095, 22, 1000),
        ((93_750, 1000, Coupler.SK1, 253), 7192, 22, 1000),
    ],
)
def test_timing_follows_rate_gsd_and_coupler(arguments, slot, min_tsdr, max_tsdr):
    timing = derive_timing(*arguments)
    assert (timing.slot_bits, timing.min_tsdr_bits, timing.max_tsdr_bits) == (slot, min_tsdr, max_tsdr)


def test_idle_times():
    timing = derive_timing(3_000_000)
    assert timing.idle_after_reply_s == pytest.approx((35 + 2 * 4 + 3) / 3e6)
    assert timing.idle_after_broadcast_s == pytest.approx(250 / 3e6)


@pytest.mark.parametrize(
    ("text", "baud"), [("93750", 93_750), ("93.75k", 93_750), ("45,45 kbit/s", 45_450), ("1.5M", 1_500_000)]
)
def test_rates_as_people_write_them(text, baud):
    assert parse_rate(text) == baud


@pytest.mark.parametrize(("text", "cause"), [("fast", "not a bit rate"), ("115200", "9.6k"), ("31.25k", "coupler")])
def test_a_rate_that_cannot_work_is_explained(text, cause):
    with pytest.raises(InputError, match=cause):
        require_dp_rate(parse_rate(text))
