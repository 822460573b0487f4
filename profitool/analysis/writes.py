"""Who wrote what to a station: DP-V1 writes, changes of Set_Prm and Chk_Cfg, and new addresses."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex, format_ident
from profitool.capture.records import UNTIMED
from profitool.devices.catalog import Description
from profitool.devices.device import Device
from profitool.dp.set_prm import SetPrm
from profitool.fdl.telegram import Telegram
from profitool.model.watch import Tally, Write, WriteKind
from profitool.plan.config_match import match_cfg
from profitool.plan.layout import Layout
from profitool.plan.user_parameters import read_set_prm

if TYPE_CHECKING:
    from profitool.parameters.table import ParameterTable

# A PLC that writes one parameter all night must not push out the one write that somebody made to another.
_MOST_PLACES, _KEPT_FOR_A_PLACE = 250, 20
_WRITE, _WRITE_REFUSED = b"\x5f", b"\xdf"
_HEADER_BYTES = 4  # service, slot, index, length
_IDENTIFICATION_CALL = bytes.fromhex("FF 04 08")  # index, length, call: it only picks the I&M record to read
_ACKNOWLEDGED, _UNANSWERED = "acknowledged", "no result was heard"


@dataclass(slots=True)
class Overheard:
    """One write as it passed. It is put into words only when somebody asks."""

    master: int
    station: int
    kind: WriteKind
    raw: bytes
    first_at: float
    ident: int | None = None
    before: bytes = b""
    chk_cfg: bytes | None = None
    outcome: str = _ACKNOWLEDGED
    count: int = 1
    last_at: float = UNTIMED
    words: tuple[int | None, str | None, str] | None = None  # for which ident; the name; the text


class Writes:
    """`on_write` is called for each that is not a repeat of the one before it."""

    def __init__(self) -> None:
        self.on_write: Callable[[Overheard], None] = lambda write: None
        self.left_out = 0
        self._places: dict[object, deque[Overheard]] = {}
        self._awaited: dict[tuple[int, int], Overheard] = {}  # by master and station

    def __iter__(self) -> Iterator[Overheard]:
        kept = (write for writes in self._places.values() for write in writes)
        return iter(sorted((*kept, *self._awaited.values()), key=lambda write: write.first_at))

    def add(self, write: Overheard) -> None:
        place = write.master, write.station, write.kind, write.raw[1:3] if write.kind is WriteKind.PARAMETER else None
        writes = self._places[place] = self._places.pop(place, deque(maxlen=_KEPT_FOR_A_PLACE))
        if writes and (writes[-1].raw, writes[-1].outcome) == (write.raw, write.outcome):
            writes[-1].count += 1
            writes[-1].last_at = write.first_at
            return
        self.left_out += writes[0].count if len(writes) == _KEPT_FOR_A_PLACE else 0
        writes.append(write)
        if len(self._places) > _MOST_PLACES:
            self.left_out += sum(each.count for each in self._places.pop(next(iter(self._places))))
        self.on_write(write)

    def see_dpv1(self, time: float, request: Telegram, reply: Telegram, ident: int | None) -> bool:
        """Whether the request is a write. Its result comes later, in the reply to a poll."""
        parties, data = (request.source, request.destination), request.data
        is_write = data.startswith(_WRITE) and len(data) >= _HEADER_BYTES and data[2:5] != _IDENTIFICATION_CALL
        if data and parties in self._awaited and self._awaited[parties].raw != data:
            self.add(self._awaited.pop(parties))
        if is_write:
            write = Overheard(*parties, WriteKind.PARAMETER, data, time, ident, outcome=_UNANSWERED)
            self._awaited.setdefault(parties, write)
        if parties in self._awaited and (outcome := _outcome(reply, is_write)):
            write = self._awaited.pop(parties)
            write.outcome = outcome
            self.add(write)
        return is_write


def _outcome(reply: Telegram, follows_write: bool) -> str | None:
    if reply.data.startswith(_WRITE_REFUSED):
        from profitool.dp import dpv1

        with suppress(InputError):
            if isinstance(refusal := dpv1.parse_reply(reply.data), dpv1.Refusal):
                return f"refused: {dpv1.refusal_text(refusal)}"
        return "refused"
    if reply.is_refusal and follows_write:
        return "refused"
    return "taken" if reply.data.startswith(_WRITE) else None


def in_words(write: Overheard, description: Description | None) -> Write:
    if description and write.ident is not None:  # the station may have been replaced since
        description = description.for_ident(write.ident)
    ident = description.ident if description else None
    if write.words is None or write.words[0] != ident:
        write.words = ident, *_name_and_text(write, description)
    times = Tally(write.count, write.first_at or None, max(write.first_at, write.last_at) or None)
    return Write(write.master, write.station, write.kind, *write.words[1:], write.raw, write.outcome, times)


def _name_and_text(write: Overheard, description: Description | None) -> tuple[str | None, str]:
    raw = write.raw
    match write.kind:
        case WriteKind.PARAMETER:
            return _parameter(raw[1], raw[2], raw[_HEADER_BYTES : _HEADER_BYTES + raw[3]], description)
        case WriteKind.SET_PRM:
            changes = ", ".join(_set_prm_changes(write, description))
            return None, f"Set_Prm: {changes or f'from {format_hex(write.before)} to {format_hex(raw)}'}"
        case WriteKind.CHK_CFG:
            return None, f"Chk_Cfg: from {format_hex(write.before)} to {format_hex(raw)}"
    return None, f"new address {raw[0]}{', locked with No_Add_Chg' * bool(raw[3])}"


def _parameter(slot: int, index: int, data: bytes, description: Description | None) -> tuple[str | None, str]:
    place = f"slot {slot} index {index}"
    if description and description.device:
        from profitool.parameters.codec import value_text
        from profitool.parameters.definition import SlotIndex

        for parameter in _table(description.device, description.ident).at(SlotIndex(slot, index)):
            value = value_text(parameter, data) if len(data) == parameter.size else format_hex(data)
            return parameter.qualified_name, f"{parameter.qualified_name} = {value} ({place})"
    return None, f"{place} = {format_hex(data) or 'no data'}"


@lru_cache(32)
def _table(device: Device, ident: int) -> "ParameterTable":
    from profitool.devices.parameter_tables import parameters_for

    return parameters_for(device, ident)


def _set_prm_changes(write: Overheard, description: Description | None) -> Iterator[str]:
    old, new = (_settings(SetPrm.parse(raw), write.chk_cfg, description) for raw in (write.before, write.raw))
    changed = [name for name, value in new.items() if old.get(name, value) != value]
    for name in changed:
        yield f"{name} from {old[name]} to {new[name]}"


def _settings(set_prm: SetPrm, chk_cfg: bytes | None, description: Description | None) -> dict[str, object]:
    """By name. The bits that no named parameter covers stand as bytes."""
    description = description or Description(set_prm.ident)
    reading = read_set_prm(set_prm, description, match_cfg(chk_cfg, description) if chk_cfg else Layout((), ()))
    settings: dict[str, object] = {
        "ident": format_ident(set_prm.ident),
        "flags": " ".join(reading.flags),
        "watchdog": "off" if reading.watchdog_ms is None else f"{reading.watchdog_ms} ms",
    }
    for part in reading.parts:
        slot = "" if part.slot is None else f"slot {part.slot} "
        settings |= {slot + each.name: each.text or each.value for each in part.decoded.values}
    return settings | {"user parameters": format_hex(set_prm.user_prm) or "none"}
