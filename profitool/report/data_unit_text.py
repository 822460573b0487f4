"""A telegram's DP data unit in full, read by the decoders of `decode diag`, `prm`, `cfg` and `inputs`."""

from typing import NamedTuple

from profitool.analysis.wording import DATA_EXCHANGE, service_name
from profitool.base.errors import InputError
from profitool.devices.catalog import Description
from profitool.fdl.telegram import Telegram
from profitool.jobs.decode import described_as
from profitool.report.json_documents import Json, diagnosis_json, value_json
from profitool.report.text_layout import paragraph

# Each decoder is imported where it is used: a telegram needs one at most, and start-up time counts.


class DataUnit(NamedTuple):
    lines: list[str]
    json: Json


def data_unit(telegram: Telegram, description: Description | None, cfg: bytes | None) -> DataUnit:
    """`description` and `cfg` are what is known of the station. Empty where one line says it all."""
    try:
        match service_name(telegram), telegram.is_request:
            case "Slave_Diag", False:
                return _diagnosis(telegram.data, description, cfg)
            case "Set_Prm", True:
                return _parameters(telegram.data, description, cfg)
            case ("Chk_Cfg", True) | ("Get_Cfg", False):
                return _configuration(telegram.data, description)
            case (service, False) if service in (DATA_EXCHANGE, "Rd_Inp") and cfg:
                return _inputs(telegram.data, description, cfg)
    except InputError as error:
        return DataUnit(paragraph(error.message), {"fault": error.message})
    return DataUnit([], {})


def _diagnosis(raw: bytes, description: Description | None, cfg: bytes | None) -> DataUnit:
    from profitool.devices.diagnosis import decode_diagnosis
    from profitool.dp.slave_diag import SlaveDiag
    from profitool.plan.config_match import slots_from_cfg
    from profitool.report.diagnosis_text import diagnosis_lines

    description = described_as(description, SlaveDiag.parse(raw).ident)
    diagnosis = decode_diagnosis(raw, description, slots_from_cfg(cfg, description)[0] if cfg else ())
    return DataUnit(diagnosis_lines(diagnosis, description.model), {"diagnosis": diagnosis_json(diagnosis)})


def _parameters(raw: bytes, description: Description | None, cfg: bytes | None) -> DataUnit:
    from profitool.dp.set_prm import SetPrm
    from profitool.plan.config_match import match_cfg
    from profitool.plan.layout import Layout, lay_out
    from profitool.plan.prm_reading import read_set_prm
    from profitool.report.plan.as_json import prm_reading_json
    from profitool.report.plan.prm_text import prm_reading_lines

    set_prm = SetPrm.parse(raw)
    description = described_as(description, set_prm.ident)
    default_layout = lay_out(description, None) if description.gsd else Layout((), ())
    reading = read_set_prm(set_prm, description, match_cfg(cfg, description) if cfg else default_layout)
    return DataUnit(prm_reading_lines(reading, True), {"set_prm": prm_reading_json(reading, True)})


def _configuration(raw: bytes, description: Description | None) -> DataUnit:
    from profitool.plan.config_match import slots_from_cfg
    from profitool.report.plan.as_json import config_json
    from profitool.report.plan.as_text import config_lines

    slots, findings = slots_from_cfg(raw, description)
    return DataUnit(config_lines(slots, description, findings), {"cfg": config_json(raw, slots, description, findings)})


def _inputs(raw: bytes, description: Description | None, cfg: bytes) -> DataUnit:
    from profitool.devices.inputs import InputDecoder
    from profitool.plan.config_match import slots_from_cfg
    from profitool.report.values_text import value_lines

    values = InputDecoder(description, slots_from_cfg(cfg, description)[0]).decode(raw)
    return DataUnit(value_lines(values), {"values": [value_json(value) for value in values]})
