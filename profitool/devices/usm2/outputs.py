"""The USM II's control bytes. Its manual names their bits but not their places: bits 0 to 4 are assumed."""

from collections.abc import Sequence
from enum import IntFlag

from profitool.base.errors import InputError
from profitool.base.floats import FLOAT, shortest_float
from profitool.base.text import listed
from profitool.devices.output_fields import Action, Part, WantedOutputs
from profitool.devices.profile_outputs import analog

ASSUMED_POSITIONS = "The manual does not show this byte's bit positions: they are assumed."


class TotalizerControl(IntFlag):
    T1R = 0x01
    T2R = 0x02
    T1H = 0x04
    T2H = 0x08
    ZA = 0x10


class BatchControl(IntFlag):
    BSRT = 0x01
    BSTP = 0x02
    USC = 0x04
    BOF = 0x08
    BOFM = 0x10


_TOTALIZERS = {1: (TotalizerControl.T1R, TotalizerControl.T1H), 2: (TotalizerControl.T2R, TotalizerControl.T2H)}


def totalizer_control(settings: WantedOutputs) -> Part:
    steady, states, commands = 0, [], {}
    for number, (reset, hold) in _TOTALIZERS.items():
        if settings.choice(f"tot{number}", ("totalize", "reset")) == "reset":
            commands[reset] = f"RESET totalizer {number} to zero"
        held = settings.choice(f"tot{number}_mode", ("run", "hold")) == "hold"
        steady |= hold if held else 0
        states.append(f"totalizer {number} {'is HELD' if held else 'runs'}")
    if settings.choice("zero_adjust", ("start",)):
        commands[TotalizerControl.ZA] = "start a ZERO ADJUSTMENT, which needs a full pipe and no flow"
    meaning = f"{listed(states)}. No value leaves a hold as it is. This byte can also start a zero adjustment"
    actions = tuple(Action(bytes([steady | bit]), words) for bit, words in commands.items())
    return Part("totalizer control", bytes([steady]), meaning, actions)


def batch_control(settings: WantedOutputs, value_sizes: Sequence[tuple[str, int]]) -> Part:
    """`value_sizes` has the name and the length of each set-point and compensation module."""
    function = settings.choice("batch_function", ("on", "off"))
    command = settings.choice("batch", ("start", "stop"))
    if function == "off" and command:
        raise InputError(f"A batch cannot {command} while batch_function is off.")
    # BOF counts only while BOFM is set. Left standing, it is there before that pulse and after it, as it must be.
    steady = BatchControl.BOF if function == "on" else 0
    steps = []
    if function:
        effect = "show the batch's progress" if function == "on" else "be a totalizer"
        steps.append((BatchControl.BOFM, f"switch the batch function {function.upper()}: totalizer 2 will {effect}"))
    if given := _given_values(settings, value_sizes):
        steps.append((BatchControl.USC, f"UPDATE the batch's {listed(given)}"))
    if command:
        steps.append((BatchControl.BSRT if command == "start" else BatchControl.BSTP, f"{command.upper()} a batch"))
    actions = tuple(Action(bytes([steady | bit]), words) for bit, words in steps)
    return Part("batch control", bytes([steady]), "no command", actions)


def _given_values(settings: WantedOutputs, value_sizes: Sequence[tuple[str, int]]) -> list[str]:
    given = [key for key, _ in value_sizes if settings.get(key) is not None]
    for key, size in value_sizes:
        if given and key not in given and size == FLOAT.size:
            raise InputError(
                f"Updating {listed(given)} would also set {key} to 0, because its module has no status byte.",
                f"Give {key} a value too, or leave its slot empty.",
            )
    return given


def batch_value(key: str, settings: WantedOutputs, size: int) -> Part:
    if size != FLOAT.size:
        return analog(key, settings)
    value = settings.float32(key)
    if value is None:
        return Part(key, FLOAT.pack(0), "not set: the meter reads it only on an update command")
    return Part(key, value, f"{shortest_float(value):.9g}")
