"""A GSD file or zip: read, checked, shown, compared, its parameters built and decoded, and its defaults planned."""

import io
import zipfile
from contextlib import suppress

from fuzz.checks import render
from fuzz.inputs import FIXTURES, PROJECT, as_file, contents, real_files
from profitool.base.errors import InputError
from profitool.decode.diagnosis import decode_diagnosis
from profitool.devices.catalog import describe
from profitool.gsd.check import check_gsd
from profitool.gsd.diff import diff_gsd
from profitool.gsd.files import read_even_if_cut_off, read_gsd
from profitool.gsd.user_prm import build_prm, decode_prm, named_parameters
from profitool.plan.planner import plan_station
from profitool.plan.specs import ModuleSpec, StationSpec
from profitool.report.gsd_files import GsdJson, diag_texts_lines, gsd_lines, module_lines
from profitool.report.plans import station_plan_json, station_plan_lines

IS_TEXT = True
_TERMINAL_PATH = FIXTURES / "gsd" / "terminal.gsd"
_TERMINAL = read_gsd(_TERMINAL_PATH)
_MODULES_TRIED = 3


def seeds():
    yield from contents(_TERMINAL_PATH, *sorted(PROJECT.glob("profitool/devices/*/*.gsd")), *real_files("gsd/files/*"))
    for compression in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            archive.writestr(zipfile.ZipInfo("terminal.gsd"), _TERMINAL_PATH.read_bytes(), compression)
        yield packed.getvalue()


def target(data):
    gsd = read_even_if_cut_off(as_file(data, "input.gsd"))
    modules = gsd.modules[:_MODULES_TRIED]
    check_gsd(gsd)
    diff_gsd(_TERMINAL, gsd)
    render([*gsd_lines(gsd), *module_lines(modules), *diag_texts_lines(gsd)], GsdJson.of(gsd))
    for layout in (gsd.prm, *(module.prm for module in modules)):
        decode_prm(layout, build_prm(layout, dict.fromkeys(named_parameters(layout), 1)).data)

    description = describe(gsd=gsd)
    for chosen in (None, tuple(ModuleSpec(module.name) for module in modules)):
        with suppress(InputError):
            plan = plan_station(StationSpec(5, modules=chosen), description=description)
            render(station_plan_lines(plan), station_plan_json(plan))
            every_bit_set = b"\x08\x0c\x00\x01" + gsd.ident.to_bytes(2) + b"\x09" + b"\xff" * 8
            decode_diagnosis(every_bit_set, description, plan.slots)
