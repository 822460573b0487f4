"""Holding a bus: reading it, and being its master."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Self, TypeVar

from profitool.api.arguments import (
    Baud,
    File,
    bus_flags,
    checked_addresses,
    optional_path,
    require_between,
    require_switches,
    require_text,
    require_within,
)
from profitool.api.log import LOG
from profitool.api.station import BusStation
from profitool.base.errors import DeviceError, InputError
from profitool.bus import connect as connection
from profitool.bus.leftovers import undo_all
from profitool.bus.master import MAX_INTERVAL_MS, cycle_interval_s
from profitool.bus.run_account import RunAccount
from profitool.bus.session import Audience
from profitool.bus.target import DEFAULT_JOIN_WAIT_S, MAX_JOIN_WAIT_S, MIN_JOIN_WAIT_S, BusTarget, Join, ModbusTarget
from profitool.devices.family import Bus as BusKind
from profitool.devices.family import bus_of
from profitool.fdl.ring import MAX_SLOT_BITS, MIN_SLOT_BITS
from profitool.fdl.telegram import FACTORY_ADDRESS
from profitool.jobs import reading
from profitool.jobs.hold import Hold
from profitool.jobs.run import station_named
from profitool.jobs.scripted_run import ScriptedRun
from profitool.jobs.simulations import clear_simulations, find_simulations
from profitool.line.ports import bus_file_of
from profitool.model.findings import Severity
from profitool.model.plant import Plant
from profitool.plan.bus_file import read_bus_file
from profitool.plan.bus_file_keys import MAX_RETRIES
from profitool.plan.planner import plan_bus
from profitool.plan.specs import BusFile

_HIGHEST_MODBUS_ADDRESS = 247
_MAX_CYCLES = 10**9

T = TypeVar("T")


def connect(
    port: str | None = None,
    bus_file: File | None = None,
    *,
    baud: Baud | None = None,
    master: int | None = None,
    timeout_ms: float | None = None,
    retries: int | None = None,
    rs485: bool | None = None,
    addresses: Iterable[int] = (),
    device: str | None = None,
    parity: str | None = None,
    stop_bits: int | None = None,
    join: bool = False,
    slot_bits: int | None = None,
    join_wait_s: float | None = None,
    subsystem: int | None = None,
    encoding: str | None = None,
) -> "Bus":
    """Open a port, and listen to make sure that no other master uses it. Returns a `Bus` for a `with` block.

    The arguments mean what the commands' flags mean, and override the bus file. `addresses` are the stations that
    `dump` reads, and that `baud="auto"` tries. `device` names the meters of a Modbus line, which also has `parity`
    and `stop_bits`. `join=True` enters a running PLC's token ring, with `slot_bits` and `join_wait_s`.
    A STEP 7 export may stand for the bus file: `subsystem` chooses a DP master system, and `encoding` a code page.

    Raises `InputError` for a bad argument or bus file. Raises `BusError`, having sent nothing, if the port cannot be
    opened or the bus is in use.
    """
    require_switches(join=join, rs485=False if rs485 is None else rs485)
    require_text(device=device or "", parity=parity or "")
    if retries is not None:
        require_within("retries", retries, 0, MAX_RETRIES)
    if stop_bits is not None:
        require_within("stop_bits", stop_bits, 1, 2)
    if device and bus_of(device) is BusKind.PROFIBUS:
        message = f"device names a meter on Modbus, and {device} is none."
        raise InputError(message, "Leave it out. A PROFIBUS station reports its own type.")
    flags = bus_flags(port, baud, master, timeout_ms)
    flags = replace(flags, retries=retries, rs485=rs485, device=device, parity=parity, stop_bits=stop_bits)
    flags = replace(flags, subsystem=subsystem, encoding=encoding)
    bus_path, expected = optional_path(bus_file), checked_addresses(addresses, _HIGHEST_MODBUS_ADDRESS)
    return Bus(flags.target(bus_path, expected, _joining(join, slot_bits, join_wait_s)), bus_path, subsystem, encoding)


def _log_account(account: RunAccount) -> None:
    for line in account.lines:
        LOG.warning(line)


def _joining(join: bool, slot_bits: int | None, wait_s: float | None) -> Join | None:
    if not join and (slot_bits, wait_s) != (None, None):
        raise InputError("slot_bits and join_wait_s apply only to join=True.")
    if slot_bits is not None:
        require_within("slot_bits", slot_bits, MIN_SLOT_BITS, MAX_SLOT_BITS)
    if wait_s is not None:
        require_between("join_wait_s", wait_s, MIN_JOIN_WAIT_S, MAX_JOIN_WAIT_S)
    return Join(lambda question: None, slot_bits, wait_s or DEFAULT_JOIN_WAIT_S) if join else None


class Bus:
    """An open bus, from `connect`. It sends nothing between two calls, except during `run` or in a joined ring.

    A call raises `BusError` if the port is lost or another master is heard. The next call opens the port again, and
    listens first. Once the bus is closed, each call raises `InputError`.
    """

    def __init__(
        self, target: BusTarget, bus_path: Path | None, subsystem: int | None = None, encoding: str | None = None
    ) -> None:
        self._target, self._bus_path = target, bus_path
        self._bus_file: BusFile | None = None
        guest = False
        if not isinstance(target, ModbusTarget):
            guest = target.join is not None
            given = read_bus_file(bus_path, subsystem, encoding) if bus_path else None
            self._bus_file = given or bus_file_of(target.settings.port or "")
            if target.plan and not target.plan.ok:
                LOG.warning("The bus file has errors, which `profitool validate` lists. The comparison may be wrong.")
        self._hold = Hold(
            partial(connection.connect, target, Audience(tell=LOG.info, warn=LOG.warning, on_run_end=_log_account)),
            guest,
        )

    def __enter__(self) -> Self:
        self._hold.require_open()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._hold.close(error)

    def close(self) -> None:
        """End a run that is still going on, and close the port. Raises what leaving a `Master` raises."""
        self._hold.close()

    def __getitem__(self, station: int | str) -> BusStation:
        """A station's parameters, by its address or its tag in the bus file. Raises `InputError` for anything else."""
        self._hold.require_open()
        return BusStation(self._hold, self._address_of(station), self._bus_path)

    __iter__ = None  # or `for station in bus` would count through every address

    def scan(self, *, identify: bool = False) -> Plant:
        """Returns who answers, and what kind of device each is. With `identify`, also its tag and serial number.

        Raises `InputError` during a run.
        """
        require_switches(identify=identify)
        return self._hold.do(partial(reading.scan, identify=identify))

    def dump(self, addresses: Iterable[int] = (), *, identify: bool = True) -> Plant:
        """Returns each station's diagnosis and values, and with `identify` its identity and units. Nothing is changed.

        Without `addresses`, here or in `connect`, it scans first. A missing station is part of the result.
        Raises `InputError` for a bad address, and during a run.
        """
        require_switches(identify=identify)
        wanted = checked_addresses(addresses, _HIGHEST_MODBUS_ADDRESS) or self._target.addresses
        return self._hold.do(partial(reading.dump, addresses=wanted, identify=identify))

    def leftovers(self) -> tuple[str, ...]:
        """Returns, in words, what a killed command or script may have left on this bus, such as a held total."""
        return self._hold.do(lambda session: tuple(each.text for each in session.notebook.leftovers()))

    def undo(self) -> None:
        """End each of the `leftovers`, and prove it.

        Raises `DeviceError`, once the others are ended, if a meter is silent or another one, or a note is damaged.
        """
        self._hold.do(undo_all)

    def clear_simulations(self, addresses: Iterable[int] = ()) -> tuple[int, ...]:
        """End every simulation that is on, at these stations or at all. Returns the addresses where one was on.

        Raises `DeviceError`, once the others are ended, if a meter cannot be checked or put back.
        """
        wanted = checked_addresses(addresses, _HIGHEST_MODBUS_ADDRESS) or self._target.addresses
        stations = self._hold.do(lambda session: clear_simulations(session, find_simulations(session, wanted)))
        if problems := [f"Station {each.address}: {each.problem}" for each in stations if each.problem]:
            raise DeviceError(" ".join(["A simulation may still be on.", *problems]))
        return tuple(each.address for each in stations if each.ended)

    def run(self, *, interval_ms: float | None = None) -> "Master":
        """Returns a `Master`, whose `with` block runs the bus file's stations and sends them their outputs.

        `interval_ms` is the time between exchanges. Raises `InputError`, having sent nothing, if there is no bus
        file, if its plan has errors, or if the interval leaves no margin for a watchdog.
        """
        self._hold.require_open()
        target, bus_file = self._target, self._bus_file
        if isinstance(target, ModbusTarget):
            raise InputError("Modbus has no cyclic data exchange.", "Call dump() as often as you need values.")
        if bus_file is None or not bus_file.stations:
            raise InputError("There are no stations to run.", "Give connect() a bus_file that lists them.")
        plan = target.plan or plan_bus(replace(bus_file, settings=target.settings))
        if errors := [each.message for each in plan.findings if each.severity is Severity.ERROR]:
            raise InputError(" ".join(["The plan has errors, so nothing is sent.", *errors]))
        if interval_ms is not None:
            require_between("interval_ms", interval_ms, 0, MAX_INTERVAL_MS)
            cycle_interval_s(plan, interval_ms)
        for finding in plan.findings:
            LOG.warning(finding.message if finding.station is None else f"Station {finding.station}: {finding.message}")
        for station in plan.stations:
            for doubt in filter(None, (each.doubt for each in station.outputs.fields)):
                LOG.warning("Station %d: %s", station.address, doubt)
        hold = self._hold

        def begin() -> ScriptedRun:
            return hold.begin(lambda session: ScriptedRun(session, bus_file, plan, interval_ms, hold.breathe))

        return Master(hold, begin, self._address_of)

    def _address_of(self, station: int | str) -> int:
        if not isinstance(station, str):
            is_modbus = isinstance(self._target, ModbusTarget)
            require_within("address", station, 0, _HIGHEST_MODBUS_ADDRESS if is_modbus else FACTORY_ADDRESS)
            return station
        specs = self._bus_file.stations if self._bus_file else ()
        at = station_named(specs, station)
        if at is None or (address := specs[at].address) is None:
            raise InputError(f"{station!r} does not name one station of the bus file.", "Give an address as a number.")
        return address


