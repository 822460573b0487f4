import pytest

from profitool.dp.slave_diag import SlaveDiag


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
