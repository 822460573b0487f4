"""Builds the bytes and slots that the tests decode."""

from profitool.dp.identifiers import data_lengths
from profitool.model.values import Slot


def slots_of(*modules):
    """Each module is its bytes, or its name and its bytes."""
    slots, inputs, outputs = [], 0, 0
    for number, module in enumerate(modules, 1):
        name, config = (module, module) if isinstance(module, str) else module
        input_bytes, output_bytes = data_lengths(bytes.fromhex(config))
        slots.append(Slot(number, name, bytes.fromhex(config), inputs, input_bytes, outputs, output_bytes))
        inputs, outputs = inputs + input_bytes, outputs + output_bytes
    return slots


def pa_diagnosis(ident, *bits, ext_diag=False, specifier=1, size=10):
    """A reply whose PA block has these Unit_Diag_Bit numbers set."""
    data = sum(1 << bit - 24 for bit in bits).to_bytes(size, "little")
    return bytes([8 * ext_diag, 0x0C, 0, 1, *ident.to_bytes(2), 4 + size, 0xFE, 0, specifier]) + data


def at_bit(diagnosis, bit):
    (event,) = [event for event in diagnosis.events if event.bit == bit]
    return event
