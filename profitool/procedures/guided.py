"""A family's guided job, such as a zero adjustment, and a meter's alarm history."""

from profitool.jobs.bus_thread import AbandonedError
from profitool.jobs.guided import (
    JobResult,
    PastAlarm,
    add_details,
    check_ready,
    details_question,
    find_job,
    flow_problem,
    question_for,
    require_no_flow,
    run_job,
)
from profitool.jobs.person import Person, agree
from profitool.parameters.access import OpenDevice


def guide(person: Person, opened: OpenDevice, name: str, force: bool = False) -> JobResult:
    """Only `force` starts a job that needs the flow stopped while the meter does not show that it is."""
    job = find_job(opened, name)
    check_ready(opened, job)
    is_asked = not person.has_agreed and job.start is not None
    flow = flow_problem(opened, job)
    if is_asked:
        agree(person, opened, question_for(job, flow))
    else:
        person.tell(job.precondition)
    if not force:
        require_no_flow(opened, job)  # afresh: the valves may have been closed during the question
    if flow and not is_asked:
        person.tell(flow)
    try:
        with person.progress(f"Running the {job.title} (seconds)") as advance:
            return run_job(opened, job, advance)
    except (KeyboardInterrupt, AbandonedError):
        person.tell(f"After the start, the meter continues the {job.title}. {job.state} shows its state.")
        raise


def with_details(person: Person, opened: OpenDevice, history: tuple[PastAlarm, ...]) -> tuple[PastAlarm, ...]:
    """As it is, where the meter keeps none."""
    if not (history and (question := details_question(opened))):
        return history
    agree(person, opened, question)
    with person.progress("Reading the details") as advance:
        return add_details(opened, history, advance)
