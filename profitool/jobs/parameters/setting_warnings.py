"""Settings that falsify a reading, though the device works as it was told to."""

from collections.abc import Iterator

from profitool.base.text import listed
from profitool.devices.block_layouts import Block, BlockType
from profitool.dp.diag_blocks import set_bits
from profitool.jobs.parameters.pa_channels import Feed
from profitool.jobs.parameters.pa_device import PaDevice
from profitool.model.findings import Finding, Severity
from profitool.model.health import Namur
from profitool.pa.blocks import PROFILE_2_HOLD, BlockKind, Mode
from profitool.pa.cyclic import MODE_TOT
from profitool.pa.diagnosis import FIRST_EXTENSION_BIT
from profitool.pa.units import total_unit, unit_name, unit_text
from profitool.parameters.codec import value_text

_MODES: dict[int | None, tuple[str, str]] = {
    Mode.MANUAL: ("block_in_manual", "is in manual, so its value does not follow the process"),
    Mode.OUT_OF_SERVICE: ("block_out_of_service", "is out of service, so it delivers no valid value"),
}
_WITHOUT_MEASURING_MODE = (BlockType.OTHER_FUNCTION, BlockType.OTHER_TRANSDUCER)
_SIMULATIONS = {
    "PB.DIAG_ALARM_SIMULATION": "An alarm is simulated",
    "DIAG.SIMULATION_SWITCH": "The meter simulates a value",
}
_MASKS = {
    "PB.DIAG_MASK_MAINTENANCE": "Every maintenance alarm is masked",
    "PB.DIAG_MASK_CHECK_FUNCTION": "Every function check alarm is masked",
    "PB.DIAG_MASK_OFF_SPECIFICATION": "Every out of specification alarm is masked",
}
_SINGLE_MASKS = "PB.DIAG_MASK_INDIVIDUAL_ALARM"
_MASK_EFFECT = "A masked alarm shows neither in the diagnosis nor in a value's status."
_MASS_UNITS = ("g", "kg", "t", "lb")


def block_warnings(device: PaDevice, block: Block) -> Iterator[Finding]:
    name, slot = block.name, block.slot if block.type.kind is BlockKind.FUNCTION else None
    is_profile_2 = device.parameters.get(f"{name}.RESET_TOT") is not None
    # The USM II manual calls a totalizer's MODE_BLK irrelevant.
    has_mode = block.type not in _WITHOUT_MEASURING_MODE and not is_profile_2
    if has_mode and (mode := _MODES.get(device.number(f"{name}.MODE_BLK", "actual"))):
        yield _warning(device, mode[0], f"Block {name} {mode[1]}.", f"Write auto to {name}.TARGET_MODE.", slot)
    if device.number(f"{name}.SIMULATE", "enabled"):
        message = f"Block {name} delivers a simulated value."
        yield _warning(device, "simulation_on", message, f"Write enabled=0 to {name}.SIMULATE.", slot)
    if device.number(f"{name}.SET_TOT"):
        message = f"Totalizer {name} is held at zero or at its preset."
        yield _warning(device, "totalizer_held", message, f"Write totalize to {name}.SET_TOT.", slot)
    if device.number(f"{name}.MODE_TOT") == (PROFILE_2_HOLD if is_profile_2 else MODE_TOT["hold"]):
        yield _warning(device, "totalizer_held", f"Totalizer {name} is on hold.", f"Change {name}.MODE_TOT.", slot)


def unit_warnings(device: PaDevice, feed: Feed) -> Iterator[Finding]:
    if feed.block.type is not BlockType.TOTALIZER or feed.variable_unit is None or feed.block_unit is None:
        return
    fitting = total_unit(feed.variable_unit)
    if fitting is None or fitting == feed.block_unit:
        return
    name, meter = feed.block.name, device.discovery.device
    # The FMT4xx adds the flow up as it comes. Another meter may convert, but never between mass and volume.
    converts = meter is None or meter.family.name != "fmt4xx"
    own, needed = unit_name(feed.block_unit), unit_name(fitting)
    if converts and (own is None or (own in _MASS_UNITS) == (needed in _MASS_UNITS)):
        return
    effect = "" if converts else f", so the total is really in {needed}"
    yield _warning(
        device,
        "totalizer_unit_mismatch",
        f"Totalizer {name} has the unit {unit_text(feed.block_unit)}, "
        f"but counts a flow in {unit_text(feed.variable_unit)}{effect}.",
        f"Write {needed} to {name}.UNIT_TOT.",
        feed.block.slot,
    )


def device_warnings(device: PaDevice) -> Iterator[Finding]:
    for name, words in _SIMULATIONS.items():
        if any(raw := device.raw(name) or b""):
            message = f"{words}: {value_text(device.parameters.find(name), raw)}."
            yield _warning(device, "simulation_on", message, f"Write off to {name}.")
    for name, words in _MASKS.items():
        if device.number(name):
            yield _warning(device, "alarms_masked", f"{words}.", f"{_MASK_EFFECT} Write 0 to {name}.")
    meter = device.discovery.device
    if meter and (bits := set_bits(device.raw(_SINGLE_MASKS) or b"", FIRST_EXTENSION_BIT)):
        codes = [alarm.code for alarm in meter.alarms.alarms if alarm.bit in bits and alarm.namur is not Namur.FAILURE]
        if codes:
            hint = f"{_MASK_EFFECT} The mask is {_SINGLE_MASKS}."
            yield _warning(device, "alarms_masked", f"Masked: {listed(codes)}.", hint)


def _warning(device: PaDevice, code: str, message: str, hint: str, slot: int | None = None) -> Finding:
    return Finding(Severity.WARNING, code, message, hint, device.connection.address, slot)
