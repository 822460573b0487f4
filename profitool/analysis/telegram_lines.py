"""A telegram in one line, for traces and for the evidence of findings."""

from datetime import datetime

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex, format_ident
from profitool.base.text import count_of
from profitool.capture.records import Gap, Record
from profitool.dp.services import MASTER_SAP, Control, Sap
from profitool.dp.set_prm import PrmFlag, SetPrm
from profitool.dp.slave_diag import SlaveDiag
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import BROADCAST, SEND_AND_REQUEST, Function, Kind, Result, StationType, Telegram

DATA_EXCHANGE = "Data_Exchange"
FDL_STATUS = "FDL status"
DPV1 = "DP-V1"
_DP_V0 = {sap.value: sap.name.title() for sap in Sap if sap >= Sap.SET_EXT_PRM}
SERVICES = (DATA_EXCHANGE, *_DP_V0.values(), DPV1, FDL_STATUS)

FUNCTIONS: dict[int, str] = {
    Function.TIME_EVENT: "time event",
    Function.SDA_LOW: "SDA low",
    Function.SDN_LOW: "SDN low",
    Function.SDA_HIGH: "SDA high",
    Function.SDN_HIGH: "SDN high",
    Function.MSRD: "MSRD",
    Function.FDL_STATUS: FDL_STATUS,
    Function.SRD_LOW: "SRD low",
    Function.SRD_HIGH: "SRD high",
    Function.IDENT: "ident",
    Function.LSAP_STATUS: "LSAP status",
}
RESULTS: dict[int, str] = {
    Result.OK: "OK",
    Result.USER_ERROR: "user error (UE)",
    Result.NO_RESOURCE: "no resource (RR)",
    Result.NOT_ACTIVE: "service not active (RS)",
    Result.DATA_LOW: "data (DL)",
    Result.NO_DATA: "no data (NR)",
    Result.DATA_HIGH: "data, new diagnosis waiting (DH)",
    Result.DATA_LOW_NOT_TAKEN: "data, but the data sent was not taken (RDL)",
    Result.DATA_HIGH_NOT_TAKEN: "urgent data, but the data sent was not taken (RDH)",
}
STATION_TYPES = {
    StationType.SLAVE: "slave",
    StationType.MASTER_NOT_READY: "master, not ready for the ring",
    StationType.MASTER_READY: "master, ready to join the ring",
    StationType.MASTER_IN_RING: "master in the ring",
}
_NO_ADDRESSES = " " * len("126 > 126  ")
_YEAR_2000_S = 946_684_800
_YEAR_3000_S = 32_503_680_000


def calendar_time(time: float) -> datetime | None:
    """None for a time that counts from midnight or from the start of a log."""
    return datetime.fromtimestamp(time).astimezone() if _YEAR_2000_S < time < _YEAR_3000_S else None


