"""What a station says about itself over DP-V1, for a dump, a scan and the TUI. It changes nothing."""

from collections.abc import Iterator

from profitool.analysis.inspection import Inspection
from profitool.base.errors import DeviceError, InputError
from profitool.devices.block_layouts import BlockType
from profitool.dp.dpv1_transaction import TransactionError
from profitool.dp.ms2 import NoConnectionError
from profitool.jobs.parameters.acyclic import Connection
from profitool.jobs.parameters.pa_channels import read_feed
from profitool.jobs.parameters.pa_device import PaDevice
from profitool.jobs.parameters.setting_warnings import block_warnings, device_warnings, unit_warnings
from profitool.model.findings import Finding
from profitool.model.plant import Fact
from profitool.model.values import StatusMode
from profitool.pa import identification
from profitool.pa.identification import Identification
from profitool.parameters.codec import value_text

_MEASURING = (BlockType.ANALOG_INPUT, BlockType.TOTALIZER)
_FEATURE_MODES = {0b01: StatusMode.CONDENSED, 0b10: StatusMode.CLASSIC}
_SELECTED_MODES: dict[int | None, StatusMode] = {0: StatusMode.CLASSIC, 1: StatusMode.CONDENSED}

# key, label, parameter
_NAME_PLATE = (
    ("tag", "Tag in the device", "PB.TAG_DESC"),
    ("serial_number", "Serial number", "PB.DEVICE_SER_NUM"),
    ("software_revision", "Software revision", "PB.SOFTWARE_REVISION"),
)
_DETAILS = (
    ("hardware_revision", "Hardware revision", "PB.HARDWARE_REVISION"),
    ("manufacturer_id", "Manufacturer", "PB.DEVICE_MAN_ID"),
    ("device_id", "Device ID", "PB.DEVICE_ID"),
    ("descriptor", "Description", "PB.DESCRIPTOR"),
    ("calibration_factor", "Calibration factor", "FLOW.CALIBR_FACTOR"),
    ("calibration_factor", "Calibration factor", "FLOW.CALIBRATION_FACTOR"),
    ("zero_point", "Zero point", "FLOW.ZERO_POINT"),
    *(
        (f"{part}_{key}", f"{part.title()} {label}", f"INFO.{prefix}_{name}")
        for part, prefix in (("sensor", "SENSOR"), ("transmitter", "TRANSM"))
        for key, label, name in (
            ("serial_number", "serial number", "SERIAL_NR"),
            ("run_hours", "run hours", "RUN_HOURS"),
            ("last_calibration", "last calibration (date order unknown)", "LAST_CAL_DATE"),
            ("calibration_certificate", "calibration certificate", "CAL_CERT_NR"),
        )
    ),
)


def inspect(device: PaDevice) -> tuple[tuple[Fact, ...], tuple[Finding, ...]]:
    inspection = Inspection()
    inspect_into(inspection, device, brief=False)
    return tuple(inspection.facts), tuple(inspection.findings)


def inspect_into(inspection: Inspection, device: PaDevice, brief: bool) -> None:
    """If the connection is lost, `inspection` keeps what was read until then."""
    discovery = device.discovery
    physical = discovery.physical
    inspection.device = discovery.device
    inspection.facts += _facts(device, _NAME_PLATE)
    if not brief:
        inspection.facts += _facts(device, _DETAILS)
        _read_settings(inspection, device)
        inspection.facts += _revisions(device)
    is_older_than_the_record = physical is not None and physical.major < 3
    if not is_older_than_the_record and not (brief and inspection.fact("serial_number")):
        inspection.facts += [fact for fact in _record_facts(device.connection) if not inspection.fact(fact.key)]


def _read_settings(inspection: Inspection, device: PaDevice) -> None:
    inspection.status_mode = _status_mode(device)
    measuring = [block for block in device.discovery.blocks if block.type in _MEASURING]
    slots = [block.slot for block in measuring]
    channels = []
    for block in measuring:
        feed = read_feed(device, block)
        if slots.count(block.slot) == 1:  # of two blocks in a slot, either may feed the cyclic data
            inspection.labels[block.slot], inspection.blocks[block.slot] = feed.label, block.name
        if feed.channel is not None:
            channels.append(f"{block.name}=0x{feed.channel:04X}")
        inspection.findings += unit_warnings(device, feed)
    if channels:
        inspection.facts.append(Fact("channels", "Channels", ", ".join(channels)))
    for block in device.discovery.blocks:
        inspection.findings += block_warnings(device, block)
    inspection.findings += device_warnings(device)


def _status_mode(device: PaDevice) -> StatusMode | None:
    physical = device.discovery.physical
    if physical and (physical.major, physical.minor) <= (3, 0):
        return StatusMode.CLASSIC
    enabled = device.value("PB.FEATURE", "enabled")
    in_force = _FEATURE_MODES.get(enabled[0] & 0b11) if isinstance(enabled, bytes) else None
    return in_force or _SELECTED_MODES.get(device.number("PB.COND_STATUS_DIAG"))


def _facts(device: PaDevice, rows: tuple[tuple[str, str, str], ...]) -> Iterator[Fact]:
    for key, label, name in rows:
        if (raw := device.raw(name)) and (text := value_text(device.parameters.find(name), raw).strip()):
            yield Fact(key, label, text)


def _revisions(device: PaDevice) -> Iterator[Fact]:
    if physical := device.discovery.physical:
        yield Fact("profile_revision", "PA profile", physical.revision)
    counts = {block.name: device.number(f"{block.name}.ST_REV") for block in device.discovery.blocks}
    if known := [f"{name}={count}" for name, count in counts.items() if count is not None]:
        yield Fact("st_rev", "Changes (ST_REV)", ", ".join(known))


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
