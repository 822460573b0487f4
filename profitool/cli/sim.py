"""`profitool sim`."""

import math
from collections.abc import Collection, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import click

from profitool.base.errors import BusError, InputError
from profitool.base.hexbytes import parse_hex
from profitool.base.text import listed
from profitool.bus.probe import link_over, live_list
from profitool.bus.session import NOBODY
from profitool.bus.target import BusFlags, ModbusTarget, require_port
from profitool.cli.completion import complete_port
from profitool.cli.console import print_lines, tell
from profitool.cli.options.bus import bus_file_argument, slot_bits_option
from profitool.cli.options.common import device_option, encoding_option, subsystem_option
from profitool.devices.family import Bus, bus_of
from profitool.dp.identifiers import data_lengths
from profitool.dp.services import MAX_DATA_BYTES
from profitool.fdl.rates import format_rate
from profitool.fdl.ring import MAX_SLOT_BITS
from profitool.fdl.telegram import FACTORY_ADDRESS
from profitool.fdl.timing import BITS_PER_BYTE
from profitool.line.line import Line
from profitool.line.ports import is_simulated, open_line
from profitool.line.silence import listen as listen_to
from profitool.model.findings import Finding
from profitool.plan.bus_file import read_bus_file
from profitool.plan.bus_file_writer import new_station
from profitool.plan.planner import plan_bus
from profitool.plan.plans import BusPlan
from profitool.plan.specs import BusFile, BusSettings
from profitool.report.text_layout import finding_lines
from profitool.sim.adapter import GuestResponder, serve_line, slot_time_s
from profitool.sim.plant import demo_bus_file, meter_at, simulate
from profitool.sim.plc import Cable, CableResponder, plc_for
from profitool.sim.server import AWAY_S, IDLE_S, PERIOD_S, Dropouts, Responder, SegmentResponder, serve_pty, serve_tcp
from profitool.sim.slave import Segment, Slave


@click.command("sim")
@bus_file_argument
@subsystem_option
@encoding_option
@device_option
@click.option(
    "--address",
    "addresses",
    type=int,
    multiple=True,
    metavar="N",
    help="The address of --device. Default: the factory address.",
)
@click.option("--pty", is_flag=True, help="Serve on a pseudo-terminal (not on Windows).")
@click.option("--listen", metavar="HOST:PORT", help="Serve over TCP. Port 0 picks a free one.")
@click.option("--port", metavar="PORT", shell_complete=complete_port, help="Serve on a real adapter, such as COM3.")
@click.option(
    "--baud",
    metavar="RATE",
    help="The rate of --port. Default: from the bus file, else 93.75k or the Modbus meter's rate.",
)
@click.option("--alarm", "alarms", multiple=True, metavar="ADDRESS:CODE", help="Raise one of a meter's alarms.")
@click.option(
    "--drop",
    "drops",
    multiple=True,
    metavar="ADDRESS",
    help=f"Cut this station's power for {AWAY_S} s in every {PERIOD_S} s.",
)
@click.option(
    "--only-cfg", "only_configs", multiple=True, metavar="ADDRESS:BYTES", help="This station refuses any other Chk_Cfg."
)
@click.option("--plc", is_flag=True, help="Let a simulated PLC run the stations, for `monitor` and --join.")
@click.option("--plc-cfg", "configs", multiple=True, metavar="ADDRESS:BYTES", help="The Chk_Cfg that the PLC sends.")
@slot_bits_option
def command(
    bus_path: Path | None,
    subsystem: int | None,
    encoding: str | None,
    device: str | None,
    addresses: tuple[int, ...],
    pty: bool,
    listen: str | None,
    port: str | None,
    baud: str | None,
    alarms: tuple[str, ...],
    drops: tuple[str, ...],
    only_configs: tuple[str, ...],
    plc: bool,
    configs: tuple[str, ...],
    slot_bits: int | None,
) -> None:
    """Serve simulated stations to any master until Ctrl-C: the bus file's, a factory-fresh --device, or the demo plant.

    The first line of output is the port to open. A Modbus device speaks RTU frames, also over TCP.

    \b
    Examples:
      profitool sim --pty
      profitool sim --pty --device fmt4xx
      profitool sim plant.toml --listen 127.0.0.1:4001 --alarm 5:SENSOR_MEASURING_FAILED
      profitool sim plant.toml --port COM4 --baud 93.75k
      profitool sim --pty --plc --drop 6 --plc-cfg "7:94 A1"
      profitool sim --pty --device fcx400 --address 47 --alarm 47:S059.035
    """
    _require_one_way(pty, listen, port, baud, plc)
    if bus_path and device:
        raise InputError("Give either a bus file or --device.")
    if bus_of(device) is Bus.MODBUS:
        if drops or only_configs or plc or configs or slot_bits:
            raise InputError(f"{device} is a Modbus device.", "Only --address and --alarm set up a simulated one.")
        _serve_modbus(BusFlags(port, baud, device=device), addresses, alarms, listen)
        return
    if not plc and (configs or slot_bits):
        raise InputError("--plc-cfg and --slot-bits set up the simulated PLC.", "Add --plc.")
    plan = _plan(bus_path, subsystem, encoding, device, addresses)
    segment = simulate(plan)
    for alarm in alarms:
        address, code = _station_and_rest(segment.slaves, "--alarm", alarm)
        meter_at(segment, address).set_alarm(code)
    for address, config in _configs(segment, "--only-cfg", only_configs).items():
        meter_at(segment, address).insist_on(config)
    responder: Responder = SegmentResponder(segment)
    lines = [*finding_lines(_faults(plan)), f"Simulated stations: {listed(segment.slaves)}."]
    if plc:
        master = plc_for(plan or plan_bus(demo_bus_file()), slot_bits, _configs(segment, "--plc-cfg", configs))
        timing = master.ring.parameters.timing
        responder = CableResponder(Cable(segment, [master], timing.baud))
        lines.append(f"Simulated PLC: address {master.ring.address}, slot time {timing.slot_bits} bit times.")
    dropped = [segment.slaves[_station(segment.slaves, "--drop", text, text)] for text in drops]
    if port:
        _serve_on_profibus(segment, dropped, BusFlags(port, baud).over(plan.settings if plan else BusSettings()), lines)
    else:
        _serve(
            Dropouts(responder, dropped) if drops else responder,
            lines,
            listen,
            CableResponder.TICK_S if plc else IDLE_S,
        )


