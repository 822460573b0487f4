"""The report to sign: its title block, a fresh reading of every station, and the page."""

from dataclasses import asdict, replace
from datetime import datetime
from functools import partial
from pathlib import Path

from profitool.base.errors import InputError
from profitool.bus.backend import AskingBackend, Mode
from profitool.bus.connect import read_only
from profitool.bus.master import Class1Master
from profitool.bus.session import Session
from profitool.jobs.plant_backup import PlantResult, diff_plant, require_backups, with_comparisons
from profitool.jobs.reading import dump
from profitool.model.hand_over import TitleBlock, title_text
from profitool.model.plant import Plant
from profitool.report.formats import Format, format_of, plant_report, write_document
from profitool.report.plant_text import summary_text
from profitool.tui.jobs.backup_jobs import note_comparisons
from profitool.tui.jobs.job import KEEPS_EARLIER_FILE, Job


async def write_report(job: Job) -> bool:
    ui = job.ui
    if ui.snapshot.plant is None:
        raise InputError("There is no plant to report on.", "Ctrl-O opens a port.")
    known, lines = asdict(ui.draft.file.title_block), ["It is printed on the first page. You can leave it empty."]
    title = TitleBlock(**{name: await ui.prompt(name.title(), title_text, known[name], lines) for name in known})
    if ui.draft.file.stations:
        ui.draft.set_title_block(title)
    usual = ui.folder / f"report-{datetime.now().astimezone():%Y%m%d}.html"
    path = await ui.prompt_path("Save the report as", _page, str(usual), [KEEPS_EARLIER_FILE])
    plant, compared = await job.on_bus(partial(_read, job)) if ui.may_send else (ui.snapshot.plant, None)
    plant = with_comparisons(plant, compared) if compared else plant
    page = await job.beside_the_bus("Writing the page", partial(plant_report, plant, title))
    kept = write_document(path, page, keeps_earlier=True)
    if compared:
        note_comparisons(job, compared)
    ui.records.note_report(path, plant.stations)
    job.tell(summary_text(plant), "")
    job.tell(*([f"The earlier {path} is kept as {kept}."] if kept else []))
    job.tell(f"Wrote {path.resolve()}.", "Open it in a browser, and print it from there.")
    return True


def _page(path: Path) -> Path:
    format_of(path, [Format.HTML])
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}.")
    return path


def _read(job: Job, session: Session) -> tuple[Plant, PlantResult | None]:
    """The settings come first, since they take longest and the values must be fresh."""
    compared = _compare_with_backups(job, session)
    if session.mode is Mode.READ_ONLY:
        read_only(session, job.ui.draft.plan)  # which may have changed since it was saved
    with job.progress("Reading every station") as advance:
        if isinstance(session.backend, AskingBackend):
            addresses = list(session.records) if job.ui.is_modbus else ()  # such a line is too slow to be scanned
            return dump(session, advance, addresses), compared
        assert isinstance(session.backend, Class1Master)
        session.backend.inspect_all(advance)
        return replace(session.plant(), scanned=False, planned=True), compared


def _compare_with_backups(job: Job, session: Session) -> PlantResult | None:
    try:
        folder = require_backups(job.ui.records.backup_folder).path
    except InputError as error:
        job.tell(f"No setting is compared with a backup. {error.message}", "")
        return None
    with job.progress_in_per_cent("Comparing the settings with the backups") as advance:
        compared = diff_plant(session, folder, advance, list(session.records))
    if compared.stopped_by:
        raise compared.stopped_by
    return compared
