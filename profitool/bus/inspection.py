"""What a PA station says about itself over DP-V1: identity, channels, units and settings that make a reading false."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from profitool.base.errors import DeviceError, InputError
from profitool.base.text import listed
from profitool.decode.values import SlotLabel
from profitool.devices.checklist import Checklist, family_checklist, read_facts, read_warnings, unread_settings
from profitool.devices.device import Device
from profitool.devices.family import PROFILE
from profitool.devices.parameter_tables import Block, BlockType, blocks_of, channel_location, channel_variable
from profitool.dp.dpv1_master import NoConnectionError, TransactionError
from profitool.dp.slave_diag import set_bits
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Fact
from profitool.model.values import Range, StatusMode
from profitool.pa import identification
from profitool.pa.blocks import PROFILE_2_HOLD, BlockKind, Mode
from profitool.pa.cyclic import MODE_TOT
from profitool.pa.diagnosis import FIRST_EXTENSION_BIT
from profitool.pa.identification import Identification
from profitool.pa.status import SELECTED_MODES
from profitool.pa.units import NO_UNIT, is_mass, total_unit, unit_name, unit_text
from profitool.parameters.definition import Parameter

if TYPE_CHECKING:
    from profitool.bus.acyclic import Connection
    from profitool.bus.pa_device import PaDevice

_MEASURING = (BlockType.ANALOG_INPUT, BlockType.TOTALIZER)
_WITHOUT_FEED = (BlockType.ANALOG_OUTPUT, BlockType.DISCRETE_INPUT, BlockType.DISCRETE_OUTPUT)
_FEATURE_MODES = {0b01: StatusMode.CONDENSED, 0b10: StatusMode.CLASSIC}
_UNSET = (None, 0, NO_UNIT)
_MODES: dict[int | None, tuple[str, str]] = {
    Mode.MANUAL: ("block_in_manual", "is in manual, so its value does not follow the process"),
    Mode.OUT_OF_SERVICE: ("block_out_of_service", "is out of service, so it delivers no valid value"),
}
_SETTING_CODES = ("block_in_manual", "block_out_of_service", "simulation_on", "totalizer_held", "alarms_masked")


@dataclass(slots=True)
class Inspection:
    """As much as could be read before the device refused or fell silent."""

    device: Device | None = None  # known also under a profile ident
    facts: list[Fact] = field(default_factory=list)
    labels: dict[int, SlotLabel] = field(default_factory=dict)
    blocks: dict[int, str] = field(default_factory=dict)  # the function block that gives each slot's value
    ranges: list[Range] = field(default_factory=list)
    status_mode: StatusMode | None = None
    findings: list[Finding] = field(default_factory=list)
    whole_labels: set[int] = field(default_factory=set)  # the slots whose channel and unit were both given
    has_settings: bool = False  # they were all gone through, so no finding means that nothing is forced

    @property
    def is_complete(self) -> bool:
        return all(finding.code != "identity_unread" for finding in self.findings)

    def failed(self, message: str, error: Exception, address: int) -> None:
        self.findings.append(Finding(Severity.WARNING, "identity_unread", message, str(error), address))

    def fill_from(self, earlier: Inspection) -> None:
        """What was read stays until something better is read, unless this is another device."""
        serial_numbers = {each.fact("serial_number") for each in (self, earlier)} - {None}
        if len(serial_numbers) > 1:
            return
        self.device, self.status_mode = self.device or earlier.device, self.status_mode or earlier.status_mode
        for slot, label in earlier.labels.items():
            if slot not in self.labels or (slot in earlier.whole_labels and slot not in self.whole_labels):
                self.labels[slot], self.blocks[slot] = label, earlier.blocks[slot]
        self.whole_labels |= earlier.whole_labels
        if not (self.has_settings and self.is_complete):
            self.facts += [fact for fact in earlier.facts if not self.fact(fact.key)]
        if not self.has_settings:
            kept = (each for each in earlier.findings if each.code != "identity_unread")
            self.findings += [each for each in kept if each not in self.findings]

    def fact(self, key: str) -> str | None:
        return next((fact.text for fact in self.facts if fact.key == key), None)


def inspect(device: PaDevice) -> tuple[tuple[Fact, ...], tuple[Finding, ...]]:
    inspection = Inspection()
    with device.reading_once():
        inspect_into(inspection, device, brief=False, slots=())
    return tuple(inspection.facts), tuple(inspection.findings)


def read_label(device: PaDevice, block_name: str) -> tuple[str | None, str | None]:
    """The name and the unit of what a block delivers, as far as the device says them."""
    label = _read_feed(device, next(each for each in device.discovery.blocks if each.name == block_name)).label
    return label.name, label.unit


def inspect_into(inspection: Inspection, device: PaDevice, brief: bool, slots: Collection[int] | None) -> None:
    """It labels these `slots`, or all. If the connection is lost, `inspection` keeps what was read until then."""
    discovery = device.discovery
    physical = discovery.physical
    inspection.device = discovery.device
    rows = {row.key: row for row in (*family_checklist(PROFILE).fact, *_checklist(device).fact)}.values()
    inspection.facts += read_facts(device, [row for row in rows if row.brief])
    if not brief:
        inspection.facts += read_facts(device, [row for row in rows if not row.brief])
        _read_settings(inspection, device, slots)
        inspection.facts += _revisions(device)
    is_older_than_the_record = physical is not None and physical.major < 3
    if not is_older_than_the_record and not (brief and inspection.fact("serial_number")):
        inspection.facts += [fact for fact in _record_facts(device.connection) if not inspection.fact(fact.key)]


def _read_settings(inspection: Inspection, device: PaDevice, wanted: Collection[int] | None) -> None:
    inspection.status_mode = _status_mode(device)
    measuring = [block for block in device.discovery.blocks if block.type in _MEASURING]
    slots = [block.slot for block in measuring]
    for block in measuring:
        is_wanted, is_totalizer = wanted is None or block.slot in wanted, block.type is BlockType.TOTALIZER
        if not (is_wanted or is_totalizer):  # a totalizer counts in its unit also while its slot is empty
            continue
        feed = _read_feed(device, block)
        if is_totalizer:
            inspection.findings += _unit_warnings(device, feed)
        if not is_wanted:
            continue
        if feed.scale:
            inspection.ranges.append(Range(block.name, block.slot, feed.label.name, *feed.scale, feed.label.unit))
        if slots.count(block.slot) == 1:  # of two blocks in a slot, either may feed the cyclic data
            inspection.labels[block.slot], inspection.blocks[block.slot] = feed.label, block.name
            if feed.is_whole:
                inspection.whole_labels.add(block.slot)
    _label_other_blocks(inspection, device)
    inspection.facts += _channels(device, measuring)
    for finding in _setting_warnings(device):  # one by one, since the connection may be lost
        inspection.findings.append(finding)
    inspection.has_settings = bool(device.discovery.blocks)


def check_settings(inspection: Inspection, device: PaDevice) -> None:
    """Bring up to date the findings of what is forced or masked. If the connection is lost, they stay as they were."""
    found = list(_setting_warnings(device))
    codes = {*_SETTING_CODES, "settings_unread", *(row.code for row in _checklist(device).warning)}
    inspection.findings = [each for each in inspection.findings if each.code not in codes] + found


def _setting_warnings(device: PaDevice) -> Iterator[Finding]:
    doubt = device.discovery.doubt
    device.withheld = {"Its list of blocks": doubt.reason} if doubt else {}
    for block in device.discovery.blocks:
        yield from _block_warnings(device, block)
    yield from read_warnings(device, _checklist(device).warning, device.connection.address)
    yield from _mask_warnings(device)
    yield from unread_settings(device.withheld, device.connection.address)


def _label_other_blocks(inspection: Inspection, device: PaDevice) -> None:
    discovery = device.discovery
    functions = [block for block in discovery.blocks if block.type.kind is BlockKind.FUNCTION]
    for block in functions:
        if block.type in _WITHOUT_FEED and sum(each.slot == block.slot for each in functions) == 1:
            scale = device.value(f"{block.name}.PV_SCALE")
            code = _unit_code(scale)
            inspection.labels[block.slot], inspection.blocks[block.slot] = _label(None, code), block.name
            if ends := _ends(scale):
                inspection.ranges.append(Range(block.name, block.slot, None, *ends, _label(None, code).unit))
            if code is not None:
                inspection.whole_labels.add(block.slot)
    for row in _checklist(device).stand_in:
        if device.number(row.when):
            # The directory may lack the block that is replaced, so its slot is the manual's.
            slots = (each.slot for each in blocks_of(discovery.device, discovery.ident) if each.name == row.block)
            for slot in slots:
                inspection.labels[slot] = _label(row.name, device.number(row.unit))
                inspection.blocks[slot] = row.own_block
                inspection.whole_labels.add(slot)  # so that the replaced block's label does not come back


def _label(name: str | None, code: int | None) -> SlotLabel:
    return SlotLabel(name) if code is None or code in _UNSET else SlotLabel(name, unit_name(code), code)


def _status_mode(device: PaDevice) -> StatusMode | None:
    physical = device.discovery.physical
    if physical and (physical.major, physical.minor) <= (3, 0):
        return StatusMode.CLASSIC
    enabled = device.value("PB.FEATURE", "enabled")
    in_force = _FEATURE_MODES.get(enabled[0] & 0b11) if isinstance(enabled, bytes) else None
    return in_force or SELECTED_MODES.get(device.raw("PB.COND_STATUS_DIAG"))


def _checklist(device: PaDevice) -> Checklist:
    meter = device.discovery.device
    return family_checklist(meter.family) if meter else Checklist()


def _channels(device: PaDevice, blocks: Iterable[Block]) -> Iterator[Fact]:
    codes, variables = [], []
    for block in blocks:
        if (channel := device.number(f"{block.name}.CHANNEL")) is not None:
            codes.append(f"{block.name}=0x{channel:04X}")
            if variable := _variable(device, channel):
                verb = "counts" if block.type is BlockType.TOTALIZER else "measures"
                variables.append((f"{block.name} {verb}", variable.description))
    if codes:
        yield Fact("channels", "Channels", ", ".join(codes), tuple(variables))


def _revisions(device: PaDevice) -> Iterator[Fact]:
    if physical := device.discovery.physical:
        yield Fact("profile_revision", "PA profile", physical.revision)
    counts = {block.name: device.number(f"{block.name}.ST_REV") for block in device.discovery.blocks}
    if known := [f"{name}={count}" for name, count in counts.items() if count is not None]:
        changed = ", ".join(f"{count} in {name}" for name, count in counts.items() if count)
        unchanged = "none" if len(known) == len(counts) else "none in the blocks that could be read"
        yield Fact("st_rev", "Changes (ST_REV)", ", ".join(known), (("Changes counted", changed or unchanged),))


def _record_facts(connection: Connection) -> list[Fact]:
    """From I&M0. Its call is a write on the wire, but only selects the record that the read returns."""
    try:
        connection.write(identification.SLOT, identification.INDEX, identification.CALL, repeatable=True)
        record = Identification.parse(connection.read(identification.SLOT, identification.INDEX))
    except (NoConnectionError, TransactionError):
        raise
    except (DeviceError, InputError):
        return []
    facts = (
        Fact("serial_number", "Serial number", record.serial_number),
        Fact("software_revision", "Software revision", record.software_revision),
        Fact("hardware_revision", "Hardware revision", str(record.hardware_revision)),
        Fact("manufacturer_id", "Manufacturer", str(record.manufacturer_id)),
        Fact("order_id", "Order ID", record.order_id),
        Fact("revision_counter", "Changes (I&M)", str(record.revision_counter)),
    )
    return [fact for fact in facts if fact.text]


@dataclass(frozen=True, slots=True)
class _Feed:
    block: Block
    variable: Parameter | None  # the transducer's, where the table knows the channel
    variable_unit: int | None
    block_unit: int | None  # of OUT_SCALE or UNIT_TOT; None if it is not set
    rescaled: bool
    is_whole: bool  # none of these was refused
    scale: tuple[float, float] | None  # the ends of OUT_SCALE, from 0 % to 100 %

    @property
    def label(self) -> SlotLabel:
        name = self.variable.description if self.variable else None
        code = self.block_unit
        if self.block.type is BlockType.TOTALIZER:
            name = name and name.replace("flow", "total")
            code = code or (total_unit(self.variable_unit) if self.variable_unit else None)
        elif code is None and not self.rescaled and self.variable:
            return SlotLabel(name, unit_name(self.variable_unit or 0) or self.variable.unit, self.variable_unit)
        return SlotLabel(name, unit_name(code) if code else None, code)


def _read_feed(device: PaDevice, block: Block) -> _Feed:
    channel = device.number(f"{block.name}.CHANNEL")
    variable = None if channel is None else _variable(device, channel)
    selector = device.parameters.unit_parameter(variable) if variable else None
    rescaled, ends = False, None
    if block.type is BlockType.TOTALIZER:
        unit = device.number(f"{block.name}.UNIT_TOT") or device.number(f"{block.name}.TOT_UNITS")
    else:
        scale = device.value(f"{block.name}.OUT_SCALE")
        unit, ends = _unit_code(scale), _ends(scale)
        if unit in _UNSET and variable:
            rescaled = ends is None or ends != _ends(device.value(f"{block.name}.PV_SCALE"))
        if unit not in _UNSET:  # the block's own unit counts
            selector = None
    variable_unit = device.number(selector.qualified_name) if selector else None
    is_whole = None not in (channel, unit) and (selector is None or variable_unit is not None)
    return _Feed(block, variable, variable_unit, None if unit in _UNSET else unit, rescaled, is_whole, ends)


def _unit_code(scale: object) -> int | None:
    code = scale.get("unit") if isinstance(scale, dict) else None
    return code if isinstance(code, int) else None


def _ends(scale: object) -> tuple[float, float] | None:
    if isinstance(scale, dict) and math.isfinite(scale["at_100"] - scale["at_0"]):
        return scale["at_0"], scale["at_100"]
    return None


def _variable(device: PaDevice, channel: int) -> Parameter | None:
    discovery = device.discovery
    if documented := channel_variable(discovery.device, device.parameters, channel):
        return documented
    location = channel_location(discovery.blocks, channel)
    found = device.parameters.at(location) if location else ()
    return next((each for each in found if each.type in ("DS-101", "DS-60")), None)


def _block_warnings(device: PaDevice, block: Block) -> Iterator[Finding]:
    name, slot = block.name, block.slot if block.type.kind is BlockKind.FUNCTION else None
    is_profile_2 = device.parameters.get(f"{name}.RESET_TOT") is not None
    # The one manual that we have for profile 2 calls a totalizer's MODE_BLK irrelevant.
    has_mode = not block.type.is_vague and not is_profile_2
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


def _unit_warnings(device: PaDevice, feed: _Feed) -> Iterator[Finding]:
    if feed.variable_unit is None or feed.block_unit is None:
        return
    fitting = total_unit(feed.variable_unit)
    if fitting is None or fitting == feed.block_unit:
        return
    name, converts = feed.block.name, _checklist(device).totalizers_convert  # but never between mass and volume
    own, needed = unit_name(feed.block_unit), unit_name(fitting)
    if converts and (own is None or is_mass(feed.block_unit) == is_mass(fitting)):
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


def _mask_warnings(device: PaDevice) -> Iterator[Finding]:
    meter, mask = device.discovery.device, _checklist(device).alarm_mask
    if meter and mask:
        bits = set_bits(device.raw(mask.parameter) or b"", FIRST_EXTENSION_BIT)
        if codes := [each.code for each in meter.alarms.alarms if each.bit in bits and each.namur not in mask.spares]:
            hint = (
                f"A masked alarm shows neither in the diagnosis nor in a value's status. The mask is {mask.parameter}."
            )
            yield _warning(device, "alarms_masked", f"Masked: {listed(codes)}.", hint)


def _warning(device: PaDevice, code: str, message: str, hint: str, slot: int | None = None) -> Finding:
    return Finding(Severity.WARNING, code, message, hint, device.connection.address, slot)
