"""Writes `profitool/schemas/` from the documents' declarations. Run `python -m scripts.make_schemas` after a change.

Each file stands alone, so that any validator can use it. That repeats the shared parts, which is why they are made.
"""

import inspect
import json
import re
from enum import Enum
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import msgspec

from profitool.report import (
    backups,
    changes,
    device_folders,
    doctor,
    dump_diff,
    gsd_files,
    guided_jobs,
    io_map,
    loop_checks,
    observation,
    parameter_values,
    plans,
    telegrams,
)
from profitool.report import plant_json as plant
from profitool.report.declaration import SCHEMA, Document, Form, is_a, is_nullable, keys_of, options_of
from scripts.bus_file_schema import BUS_FILE
from scripts.xsd import xsd

FOLDER = Path(__file__).parent.parent / "profitool" / "schemas"
DIALECT = "https://json-schema.org/draft/2020-12/schema"


class ObservedSummaryJson(changes.SummaryLineJson, observation.ObservationJson):
    """The last line on PROFIBUS."""


class PolledSummaryJson(changes.SummaryLineJson, plant.PlantJson):
    """The last line on Modbus."""


# By the name of its schema file, each form that a command can print.
DOCUMENTS = {
    "validate": [plans.BusPlanJson],
    "decode-diag": [plant.DiagnosisJson],
    "decode-status": [plant.StatusJson, plant.FieldbusStatusJson],
    "decode-inputs": [plant.InputsJson],
    "decode-cfg": [plans.ConfigJson],
    "decode-prm": [plans.PrmJson],
    "decode-telegram": [telegrams.TelegramsJson],
    "decode-register": [plant.BitRegisterJson],
    "device-check": [device_folders.DeviceCheckJson],
    "device-add": [device_folders.DeviceAddJson],
    "device-list": [device_folders.DeviceListJson],
    "gsd-show": [gsd_files.GsdJson],
    "gsd-check": [gsd_files.GsdCheckJson],
    "gsd-diff": [gsd_files.GsdDiffJson],
    "gsd-list": [gsd_files.GsdListJson],
    "gsd-add": [gsd_files.GsdAddJson],
    "dump": [plant.PlantJson],
    "scan": [plant.ScanJson],
    "doctor": [doctor.PortsJson, doctor.CheckupJson],
    "set-address": [plant.NewAddressJson],
    "run": [*changes.CHANGE_LINES.values()],
    "monitor": [*changes.CHANGE_LINES.values(), telegrams.TelegramLineJson, ObservedSummaryJson, PolledSummaryJson],
    "analyze": [observation.AnalysisJson],
    "diff": [dump_diff.PlantDiffJson],
    "loop-check": [loop_checks.LoopCheckJson, loop_checks.ClearedJson],
    "param-list": [parameter_values.ParameterListJson],
    "param-read": [parameter_values.ReadingJson, parameter_values.ReadingsJson],
    "param-write": [parameter_values.WriteJson],
    "param-identify": [guided_jobs.IdentifiedJson],
    "param-backup": [backups.BackupJson, backups.PlantResultJson],
    "param-diff": [backups.ComparisonJson, backups.PlantResultJson],
    "param-restore": [backups.RestoreReportJson, backups.RestorePlanJson],
    "param-job": [guided_jobs.JobJson],
    "param-history": [guided_jobs.HistoryJson],
    "param-scan-register": [guided_jobs.ScanRegisterJson],
}
XML_ROOTS = {"dump": plant.PlantJson, "io_map": io_map.IoMapJson}


@cache
def struct_of(document, is_root=False, is_tagged=False):
    """The declaration in msgspec's terms. It tells the members of a union apart by a tag, which is their `kind`."""
    keys = dict(keys_of(document))
    tag = {"tag_field": "kind", "tag": get_args(keys.pop("kind").type)[0]} if is_tagged else {}
    members = [("schema", Literal[SCHEMA])] * is_root
    for name, key in keys.items():
        kind = Annotated[type_of(key.type), msgspec.Meta(description=key.about)]
        members.append((name, kind, msgspec.UNSET) if key.optional else (name, kind))
    name = re.sub(r"(?<=.)(?=[A-Z])", "_", document.__name__.removesuffix("Json")).lower() + "_document" * is_root
    return msgspec.defstruct(name, members, kw_only=True, namespace={"__doc__": document.__doc__}, **tag)


def type_of(kind):
    options = options_of(kind)
    members = [option_of(each, is_tagged=len(options) > 1) for each in options]
    return Union[(*members, None) if is_nullable(kind) else tuple(members)]  # noqa: UP007


def option_of(kind, is_tagged):
    if get_origin(kind) is list:
        return list[type_of(get_args(kind)[0])]
    if is_a(kind, Document):
        return struct_of(kind, is_tagged=is_tagged)
    if is_a(kind, Enum):  # msgspec would sort the values, and describe them by a docstring that is for programmers
        return Annotated[str, msgspec.Meta(extra_json_schema={"enum": [each.value for each in kind]})]
    return Any if kind is object else kind


def form_schema(form: type[Form]):
    return form.schema | ({"description": inspect.cleandoc(form.__doc__)} if form.__doc__ else {})


def schemas_of(documents):
    """The schema of each, and the definitions that they refer to."""
    structs = [struct_of(each, is_root=True) for each in documents]
    _, definitions = msgspec.json.schema_components(structs, schema_hook=form_schema)
    for definition in definitions.values():
        del definition["title"]
    return [definitions.pop(each.__name__) for each in structs], definitions


def document_schema(forms):
    schemas, definitions = schemas_of(forms)
    return (schemas[0] if len(schemas) == 1 else {"anyOf": schemas}) | {"$defs": definitions}


def schema_files():
    schemas = {name: document_schema(forms) for name, forms in DOCUMENTS.items()} | {"bus-file": BUS_FILE}
    files = {
        f"{name}.schema.json": json.dumps({"$schema": DIALECT, "title": f"profitool {name}", **schema}, indent=2) + "\n"
        for name, schema in schemas.items()
    }
    roots, definitions = schemas_of(XML_ROOTS.values())
    return files | {"report.xsd": xsd(dict(zip(XML_ROOTS, roots, strict=True)), definitions)}


if __name__ == "__main__":
    for name, text in schema_files().items():
        (FOLDER / name).write_bytes(text.encode())
