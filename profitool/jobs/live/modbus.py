"""FCx400 meters on a Modbus line."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext

from profitool.jobs.live.feed import Feed
from profitool.jobs.live.session import Mode, Session
from profitool.jobs.modbus.connect import connect
from profitool.jobs.modbus.poll import Poller
from profitool.modbus.client import Client
from profitool.modbus.family import ModbusSettings, default_modbus_family
from profitool.modbus.meter import open_modbus_device
from profitool.model.plant import Plant
from profitool.parameters.access import OpenDevice

_INTERVAL_MS = 500


class ModbusSession(Session):
    mode = Mode.MODBUS

    def __init__(self, client: Client, addresses: Sequence[int], feed: Feed) -> None:
        self.line = client.line
        self._poller = Poller(client, addresses, feed.take_change, _INTERVAL_MS)

    def step(self) -> None:
        self._poller.step()

    def plant(self) -> Plant:
        return self._poller.plant()

    def open_device(self, address: int) -> AbstractContextManager[OpenDevice]:
        return nullcontext(open_modbus_device(self._poller.client, address, default_modbus_family()))


@contextmanager
def open_modbus(settings: ModbusSettings, addresses: Sequence[int], feed: Feed) -> Iterator[Session]:
    with connect(settings, addresses, watched=True) as client:
        session = ModbusSession(client, addresses, feed)
        session.step()  # or every meter would at first be shown as silent
        yield session
