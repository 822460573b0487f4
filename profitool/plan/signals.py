"""Puts a station's signals into its slots, and says which of them cannot lie where they are given."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from profitool.base.text import count_of, parameter_key, quoted
from profitool.devices.catalog import Description
from profitool.model.findings import Finding, Severity
from profitool.model.signals import Signal
from profitool.model.values import Slot
from profitool.plan.outputs import offered_outputs, plain_output_bits


def with_signals(
    description: Description, slots: Sequence[Slot], signals: Sequence[Signal]
) -> tuple[tuple[Slot, ...], list[Finding]]:
    """A signal belongs to the slot of its first byte. One that is at fault is left out."""
    if not signals:
        return tuple(slots), []
    placing, findings = _Placing(description, slots), []
    for signal in signals:
        if fault := placing.fault_of(signal):
            findings.append(fault)
        else:
            placing.add(signal)
    return tuple(replace(slot, signals=placing.signals_in(slot)) for slot in slots), findings


class _Placing:
    def __init__(self, description: Description, slots: Sequence[Slot]) -> None:
        self._slot_of_byte = {
            False: [slot.number for slot in slots for _ in range(slot.input_bytes)],
            True: [slot.number for slot in slots for _ in range(slot.output_bytes)],
        }
        self._offers = offered_outputs(description, slots)
        self._names = {(True, parameter_key(offer.name)) for offer in self._offers}
        self._plain_bits = plain_output_bits(description, slots)
        self._taken_bits = 0
        self._placed: defaultdict[int, list[Signal]] = defaultdict(list)

    def add(self, signal: Signal) -> None:
        self._placed[self._slot_of_byte[signal.is_output][signal.offset]].append(signal)
        self._names.add((signal.is_output, parameter_key(signal.name)))
        self._taken_bits |= signal.bits if signal.is_output else 0

    def signals_in(self, slot: Slot) -> tuple[Signal, ...]:
        return tuple(sorted(self._placed[slot.number], key=lambda signal: (signal.offset, signal.bit or 0)))

    def fault_of(self, signal: Signal) -> Finding | None:
        side, slots = "output" if signal.is_output else "input", self._slot_of_byte[signal.is_output]

        def fault(code: str, words: str, hint: str) -> Finding:
            message = f"The signal {quoted(signal.name)} ({signal.type} at {side} {signal.place}) {words}."
            return Finding(Severity.ERROR, code, message, hint, slot=next(iter(slots[signal.offset :]), None))

        if signal.end > len(slots):
            words = f"goes past the end: the station has {count_of(len(slots), f'{side} byte')}"
            hint = f"The station's first {side} byte is 0. Do not give the PLC's address."
            return fault("signal_past_the_end", words, hint)
        if (signal.is_output, parameter_key(signal.name)) in self._names:
            return fault("signal_name_taken", f"has the name of another {side}", "Give it a name of its own.")
        if not signal.is_output:
            return None
        if signal.bits & ~self._plain_bits:  # it would get round the safeguards, such as the pulse of a reset
            words = "covers an output that profitool already knows by name"
            return fault("signal_overlap", words, "Remove the signal, and set that output by its own name.")
        if signal.bits & self._taken_bits:
            placed = (each for signals in self._placed.values() for each in signals if each.is_output)
            other = next(each for each in placed if each.bits & signal.bits)
            words = f"overlaps {quoted(other.name)} ({other.type} at output {other.place})"
            return fault("signal_overlap", words, "An output bit can have only one name. Move or remove one of them.")
        return None
