"""The public functions. Each returns what its command prints with --json, so both keep one promise and one schema."""

import json
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from profitool.base.errors import InputError
from profitool.base.hexbytes import parse_hex
from profitool.decode.values import InputDecoder, device_status
from profitool.fdl.rates import require_dp_rate
from profitool.jobs.decode import decode_pasted_diagnosis, described, given_slots
from profitool.model.values import StatusMode
from profitool.plan.bus_file import MAX_TIMEOUT_MS, read_bus_file
from profitool.plan.planner import plan_bus, plan_station
from profitool.plan.slots import describe_station
from profitool.plan.specs import ModuleSpec, StationSpec
from profitool.report.declaration import Json, to_json
from profitool.report.plans import bus_plan_json, station_plan_json
from profitool.report.plant_json import diagnosis_json, inputs_json, plant_json, status_json

_File = str | PathLike[str]
_Mode = Literal["classic", "condensed"]


def validate(bus_file: _File) -> dict[str, Any]:
    """Check a bus file, as `profitool validate` does. A plan with errors is a result whose `ok` is false."""
    return _document(bus_plan_json(plan_bus(read_bus_file(Path(bus_file)))))


def validate_station(
    *,
    device: str | None = None,
    gsd: _File | None = None,
    modules: Sequence[str | int] = (),
    parameters: Mapping[str, str | int] | None = None,
    status_mode: _Mode | None = None,
) -> dict[str, Any]:
    """Check one station. The arguments mean what the same keys mean in a bus file."""
    spec = StationSpec(
        None,
        modules=tuple(map(ModuleSpec, _module_names(modules))) or None,
        status_mode=_mode(status_mode),
        parameters=dict(parameters or {}),
    )
    return _document(station_plan_json(plan_station(spec, description=describe_station(device, _path(gsd)))))


def decode_diagnosis(
    data: bytes | str,
    *,
    device: str | None = None,
    gsd: _File | None = None,
    modules: Sequence[str | int] = (),
    status_mode: _Mode | None = None,
) -> dict[str, Any]:
    """Read a Slave_Diag reply, as `profitool decode diag` does. Text is taken as hex."""
    named = described(device, _path(gsd))
    diagnosis, _ = decode_pasted_diagnosis(_bytes(data), named, _mode(status_mode), _module_names(modules))
    return _document(diagnosis_json(diagnosis))


def decode_status(status: int, *, device: str | None = None, status_mode: _Mode | None = None) -> dict[str, Any]:
    """Read the status byte of a PA value, as `profitool decode status` does."""
    _require_within("status", status, 0, 255)
    return _document(status_json(device_status(status, described(device, None), _mode(status_mode))))


def decode_inputs(
    data: bytes | str,
    *,
    device: str | None = None,
    gsd: _File | None = None,
    modules: Sequence[str | int] = (),
    status_mode: _Mode | None = None,
) -> dict[str, Any]:
    """Read a station's cyclic input bytes, as `profitool decode inputs` does. Text is taken as hex."""
    description = describe_station(device, _path(gsd))
    decoder = InputDecoder(description, given_slots(description, _module_names(modules)), _mode(status_mode))
    return _document(inputs_json(description.ident, description.name, decoder.decode(_bytes(data))))


def dump(
    bus_file: _File | None = None,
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
    from profitool.bus.target import BusFlags
    from profitool.jobs import reading

    for address in addresses:
        _require_within("address", address, 0, 126)
    if master is not None:
        _require_within("master", master, 0, 125)
    if timeout_ms is not None and not 1 <= timeout_ms <= MAX_TIMEOUT_MS:
        raise InputError(f"timeout_ms must be from 1 to {MAX_TIMEOUT_MS}, not {timeout_ms!r}.")
    flags = BusFlags(port, None if baud is None else str(require_dp_rate(baud)), master, timeout_ms)
    with connect(flags.target(_path(bus_file), addresses)) as session:
        return _document(plant_json(reading.dump(session, addresses=addresses)))


def _document(content: Json) -> dict[str, Any]:
    """Through its text, so that no private type, such as an enum, reaches the caller."""
    document: dict[str, Any] = json.loads(to_json(content, indent=None))
    return document


def _path(file: _File | None) -> Path | None:
    return None if file is None else Path(file)


def _bytes(data: bytes | str) -> bytes:
    return parse_hex(data) if isinstance(data, str) else bytes(memoryview(data))


def _module_names(modules: Sequence[str | int]) -> list[str]:
    if isinstance(modules, str):
        raise InputError(f"modules must be a list, such as [{modules!r}].")
    return [str(module) for module in modules]


def _mode(name: str | None) -> StatusMode | None:
    if name not in (None, *StatusMode):
        raise InputError(f'status_mode must be "classic" or "condensed", not {name!r}.')
    return None if name is None else StatusMode(name)


def _require_within(name: str, number: int, lowest: int, highest: int) -> None:
    if not isinstance(number, int) or not lowest <= number <= highest:
        raise InputError(f"{name} must be a whole number from {lowest} to {highest}, not {number!r}.")
