"""Any telegram in one line for a trace, in full with its DP data unit, and as JSON."""

from datetime import datetime
from typing import TYPE_CHECKING, Literal, NamedTuple

from profitool.analysis import telegram_lines as wording
from profitool.analysis.telegram_lines import DATA_EXCHANGE, service_name
from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex
from profitool.capture.records import UNTIMED, Gap, Record
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import BROADCAST, FCB, FCV, Kind, Telegram, build
from profitool.report.declaration import Address, Amended, Byte, Count, Document, Hex, Json, inline, key, keys_of
from profitool.report.plans import ConfigJson, PrmJson, config_json, config_lines, prm_reading_json, prm_reading_lines
from profitool.report.plant_json import DiagnosisJson, LineJson, ValueJson
from profitool.report.plant_text import diagnosis_lines
from profitool.report.text_layout import labelled, paragraph
from profitool.report.value_text import value_lines

if TYPE_CHECKING:  # most telegrams need no device, and the catalog is slow to import
    from profitool.devices.catalog import Description

_LABEL_WIDTH = 13
_KINDS = {
    Kind.SD1: "SD1, without data",
    Kind.SD2: "SD2, of variable length",
    Kind.SD3: "SD3, with 8 bytes of data",
    Kind.TOKEN: "SD4, the token: the right to send passes from one master to the next",
    Kind.SHORT_ACK: "SC: the request before it was accepted, or there is no data yet. It names no station.",
}


def trace_line(record: Record) -> str:
    """Such as `10:16:10.250    2 > 5    Slave_Diag request`."""
    return wording.record_line(record, timed=record[0] != UNTIMED)


def _station_of(item: Telegram | Damaged | Gap) -> int | None:
    """The station that is asked or that answers."""
    if not isinstance(item, Telegram) or item.kind in (Kind.TOKEN, Kind.SHORT_ACK):
        return None
    address = item.destination if item.is_request else item.source
    return None if address == BROADCAST else address


def telegram_lines(item: Telegram | Damaged) -> list[str]:
    if isinstance(item, Damaged):
        return paragraph(format_hex(item.raw), label=f"Damaged, {item.reason}: ")
    return paragraph(wording.summary(item).strip()) + labelled(_facts(item).items(), _LABEL_WIDTH, 2)


def _facts(telegram: Telegram) -> dict[str, str | None]:
    facts: dict[str, str | None] = {"Bytes": format_hex(build(telegram)), "Frame": _KINDS[telegram.kind]}
    if telegram.kind in (Kind.TOKEN, Kind.SHORT_ACK):
        return facts
    fc = telegram.fc
    if telegram.is_request:
        function = f"request, {wording.code_text(telegram)}, FCB {int(bool(fc & FCB))}, FCV {int(bool(fc & FCV))}"
    else:
        function = f"reply from a {wording.STATION_TYPES[telegram.station_type]}: {wording.code_text(telegram)}"
    return facts | {
        "From": _end(telegram.source, telegram.ssap),
        "To": _end(telegram.destination, telegram.dsap),
        "Function": f"{fc:02X}: {function}",
        "Data": format_hex(telegram.data),
    }


def _end(address: int, sap: int | None) -> str:
    station = f"{address}, all stations" if address == BROADCAST else str(address)
    return station if sap is None else f"{station}, SAP {sap}"


class DataUnit(NamedTuple):
    lines: list[str]
    json: Json


def data_unit(telegram: Telegram, description: "Description | None", cfg: bytes | None) -> DataUnit:
    """`description` and `cfg` are what is known of the station. Empty where one line says it all.

    Each decoder is imported where it is used: a telegram needs one at most, and start-up time counts.
    """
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
        return DataUnit(paragraph(error.message), DataUnitJson.of(fault=error.message))
    return DataUnit([], {})


