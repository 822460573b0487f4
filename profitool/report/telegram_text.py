"""Any telegram in words: in one line for a trace, in full, and as JSON."""

from profitool.analysis import wording
from profitool.base.hexbytes import format_hex
from profitool.capture.records import UNTIMED, Gap, Record
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import BROADCAST, FCB, FCV, Kind, Telegram, build
from profitool.report.json_documents import Json
from profitool.report.text_layout import labelled, paragraph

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


def station_of(item: Telegram | Damaged | Gap) -> int | None:
    """The station that is asked or that answers."""
    if not isinstance(item, Telegram) or item.kind in (Kind.TOKEN, Kind.SHORT_ACK):
        return None
    address = item.destination if item.is_request else item.source
    return None if address == BROADCAST else address


def telegram_lines(item: Telegram | Damaged) -> list[str]:
    if isinstance(item, Damaged):
        return paragraph(format_hex(item.raw), label=f"Damaged, {item.reason}: ")
    return paragraph(wording.summary(item).strip()) + labelled(_facts(item).items(), _LABEL_WIDTH, 2)


def telegram_json(item: Telegram | Damaged) -> Json:
    """Every key is always there, and null where the telegram lacks that field."""
    if isinstance(item, Damaged):
        blank = dict.fromkeys(telegram_json(Telegram(Kind.SHORT_ACK)))
        return {**blank, "raw": format_hex(item.raw), "kind": "damaged", "text": item.reason}
    addressed, has_fc = item.kind is not Kind.SHORT_ACK, item.kind not in (Kind.TOKEN, Kind.SHORT_ACK)
    return {
        "raw": format_hex(build(item)),
        "kind": item.kind.name.lower(),
        "source": item.source if addressed else None,
        "destination": item.destination if addressed else None,
        "request": item.is_request if has_fc else None,
        "fc": f"{item.fc:02X}" if has_fc else None,
        "fcb": bool(item.fc & FCB) if item.is_request else None,
        "fcv": bool(item.fc & FCV) if item.is_request else None,
        "dsap": item.dsap,
        "ssap": item.ssap,
        "service": wording.service_name(item),
        "data": format_hex(item.data) if has_fc else None,
        "text": wording.meaning(item),
    }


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
