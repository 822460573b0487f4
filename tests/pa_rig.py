"""A simulated PA device with a master's view of its parameters."""

from contextlib import contextmanager

from profitool.jobs.reading import dump
from profitool.parameters.access import read_parameter
from profitool.parameters.writing import perform_write, prepare_write
from tests.rig import Rig, station

ABORT = bytes.fromhex("58 00 20")


class PaRig(Rig):
    def __init__(self, device="fmt4xx", modules=(), faults=None, address=5, **more):
        spec = station(address, device, modules, **more)
        if not modules:
            del spec["modules"]
        super().__init__(spec, faults=faults)
        self.address = address

    @contextmanager
    def session(self, expected=None):
        with (self._master.session if self._master else self.reading()).open_device(self.address, expected) as session:
            yield session

    def write(self, *pairs):
        """Names and values in turn."""
        with self.session() as session:
            device = session.device
            for name, text in zip(pairs[::2], pairs[1::2], strict=True):
                assert perform_write(device, prepare_write(device, device.parameters.find(name), text)).ok

    def read(self, name):
        with self.session() as session:
            return read_parameter(session.device, session.device.parameters.find(name)).value

    def inspected(self):
        """The station as a dump without a bus file shows it."""
        self.reader = self.reading()
        return dump(self.reader, addresses=[self.address]).stations[0]

    def read_again(self):
        """As the terminal UI does each second."""
        self.reader.asking.read(self.address, identify=False)
        return self.reader.plant().stations[0]

    def values(self, seconds=0.5):
        """By slot, after some cyclic data."""
        self.run(seconds)
        return {value.slot: value for value in self.station(self.address).values}

    def units(self, first_byte):
        """The DP-V1 data units sent that start with this byte."""
        acyclic = (each for each in self.requests if each.dsap is not None and each.dsap <= 51)
        return [each.data for each in acyclic if each.data[:1] == bytes([first_byte])]

    def answer(self, request, reply):
        """Have the device answer a data unit that starts with `request` otherwise. Both are hex."""
        serve, waiting = self.slave(self.address).services[48], []

        def service(telegram, now):
            if telegram.data.startswith(bytes.fromhex(request)):
                waiting.append(bytes.fromhex(reply))
            result = serve(telegram, now)
            return result._replace(data=waiting.pop()) if waiting and result.data else result

        self.slave(self.address).services[48] = service
