"""Which bus a user means: from flags or arguments, and a bus file, to all that is needed to open it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from profitool.base.errors import InputError
from profitool.base.text import listed
from profitool.devices.family import Bus, built_in_families, other_bus_family
from profitool.devices.offline import refuse_offline
from profitool.fdl.rates import parse_rate, require_dp_rate
from profitool.fdl.telegram import FACTORY_ADDRESS
from profitool.fdl.timing import Coupler
from profitool.line.ports import is_simulated
from profitool.parameters.undo_notes import NO_NOTES, Notebook
from profitool.plan.bus_file import read_bus_file
from profitool.plan.planner import free_master_address, plan_bus
from profitool.plan.plans import BusPlan
from profitool.plan.specs import BusFile, BusSettings

if TYPE_CHECKING:
    from profitool.modbus.family import ModbusFamily, ModbusSettings

DEFAULT_JOIN_WAIT_S, MIN_JOIN_WAIT_S, MAX_JOIN_WAIT_S = 60.0, 5, 3600
DEFAULT_POLL_MS = 1000


@dataclass(frozen=True, slots=True)
class Join:
    """Entering the token ring of another master."""

    confirm: Callable[[str], None]  # returns only if the user agrees
    slot_bits: int | None = None
    wait_s: float = DEFAULT_JOIN_WAIT_S
    breathe: Callable[[], None] = lambda: None  # called during the waits for the ring, and may raise to give up


@dataclass(frozen=True, slots=True)
class ProfibusTarget:
    settings: BusSettings
    plan: BusPlan | None = None
    addresses: tuple[int, ...] = ()  # where a station is expected, if not as planned
    finds_rate: bool = False
    join: Join | None = None
    is_draft: bool = False  # the plan is still being written, so it does not say what the port leads to


@dataclass(frozen=True, slots=True)
class ModbusTarget:
    family: "ModbusFamily"
    settings: "ModbusSettings"
    addresses: tuple[int, ...] = ()
    finds_rate: bool = False
    interval_ms: float = DEFAULT_POLL_MS


BusTarget = ProfibusTarget | ModbusTarget


@dataclass(frozen=True, slots=True)
class BusFlags:
    """As the user gave them; None where one was left out."""

    port: str | None = None
    baud: str | None = None
    master: int | None = None
    timeout_ms: float | None = None
    retries: int | None = None
    coupler: Coupler | None = None
    rs485: bool | None = None
    device: str | None = None  # it chooses the bus
    parity: str | None = None
    stop_bits: int | None = None
    subsystem: int | None = None  # of a STEP 7 export in place of the bus file
    encoding: str | None = None  # of that export

    @property
    def finds_rate(self) -> bool:
        return (self.baud or "").strip().lower() == "auto"

    def bus_file(self, path: Path | None) -> BusFile | None:
        if path is None and self.subsystem is not None:
            raise InputError("--subsystem chooses within a STEP 7 export, and none is given.")
        if path is None and self.encoding is not None:
            raise InputError("--encoding names the code page of a STEP 7 export, and none is given.")
        return read_bus_file(path, self.subsystem, self.encoding) if path else None

    def target(
        self, bus_path: Path | None = None, addresses: Sequence[int] = (), join: Join | None = None
    ) -> BusTarget:
        refuse_offline(self.device)
        family = other_bus_family(self.device)
        if family is None:
            return self.profibus_target(self.bus_file(bus_path), addresses, join)
        from profitool.modbus.family import read_modbus_family  # PROFIBUS needs none of it

        modbus = read_modbus_family(family)
        if join:
            raise InputError("--join enters a PROFIBUS token ring, and Modbus RTU allows only one master.")
        if bus_path:
            message = f"A bus file is for PROFIBUS, but the {modbus.title} speaks Modbus RTU."
            raise InputError(message, "Give --port instead.")
        modbus.require_addresses(addresses)
        if self.finds_rate and not addresses:
            raise InputError("--baud auto needs the meter's address.", "Give it, or try the rates one by one.")
        return ModbusTarget(modbus, self._modbus_settings(modbus), tuple(addresses), self.finds_rate)

    def profibus_target(
        self, bus_file: BusFile | None = None, addresses: Sequence[int] = (), join: Join | None = None
    ) -> ProfibusTarget:
        """Each flag that was given takes the place of the bus file's setting."""
        if self.parity or self.stop_bits:
            hint = f"Add --device {listed((each.name for each in built_in_families(Bus.MODBUS)), 'or')}."
            raise InputError("--parity and --stop-bits are for Modbus: PROFIBUS is always 8E1.", hint)
        if join and self.timeout_ms is not None:
            raise InputError("--timeout cannot be used with --join.", "In a ring, the slot time limits every wait.")
        if beyond := [address for address in addresses if not 0 <= address <= FACTORY_ADDRESS]:
            raise InputError(f"A PROFIBUS address is 0 to {FACTORY_ADDRESS}, not {beyond[0]}.")
        settings = self.over(bus_file.settings if bus_file else BusSettings())
        if join and bus_file and bus_file.export and self.master is None:  # the export's address is the PLC's own
            settings = replace(settings, master=free_master_address({settings.master, *bus_file.addresses}))
        plan = plan_bus(replace(bus_file, settings=settings)) if bus_file else None
        return ProfibusTarget(plan.settings if plan else settings, plan, tuple(addresses), self.finds_rate, join)

    def over(self, settings: BusSettings) -> BusSettings:
        names = ("port", "master", "timeout_ms", "retries", "coupler", "rs485")
        given = {name: value for name in names if (value := getattr(self, name)) is not None}
        if self.baud is not None and not self.finds_rate:
            given["baud"] = require_dp_rate(parse_rate(self.baud))
        elif self.coupler:
            given["baud"] = self.coupler.baud
        return replace(settings, **given)

    def _modbus_settings(self, family: "ModbusFamily") -> "ModbusSettings":
        from profitool.modbus.family import LineFormat, ModbusSettings, Parity

        if self.master is not None or self.coupler:
            raise InputError(f"--master and --coupler belong to PROFIBUS, and the {family.title} speaks Modbus RTU.")
        factory = family.line
        baud = factory.baud if self.baud is None or self.finds_rate else parse_rate(self.baud)
        if baud not in factory.rates:
            raise InputError(f"The {family.title} cannot run at {baud} baud.", f"Use {listed(factory.rates, 'or')}.")
        typed = (self.parity or factory.parity).strip().upper()
        if (parity := next((each for each in Parity if typed in (each.name, each.letter)), None)) is None:
            raise InputError(f"{self.parity!r} is not a parity.", f"Use {listed(Parity, 'or')}.")
        line_format = LineFormat(baud, parity, self.stop_bits or factory.stop_bits)
        timeout_ms = self.timeout_ms or factory.timeout_ms
        settings = ModbusSettings(_given(self.port), line_format, timeout_ms, rs485=self.rs485)
        return settings if self.retries is None else replace(settings, retries=self.retries)


