"""A bus file from what the plant already has: a PLC's project, a capture, a dump, or the stations on a bus."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from profitool.base.errors import InputError
from profitool.base.files import decode_text, read_head
from profitool.base.hexbytes import format_ident
from profitool.dp.set_prm import STANDARD_BYTES, SetPrm
from profitool.fdl.rates import DEFAULT_RATE
from profitool.gsd.files import read_gsd
from profitool.jobs.analyze import analyze
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Plant, Station, StationState
from profitool.plan.bus_file import is_export, read_bus_file, refuse_export_options
from profitool.plan.naming import with_names
from profitool.plan.planner import free_master_address, plan_bus, with_suited_watchdogs
from profitool.plan.specs import BusFile, BusSettings, OtherStation, StationSpec

_BLANKS = str.maketrans("", "", " \t\n")
_RECORD_A_START_UP = "Record while the PLC starts the stations, or use `profitool new --port PORT --join`."


def bus_file_from(
    source: Path,
    read_dump: Callable[[Path], Plant],
    subsystem: int | None = None,
    encoding: str | None = None,
    gsd_paths: Sequence[Path] = (),
    override: Callable[[BusSettings], BusSettings] = lambda settings: settings,
) -> BusFile:
    """From a STEP 7 export, a dump or a capture. Its `findings` say what the source left open.

    `read_dump` is `report.dump_file`'s, which lies above the jobs. `override` applies the user's flags to the settings.
    """
    if is_export(source):
        project = read_bus_file(source, subsystem, encoding)
        return _finished(replace(project, settings=override(project.settings)), gsd_paths)
    refuse_export_options(source, subsystem, encoding)
    is_json = decode_text(read_head(source)).translate(_BLANKS).startswith('{"')
    plant = read_dump(source) if is_json or source.suffix.lower() == ".json" else analyze(source)[0].plant
    if not any(map(_has_configuration, plant.stations)):
        raise InputError(f"{source} shows no PROFIBUS station's ident and configuration.", _RECORD_A_START_UP)
    taken = (*plant.masters, *(station.address for station in plant.stations))
    heard = BusSettings(baud=plant.origin.baud or DEFAULT_RATE, master=free_master_address(taken))
    found = bus_file_of_plant(plant, settings := override(heard), gsd_paths)
    notes = [f"From {source.name}."] + ["Its stations were simulated."] * bool(plant.origin.simulated)
    findings = list(found.findings)
    if plant.origin.baud is None and settings.baud == heard.baud:
        message = f"{source.name} does not give the rate."
        findings.append(Finding(Severity.WARNING, "rate_unknown", message, "Set baud in the bus file."))
        notes.append(f"{message} Check baud below.")
    return replace(found, notes=(*notes, *found.notes), findings=tuple(findings))


def bus_file_of_plant(plant: Plant, settings: BusSettings, gsd_paths: Sequence[Path] = ()) -> BusFile:
    """A station whose configuration was not seen keeps its address, and nothing is made up for it."""
    known = [station for station in plant.stations if _has_configuration(station)]
    unknown = [station for station in plant.stations if not _has_configuration(station)]
    bus_file = BusFile(
        settings,
        tuple(map(_station, known)),
        others=tuple(OtherStation(each.address, each.tag, _model(each)) for each in unknown),
        findings=tuple(finding for station in plant.stations for finding in _doubts(station)),
    )
    return _finished(bus_file, gsd_paths)


def doubts_of(bus_file: BusFile) -> list[Finding]:
    """What its source left open, and the stations that have no GSD file."""
    missing = (finding for finding in plan_bus(bus_file).findings if finding.code in ("no_gsd", "bytes_unknown"))
    told = {finding.station for finding in bus_file.findings if finding.code == "config_unknown"}
    return [*bus_file.findings, *(finding for finding in missing if finding.station not in told)]


def _finished(bus_file: BusFile, gsd_paths: Sequence[Path]) -> BusFile:
    by_ident = {read_gsd(path).ident: path for path in gsd_paths}
    for ident, path in by_ident.items():
        if all(spec.ident != ident for spec in bus_file.stations):
            raise InputError(f"{path} is for ident {format_ident(ident)}, which none of the stations has.")
    stations = (with_names(replace(spec, gsd=by_ident.get(spec.ident or 0, spec.gsd))) for spec in bus_file.stations)
    return with_suited_watchdogs(replace(bus_file, stations=tuple(stations)))


def _has_configuration(station: Station) -> bool:
    return station.ident is not None and bool(station.chk_cfg)


def _model(station: Station) -> str | None:
    return station.model or (None if station.ident is None else f"Ident {format_ident(station.ident)}")


def _station(station: Station) -> StationSpec:
    notes = tuple(finding.message for finding in _doubts(station))
    spec = StationSpec(station.address, station.tag, ident=station.ident, chk_cfg=station.chk_cfg, notes=notes)
    if station.set_prm is None or len(station.set_prm) < STANDARD_BYTES:
        return spec
    standard, user_prm = station.set_prm[:STANDARD_BYTES], station.set_prm[STANDARD_BYTES:]
    return replace(spec, ident=SetPrm.parse(standard).ident, standard_prm=standard, user_prm=user_prm)


def _doubts(station: Station) -> Iterator[Finding]:
    def doubt(code: str, message: str, hint: str) -> Finding:
        return Finding(Severity.WARNING, code, message, hint, station.address)

    if not _has_configuration(station):
        yield doubt(
            "config_unknown", "Its configuration was not seen, so only its address is kept.", _RECORD_A_START_UP
        )
        return
    if station.state is StationState.REFUSED:
        yield doubt("start_up_refused", "It refused its start-up, so these bytes may be wrong.", "Run `validate`.")
    if station.set_prm is None and station.state is not StationState.WAITING:
        message = "The user parameters that its master sends were not seen, so they may differ from those here."
        yield doubt("user_prm_unknown", message, "To get them, record the PLC's start-up.")
