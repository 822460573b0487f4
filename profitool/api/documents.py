"""The functions that return what their command prints with --json, so that both keep one promise and one schema."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from profitool.api.arguments import File, bus_flags, checked_addresses, optional_path, path_of, require_within
from profitool.base.errors import InputError
from profitool.base.pasted import read_pasted
from profitool.decode.values import InputDecoder, device_status
from profitool.jobs.decode import decode_pasted_diagnosis, described, given_slots
from profitool.model.values import StatusMode
from profitool.plan.bus_file import read_bus_file
from profitool.plan.planner import plan_for_download, plan_station
from profitool.plan.slots import describe_station
from profitool.plan.specs import ModuleSpec, StationSpec
from profitool.report.declaration import Json, to_json
from profitool.report.plans import BusPlanJson, station_plan_json
from profitool.report.plant_json import DiagnosisJson, PlantJson, StatusJson, inputs_json

_Mode = Literal["classic", "condensed"]


def validate(bus_file: File, *, subsystem: int | None = None, encoding: str | None = None) -> dict[str, Any]:
    """Check a bus file, as `profitool validate` does. A plan with errors is a result whose `ok` is false.

    A STEP 7 export may stand for it: `subsystem` chooses a DP master system, and `encoding` a code page.
    Raises `InputError` if the file cannot be read.
    """
    return _document(BusPlanJson.of(plan_for_download(read_bus_file(path_of(bus_file), subsystem, encoding))))


def validate_station(
    *,
    device: str | None = None,
    gsd: File | None = None,
    modules: Sequence[str | int] = (),
    parameters: Mapping[str, str | int] | None = None,
    status_mode: _Mode | None = None,
) -> dict[str, Any]:
    """Check one station. The arguments mean what the same keys mean in a bus file.

    Returns the document of `profitool validate`. Raises `InputError` for an unknown device or an unreadable GSD file.
    """
    spec = StationSpec(
        None,
        modules=tuple(map(ModuleSpec, _module_names(modules))) or None,
        status_mode=_mode(status_mode),
        parameters=dict(parameters or {}),
    )
    return _document(station_plan_json(plan_station(spec, description=describe_station(device, optional_path(gsd)))))


def decode_diagnosis(
    data: bytes | str,
    *,
    device: str | None = None,
    gsd: File | None = None,
    modules: Sequence[str | int] = (),
    status_mode: _Mode | None = None,
) -> dict[str, Any]:
    """Read a Slave_Diag reply, as `profitool decode diag` does. Text is read as there.

    Raises `InputError` for bytes that are no such reply.
    """
    named = described(device, optional_path(gsd))
    diagnosis, _ = decode_pasted_diagnosis(_bytes(data), named, _mode(status_mode), _module_names(modules))
    return _document(DiagnosisJson.of(diagnosis))


def decode_status(status: int, *, device: str | None = None, status_mode: _Mode | None = None) -> dict[str, Any]:
    """Read the status byte of a PA value, as `profitool decode status` does. Raises `InputError` if it is none."""
    require_within("status", status, 0, 255)
    return _document(StatusJson.of(device_status(status, described(device, None), _mode(status_mode))))


def decode_inputs(
    data: bytes | str,
    *,
    device: str | None = None,
    gsd: File | None = None,
    modules: Sequence[str | int] = (),
    status_mode: _Mode | None = None,
) -> dict[str, Any]:
    """Read a station's cyclic input bytes, as `profitool decode inputs` does. Text is read as there.

    Raises `InputError` for bytes that do not fit the modules.
    """
    description = describe_station(device, optional_path(gsd))
    decoder = InputDecoder(description, given_slots(description, _module_names(modules)), _mode(status_mode))
    return _document(inputs_json(description.ident, description.name, decoder.decode(_bytes(data))))


def dump(
    bus_file: File | None = None,
    *,
    port: str | None = None,
    addresses: Sequence[int] = (),
    baud: int | None = None,
    master: int | None = None,
    timeout_ms: float | None = None,
) -> dict[str, Any]:
    """Read a PROFIBUS plant without changing it, as `profitool dump` does. Arguments override the bus file.

    Raises `BusError`, having sent nothing, if another master is on the bus.
    """
    from profitool.bus.connect import connect  # only this function needs pyserial
    from profitool.jobs import reading

    addresses, flags = checked_addresses(addresses, 126), bus_flags(port, baud, master, timeout_ms)
    with connect(flags.target(optional_path(bus_file), addresses)) as session:
        return _document(PlantJson.of(reading.dump(session, addresses=addresses)))


def _document(content: Json) -> dict[str, Any]:
    """Through its text, so that no private type, such as an enum, reaches the caller."""
    document: dict[str, Any] = json.loads(to_json(content, indent=None))
    return document


def _bytes(data: bytes | str) -> bytes:
    return read_pasted(data, lambda note: None) if isinstance(data, str) else bytes(memoryview(data))


def _module_names(modules: Sequence[str | int]) -> list[str]:
    if isinstance(modules, str):
        raise InputError(f"modules must be a list, such as [{modules!r}].")
    return [str(module) for module in modules]


def _mode(name: str | None) -> StatusMode | None:
    if name not in (None, *StatusMode):
        raise InputError(f'status_mode must be "classic" or "condensed", not {name!r}.')
    return None if name is None else StatusMode(name)
