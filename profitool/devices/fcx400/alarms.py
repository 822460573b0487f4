"""The 43 alarms, from the discrete inputs or from the three health registers."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex
from profitool.model.diagnosis import Event, EventSource, undefined_alarm
from profitool.model.health import Namur

FIRST_ACTIVE_INPUT = 2000
HEALTH_BYTES = 6


@dataclass(frozen=True, slots=True)
class Alarm:
    input: int
    code: str
    text: str
    remedy: str
    simulation: int | None = None

    @property
    def position(self) -> int:
        """Counted from the first input, and equally from bit 0 of health byte 0."""
        return self.input - FIRST_ACTIVE_INPUT

    @property
    def namur(self) -> Namur:
        return Namur(self.code[0])

    @property
    def event(self) -> Event:
        return Event(EventSource.ALARM, self.text, self.namur, self.remedy, self.code, priority=int(self.code[1:4]))


@cache
def alarms() -> tuple[Alarm, ...]:
    """Most urgent first."""
    rows = tomllib.loads(Path(__file__).with_name("alarms.toml").read_text(encoding="utf-8"))["alarm"]
    return tuple(Alarm(**row) for row in rows)


def alarm_events(raw: bytes) -> tuple[Event, ...]:
    """The alarms whose bits are set, most urgent first. A bit that the manual leaves free is reported as unknown."""
    bits = int.from_bytes(raw, "little")
    raised = {position for position in range(8 * len(raw)) if bits >> position & 1}
    known = [alarm for alarm in alarms() if alarm.position in raised]
    unknown = sorted(raised - {alarm.position for alarm in known})
    return (*(alarm.event for alarm in known), *map(_unknown_event, unknown))


def decode_health(raw: bytes) -> tuple[tuple[Event, ...], tuple[str, ...]]:
    """The alarms in registers 365 to 367, and a note on what they mean if each holds its bytes the other way round."""
    if len(raw) != HEALTH_BYTES:
        raise InputError(
            f"The health registers 365 to 367 hold {HEALTH_BYTES} bytes, not {len(raw)}.",
            "Give all three registers in hex, such as 2800 0000 0800.",
        )
    swapped = bytes(raw[place ^ 1] for place in range(HEALTH_BYTES))
    if swapped == raw:
        return alarm_events(raw), ()
    codes = ", ".join(event.code or "an unknown bit" for event in alarm_events(swapped))
    note = (
        "The bytes were taken as byte 0 to byte 5. That byte 0 is the high half of register 365 is assumed: "
        f"the other way round ({format_hex(swapped)}) they mean {codes}. The meter's display or `dump` settles it."
    )
    return alarm_events(raw), (note,)


def _unknown_event(position: int) -> Event:
    text = f"Byte {position // 8}, bit {position % 8} is set; the manual names no alarm"
    return undefined_alarm(text, "Read the message on the meter's display: newer firmware may have more alarms.")