class Master:
    """The class 1 master, from `Bus.run`. Inside its `with` block data is exchanged all the time.

    Entering waits until each station exchanges data, or has shown why it does not. Leaving, in any way, ends every
    pulse and releases the stations. It raises `DeviceError` if a pulse was cut or could not be ended, and `BusError`
    if the bus was lost unnoticed. Outside the block each method raises `InputError`.
    """

    def __init__(self, hold: Hold, begin: Callable[[], ScriptedRun], address_of: Callable[[int | str], int]) -> None:
        self._hold, self._begin, self._address_of = hold, begin, address_of
        self._run: ScriptedRun | None = None

    def __enter__(self) -> Self:
        self._run = self._begin()
        try:
            self._do(ScriptedRun.bring_up)
        except BaseException as error:
            self._hold.end(error)
            raise
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self._hold.activity is self._run:
            self._hold.end(error)

    def exchange(self, cycles: int = 1) -> None:
        """Wait for so many more exchanges with each station.

        Raises `DeviceError` if a station refuses us or stays away for 10 s, or if a pulse was cut. Raises `BusError`
        if the port stays lost for as long, or another master has started.
        """
        require_within("cycles", cycles, 1, _MAX_CYCLES)
        self._do(lambda run: run.exchange(cycles))

    def plant(self) -> Plant:
        """Returns the stations as of their last exchange. One that has dropped out has `stale` values.

        Raises `BusError` if another master has started, or the port is lost while units are being read.
        """
        return self._do(ScriptedRun.plant)

    def set_output(self, station: int | str, name: str, value: bool | float | str) -> None:
        """Set an output by name, such as "tot1" to "reset". It returns once it is taken, and a pulse is over.

        `station` is an address or a tag. Raises `InputError` for a name or a value that its modules do not have, and
        `DeviceError` if it is not in data exchange, or drops out meanwhile. A pulse is never repeated.
        """
        require_text(name=name)
        if not isinstance(value, int | float | str):
            raise InputError(f"An output takes a number or a text, not {value!r}.")
        address = self._address_of(station)
        self._do(lambda run: run.set_output(address, name, value))

    def _do(self, step: Callable[[ScriptedRun], T]) -> T:
        run = self._run
        if run is None or self._hold.activity is not run:
            raise InputError("The stations are not running.", "Use the master only inside `with bus.run() as master:`.")
        return self._hold.do(lambda session: step(run))
