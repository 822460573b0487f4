"""Changing parameters for a while: what puts them back is noted first, and carried out however the job ends."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial

from profitool.base.errors import BusError, DeviceError
from profitool.base.hexbytes import format_hex
from profitool.base.signals import uninterrupted
from profitool.parameters.access import ParameterDevice, ParameterRefusedError
from profitool.parameters.codec import decode, value_text
from profitool.parameters.definition import Parameter
from profitool.parameters.undo_notes import Note, Notebook, Write
from profitool.parameters.writing import holds

Undoing = Sequence[tuple[Parameter, bytes]]  # in the order of writing

_ATTEMPTS = 3


@contextmanager
def undone_afterwards(
    device: ParameterDevice,
    notebook: Notebook,
    what: str,
    undoing: Undoing,
    released: Callable[[], AbstractContextManager[None]] = nullcontext,
    when_back: Callable[[], object] = lambda: None,
) -> Iterator[None]:
    """`what` says in whole sentences what the block may leave behind, such as "TOT1 may be held at zero."

    If the undoing cannot be proven by reading back, the note stays, and an error that says so replaces any other.
    A long job gives the device's `released`, which makes sure that the meter was not swapped meanwhile.
    """
    held = notebook.add(note_for(device, what, undoing))
    try:
        yield
    finally:
        with uninterrupted():
            try:
                _with_attempts(partial(_pass_through, released))
                put_back(device, undoing)
                held.strike()
            except (DeviceError, BusError) as error:
                kind = BusError if isinstance(error, BusError) else DeviceError
                raise kind(f"{what} Putting it back failed: {error.message}", notebook.advice()) from error
            finally:
                held.leave()
            when_back()


def note_for(device: ParameterDevice, what: str, undoing: Undoing) -> Note:
    identity = device.identity
    assert identity.address is not None
    return Note(
        address=identity.address,
        device=identity.device,
        serial_number=identity.serial_number,
        tag=identity.tag,
        what=what,
        writes=tuple(Write(each.qualified_name, str(each.location), format_hex(raw)) for each, raw in undoing),
    )


def undoing_of(note: Note, device: ParameterDevice) -> Undoing:
    """Raises `DeviceError` if a name no longer means the place that it meant."""
    undoing = []
    for write in note.writes:
        parameter = device.parameters.get(write.parameter)
        if parameter is None or str(parameter.location) != write.location:
            raise DeviceError(f"Station {note.address} no longer has {write.parameter} at {write.location}.")
        undoing.append((parameter, bytes.fromhex(write.raw)))
    return undoing


def is_back(device: ParameterDevice, undoing: Undoing) -> bool:
    return all(_shows(parameter, device.read(parameter), raw) for parameter, raw in undoing)


def put_back(device: ParameterDevice, undoing: Undoing) -> None:
    """Returns once each is read back. One that fails does not keep the others from being tried."""
    failures = []
    for parameter, raw in undoing:
        try:
            _with_attempts(partial(_put_back, device, parameter, raw))
        except DeviceError as error:
            failures.append(error)
    if failures:
        raise failures[0]


def _with_attempts(action: Callable[[], None]) -> None:
    for _ in range(_ATTEMPTS - 1):
        with suppress(DeviceError):
            return action()
    return action()


def _pass_through(block: Callable[[], AbstractContextManager[None]]) -> None:
    with block():
        pass


def _shows(parameter: Parameter, found: bytes, wanted: bytes) -> bool:
    """A simulation that is off is back, whatever value it shows: a device may let that follow the measurement."""
    records = [decode(parameter, each) for each in (found, wanted)]
    return all(isinstance(each, dict) and each.get("enabled") == 0 for each in records) or holds(
        parameter, found, wanted
    )


def _put_back(device: ParameterDevice, parameter: Parameter, raw: bytes) -> None:
    with suppress(ParameterRefusedError):  # a locked device that never took the change needs no write
        if is_back(device, [(parameter, raw)]):
            return
    device.write(parameter, raw)
    if not _shows(parameter, found := device.read(parameter), raw):
        raise DeviceError(
            f"{parameter.qualified_name} holds {value_text(parameter, found)}, not {value_text(parameter, raw)}."
        )
