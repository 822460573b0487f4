import pytest

from profitool.analysis.telegram_lines import clock_text, summary
from profitool.fdl.telegram import parse


@pytest.mark.parametrize(
    ("raw", "words"),
    [
        ("E5", "short acknowledge"),
        ("DC 03 02", "2 > 3 token"),
        ("10 08 02 49 53 16", "2 > 8 FDL status request"),
        ("10 02 08 00 0A 16", "8 > 2 OK: slave"),
        ("10 02 08 03 0D 16", "8 > 2 service not active (RS)"),
        ("10 08 02 7D 87 16", "2 > 8 Data_Exchange request"),
        ("10 08 02 41 4B 16", "2 > 8 unknown request (reserved function 1)"),
        ("68 04 04 68 02 05 0A 01 12 16", "5 > 2 Data_Exchange reply, new diagnosis waiting (DH): 01"),
        ("68 07 07 68 FF 81 46 3A 3E 00 00 3E 16", "1 > all Global_Control request: Operate; all groups"),
        (
            "A2 81 88 08 3E 3C 02 05 00 FF 80 E0 F1 16",
            "8 > 1 Slave_Diag reply: station_not_ready prm_req, no master, ident 0x80E0",
        ),
        (
            "68 09 09 68 FF 81 44 34 36 5D 00 84 00 0F 16",
            "1 > all unknown request (SDN low to SAP 52 from SAP 54): 5D 00 84 00",
        ),
        ("68 05 05 68 86 81 5C 30 32 C5 16", "1 > 6 DP-V1 request: poll"),
        ("68 09 09 68 86 81 7C 30 32 5E 01 00 0C 50 16", "1 > 6 DP-V1 request: Read slot 1 index 0, up to 12 bytes"),
        ("68 06 06 68 86 81 7C 30 32 5E 43 16", "1 > 6 DP-V1 request: 5E (not understood)"),
    ],
)
def test_a_telegram_in_one_line(raw, words):
    assert " ".join(summary(parse(bytes.fromhex(raw))).split()) == words


@pytest.mark.parametrize(
    ("time", "text"), [(3723.25, "01:02:03.250"), (-0.5, "-00:00:00.500"), (-1e-5, "00:00:00.000")]
)
def test_a_time_before_an_analyzers_trigger_has_a_minus(time, text):
    assert clock_text(time) == text