def _require_one_way(pty: bool, listen: str | None, port: str | None, baud: str | None, plc: bool) -> None:
    if pty + (listen is not None) + (port is not None) != 1:
        raise InputError("Give either --pty or --listen HOST:PORT, or --port with a real adapter.")
    if port is None and baud:
        raise InputError("--baud is the rate of a real adapter.", "Add --port.")
    if port is not None and (plc or is_simulated(port) or BusFlags(port, baud).finds_rate):
        raise InputError("--port serves stations to a real master.", "It needs an adapter and a rate, and no --plc.")


def _serve_on_profibus(segment: Segment, dropped: Sequence[Slave], settings: BusSettings, lines: Sequence[str]) -> None:
    with closing(open_line(require_port(settings), settings.baud, rs485=settings.rs485)) as line:
        slot_s = slot_time_s(line)
        slot_bits = math.ceil(slot_s * line.baud)
        guest = GuestResponder(segment, _free_addresses(segment, line, settings), _tell_taken)
        needs = f"The master needs a slot time of at least {slot_bits} bit times ({1000 * slot_s:g} ms)."
        if slot_bits > MAX_SLOT_BITS:
            needs += f" A PLC allows only {MAX_SLOT_BITS}, so choose a lower rate for one."
        print_lines([line.name])
        tell(*lines, f"{needs} For profitool on another adapter, add --timeout {2000 * slot_s:g}.")
        with suppress(KeyboardInterrupt):
            serve_line(Dropouts(guest, dropped) if dropped else guest, line, BITS_PER_BYTE / line.baud)


def _free_addresses(segment: Segment, line: Line, settings: BusSettings) -> set[int]:
    """On a bus without a master, we ask. Beside one, its own requests will show it."""
    heard = listen_to(line)
    if heard.masters:
        tell(
            f"Master {listed(heard.masters)} is active. "
            "Each station answers after the master has asked for it for 3 s without a reply."
        )
        return set()
    if heard.is_busy:
        message = f"{line.name} carries traffic that is unreadable at {format_rate(line.baud)}, so nothing is served."
        raise BusError(message, "Give the master's rate with --baud.")
    ours = next((each for each in range(FACTORY_ADDRESS) if each not in segment.slaves), 0)
    live = live_list(link_over(line, replace(settings, master=ours)), addresses=list(segment.slaves))
    for address in (taken := sorted({*live.slaves, *live.masters})):
        _tell_taken(address)
        del segment.slaves[address]
    if not segment.slaves:
        raise BusError(f"A real station holds every address to be simulated: {listed(taken)}.")
    return set(segment.slaves)


