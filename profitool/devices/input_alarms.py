"""The alarms of a Modbus family, each a discrete input, as read from its `alarms.toml`."""

from functools import cache

from profitool.devices.data_file import Data, read_data_file
from profitool.devices.family import Family
from profitool.model.diagnosis import Event, EventSource, undefined_alarm
from profitool.model.health import Namur


class InputAlarm(Data, frozen=True):
    input: int
    code: str
    namur: Namur
    priority: int  # higher is more urgent
    text: str
    remedy: str
    simulation: int | None = None  # the value that has the meter simulate it

    @property
    def event(self) -> Event:
        return Event(EventSource.ALARM, self.text, self.namur, self.remedy, self.code, priority=self.priority)


class InputAlarms(Data, frozen=True, rename={"alarms": "alarm"}):
    first_input: int  # bit 0 of the first byte
    alarms: tuple[InputAlarm, ...]  # most urgent first

    def bit_of(self, alarm: InputAlarm) -> int:
        return alarm.input - self.first_input

    def at_bit(self, bit: int) -> InputAlarm | None:
        return next((alarm for alarm in self.alarms if self.bit_of(alarm) == bit), None)

    def events(self, raw: bytes) -> tuple[Event, ...]:
        """The alarms whose bits are set. A bit that the manual leaves free is reported as unknown."""
        bits = int.from_bytes(raw, "little")
        known = (alarm.event for alarm in self.alarms if bits >> self.bit_of(alarm) & 1)
        unknown = (_unknown_event(bit) for bit in range(8 * len(raw)) if bits >> bit & 1 and not self.at_bit(bit))
        return (*known, *unknown)

    @property
    def simulation_choices(self) -> dict[int, str]:
        return {0: "off", **dict(sorted((each.simulation, each.code) for each in self.alarms if each.simulation))}


@cache
def input_alarms(family: Family) -> InputAlarms:
    return read_data_file(family.folder / "alarms.toml", InputAlarms)


def _unknown_event(bit: int) -> Event:
    text = f"Byte {bit // 8}, bit {bit % 8} is set; the manual names no alarm"
    return undefined_alarm(text, "Read the message on the meter's display: newer firmware may have more alarms.")
