import pytest

from profitool.dp.set_prm import PrmFlag, SetPrm, watchdog_factors


def test_set_prm_from_an_analyser_listing():
    raw = bytes.fromhex("B8 01 63 0B 05 AA 22")
    flags = PrmFlag.LOCK_REQ | PrmFlag.SYNC_REQ | PrmFlag.FREEZE_REQ | PrmFlag.WD_ON
    parameters = SetPrm(0x05AA, flags, (1, 99), min_tsdr_bits=11, groups=0x22)
    assert (SetPrm.parse(raw), parameters.build(), parameters.watchdog_ms(dpv1=False)) == (parameters, raw, 990)


def test_only_a_dpv1_slave_counts_its_watchdog_in_milliseconds():
    parameters = SetPrm.parse(bytes.fromhex("88 0A 0A 0B 05 AA 00 04 00 00"))
    assert (parameters.watchdog_ms(dpv1=True), parameters.watchdog_ms(dpv1=False)) == (100, 1000)


@pytest.mark.parametrize(("wanted", "given"), [(10, 10), (15, 20), (2000, 2000), (2570, 2580), (650_250, 650_250)])
def test_the_watchdog_is_never_shorter_than_asked(wanted, given):
    first, second = watchdog_factors(wanted)
    assert first * second * 10 == given
    assert max(first, second) <= 255
