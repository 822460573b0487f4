"""The back end for Modbus RTU. A slave there says nothing unless it is asked, so watching it means polling it."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from dataclasses import replace

from profitool.base.errors import DeviceError
from profitool.base.hexbytes import format_hex
from profitool.base.progress import Progress
from profitool.bus.backend import AskingBackend, Mode, NamePlate, PollTimes, Sighting
from profitool.bus.session import Audience, Session
from profitool.bus.station import StationRecord
from profitool.bus.target import DEFAULT_POLL_MS, ModbusTarget
from profitool.devices.catalog import Description
from profitool.line.line import Line
from profitool.line.ports import Expected, open_line
from profitool.line.silence import LISTEN_S
from profitool.modbus.client import Client
from profitool.modbus.errors import SWAPPED_WIRES, GarbledError, RefusedError, SilenceError, failure_finding
from profitool.modbus.family import LineFormat, ModbusFamily, Parity
from profitool.modbus.meter import Meter, open_modbus_device
from profitool.model.findings import Finding, Severity
from profitool.model.plant import Plant, StationState
from profitool.model.values import stale_after_s
from profitool.parameters.access import OpenDevice, ParameterRefusedError

_LISTEN_AGAIN_S = 0.1
_LATE_BY_ADDRESSES = 3  # the answer of a meter with the longest response delay arrives while these are asked
_IDENTIFY_EVERY_S = 10.0  # a meter can be replaced between two slow polls, or while the computer sleeps
_OTHER_DEVICE = NamePlate(None, "Another Modbus device")


class ModbusReader(AskingBackend):
    """Stepped, it polls the meters at `addresses`. It writes nothing."""

    mode = Mode.MODBUS

    def __init__(
        self, client: Client, family: ModbusFamily, addresses: Sequence[int] = (), interval_ms: float = DEFAULT_POLL_MS
    ) -> None:
        super().__init__(client.line)
        self.client, self.family = client, family
        self._addresses = sorted(set(addresses))
        self._interval_s = interval_ms / 1000

    def start(self, session: Session) -> None:
        super().start(session)
        self._meters: dict[int, Meter] = {}
        self._identified_at: dict[int, float] = {}
        self._strangers: set[int] = set()  # whose registers may mean anything
        self._findings: list[Finding] = []
        self._zeros = b""  # that came in place of an answer
        self._due_at: float | None = None
        self._poll_times = PollTimes()

    def require_addresses(self, addresses: Sequence[int]) -> None:
        self.family.require_addresses(addresses)

    def find(self, progress: Progress, among: Sequence[int] = ()) -> Sequence[int]:
        for address in self._candidates(among or self.family.addresses, progress):
            try:
                self._meters[address] = Meter(self.client, address, self.family)
            except SilenceError:
                continue
            except DeviceError as error:
                self._findings.append(failure_finding(address, error))
        self._strangers = {address for address, meter in self._meters.items() if not meter.is_known}
        if not self._meters and not self._findings:
            message = f"No station answers at {self.client.settings.format}."
            if self._zeros:
                message += f" Only {format_hex(self._zeros[:12])} came back. {SWAPPED_WIRES}"
            self._findings.append(Finding(Severity.ERROR, "no_stations", message, self.family.line.wiring_hint))
        return list(self._meters)

    def name(self, address: int, identify: bool) -> None:
        try:
            plate = _OTHER_DEVICE if address in self._strangers else self._name_plate(self._meters[address])
        except DeviceError as error:
            self._findings.append(failure_finding(address, error))
        else:
            self.session.see(Sighting(address, self.now(), StationState.PRESENT, name_plate=plate))

    def read(self, address: int, identify: bool) -> None:
        """What was read before a failure is kept, and the failure becomes a finding."""
        if address in self._strangers:
            self.name(address, identify)
            return
        record = self.session.record(address)
        if record.name_plate is None:
            record.take(Sighting(address, self.now(), name_plate=NamePlate(self.family.name, self.family.model)))
        asked_at = self.now()
        try:
            self._read(record, identify)
        except DeviceError as error:
            self._meters.pop(address, None)  # it may be replaced meanwhile
            state = StationState.ABSENT if isinstance(error, SilenceError | GarbledError) else StationState.PRESENT
            record.take(Sighting(address, self.now(), state, (failure_finding(address, error),)))
            record.asked_for_values(asked_at)
        self._poll_times.add(address, self.now() - asked_at)
        self.session.announce(record)

    @property
    def activity(self) -> str | None:
        return "reading identities" if self._due_at is None else None

    def step(self, timeout_s: float) -> None:
        if self._due_at is not None and (left_s := self._due_at - self.now()) > 0:
            self.client.line.sleep(min(left_s, timeout_s))
            return
        self._due_at = self.now() + self._interval_s
        for address in self._addresses:
            self.read(address, identify=True)

    def port_lost(self) -> None:
        self._meters.clear()

    def port_back(self) -> None:
        self.client.require_silence(LISTEN_S)

    def stale_after_s(self, address: int) -> float:
        return stale_after_s(max(self._interval_s, self._poll_times.round_s(len(self._addresses))))

    def assess(self, plant: Plant) -> Plant:
        statistics = self.client.statistics
        stations = (replace(each, counters=statistics[each.address].counters()) for each in plant.stations)
        return Plant(plant.origin, tuple(stations), findings=tuple(self._findings))

    def open_device(
        self, address: int, expected: Description | None, only: Collection[str] = ()
    ) -> AbstractContextManager[OpenDevice]:
        self.require_addresses([address])
        return nullcontext(open_modbus_device(self.client, address, self.family))

    def _read(self, record: StationRecord, identify: bool) -> None:
        address, earlier = record.address, record.diagnosis
        is_new = self._meets_another(address) or not record.is_present
        meter = self._meters[address]
        findings = list(meter.identity_findings())
        try:
            record.take(Sighting(address, self.now(), diagnosis=meter.read_diagnosis()))
        except ParameterRefusedError as error:  # the values are still worth having
            findings.append(failure_finding(address, error))
        asked_at, values = self.now(), meter.read_values()
        record.take(Sighting(address, asked_at, StationState.PRESENT, values=values))
        findings += meter.unread_findings(values)
        if identify:
            if is_new or record.diagnosis != earlier:  # the history moves with the alarms
                record.take(Sighting(address, self.now(), name_plate=self._name_plate(meter)))
            findings += meter.setting_findings()
        record.take(Sighting(address, self.now(), StationState.PRESENT, tuple(findings)))

    def _meets_another(self, address: int) -> bool:
        """Asks who is at the address, if that is due."""
        known, now = self._meters.get(address), self.now()
        if known and now - self._identified_at.setdefault(address, now) < _IDENTIFY_EVERY_S:
            return False
        found, self._identified_at[address] = Meter(self.client, address, self.family), now
        if known and known.is_same_as(found):
            return False
        self._meters[address] = found
        return True

    def _name_plate(self, meter: Meter) -> NamePlate:
        return NamePlate(meter.device, meter.model, meter.identity.tag, meter.read_facts(), meter.read_ranges())

    def _candidates(self, addresses: Sequence[int], progress: Progress) -> list[int]:
        """A quick pass. Whatever is heard in it may be a late answer, so the addresses before it get a second look."""
        line, settings, facts = self.client.line, self.client.settings, self.family.line
        timeout_ms = facts.scan_timeout_ms if settings.timeout_ms == facts.timeout_ms else settings.timeout_ms
        quick = Client(line, replace(settings, timeout_ms=timeout_ms, retries=0))
        candidates: set[int] = set()
        for done, address in enumerate(addresses, 1):
            stray_bytes = quick.stray_bytes
            with suppress(SilenceError, GarbledError, RefusedError):
                quick.report_id(address)
            if quick.in_place_of_answer and not any(quick.in_place_of_answer):
                self._zeros = quick.in_place_of_answer
            if done == len(addresses):
                quick.discard_until(line.now() + settings.timeout_ms / 1000)
            if quick.statistics[address].replies:
                candidates.add(address)
            if quick.statistics[address].damaged or quick.stray_bytes > stray_bytes:
                candidates.update(addresses[max(0, done - 1 - _LATE_BY_ADDRESSES) : done])
            progress(done, len(addresses))
        return sorted(candidates)


@contextmanager
def open_modbus(target: ModbusTarget, audience: Audience) -> Iterator[ModbusReader]:
    """Raises `OtherMasterError`, having sent nothing, if the line is in use."""
    settings = target.settings
    if target.finds_rate:
        with audience.progress("Trying the rates and parities") as advance:
            settings = replace(settings, format=find_format(target, advance))
        audience.tell(f"The meter answers at {settings.format}.")
    with closing(open_modbus_line(target, settings.format)) as line:
        client = Client(line, settings)
        client.require_silence(LISTEN_S)
        if line.simulated:
            audience.tell("The meters are simulated.")
        yield ModbusReader(client, target.family, target.addresses, target.interval_ms)


def find_format(target: ModbusTarget, progress: Progress) -> LineFormat:
    """The rate and parity at which the first meter answers. Those that were given are tried first."""
    given, facts, address = target.settings.format, target.family.line, target.addresses[0]
    others = (replace(given, baud=baud, parity=parity) for parity in Parity for baud in facts.rates)
    formats = dict.fromkeys([given, *others])
    for done, line_format in enumerate(formats):
        progress(done, len(formats))
        with closing(open_modbus_line(target, line_format)) as line, suppress(SilenceError, GarbledError):
            client = Client(line, replace(target.settings, format=line_format, retries=0))
            client.require_silence(_LISTEN_AGAIN_S if done else LISTEN_S)
            with suppress(RefusedError):
                client.report_id(address)
            return line_format
    raise DeviceError(f"Station {address} does not answer at any rate or parity.", facts.silence_hint)


def open_modbus_line(target: ModbusTarget, line_format: LineFormat) -> Line:
    return open_line(
        target.settings.port,
        line_format.baud,
        parity=line_format.parity.letter,
        stop_bits=line_format.stop_bits,
        rs485=target.settings.rs485,
        expected=Expected(modbus_device=target.family.name, addresses=target.addresses),
    )