def notebook_of(target: BusTarget) -> Notebook:
    """With the flags that reach this bus again."""
    if is_simulated(port := target.settings.port):
        return NO_NOTES
    if isinstance(target, ModbusTarget):
        line = target.settings.format
        rate, flags = line.baud, f"--device {target.family.name} --parity {line.parity} --stop-bits {line.stop_bits}"
        usual_timeout_ms: float | None = target.family.line.timeout_ms
    else:
        rate, flags = target.settings.baud, f"--master {target.settings.master}{' --join' if target.join else ''}"
        usual_timeout_ms = target.settings.timeout_ms if target.join else None  # a ring sets its own
        if target.settings.coupler:
            flags += f" --coupler {target.settings.coupler}"
    if target.settings.timeout_ms != usual_timeout_ms:
        flags += f" --timeout {target.settings.timeout_ms:g}"
    if target.settings.rs485 is not None:
        flags += " --rs485" if target.settings.rs485 else " --no-rs485"
    return Notebook(port, ("--baud", "auto" if target.finds_rate else str(rate), *flags.split()))


def require_port(settings: BusSettings) -> str:
    """Also refuses the settings that no port may be opened with: a read-only job goes on despite a plan's errors."""
    require_dp_rate(settings.baud)
    if settings.master not in range(FACTORY_ADDRESS):
        raise InputError(f"The master cannot have the address {settings.master}.", "Use 0 to 125.")
    return _given(settings.port)


def _given(port: str | None) -> str:
    if not port:
        raise InputError(
            "No port was given.",
            "Add --port COM3 or --port /dev/ttyUSB0 (`profitool doctor` lists them), or --port sim to try it out.",
        )
    return port
