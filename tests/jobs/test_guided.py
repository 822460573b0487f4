import math
import re
import struct
from pathlib import Path

import pytest

from profitool.base.errors import DeviceError, InputError
from profitool.cli.console import Terminal
from profitool.devices.family import DEVICES_FOLDER
from profitool.jobs.guided import add_details, check_ready, find_job, flow_problem, question_for, read_history, run_job
from profitool.parameters.codec import encode
from profitool.procedures.guided import guide
from tests.pa_rig import PaRig

H = bytes.fromhex
MANUAL = Path(__file__).parents[2] / "docs" / "device-parameters.md"
PROFIBUS_TOML = """
profile_revision = "3.02"
device = [{ name = "acme", model = "Acme", idents = [0x1234] }]
"""


@pytest.fixture
def acme(device_folder):
    """A user's family, with the files that the manual shows."""
    folder = device_folder / "acme"
    folder.mkdir(parents=True)
    gsd = (DEVICES_FOLDER / "profile" / "profitool_profile_9740.gsd").read_bytes()
    (folder / "acme.gsd").write_bytes(gsd.replace(b"0x9740", b"0x1234"))
    (folder / "profibus.toml").write_text(PROFIBUS_TOML, encoding="utf-8")
    for name, text in re.findall(r"```toml\n# (\S+)\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.S):
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def test_verimass_is_followed_for_its_twelve_minutes_on_one_connection():
    rig, steps = PaRig(), []
    with rig.session() as session:
        result = run_job(session, find_job(session, "verimass"), lambda *step: steps.append(step))
    assert (result.ok, result.verdict.text, len(result.results)) == (True, "done (3)", 4)
    assert (rig.units(0x5F), len(rig.units(0x57))) == ([H("5F 11 22 01 01")], 1)
    assert (steps[0], steps[-1][0] > 715) == ((0, 720), True)


@pytest.mark.parametrize(
    ("state", "summary"), [("03", "never showed"), ("81", "never showed"), ("01", "still running after 30 minutes")]
)
def test_an_old_or_missing_result_is_never_reported_as_success(state, summary):
    rig = PaRig()
    rig.answer("5E 11 1B", f"5E 11 1B 01 {state}")
    with rig.session() as session:
        result = run_job(session, find_job(session, "verimass"))
    assert (result.ok, summary in result.summary) == (False, True)


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ("5E 0C 25 05 40 C0 00 00 80", "measures a flow of 6 kg/h"),  # the range is 1000 kg/h
        ("5E 0C 25 05 C0 C0 00 00 80", "measures a flow of -6 kg/h"),
        ("5E 0C 25 05 00 00 00 00 24", "gives no good value"),
        ("5E 0C 25 05 7F C0 00 00 80", "gives no good value"),
        ("DE 80 C2 00", "not known whether there is a flow"),
        ("DE 80 B0 00", "not known whether there is a flow.*invalid index"),
        ("5E 0C 25 05 40 80 00 00 80", None),
    ],
)
def test_a_baseline_starts_only_on_evidence_that_nothing_flows(reply, words):
    rig = PaRig()
    rig.answer("5E 0C 25", reply)
    with rig.session() as session:
        job = find_job(session, "verimass-baseline")
        if words is None:
            assert flow_problem(session, job) is None
            return
        with pytest.raises(DeviceError, match=f"{words}.*was not started.*--force"):
            guide(Terminal(has_agreed=True), session, "verimass-baseline")
    assert rig.units(0x5F) == []


def test_a_simulation_switch_that_is_withheld_leaves_the_flow_unknown():
    rig = PaRig()
    rig.answer("5E 0C 25", "5E 0C 25 05 00 00 00 00 80")
    with rig.session() as session:
        job, place = (
            find_job(session, "verimass-baseline"),
            session.device.parameters.find("SIMULATION_SWITCH").location,
        )
        rig.answer(f"5E {place.slot:02X} {place.index:02X}", "DE 80 C2 00")
        assert "not known whether there is a flow" in flow_problem(session, job)


def test_the_history_has_details_only_of_an_alarm_that_was_selected():
    rig = PaRig()
    rig.meter().set_alarm("SENSOR_SOILING_ALARM")
    with rig.session() as session:
        assert [each.count for each in add_details(session, read_history(session))] == [1]
        rig.answer("5E 00 38", "5E 00 38 01 00")
        assert [each.count for each in add_details(session, read_history(session))] == [None]


def test_a_job_needs_its_function_and_its_meter():
    rig = PaRig()
    rig.meter().memory["FLOW.VERIMASS_ON_OFF"] = 0
    with rig.session() as session:
        with pytest.raises(DeviceError, match="VERIMASS_FEATURE_CODE"):
            check_ready(session, find_job(session, "verimass"))
        with pytest.raises(InputError, match=r"No job 'zero'.*\n?.*`param job verimass`"):
            find_job(session, "zero")


def self_test(ohms, end_state=2):
    rig = PaRig("acme")
    rig.answer("5E 00 3A", "5E 00 3A 04" + struct.pack(">f", ohms).hex())
    memory = rig.meter().memory
    memory["PB.TEST_STATE"] = 1

    def end(seconds, total):
        memory["PB.TEST_STATE"] = end_state

    with rig.session() as opened:
        result = run_job(opened, find_job(opened, "self-test"), end)
    assert rig.units(0x5F) == [H("5F 00 38 01 01")]
    return result