def clock_text(time: float) -> str:
    if moment := calendar_time(time):
        return moment.time().isoformat("milliseconds")
    signed_ms = round(time * 1000)  # a logic analyzer counts from its trigger
    minutes, milliseconds = divmod(abs(signed_ms), 60_000)
    days, hours = divmod(minutes // 60, 24)
    day = f"day {days + 1}, " if days else ""
    return f"{day}{'-' * (signed_ms < 0)}{hours:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"


def moment_text(time: float) -> str:
    """With the day, since a watch may last a week."""
    return f"{moment:%Y-%m-%d} {clock_text(time)}" if (moment := calendar_time(time)) else clock_text(time)


def record_line(record: Record, timed: bool = True) -> str:
    time, item = record
    return f"{clock_text(time)}  {summary(item)}" if timed else summary(item)


def summary(item: Telegram | Damaged | Gap) -> str:
    if isinstance(item, Gap):
        return f"{_NO_ADDRESSES}{count_of(item.telegrams, 'telegram')} not recorded"
    if isinstance(item, Damaged):
        return f"{_NO_ADDRESSES}damaged, {item.reason}: {_shortened(item.raw)}"
    if item.kind is Kind.SHORT_ACK:
        return f"{_NO_ADDRESSES}short acknowledge"
    return f"{item.source:3} > {'all' if item.destination == BROADCAST else item.destination:<3}  {meaning(item)}"


def meaning(telegram: Telegram) -> str:
    """What a telegram says, without its addresses."""
    if telegram.kind in (Kind.TOKEN, Kind.SHORT_ACK):
        return "token" if telegram.kind is Kind.TOKEN else "short acknowledge"
    service = service_name(telegram)
    if service == FDL_STATUS and not telegram.is_request:
        return f"OK: {STATION_TYPES[telegram.station_type]}"
    title = f"{service or 'unknown'} {'request' if telegram.is_request else 'reply'}"
    if not telegram.is_request and not telegram.data:
        return code_text(telegram)
    if service is None:
        saps = [f"{way} SAP {sap}" for way, sap in (("to", telegram.dsap), ("from", telegram.ssap)) if sap is not None]
        title += f" ({' '.join([code_text(telegram), *saps])})"
    elif not telegram.is_request and telegram.code != Result.DATA_LOW:
        title += f", {code_text(telegram).removeprefix('data, ')}"
    content = _content(telegram, service)
    return f"{title}: {content}" if content else title


def code_text(telegram: Telegram) -> str:
    names, noun = (FUNCTIONS, "function") if telegram.is_request else (RESULTS, "result")
    return names.get(telegram.code, f"reserved {noun} {telegram.code}")


def service_name(telegram: Telegram) -> str | None:
    """None where the telegram alone does not tell, as for a bare refusal or a service outside DP."""
    if telegram.kind in (Kind.TOKEN, Kind.SHORT_ACK):
        return None
    request = telegram.is_request
    slave_sap, master_sap = (telegram.dsap, telegram.ssap) if request else (telegram.ssap, telegram.dsap)
    if slave_sap is None and master_sap is None:
        if telegram.code == (Function.FDL_STATUS if request else Result.OK):
            return FDL_STATUS
        is_exchange = telegram.code in SEND_AND_REQUEST if request else bool(telegram.data)
        return DATA_EXCHANGE if is_exchange else None
    if slave_sap is not None and master_sap in (Sap.MS2_MASTER, Sap.MS1) and slave_sap <= Sap.MS1:
        return DPV1
    return _DP_V0.get(slave_sap) if slave_sap is not None and master_sap == MASTER_SAP else None


def _control_text(data: bytes) -> str:
    command = Control(data[0])
    names = [name.title() for name, bit in Control.__members__.items() if bit and bit in command] or ["Operate"]
    return f"{', '.join(names)}; {f'groups {data[1]:02X}' if data[1] else 'all groups'}"


def _content(telegram: Telegram, service: str | None) -> str:
    data = telegram.data
    try:
        if service == DPV1:
            return _dpv1_text(telegram)
        if service == "Slave_Diag" and not telegram.is_request:
            return _diagnosis_text(SlaveDiag.parse(data))
        if service == "Set_Prm" and telegram.is_request:
            return _set_prm_text(SetPrm.parse(data))
    except InputError:
        return f"{format_hex(data)} (not understood)"
    if service == "Global_Control" and len(data) == 2:
        return _control_text(data)
    if service == "Set_Slave_Add" and len(data) >= 4:
        locked = ", No_Add_Chg" if data[3] else ""
        return f"new address {data[0]}, ident {format_ident(int.from_bytes(data[1:3]))}{locked}"
    return format_hex(data)


def _dpv1_text(telegram: Telegram) -> str:
    from profitool.dp import dpv1

    if not telegram.data:
        return "poll"
    return dpv1.pdu_text((dpv1.parse_request if telegram.is_request else dpv1.parse_reply)(telegram.data))


def _diagnosis_text(diagnosis: SlaveDiag) -> str:
    master = "no master" if diagnosis.master is None else f"master {diagnosis.master}"
    parts = [" ".join(diagnosis.flag_names) or "no flags", master, f"ident {format_ident(diagnosis.ident)}"]
    if diagnosis.extended:
        parts.append(_shortened(diagnosis.extended))
    return ", ".join(parts)


def _set_prm_text(set_prm: SetPrm) -> str:
    flags = " ".join(name.lower() for name, flag in PrmFlag.__members__.items() if flag in set_prm.flags)
    user_bytes = count_of(len(set_prm.user_prm), "user byte")
    return f"{flags or 'no flags'}, ident {format_ident(set_prm.ident)}, {user_bytes}"


def _shortened(data: bytes, limit: int = 20) -> str:
    return format_hex(data) if len(data) <= limit else f"{format_hex(data[:limit])} ... ({len(data)} bytes)"
