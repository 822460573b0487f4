import re

import pytest

from profitool.pa.units import PROFILE_3_UNITS, total_unit, unit_name, unit_text


def test_a_unit_is_shown_with_its_code():
    assert [unit_text(code) for code in (1088, 1089, 1349, 73, 1646, 1521)] == [
        "kg (1088)",
        "g (1089)",
        "m³/h (1349)",
        "kg/s (73)",
        "unknown unit (1646)",
        "the vendor's own unit (1521)",
    ]


@pytest.mark.parametrize(
    ("flow", "total"),
    [(1324, 1088), (1328, 1092), (1349, 1034), (1352, 1038), (1363, 1048), (73, 61), (28, 43)]
    + [(1590, 1573), (1598, 1575), (1361, 1053), (1196, 1172), (1513, 1036), (1644, 1641), (1336, 1095)]
    + [(code, None) for code in (1097, 1001, 1088, 1366, 1521)],
)
def test_a_total_s_unit_is_the_flow_s_without_the_time(flow, total):
    assert total_unit(flow) == total


def test_the_fsm4000_manual_has_the_same_numbering(test_data):
    manual = (test_data / "manuals" / "abb-fsm4000-ff.txt").read_text(encoding="utf-8")
    printed = dict(re.findall(r"(?m)^(1[03]\d\d): (\S+)$", manual))
    spelt_out = {"ugl": "US gal", "igl": "imp gal", "usmgd": "million US gal/d"}
    times = {"s": "s", "m": "min", "h": "h", "d": "d"}
    spelt_out |= {
        f"{short}p{key}": f"{long} gal/{times[key]}" for short, long in [("usg", "US"), ("ig", "imp")] for key in times
    }
    assert len(printed) > 40
    for code, name in printed.items():
        assert unit_name(int(code)) == spelt_out.get(name, re.sub("/m$", "/min", name.replace("3", "³")))


def test_every_code_of_table_63_has_a_name():
    assert list(PROFILE_3_UNITS) == [*range(1000, 1521), *range(1551, 1646), *range(1995, 2000)]
    named = {1061: "m/s", 1077: "Hz", 1132: "MPa", 1281: "Ω", 1422: "pH", 1552: "µS/cm", 1590: "Nm³/h", 1636: "hl/d"}
    assert {code: unit_name(code) for code in named} == named
