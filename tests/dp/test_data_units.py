import pytest

from profitool.base.errors import InputError
from profitool.dp import requests
from profitool.dp.identifiers import data_lengths, parse_identifiers
from profitool.dp.set_prm import PrmFlag, SetPrm, watchdog_factors
from profitool.dp.slave_diag import SlaveDiag


@pytest.mark.parametrize(
    ("config", "inputs", "outputs"),
    [
        ("00", 0, 0),
        ("10", 1, 0),
        ("21", 0, 2),
        ("F1", 4, 4),
        ("94", 5, 0),
        ("42 84 08 05", 5, 0),
        ("82 84 08 05", 0, 5),
        ("C1 81 84 85", 5, 2),
        ("96 A4", 7, 5),
        ("4F 84 10", 6, 0),
        ("40 7F", 128, 0),
    ],
)
def test_identifier_lengths(config, inputs, outputs):
    assert data_lengths(bytes.fromhex(config)) == (inputs, outputs)


def test_a_cut_off_identifier_says_where():
    with pytest.raises(InputError, match="42 84 at byte 1"):
        parse_identifiers(bytes.fromhex("94 42 84"))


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


@pytest.mark.parametrize(
    ("text", "flags", "master"),
    [
        ("02 05 00 FF 80 E0", ("station_not_ready", "prm_req"), None),
        ("06 05 00 FF 80 E0", ("station_not_ready", "cfg_fault", "prm_req"), None),
        ("00 0E 00 01 80 E0", ("stat_diag", "wd_on"), 1),
        ("40 84 80 02 80 E0", ("prm_fault", "deactivated", "ext_diag_overflow"), 2),
    ],
)
def test_standard_diagnosis(text, flags, master):
    diag = SlaveDiag.parse(bytes.fromhex(text))
    assert (diag.flag_names, diag.master, diag.ident) == (flags, master, 0x80E0)
    assert diag.build() == bytes.fromhex(text)


def test_set_slave_add_never_locks_the_address():
    assert requests.set_slave_add(126, 5, 0x3435).data == bytes.fromhex("05 34 35 00")