@pytest.mark.parametrize(
    ("ohms", "end_state", "ok", "summary"),
    [
        (50, 2, True, "The coil is sound."),
        (60, 2, True, "The coil is sound."),
        (61, 2, False, "The coil's resistance is outside 40 to 60 Ω."),
        (39, 2, False, "The coil's resistance is outside 40 to 60 Ω."),
        (math.nan, 2, False, "The coil's resistance is outside 40 to 60 Ω."),
        (50, 0, False, "The self-test failed."),
    ],
)
def test_a_users_job_is_run_and_judged(acme, ohms, end_state, ok, summary):
    result = self_test(ohms, end_state)
    assert (result.ok, result.summary) == (ok, summary)


def test_a_value_that_is_no_number_never_slips_past_a_limit_into_a_good_outcome(acme):
    job = (acme / "jobs.toml").read_text(encoding="utf-8").partition("[[job.outcome]]")[0]
    outcomes = """outcome = [
        { parameter = "PB.COIL_OHMS", at_least = 60, ok = false, text = "Too high." },
        { parameter = "PB.TEST_STATE", among = [2], ok = true, text = "Good." },
    ]"""
    (acme / "jobs.toml").write_text(job + outcomes, encoding="utf-8")
    assert not self_test(math.nan).ok
    assert [self_test(ohms).summary for ohms in (50, 70, math.nan)] == [
        "Good.",
        "Too high.",
        "The self-test gave no known result.",
    ]


def test_a_users_job_says_the_hazard_of_its_write(acme):
    with PaRig("acme").session() as opened:
        assert question_for(find_job(opened, "self-test")) == (
            "The output is frozen during the test. Put the control loop in manual. Start the self-test?"
        )
        with pytest.raises(InputError, match="No alarm history"):
            read_history(opened)


def test_a_users_checklist_is_read(acme):
    rig = PaRig("acme")
    rig.answer("5E 00 3A", "5E 00 3A 04 42 48 00 00")
    rig.write("PB.TEST_MODE", "on")
    station = rig.inspected()
    assert {fact.key: fact.text for fact in station.identity}["coil_ohms"] == "50.0"
    assert [(each.message, each.hint) for each in station.findings if each.code == "simulation_on"] == [
        ("The test mode is on (1), so the flow reads zero.", "Write off to TEST_MODE.")
    ]


def test_a_users_family_without_tables_has_the_profiles_names(acme):
    for path in acme.glob("*.toml"):
        if path.name != "profibus.toml":
            path.unlink()
    rig = PaRig("acme")
    rig.write("AI1.PV_FTIME", "2")
    with rig.session() as opened:
        assert (opened.device.identity.device, opened.notes) == ("acme", ())
        with pytest.raises(InputError, match="No job 'zero'"):
            find_job(opened, "zero")


def test_a_job_is_run_by_its_name(acme, profitool, tmp_path):
    bus = tmp_path / "bus.toml"
    bus.write_text('[bus]\nport = "sim"\n[[station]]\naddress = 5\ndevice = "acme"\n', encoding="utf-8")
    command = ("param", "job", "self-test", "--bus", bus, "--address", 5)
    assert profitool(*command).exit_code == 2
    result = profitool(*command, "--yes", "--json")
    assert (result.exit_code, result.json["job"]) == (1, "self-test")
    assert "never showed the self-test as running" in result.json["summary"]


def test_the_times_of_a_past_alarm_are_days_and_milliseconds():
    rig = PaRig()
    rig.meter().set_alarm("SENSOR_SOILING_ALARM")
    record = {"count": 4, "active_ms": 1500, "active_days": 1, "last_ms": 2500, "last_day": 2}
    with rig.session() as session:
        raw = encode(session.device.parameters.find("DIAG_IDX_DETAILS_HISTORY"), record)
        rig.answer("5E 00 3C", f"5E 00 3C {len(raw):02X} {raw.hex()}")
        (past,) = add_details(session, read_history(session))
    assert (past.count, past.active_s, past.last_s) == (4, 86_401.5, 172_802.5)


@pytest.mark.parametrize("full_scale", ["DE 80 C2 00", "5E 0C 5B 04 7F C0 00 00"])
def test_without_a_full_scale_any_flow_counts(full_scale):
    rig = PaRig()
    rig.answer("5E 0C 25", "5E 0C 25 05 3A 83 12 6F 80")
    rig.answer("5E 0C 5B", full_scale)
    with rig.session() as session:
        assert "measures a flow of 0.001 kg/h." in flow_problem(session, find_job(session, "verimass-baseline"))


def test_a_job_that_takes_some_seconds_to_show_as_running_is_waited_for(acme):
    rig = PaRig("acme")
    rig.answer("5E 00 3A", "5E 00 3A 04" + struct.pack(">f", 50).hex())
    memory, states = rig.meter().memory, iter([2, 2, 1, 2])
    memory["PB.TEST_STATE"] = 2

    def go_on(seconds, total):
        memory["PB.TEST_STATE"] = next(states)

    with rig.session() as opened:
        assert run_job(opened, find_job(opened, "self-test"), go_on).ok