def _diagnosis(raw: bytes, description: "Description | None", cfg: bytes | None) -> DataUnit:
    from profitool.decode.diagnosis import decode_diagnosis
    from profitool.devices.catalog import described_as
    from profitool.dp.slave_diag import SlaveDiag
    from profitool.plan.config_match import slots_from_cfg

    description = described_as(description, SlaveDiag.parse(raw).ident)
    diagnosis = decode_diagnosis(raw, description, slots_from_cfg(cfg, description)[0] if cfg else ())
    return DataUnit(diagnosis_lines(diagnosis, description.model), DataUnitJson.of(diagnosis=diagnosis))


def _parameters(raw: bytes, description: "Description | None", cfg: bytes | None) -> DataUnit:
    from profitool.devices.catalog import described_as
    from profitool.dp.set_prm import SetPrm
    from profitool.plan.config_match import match_cfg
    from profitool.plan.layout import Layout, lay_out
    from profitool.plan.user_parameters import read_set_prm

    set_prm = SetPrm.parse(raw)
    description = described_as(description, set_prm.ident)
    default_layout = lay_out(description, None) if description.gsd else Layout((), ())
    reading = read_set_prm(set_prm, description, match_cfg(cfg, description) if cfg else default_layout)
    return DataUnit(prm_reading_lines(reading, True), DataUnitJson.of(set_prm=prm_reading_json(reading, True)))


def _configuration(raw: bytes, description: "Description | None") -> DataUnit:
    from profitool.plan.config_match import slots_from_cfg

    slots, findings = slots_from_cfg(raw, description)
    document = DataUnitJson.of(cfg=config_json(raw, slots, description, findings))
    return DataUnit(config_lines(slots, description, findings), document)


def _inputs(raw: bytes, description: "Description | None", cfg: bytes) -> DataUnit:
    from profitool.decode.values import InputDecoder
    from profitool.plan.config_match import slots_from_cfg

    values = InputDecoder(description, slots_from_cfg(cfg, description)[0]).decode(raw)
    return DataUnit(value_lines(values), DataUnitJson.of(values=values))


class TelegramJson(Document):
    """A key is null where the telegram lacks that field."""

    raw: Hex
    kind: str
    source: Address | None
    destination: Address | None
    request: bool | None
    fc: Byte | None
    fcb: bool | None
    fcv: bool | None
    dsap: Count | None
    ssap: Count | None
    service: str | None
    data: Hex | None
    text: str | None


class TelegramLineJson(LineJson):
    type: Literal["telegram"]
    telegram: TelegramJson = inline()
    simulated: bool


class DataUnitJson(Document):
    diagnosis: DiagnosisJson = key(optional=True)
    set_prm: PrmJson = key(optional=True)
    cfg: ConfigJson = key(optional=True)
    values: list[ValueJson] = key(optional=True)
    fault: str = key(optional=True, about="Why the data unit cannot be read.")


class DecodedTelegramJson(TelegramJson, DataUnitJson):
    pass


class TelegramsJson(Document):
    telegrams: list[DecodedTelegramJson]


def telegram_json(item: Telegram | Damaged) -> Json:
    return TelegramJson.of(_fields(item))


def trace_json(time: datetime, item: Telegram | Damaged, simulated: bool) -> Json:
    return TelegramLineJson.of(time=time, address=_station_of(item), telegram=_fields(item), simulated=simulated)


def _fields(item: Telegram | Damaged) -> Amended:
    blank = Amended(**dict.fromkeys(keys_of(TelegramJson)))
    if isinstance(item, Damaged):
        return Amended(blank, raw=item.raw, kind="damaged", text=item.reason)
    known: dict[str, object] = {"service": wording.service_name(item), "text": wording.meaning(item)}
    if item.kind is not Kind.SHORT_ACK:
        known |= {"source": item.source, "destination": item.destination}
    if item.kind not in (Kind.TOKEN, Kind.SHORT_ACK):
        known |= {"request": item.is_request, "fc": item.fc, "data": item.data, "dsap": item.dsap, "ssap": item.ssap}
    if item.is_request:
        known |= {"fcb": bool(item.fc & FCB), "fcv": bool(item.fc & FCV)}
    return Amended(blank, raw=build(item), kind=item.kind.name.lower(), **known)