def _tell_taken(address: int) -> None:
    tell(f"A real station holds address {address}, so it is not simulated.")


def _serve_modbus(bus: BusFlags, addresses: Sequence[int], alarms: Sequence[str], listen: str | None) -> None:
    from profitool.bus.modbus import open_modbus
    from profitool.modbus.family import modbus_family
    from profitool.sim.modbus import ModbusResponder, simulated_meters  # pymodbus is slow to import

    family = modbus_family(bus.device)
    assert family is not None
    _require_addresses(addresses, family.addresses)
    meters = {each.address: each for each in simulated_meters(family, addresses, family.factory_format)}
    for alarm in alarms:
        address, code = _station_and_rest(meters, "--alarm", alarm)
        meters[address].set_alarm(code)
    lines = [f"Simulated {family.title}: address {at}, Sensor ID {meter.sensor_id}." for at, meter in meters.items()]
    if bus.port is None:
        _serve(ModbusResponder(meters.values()), lines, listen)
        return
    target = bus.target()
    assert isinstance(target, ModbusTarget)
    with open_modbus(target, NOBODY) as reader, suppress(KeyboardInterrupt):  # it refuses a line that has a master
        client = reader.client
        if taken := [address for address in meters if client.is_taken(address)]:
            raise BusError(f"A real station holds address {listed(taken)}.", "Choose another with --address.")
        print_lines([client.line.name])
        tell(*lines, f"Start the master now, at {target.settings.format}, with a timeout of at least 100 ms.")
        serve_line(ModbusResponder(meters.values()), client.line, target.settings.format.frame_gap_s)


def _serve(responder: Responder, introduction: Sequence[str], listen: str | None, idle_s: float = IDLE_S) -> None:
    def announce(port: str) -> None:
        print_lines([port])
        tell(*introduction)

    with suppress(KeyboardInterrupt):
        if listen is None:
            serve_pty(responder, announce, idle_s)
        else:
            serve_tcp(responder, listen, announce, idle_s)


def _require_addresses(addresses: Sequence[int], allowed: range) -> None:
    for address in addresses:
        if address not in allowed:
            raise InputError(f"This device cannot have the address {address}.", f"Use {allowed[0]} to {allowed[-1]}.")


def _plan(
    bus_path: Path | None, subsystem: int | None, encoding: str | None, device: str | None, addresses: tuple[int, ...]
) -> BusPlan | None:
    if device is None:
        if addresses:
            raise InputError("--address gives the address of a --device.", "Add --device.")
        return plan_bus(read_bus_file(bus_path, subsystem, encoding)) if bus_path else None
    _require_addresses(addresses, range(FACTORY_ADDRESS + 1))
    stations = tuple(new_station(address, device) for address in addresses or [FACTORY_ADDRESS])
    return plan_bus(BusFile(stations=stations))


def _faults(plan: BusPlan | None) -> list[Finding]:
    """A master must not plan a station at the factory address, but a new device does stand there."""
    findings = plan.findings if plan else ()
    return [each for each in findings if (each.code, each.station) != ("illegal_address", FACTORY_ADDRESS)]


def _configs(segment: Segment, flag: str, texts: tuple[str, ...]) -> dict[int, bytes]:
    pairs = (_station_and_rest(segment.slaves, flag, text) for text in texts)
    configs = {address: parse_hex(config) for address, config in pairs}
    for address, config in configs.items():
        if not config or max(len(config), *data_lengths(config)) > MAX_DATA_BYTES:
            raise InputError(f"{flag} {address}: a configuration and its data are 1 to {MAX_DATA_BYTES} bytes.")
    return configs


def _station_and_rest(addresses: Collection[int], flag: str, text: str) -> tuple[int, str]:
    address, _, rest = text.partition(":")
    return _station(addresses, flag, text, address), rest


def _station(addresses: Collection[int], flag: str, text: str, address: str) -> int:
    if not (address.isdecimal() and int(address) in addresses):
        raise InputError(f"{flag} {text} names no simulated station.", f"They are at {listed(addresses)}.")
    return int(address)
