"""Changing parameters for a while: what puts them back is noted first, and carried out however the job ends."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from profitool.base.errors import BusError, DeviceError
from profitool.base.hexbytes import format_hex
from profitool.base.signals import uninterrupted
from profitool.parameters.access import ParameterDevice, ParameterRefusedError, holds
from profitool.parameters.codec import value_text
from profitool.parameters.definition import Parameter
from profitool.parameters.undo_notes import Note, Notebook, Write

Undoing = Sequence[tuple[Parameter, bytes]]  # in the order of writing

_ATTEMPTS = 3


@contextmanager
def undone_afterwards(device: ParameterDevice, notebook: Notebook, what: str, undoing: Undoing) -> Iterator[None]:
    """`what` says in whole sentences what the block may leave behind, such as "TOT1 may be held at zero."

    If the undoing cannot be proven by reading back, the note stays, and an error that says so replaces any other.
    """
    held = notebook.add(note_for(device, what, undoing))
    try:
        yield
    finally:
        with uninterrupted():
            try:
                put_back(device, undoing)
                held.strike()
            except (DeviceError, BusError) as error:
                kind = BusError if isinstance(error, BusError) else DeviceError
                raise kind(f"{what} Putting it back failed: {error.message}", notebook.advice()) from error
            finally:
                held.leave()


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
    return all(holds(parameter, device.read(parameter), raw) for parameter, raw in undoing)


def put_back(device: ParameterDevice, undoing: Undoing) -> None:
    """Returns once each is read back. One that fails does not keep the others from being tried."""
    failures = []
    for parameter, raw in undoing:
        for attempts_left in reversed(range(_ATTEMPTS)):
            try:
                _put_back(device, parameter, raw)
                break
            except DeviceError as error:
                if not attempts_left:
                    failures.append(error)
    if failures:
        raise failures[0]


def _put_back(device: ParameterDevice, parameter: Parameter, raw: bytes) -> None:
    with suppress(ParameterRefusedError):  # a locked device that never took the change needs no write
        if is_back(device, [(parameter, raw)]):
            return
    device.write(parameter, raw)
    if not holds(parameter, found := device.read(parameter), raw):
        raise DeviceError(
            f"{parameter.qualified_name} holds {value_text(parameter, found)}, not {value_text(parameter, raw)}."
        )
