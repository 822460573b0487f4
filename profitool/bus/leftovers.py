"""What an earlier command left undone on this bus: checking it, and ending it."""

from collections.abc import Iterator
from contextlib import contextmanager

from profitool.base.errors import DeviceError, InputError
from profitool.base.signals import uninterrupted
from profitool.base.text import listed, one_line
from profitool.bus.backend import Mode
from profitool.bus.linked import lone_backend
from profitool.bus.session import Session
from profitool.devices.catalog import Description, all_devices, describe
from profitool.dp.identifiers import data_lengths
from profitool.dp.master import Master, SlaveSetup
from profitool.dp.set_prm import SetPrm
from profitool.line.link import Link
from profitool.parameters.access import ParameterDevice
from profitool.parameters.codec import value_text
from profitool.parameters.undo import is_back, put_back, undoing_of
from profitool.parameters.undo_notes import Exchange, Leftover, Note

_START_UP_S = 10.0
_INTERVAL_S = 0.1


def offer_leftovers(session: Session) -> None:
    """Nothing is written unless the audience agrees. A station's trouble does not stop the job that was asked for."""
    audience = session.audience
    for leftover in session.notebook.leftovers():
        if leftover.note is None:
            continue
        try:
            if (question := undo_question(session, leftover)) is None:
                audience.warn(f"Station {leftover.note.address} was checked: nothing is left to undo there.")
            elif audience.agree(question):
                undo(session, leftover)
                audience.warn(f"Station {leftover.note.address} is put back.")
        except (DeviceError, InputError) as error:
            audience.warn(f"{error.message} The note is kept.")


def undo_question(session: Session, leftover: Leftover) -> str | None:
    """It only reads. None if the device proves to be put back already, and then the note is struck.

    Raises `DeviceError` if the device cannot be reached, or is another.
    """
    note = leftover.note
    assert note is not None
    question = f"Put station {note.address} back now?"
    if note.serial_number is None:
        question = f"No serial number was noted, so make sure that it is still the same device. {question}"
    with _same_device(session, note) as device:
        if not (device and note.writes):
            assert note.exchange is not None
            sent = " ".join(f"{meaning}." for meaning in note.exchange.meanings)
            return one_line(f"This starts the station for a moment, and sends it these outputs. {sent} {question}")
        if is_back(device, undoing := undoing_of(note, device)):
            leftover.strike()
            return None
        writes = (f"{each.qualified_name} to {value_text(each, raw)}" for each, raw in undoing)
        return f"This sets {listed(writes)}. {question}"


def undo(session: Session, leftover: Leftover) -> None:
    """The device is checked again, since the user may have thought for long. The note goes only on proof."""
    note = leftover.note
    assert note is not None
    with _same_device(session, note) as device:
        if device and note.writes:
            with uninterrupted():
                put_back(device, undoing_of(note, device))
    if not note.writes:
        assert note.exchange is not None
        if session.mode is Mode.MASTER:
            raise InputError("The stations are running.", "Release them first.")
        with uninterrupted():
            _exchange_once(lone_backend(session).link, note.address, note.exchange)
    leftover.strike()
    session.device_changed(note.address)


def undo_all(session: Session) -> None:
    """For a caller who has agreed beforehand. One failure does not stop the others."""
    failures = []
    for leftover in session.notebook.leftovers():
        try:
            if leftover.note is None:
                failures.append(leftover.text)
            else:
                undo(session, leftover)
        except DeviceError as error:
            failures.append(str(error))
    if failures:
        raise DeviceError(" ".join(failures))


@contextmanager
def _same_device(session: Session, note: Note) -> Iterator[ParameterDevice | None]:
    """None for one that was noted without its parameters. Set_Prm checks the ident of that one."""
    if note.device is None and not note.writes:
        yield None
        return
    with session.open_device(note.address, _expected(note)) as opened:
        found = opened.device.identity
        if found.device != note.device or note.serial_number not in (None, found.serial_number):
            raise DeviceError(
                f"Station {note.address} is now {found.text}, and the note is for "
                f"{one_line(f'{note.device}, serial number {note.serial_number}')}. Nothing was written.",
                f"If that meter is gone, `profitool undo --port {note.port} --forget` sets the note aside.",
            )
        yield opened.device


def _expected(note: Note) -> Description | None:
    """Under a profile ident, a meter may be known only because a bus file named it."""
    return describe(note.device) if any(each.name == note.device for each in all_devices()) else None


def _exchange_once(link: Link, address: int, exchange: Exchange) -> None:
    set_prm, chk_cfg = SetPrm.parse(bytes.fromhex(exchange.set_prm)), bytes.fromhex(exchange.chk_cfg)
    setup = SlaveSetup(
        address, set_prm, chk_cfg, data_lengths(chk_cfg)[0], bytes.fromhex(exchange.outputs), _INTERVAL_S
    )
    machine = Master(link.address, [setup], lambda event: None)
    slave, deadline = machine.slaves[address], link.now() + _START_UP_S
    slave.outputs.pulse_is_open = True

    def serve() -> None:
        if request := machine.next_request(link.now()):
            machine.handle(link.exchange(request), link.sent_at, link.now())
        else:
            link.pause(min(machine.due_at - link.now(), _INTERVAL_S))

    while machine.has_open_pulse and link.now() < deadline:
        serve()
    machine.stop(link.now())
    while not machine.is_done:
        serve()
    if machine.has_open_pulse:
        raise DeviceError(f"Station {address} did not take its outputs.", "`profitool dump` shows its state.")
