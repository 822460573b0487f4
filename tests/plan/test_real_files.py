from pathlib import Path

import pytest

from profitool.model.values import StatusMode
from profitool.plan.bus_file import parse_bus_file
from profitool.plan.bus_file_writer import bus_file_text
from profitool.plan.config_match import modules_from_cfg
from profitool.plan.planner import plan_station
from profitool.plan.specs import BusFile, ModuleSpec, StationSpec


@pytest.mark.parametrize(
    ("name", "chk_cfg", "input_bytes"),
    [
        ("pa039740.gsd", "94 41 84 85", 10),
        ("pa039742.gsd", "94 94 94 41 84 85", 20),
        ("eh3x152a.gsd", "42 84 08 05" * 6 + "41 84 85" * 3 + "82 84 08 05 20", 45),
        ("3KStrND.GSD", "5A", 22),
    ],
)
def test_defaults(plan, real_gsd, name, chk_cfg, input_bytes):
    station = plan(real_gsd(name))
    assert (station.findings, station.chk_cfg, station.input_bytes) == ((), bytes.fromhex(chk_cfg), input_bytes)


def test_a_module_that_the_gsd_lacks_lists_near_names(plan, real_gsd):
    (finding,) = plan(real_gsd("pa039740.gsd"), ["AI", "MODETOT_TOTAL"]).findings
    assert finding.code == "unknown_module"
    assert "Near names: 'SETTOT_TOTAL', 'SETTOT_MODETOT_TOTAL'" in finding.hint


def test_a_meter_under_a_profile_file_keeps_its_own_rules(plan, real_gsd):
    station = plan(real_gsd("pa039742.gsd"), device="mfc400")
    assert (station.ident, station.status_mode, station.description.name) == (0x9742, StatusMode.CLASSIC, "mfc400")


def test_the_et200s_gets_what_the_real_plc_sent(plan, real_gsd, test_data):
    capture = (test_data / "captures" / "et200s-startup-by-plc.txt").read_text(encoding="utf-8")
    frames = [bytes.fromhex(line) for line in capture.splitlines() if line.startswith("68")]
    set_prm, chk_cfg = (
        next(frame[9:-2] for frame in frames if (frame[4], frame[7]) == (0x88, sap)) for sap in (61, 62)
    )

    inputs = "6ES7 131-4BD01-0AA0 4DI DC24V"
    station = plan(real_gsd("SI0180E0.GSG"), ["6ES7 138-4CA01-0AA0 PM-E DC24V", inputs, inputs])

    assert station.findings == ()
    assert station.chk_cfg == chk_cfg
    assert station.set_prm.user_prm[20:] == set_prm[27:] == bytes.fromhex("20 01 00 18 18")


def test_another_vendors_prm_cond_is_switched(plan, real_gsd):
    station = plan(real_gsd("SAMS071D.gsd"), status_mode=StatusMode.CLASSIC)
    assert station.set_prm.user_prm == bytes.fromhex("80 00 08 05 41 00 00 00")


def test_profisafe_is_refused(plan, real_gsd):
    assert [finding.code for finding in plan(real_gsd("si01814E.GSD")).findings] == ["profisafe_module"]


def test_a_module_takes_parameters_by_text(plan, real_gsd):
    power = ModuleSpec("6ES7 138-4CA01-0AA0 PM-E DC24V", {"Diag: Fehlende Lastspannung L+": "freigeben"})
    assert plan(real_gsd("SI0180E0.GSG"), [power]).set_prm.user_prm[20:] == bytes.fromhex("20 01 01")


def test_every_real_file_plans_its_defaults_or_says_why_not(plan, test_data):
    paths = sorted((test_data / "gsd" / "files").iterdir())
    assert len(paths) >= 139
    for path in paths:
        station = plan(path)
        errors = {finding.code for finding in station.findings if finding.severity == "error"}
        assert errors <= {"no_modules", "master_file", "profisafe_module"}, path.name
        if errors:
            continue
        assert station.chk_cfg, path.name
        spec = StationSpec(5, gsd=path, modules=modules_from_cfg(station.chk_cfg, station.description))
        again = plan_station(spec, description=station.description)
        assert again.chk_cfg == station.chk_cfg or "ambiguous_module" in {f.code for f in again.findings}, path.name
        text = bus_file_text(BusFile(stations=(spec,)), Path("bus.toml"))
        assert parse_bus_file(text, Path("bus.toml")).stations[0].modules == spec.modules, path.name


def test_the_start_of_an_order_number_is_answered_with_the_whole_name(plan, real_gsd):
    (finding,) = plan(real_gsd("SI0180E0.GSG"), ["6ES7 138-4CA01"]).findings
    assert finding.hint.startswith("Near names: '6ES7 138-4CA01-0AA0 PM-E DC24V'")
