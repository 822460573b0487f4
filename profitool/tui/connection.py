"""Getting on a bus, changing the mode, and getting off it."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from textual.content import Content

from profitool.base.errors import InputError, ProfitoolError
from profitool.base.hexbytes import format_hex
from profitool.base.text import count_of
from profitool.bus.backend import Mode
from profitool.bus.connect import connect, foreseen_switches, read_only, take_over
from profitool.bus.leftovers import undo, undo_question
from profitool.bus.listener import listen
from profitool.bus.master import relaxed_interval_ms
from profitool.bus.replay import replay
from profitool.bus.target import BusTarget, Join, ProfibusTarget
from profitool.fdl.rates import RATES, format_rate
from profitool.fdl.telegram import FACTORY_ADDRESS
from profitool.fdl.timing import Coupler
from profitool.line.adapters import serial_ports
from profitool.line.ports import DEMO_PORT
from profitool.model.findings import Severity
from profitool.parameters.undo_notes import Leftover
from profitool.plan.planner import free_master_address
from profitool.plan.plans import BusPlan
from profitool.tui import looks
from profitool.tui.context import BackedOutError, Running, UiContext
from profitool.tui.dialogs import TEXT_WIDTH, Option, whole_number
from profitool.tui.jobs.job import Job
from profitool.tui.start import Start
from profitool.tui.trend import Trends

JOIN_TITLE = "Join a running PLC"
_OTHER_PORT, _CAPTURE, _NO_PORT = object(), object(), object()


class Connection:
    def __init__(self, ui: UiContext, start: Start) -> None:
        self._ui = ui
        self._wanted = start

    @property
    def can_listen(self) -> bool:
        return bool(self._wanted.settings.port and not self._wanted.opener)

    @property
    def target(self) -> BusTarget:
        """Of the port in use, or of the one that could not be opened."""
        ui, wanted = self._ui, self._wanted
        plan = ui.draft.plan if ui.draft.plan.stations else None
        is_draft = not (ui.draft.file.path or ui.draft.file.export)
        return wanted.modbus or ProfibusTarget(wanted.settings, plan, finds_rate=wanted.finds_rate, is_draft=is_draft)

    async def retry(self) -> None:
        await self._switch(self._wanted)

    async def begin(self) -> None:
        wanted = self._wanted
        if wanted.settings.port or wanted.capture or wanted.opener or wanted.modbus:
            await self._switch(wanted)
        else:
            await self.choose()

    def reopen(self) -> None:
        """Always read-only, whatever we were before. A ring is joined again only after its question."""
        ui, wanted = self._ui, self._wanted
        self._prepare()
        opener = wanted.opener
        if wanted.capture:
            opener = partial(replay, wanted.capture, ui.draft.plan if ui.draft.plan.stations else None)
        elif self.can_listen or wanted.modbus:
            opener = partial(connect, target := self.target)
            if isinstance(target, ProfibusTarget) and (wanted.listens or wanted.join):
                opener = partial(listen, target)
        ui.worker.open(opener)

    def _prepare(self) -> None:
        self._ui.running, self._ui.trends = None, Trends()
        if self.can_listen:
            self._ui.draft.plan_for(self._wanted.settings)

    def poll_meters(self, addresses: Iterable[int]) -> None:
        """A Modbus line is polled only at the addresses given."""
        if (target := self._wanted.modbus) and (wanted := tuple(sorted(addresses))) != target.addresses:
            self._wanted = replace(self._wanted, modbus=replace(target, addresses=wanted))
            self.reopen()

    async def ask_to_join(self, job: Job) -> bool:
        ui, wanted = self._ui, self._on_port(listens=False, finds_rate=self._wanted.finds_rate)
        settings, plant = wanted.settings, ui.snapshot.plant
        heard = {*plant.masters, *(each.address for each in plant.stations)} if plant else set()
        taken = {*(() if ui.snapshot.has_joined else heard), *ui.draft.file.addresses}
        usual = free_master_address(taken) if settings.master in taken else settings.master
        lines = ["It must be free, and no higher than the PLC's highest station address (HSA)."]
        master = await ui.prompt(
            "The address that profitool takes", partial(whole_number, FACTORY_ADDRESS - 1), usual, lines
        )
        if plant and plant.origin.baud and plant.masters and ui.snapshot.mode is Mode.MONITOR:
            settings, wanted = replace(settings, baud=plant.origin.baud), replace(wanted, finds_rate=False)
        self._wanted = replace(wanted, settings=replace(settings, master=master), join=self._wanted.join)
        return await self._join(job)

    async def _join(self, job: Job) -> bool:
        """However it fails, we go on as a listener."""
        join = replace(self._wanted.join or Join(job.confirm), confirm=job.confirm, breathe=job.breathe)
        self._wanted = replace(self._wanted, join=join)
        self._prepare()
        target = self.target
        assert isinstance(target, ProfibusTarget)
        if target.settings.timeout_ms is not None:  # in a ring, the slot time limits every wait
            target = replace(target, settings=replace(target.settings, timeout_ms=None))
        try:
            await job.open(partial(connect, replace(target, join=join)))
        except ProfitoolError:
            self._wanted = replace(self._wanted, listens=True)
            self.reopen()
            job.tell("profitool only listens now. On a bus without a master, the key l asks the stations again.")
            raise
        self._wanted = replace(self._wanted, listens=False)
        job.tell("profitool is in the ring, and the PLC still runs the stations.")
        return True

    async def choose(self) -> None:
        ui, settings = self._ui, self._wanted.settings
        port = await ui.pick("Where is the bus?", _port_options(), settings.port)
        wanted = Start(replace(settings, port=None), listens=self._wanted.listens and not settings.port)
        if port is _CAPTURE:
            explanation = ["A pcap or pcapng file, the raw bytes of the line, or a text log."]
            wanted = replace(wanted, capture=await ui.prompt_path("Replay a capture", Path, lines=explanation))
        elif port is not _NO_PORT:
            if port is _OTHER_PORT:
                examples = ["Such as COM3, /dev/ttyUSB0, socket://HOST:PORT or rfc2217://HOST:PORT."]
                port = await ui.prompt("Port", _port_name, lines=examples)
            baud = settings.baud if port == DEMO_PORT else await ui.pick("At which rate?", _rates(), settings.baud)
            line = replace(settings, port=str(port), baud=baud or settings.baud)
            wanted = replace(wanted, settings=line, finds_rate=baud is None)
        await self._switch(wanted)

    async def listen(self, find_rate: bool = False) -> None:
        await self._switch(self._on_port(listens=True, finds_rate=find_rate or self._wanted.finds_rate))

    async def poll(self) -> None:
        await self._switch(self._on_port(listens=False, finds_rate=self._wanted.finds_rate))

    async def offer_monitor(self, reason: str) -> None:
        lines = [
            reason,
            "",
            "Monitor only listens. It shows the same screens, from what it overhears.",
            "Join enters the token ring as a second master, for parameters, backups and the loop check.",
        ]
        if await self._ui.ask("The bus is in use", lines, "Join", "Monitor") == "Monitor":
            await self.listen(find_rate=True)
        else:
            await Job(self._ui, JOIN_TITLE).run(self.ask_to_join)

    async def remind(self, lines: list[str]) -> None:
        """Of what an earlier command left undone. Where we may send, each is then offered to be ended."""
        ui = self._ui
        with suppress(BackedOutError):  # its only button closes it
            await ui.ask("An earlier command did not finish", lines)
        ui.catch_up()
        if not ui.may_send:
            return
        for leftover in await ui.on_bus(lambda session: session.notebook.leftovers()):
            ui.start(partial(self._offer_undo, leftover))

    async def _offer_undo(self, leftover: Leftover) -> None:
        ui = self._ui
        if leftover.note and (question := await ui.on_bus(partial(undo_question, leftover=leftover))):
            await ui.ask("Put the meter back as it was?", [leftover.text, "", question], "Put it back")
            await ui.on_bus(partial(undo, leftover=leftover))
            ui.tell(f"Station {leftover.note.address} is put back.")

    async def release(self, *reasons: str) -> None:
        await self._confirm_release(*reasons)
        plan = self._ui.running.plan if self._ui.running else self._ui.draft.plan
        await self._ui.on_bus(partial(read_only, plan=plan))

    async def download(self) -> None:
        ui = self._ui
        mode, plant = ui.snapshot.mode, ui.snapshot.plant
        if mode not in (Mode.READ_ONLY, Mode.MASTER) or plant is None:
            raise InputError(f"Nothing can be downloaded now ({mode}).", "Open a free PROFIBUS port with Ctrl-O.")
        ui.draft.plan_for(replace(self._wanted.settings, baud=plant.origin.baud or self._wanted.settings.baud))
        if ui.snapshot.has_joined:
            raise InputError("Another master runs these stations, so profitool cannot start them.")
        if not ui.draft.plan.stations:
            await self._adopt_found()
        plan, specs = ui.draft.plan, ui.draft.file.stations
        if not plan.ok:
            error = next(each for each in plan.findings if each.severity is Severity.ERROR)
            where = "" if error.station is None else f"Station {error.station}: "
            raise InputError(
                "The configuration has errors, so nothing is sent.", f"{where}{error.message} See Configure (5)."
            )
        outputs = {station.address: spec.outputs for station, spec in zip(plan.stations, specs, strict=True)}
        switches = await ui.on_bus(partial(foreseen_switches, plan=plan))
        title = "Start the stations again?" if mode is Mode.MASTER else "Become the class 1 master?"
        await ui.ask(title, _download_lines(plan, mode, switches), "Download and start")
        await ui.on_bus(lambda session: take_over(session, plan, relaxed_interval_ms(plan), inspects=True))
        ui.running = Running(plan, outputs)

    async def expect_plan(self) -> None:
        """From now on the bus is compared with the bus file as it is now."""
        if self._ui.snapshot.mode is Mode.READ_ONLY:
            await self._ui.on_bus(partial(read_only, plan=self._ui.draft.plan))

    async def _adopt_found(self) -> None:
        ui = self._ui
        if not (specs := ui.draft.specs_for(ui.snapshot.stations)):
            raise InputError("There is no station to start.", "Add one in Configure (5).")
        lines = [
            f"There is no bus file. Configure the {count_of(len(specs), 'station')} found, with the modules they have?"
        ]
        await ui.ask("Nothing is configured", [*lines, "Nothing is sent yet."], "Take them")
        ui.draft.add(specs)

    async def _switch(self, wanted: Start) -> None:
        if self._ui.snapshot.mode is Mode.MASTER:
            await self._confirm_release()
        self._wanted = wanted
        if wanted.join:
            await Job(self._ui, JOIN_TITLE).run(self._join)
        else:
            self.reopen()

    def _on_port(self, listens: bool, finds_rate: bool) -> Start:
        if not self.can_listen:
            raise InputError("No PROFIBUS port is chosen.", "Ctrl-O opens one.")
        return Start(self._wanted.settings, finds_rate, listens)

    async def _confirm_release(self, *reasons: str) -> None:
        lines = [*reasons, "Data exchange ends. The stations are released, and wait for a master."]
        await self._ui.ask("Stop being the master?", lines, "Release")


def _port_options() -> Iterator[Option[object]]:
    ports = serial_ports()
    yield from ((each.port, each.port, each.description or "USB adapter") for each in ports if each.usb)
    yield DEMO_PORT, "Simulator", "Try everything without hardware"
    yield from ((each.port, each.port, each.description or "Serial port") for each in ports if not each.usb)
    yield _OTHER_PORT, "Another port…", "By name, or a network converter"
    yield _CAPTURE, "Replay a capture…", "A recording, a Wireshark file or a text log"
    yield _NO_PORT, "No port", "Configure and decode at the desk"


def _rates() -> Iterator[Option[int | None]]:
    yield None, "Find it", "Tries every rate, which can take a minute"
    couplers = {coupler.baud for coupler in Coupler}
    yield from ((rate, format_rate(rate), "Also used by PA couplers" if rate in couplers else "") for rate in RATES)


def _port_name(text: str) -> str:
    if not text.strip():
        raise InputError("Give the name of a port.")
    return text.strip()


def _download_lines(plan: BusPlan, mode: Mode, switches: list[str]) -> Iterator[Content | str]:
    stations = count_of(len(plan.stations), "station")
    yield f"profitool sends Set_Prm and Chk_Cfg to {stations}, and starts the data exchange, as a PLC does."
    if mode is Mode.MASTER:
        yield "The data exchange that runs now stops for a moment."
    yield from (looks.text(each, f"bold {looks.DOUBTFUL}") for each in switches)
    with_outputs = [station for station in plan.stations if station.output_bytes]
    yield "These outputs are sent in every cycle:" if with_outputs else "No station has outputs."
    for station in with_outputs:
        yield ""
        name = looks.joined(looks.text(f"Station {station.address}"), looks.text(station.tag), gap=" ")
        yield looks.joined(name.stylize(looks.STRONG), looks.text(format_hex(station.outputs.steady), looks.MUTED))
        yield from looks.output_lines(station.outputs, TEXT_WIDTH)
    for finding in plan.findings:
        yield ""
        yield from looks.finding_lines(finding, with_station=True)
