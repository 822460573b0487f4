"""The registers that a host system shows in hex, and what their bytes mean."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex
from profitool.base.text import count_of, listed
from profitool.devices.bit_registers import BitRegister
from profitool.devices.fsm4000.messages import FACTORY_MASKS, OUR_CLASSES, Message, bit_string, messages, set_bits
from profitool.devices.fsm4000.status import status_effect
from profitool.model.diagnosis import Event, undefined_alarm
from profitool.model.health import Namur

_SIZES = {"block_err": 2, "xd_error": 1}
_USUAL_SIZE = 4
_HISTORY = "A history holds all that was ever set since it was cleared: these need not be active now."
_SIMULATED = "These are simulated, and count only while TB.ERROR_AND_WARNING_SIMULATION (index 99) is on."
_MASKED = "Only what the mask passes on is here. The actual register may hold more."
_UNKNOWN_REMEDY = "Check that the bytes are this register's, in hex and first byte first. If they are, ask ABB service."


@dataclass(frozen=True, slots=True)
class Register:
    kind: str  # whose messages it holds
    parameter: str  # its name in the parameter table
    summary: str
    note: str | None = None
    namur: Namur | None = None  # of every bit, where the messages have no class of their own
    is_mask: bool = False

    @property
    def size(self) -> int:
        return _SIZES.get(self.kind, _USUAL_SIZE)

    @property
    def _holds_a_code(self) -> bool:
        return self.kind == "xd_error"

    def decode(self, raw: bytes) -> tuple[tuple[Event, ...], tuple[str, ...]]:
        """The events, worst first, and notes on how they were read."""
        if len(raw) != self.size:
            raise InputError(
                f"{self.parameter} holds {count_of(self.size, 'byte')}, not {len(raw)}.",
                f"Give {2 * self.size} hex digits, first byte first and with every zero, "
                f"such as {format_hex(self._bytes_of(max(messages(self.kind))))}.",
            )
        known = messages(self.kind)
        numbers = [code for code in raw if code] if self._holds_a_code else set_bits(raw)
        events = [self._event(known[each]) for each in numbers if each in known]
        unknown = [self._unknown_event(each) for each in numbers if each not in known]
        notes = [self.note, self._other_reading(raw) if unknown else None]
        notes += _mask_notes(self.kind, raw) if self.is_mask else [OUR_CLASSES if numbers else None]
        return tuple(sorted((*events, *unknown), key=_urgency, reverse=True)), tuple(filter(None, notes))

    def _bytes_of(self, number: int) -> bytes:
        return bytes([number]) if self._holds_a_code else bit_string(number, self.size)

    def _place(self, number: int) -> str:
        return f"Code {number}" if self._holds_a_code else f"Bit {number}"

    def _event(self, message: Message) -> Event:
        place = f"{self._place(message.number)} = {format_hex(self._bytes_of(message.number))}."
        event = message.event(" ".join(filter(None, (place, status_effect(self.kind, message)))))
        if not self.is_mask:
            return replace(event, namur=self.namur or event.namur)
        remedy = "None: no mask can hold it back." if message.fixed else "To hold it back, clear this bit."
        return replace(event, text=f"Passes on: {event.text}", namur=Namur.INFORMATION, remedy=remedy, notes=(place,))

    def _unknown_event(self, number: int) -> Event:
        text = f"{self._place(number)} is set, which the manual does not define for this meter"
        event = undefined_alarm(text, _UNKNOWN_REMEDY, self._bytes_of(number))
        namur = Namur.INFORMATION if self.is_mask else self.namur
        return replace(event, namur=namur, notes=()) if namur else event

    def _other_reading(self, raw: bytes) -> str | None:
        """The meaning in another notation that hosts use, where all of it is defined in that one."""
        known = messages(self.kind)
        if self._holds_a_code:
            notation = "is decimal"
            numbers = [int(raw.hex())] if raw.hex().isdigit() else []
        else:
            notation = "is a number whose lowest bit is bit 0"
            numbers = sorted(8 * self.size - 1 - bit for bit in set_bits(raw))
        if not numbers or not known.keys() >= set(numbers):
            return None
        return f"If your host's {raw.hex().upper()} {notation}, it means: {'; '.join(known[n].text for n in numbers)}."


def _urgency(event: Event) -> tuple[int, int]:
    return event.health.rank, event.priority or 0


def _mask_notes(kind: str, raw: bytes) -> list[str]:
    held_back = [message for bit, message in messages(kind).items() if bit not in set_bits(raw)]
    factory = "is the factory setting" if raw == FACTORY_MASKS[kind] else "differs from the factory setting"
    notes = [
        f"A mask reports no fault: it chooses the {kind}s that may change the status of the values. "
        f"This one {factory}, {format_hex(FACTORY_MASKS[kind])}."
    ]
    if held_back:
        notes.append(f"It holds back {_codes(held_back)}.")
    if fixed := [message for message in held_back if message.fixed]:
        notes.append(f"The meter does not let {_codes(fixed)} be taken out of the mask: check the bytes.")
    return notes


def _codes(of: Iterable[Message]) -> str:
    return listed(message.code for message in of)


def _family(kind: str, actual: int, history: int, mask: int, masked: int, simulation: int) -> dict[str, Register]:
    """Errors and warnings have the same five registers, at these indices of the transducer block."""
    name = kind.upper()
    return {
        kind: Register(kind, f"TB.ACTUAL_{name}_REGISTER", f"Active {kind}s (TB index {actual})"),
        f"{kind}_history": Register(
            kind, f"TB.HISTORY_OF_{name}_REGISTER", f"Past and active {kind}s (TB index {history})", _HISTORY
        ),
        f"{kind}_mask": Register(
            kind, f"TB.MASK_FOR_{name}_REGISTER", f"Which {kind}s reach the status (TB index {mask})", is_mask=True
        ),
        f"masked_{kind}": Register(
            kind, f"TB.MASKED_{name}_REGISTER", f"Active {kind}s after the mask (TB index {masked})", _MASKED
        ),
        f"{kind}_simulation": Register(
            kind, f"TB.{name}_SIMULATION_VALUE", f"Simulated {kind}s (TB index {simulation})", _SIMULATED
        ),
    }


def _diagnosis(kind: str, summary: str, note: str, namur: Namur) -> Register:
    return Register("diagnosis", f"DIAG.DIAGNOSIS_{kind}_REGISTER", summary, note, namur)


REGISTERS = {
    **_family("error", actual=91, history=93, mask=95, masked=97, simulation=100),
    **_family("warning", actual=92, history=94, mask=96, masked=98, simulation=101),
    "status": Register("status", "TB.CONVERTER_STATUS_REGISTER", "Running tests and adjustments (TB index 90)"),
    "diagnosis_error": _diagnosis(
        "ERROR", "Checks that report an error (DIAG index 45)", "Any bit here raises Error G.", Namur.FAILURE
    ),
    "diagnosis_warning": _diagnosis(
        "WARNING", "Checks that report a warning (DIAG index 46)", "Any bit here raises Warning 16.", Namur.OUT_OF_SPEC
    ),
    "diagnosis_history": _diagnosis(
        "HISTORY", "Checks that have reported (DIAG index 47)", _HISTORY, Namur.MAINTENANCE
    ),
    "block_err": Register("block_err", "TB.BLOCK_ERR", "Any block's summary of faults (index 6)"),
    "xd_error": Register("xd_error", "TB.XD_ERROR", "The transducer block's error code (TB index 11)"),
}
BIT_REGISTERS = tuple(
    BitRegister("fsm4000", name, each.size, each.summary, each.decode, each.parameter)
    for name, each in REGISTERS.items()
)
