import pytest

from profitool.base.errors import DeviceError, InputError
from profitool.jobs.guided import check_ready, find_job, run_job
from tests.pa_rig import PaRig

H = bytes.fromhex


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


def test_a_job_needs_its_function_and_its_meter():
    rig = PaRig()
    rig.meter().memory["FLOW.VERIMASS_ON_OFF"] = 0
    with rig.session() as session:
        with pytest.raises(DeviceError, match="VERIMASS_FEATURE_CODE"):
            check_ready(session, find_job(session, "verimass"))
        with pytest.raises(InputError, match=r"No job 'zero'.*\n?.*`param job verimass`"):
            find_job(session, "zero")
