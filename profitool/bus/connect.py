"""From a target to a session on its bus. Before a back end may send, the line is listened to."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager

from profitool.base.errors import DeviceError, InputError
from profitool.bus.backend import Backend
from profitool.bus.leftovers import offer_leftovers
from profitool.bus.linked import lone_backend
from profitool.bus.master import Class1Master
from profitool.bus.probe import find_rate, link_over
from profitool.bus.reader import Reader
from profitool.bus.run_account import read_before, status_mode_warnings
from profitool.bus.session import NOBODY, Audience, Session
from profitool.bus.target import BusTarget, ModbusTarget, ProfibusTarget, notebook_of, require_port
from profitool.fdl.rates import format_rate
from profitool.line.line import Line
from profitool.line.ports import Expected, open_line
from profitool.line.silence import require_silence
from profitool.plan.plans import BusPlan


@contextmanager
def connect(target: BusTarget, audience: Audience = NOBODY, reminds: bool = True) -> Iterator[Session]:
    """A session that asks the stations, and changes nothing until it is told to.

    If it `reminds`, the audience hears what an earlier command left undone on this bus, and is offered to end it.
    Raises `OtherMasterError`, having sent nothing, if the bus is in use and the target does not join its ring.
    """
    notebook = notebook_of(target)
    if reminds:
        notebook.remind(audience.warn)
    opening: AbstractContextManager[Backend]
    if isinstance(target, ModbusTarget):
        from profitool.bus.modbus import open_modbus  # PROFIBUS needs no pymodbus

        opening, plan = open_modbus(target, audience), None
    else:
        opening, plan = _open_reader(target, audience), target.plan
    with opening as backend, Session(backend, plan, audience) as session:
        session.notebook = notebook
        if reminds:
            offer_leftovers(session)
        yield session


def take_over(
    session: Session, plan: BusPlan, interval_ms: float | None = None, inspects: bool = False
) -> Class1Master:
    """Become the class 1 master of the plan's stations. Those that we run already are released first."""
    backend = lone_backend(session)
    line, channel = backend.link.line, backend.channel
    if plan.settings.baud != line.baud:
        raise InputError(f"The plan is for {format_rate(plan.settings.baud)}, but the port has another rate.")
    master = Class1Master(link_over(line, plan.settings, plan), plan, interval_ms, inspects)
    master.before = read_before(channel, plan)
    for warning in status_mode_warnings(plan, master.before):
        session.audience.warn(warning)
    master.note_pulses(session.notebook, channel)
    session.switch(master, plan)
    return master


def foreseen_switches(session: Session, plan: BusPlan) -> list[str]:
    """What `take_over` will warn of, for a caller who asks first. It only reads."""
    return list(status_mode_warnings(plan, read_before(lone_backend(session).channel, plan)))


def read_only(session: Session, plan: BusPlan) -> None:
    """Release any station that we run, and go back to asking. The bus is compared with this plan."""
    if isinstance(backend := session.backend, Reader) and backend.link.has_company:
        link = backend.link  # we keep our place in the ring
    else:
        link = link_over(lone_backend(session).link.line, plan.settings, plan)
    session.switch(Reader(link), plan)


def master_of(session: Session) -> Class1Master:
    if not isinstance(session.backend, Class1Master):
        raise InputError("Only the class 1 master sends outputs.")
    return session.backend


def open_profibus_line(target: ProfibusTarget) -> Line:
    """Nobody has listened to it yet."""
    settings = target.settings
    expected = Expected(None if target.is_draft else target.plan, other_master=target.join is not None)
    return open_line(
        require_port(settings), settings.baud, rs485=settings.rs485, any_rate=target.finds_rate, expected=expected
    )


@contextmanager
def _open_reader(target: ProfibusTarget, audience: Audience) -> Iterator[Reader]:
    with closing(open_profibus_line(target)) as line:
        if target.join:
            from profitool.bus.join import join_ring  # few need the token ring

            with join_ring(line, target, target.join, audience) as link:
                yield Reader(link)
            return
        require_silence(line)
        if line.simulated:
            audience.tell("The stations are simulated.")
        if target.finds_rate:
            _settle_rate(line, target, audience)
        yield Reader(link_over(line, target.settings, target.plan))


def _settle_rate(line: Line, target: ProfibusTarget, audience: Audience) -> None:
    planned = [station.address for station in target.plan.stations] if target.plan else []
    with audience.progress("Trying the rates") as advance:
        rate = find_rate(line, target.settings, target.addresses or planned, advance)
    if rate is None:
        raise DeviceError("No station answered at any rate.", "`profitool doctor` looks for the cause.")
    audience.tell(f"The stations answer at {format_rate(rate)}.")
