"""A family that no adapter of ours reaches. What a host system shows of it is decoded by the code in its folder."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from profitool.base.errors import InputError
from profitool.devices.data_file import Data, read_data_file
from profitool.devices.family import Bus, Family, other_bus_family
from profitool.model.diagnosis import Event
from profitool.model.health import Namur
from profitool.model.values import Limit, Quality

if TYPE_CHECKING:
    from profitool.parameters.table import ParameterTable


@dataclass(frozen=True, slots=True)
class FieldbusStatus:
    raw: int
    quality: Quality
    substatus: str
    limit: Limit
    namur: Namur | None
    notes: tuple[str, ...]
    causes: tuple[Event, ...]  # any one of them gives this status
    mode: str = "fieldbus"


class _OfflineFile(Data, frozen=True):
    model: str
    unreachable: str
    hint: str


class OfflineFamily:
    """Its folder has `status.py` and `parameters.py`, which are imported when they are first used."""

    def __init__(self, family: Family) -> None:
        file = read_data_file(family.folder / Bus.OFFLINE.file_name, _OfflineFile)
        self._family = family
        self.name = family.name
        self.model = file.model
        self.unreachable = InputError(file.unreachable, file.hint)

    def status(self, raw: int) -> FieldbusStatus:
        decode: Callable[[int], FieldbusStatus] = vars(self._family.code("status"))["fieldbus_status"]
        return decode(raw)

    def parameters(self) -> "ParameterTable":
        read: Callable[[], ParameterTable] = vars(self._family.code("parameters"))["parameters"]
        return read()


def offline_family(device: str | None) -> OfflineFamily | None:
    family = other_bus_family(device)
    return OfflineFamily(family) if family and family.bus is Bus.OFFLINE else None


def refuse_offline(device: str | None) -> None:
    if family := offline_family(device):
        raise family.unreachable
