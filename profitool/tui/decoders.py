"""Everything that the Decode screen can read, by the same code as `profitool decode`."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from profitool.base.errors import InputError
from profitool.base.pasted import Say, read_pasted
from profitool.decode.values import InputDecoder, device_status
from profitool.devices.bit_registers import BitRegister, bit_registers
from profitool.devices.catalog import Description
from profitool.devices.family import Bus, built_in_families
from profitool.devices.offline import OfflineFamily
from profitool.fdl.reader import telegrams_in
from profitool.fdl.telegram import Telegram
from profitool.jobs.decode import decode_pasted_diagnosis, given_slots
from profitool.jobs.decode_config import pasted_cfg, read_pasted_prm, require_data_unit
from profitool.model.values import StatusMode
from profitool.plan.config_match import slots_from_cfg
from profitool.report.parameter_values import parameter_list_lines
from profitool.report.plans import config_lines, prm_reading_lines
from profitool.report.plant_text import diagnosis_lines, fieldbus_status_lines, register_lines
from profitool.report.telegrams import data_unit, telegram_lines
from profitool.report.value_text import status_lines, value_lines


class Pasted(NamedTuple):
    text: str
    description: Description | None
    cfg: bytes | None
    mode: StatusMode | None
    decimal: bool
    say: Say

    @property
    def raw(self) -> bytes:
        return read_pasted(self.text, self.say, self.decimal)

    @property
    def byte(self) -> int:
        if len(raw := self.raw) != 1:
            raise InputError(f"A status is one byte, but {len(raw)} were given.")
        return raw[0]


class Decoder(NamedTuple):
    title: str
    example: str
    read: Callable[[Pasted], list[str]]
    uses: tuple[str, ...] = ()  # of "device", "cfg" and "mode"


def decoders() -> list[Decoder]:
    everything = ("device", "cfg", "mode")
    diagnosis = "08 0C 00 01 34 35 0E FE 00 01 00 20 00 80 80 00 00 00 00 00"
    return [
        Decoder("Diagnosis (Slave_Diag)", diagnosis, _diagnosis, everything),
        Decoder("PA status byte", "89", _status, ("device", "mode")),
        Decoder("Cyclic inputs", "40 F0 00 00 80", _inputs, everything),
        Decoder("Configuration (Chk_Cfg, Get_Cfg)", "94 C1 80 84 85", _configuration, ("device",)),
        Decoder("Parameters (Set_Prm)", "88 C8 01 0B 34 35 00 80 00 08 05 41 00 00 01", _prm, ("device", "cfg")),
        Decoder("Whole telegrams", "10 08 02 49 53 16", _telegrams, ("device", "cfg")),
        *(
            Decoder(
                f"{each.device} {each.name}: {each.summary}", "00 " * (each.size - 1) + "01", partial(_register, each)
            )
            for each in bit_registers()
        ),
        *(each for family in built_in_families(Bus.OFFLINE) for each in _offline_decoders(OfflineFamily(family))),
    ]


def _diagnosis(pasted: Pasted) -> list[str]:
    diagnosis, actual = decode_pasted_diagnosis(pasted.raw, pasted.description, pasted.mode, cfg=pasted.cfg)
    return diagnosis_lines(diagnosis, actual.model)


def _status(pasted: Pasted) -> list[str]:
    return status_lines(device_status(pasted.byte, pasted.description, pasted.mode))


def _inputs(pasted: Pasted) -> list[str]:
    if pasted.description is None and pasted.cfg is None:
        raise InputError("The station's modules are not known.", "Choose its device, or give its Chk_Cfg bytes.")
    slots = given_slots(pasted.description, (), pasted.cfg)
    return value_lines(InputDecoder(pasted.description, slots, pasted.mode).decode(pasted.raw))


def _configuration(pasted: Pasted) -> list[str]:
    raw = pasted_cfg(pasted.text, pasted.description, pasted.say, pasted.decimal)
    slots, findings = slots_from_cfg(require_data_unit(raw, "Chk_Cfg"), pasted.description)
    return config_lines(slots, pasted.description, findings)


def _prm(pasted: Pasted) -> list[str]:
    raw = require_data_unit(pasted.raw, "Set_Prm")
    return prm_reading_lines(*read_pasted_prm(raw, pasted.description, (), pasted.cfg, False, pasted.say))


def _telegrams(pasted: Pasted) -> list[str]:
    lines = []
    for item in telegrams_in(pasted.raw):
        unit = data_unit(item, pasted.description, pasted.cfg).lines if isinstance(item, Telegram) else []
        lines += [*telegram_lines(item), *unit, ""]
    return lines


def _register(register: BitRegister, pasted: Pasted) -> list[str]:
    return register_lines(*register.decode(pasted.raw))


def _offline_decoders(family: OfflineFamily) -> list[Decoder]:
    def status(pasted: Pasted) -> list[str]:
        return fieldbus_status_lines(family.status(pasted.byte), family.model)

    def parameters(pasted: Pasted) -> list[str]:
        return parameter_list_lines(family.parameters().search(pasted.text), details=True) or ["Nothing fits."]

    return [
        Decoder(f"{family.name} status byte", "10", status),
        Decoder(f"{family.name} parameters and unit codes: type words to search", "unit", parameters),
    ]
