"""A Slave_Diag reply, through to text, JSON and the bit map. Two leading bytes pick the station and the status mode."""

from contextlib import suppress
from functools import cache

from fuzz.checks import render
from fuzz.inputs import FIXTURES, PROJECT, pick, real_files
from profitool.base.errors import InputError
from profitool.decode.bit_map import bit_map
from profitool.decode.diagnosis import decode_diagnosis, decode_diagnosis_parameters
from profitool.devices.catalog import all_devices, describe
from profitool.gsd.files import read_gsd
from profitool.jobs.decode import decode_pasted_diagnosis
from profitool.model.values import StatusMode
from profitool.plan.layout import slots_for
from profitool.report.plant_json import DiagnosisJson
from profitool.report.plant_text import diagnosis_lines

_MODES = (None, *StatusMode)
_BLOCKS = (
    "0E FE 00 01 00 20 00 80 80 00 00 00 00 00",  # PA status with an extension
    "43 05 00 06 82 00 00 1B 00 80 41 27 05 FF 01 80 10",  # identifiers, module status, a channel, the device's own
    "08 01 02 09 0D 15 00 00 07 81 01 01 FF FF FF",  # a DP-V1 alarm and a status message
)


@cache
def _stations():
    descriptions = [describe(device.name) for device in all_devices()]
    descriptions += [describe(device.name).for_ident(0x9740) for device in all_devices()]
    for path in (
        FIXTURES / "gsd" / "terminal.gsd",
        *sorted(PROJECT.glob("profitool/devices/profile/*.gsd")),
        *real_files("gsd/files/*"),
    ):
        with suppress(InputError):
            descriptions.append(describe(gsd=read_gsd(path)))
    return [(description, _slots(description)) for description in descriptions]


def _slots(description):
    first_modules = [module.name for module in description.gsd.modules[:3]] if description.gsd else []
    for modules in (first_modules, ()):
        with suppress(InputError):
            return slots_for(description, modules)
    return ()


def seeds():
    for number, (description, _) in enumerate(_stations()):
        for blocks in _BLOCKS:
            yield bytes([number, 0, 0x08, 0x0C, 0, 1]) + description.ident.to_bytes(2) + bytes.fromhex(blocks)


def target(data):
    if len(data) < 2:
        return
    (description, slots), mode, raw = pick(_stations(), data[0]), pick(_MODES, data[1]), data[2:]
    diagnoses = [decode_diagnosis(raw, description, slots, mode), decode_pasted_diagnosis(raw, None, mode)[0]]
    if description.device:
        diagnoses.append(decode_diagnosis_parameters(raw[10:14], raw[14:], description, mode))
    for diagnosis in diagnoses:
        render(diagnosis_lines(diagnosis, description.model), DiagnosisJson.of(diagnosis))
    bit_map(raw, description, slots)
