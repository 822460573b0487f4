"""Reading and writing parameters for a user who may think for any time between two requests."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

from profitool.base.errors import DeviceError
from profitool.base.progress import Progress
from profitool.bus.session import Session
from profitool.parameters.access import Identity, OpenDevice, Reading, read_parameters
from profitool.parameters.definition import Parameter
from profitool.parameters.table import ParameterTable
from profitool.parameters.writing import PendingWrite, WriteResult, perform_write, prepare_write


@dataclass(frozen=True, slots=True)
class Catalogue:
    """One device's parameters, as it was when it was asked."""

    address: int
    identity: Identity
    table: ParameterTable
    notes: tuple[str, ...]


def read_catalogue(session: Session, address: int) -> Catalogue:
    with _open(session, address) as opened:
        return Catalogue(address, opened.device.identity, opened.device.parameters, opened.notes)


def read(
    session: Session, catalogue: Catalogue, parameters: Sequence[Parameter], progress: Progress
) -> tuple[Reading, ...]:
    with _reopen(session, catalogue, parameters) as opened:
        return read_parameters(opened.device, parameters, progress)


def prepare(session: Session, catalogue: Catalogue, parameter: Parameter, text: str) -> PendingWrite:
    with _reopen(session, catalogue, [parameter]) as opened:
        return prepare_write(opened.device, parameter, text)


def write(session: Session, catalogue: Catalogue, pending: PendingWrite) -> tuple[WriteResult, str | None]:
    """With what the user must know now, such as how long the power must stay on."""
    with _reopen(session, catalogue, [pending.parameter]) as opened:
        session.device_changed(catalogue.address)
        return perform_write(opened.device, pending, opened.flags), opened.advice(pending.parameter, pending.raw)


def _open(session: Session, address: int) -> AbstractContextManager[OpenDevice]:
    """As the device that is in view, which need not be the planned one."""
    record = session.records.get(address)
    return session.open_device(address, record.description if record else None)


@contextmanager
def _reopen(session: Session, known: Catalogue, used: Sequence[Parameter]) -> Iterator[OpenDevice]:
    with _open(session, known.address) as opened:
        has_moved = any(opened.device.parameters.get(each.qualified_name) != each for each in used)
        if has_moved or not opened.device.identity.is_same_meter(known.identity):
            raise DeviceError(
                f"Station {known.address} is another device now, or its blocks have moved.",
                "Nothing was written. Read it again.",
            )
        yield opened
