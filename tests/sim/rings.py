"""A ring of simulated PLCs with a port on it, and a record of every frame on the cable."""

from contextlib import suppress
from dataclasses import replace

from profitool.bus.join import terms_of_joining
from profitool.dp.master import SlaveSetup
from profitool.dp.set_prm import PrmFlag, SetPrm
from profitool.dp.slave_diag import DiagFlag
from profitool.fdl.ring import RingParameters
from profitool.fdl.telegram import Kind, TelegramError, parse
from profitool.fdl.timing import derive_timing
from profitool.line.ring_link import RingLink
from profitool.sim.plc import Cable, Plc, PlcBus
from profitool.sim.slave import Segment, Slave, SlaveState

BAUD = 93_750
SLOT_BITS = 1500  # 16 ms
INPUTS = bytes.fromhex("42 28 00 00 80")
WATCHDOG_1_S = SetPrm(0x9700, PrmFlag.LOCK_REQ | PrmFlag.WD_ON, (10, 10), 11)


class Transmitter:
    config, ident, is_dpv1 = b"\x94", 0x9700, False

    def take_parameters(self, parameters):
        return DiagFlag(0)

    def take_config(self, config):
        return config == self.config

    def take_outputs(self, outputs, now):
        pass

    def inputs(self, now):
        return INPUTS

    def diagnosis(self):
        return False, b""


def plc(address, slaves=(), slot_bits=SLOT_BITS, highest_address=10, gap_pause_s=0.3):
    timing = replace(derive_timing(BAUD), slot_bits=slot_bits)
    setups = [SlaveSetup(each, WATCHDOG_1_S, b"\x94", 5, interval_s=0.05) for each in slaves]
    return Plc(address, RingParameters(timing, highest_address, gap_pause_s, 0.1), setups)


class Ring:
    def __init__(self, *plcs, delay_s=0.0005):
        addresses = [address for each in plcs for address in each.master.slaves]
        self.segment = Segment(Slave(address, Transmitter()) for address in addresses)
        self.cable = Cable(self.segment, plcs, BAUD)
        self.bus = PlcBus(self.cable, delay_s)
        self.frames = []
        self.spoil = lambda raw: raw
        self.cable.spoil = self._record

    def _record(self, raw):
        with suppress(TelegramError):
            self.frames.append(parse(raw))
        return self.spoil(raw)

    def run(self, seconds):
        self.bus.sleep(seconds)
        self.bus.reopen()

    def join(self, address=1):
        terms = terms_of_joining(self.bus, address)
        return RingLink(self.bus, address, terms.parameters, retries=2, wait_s=20)

    def sent_by(self, address):
        return [each for each in self.frames if each.source == address and each.kind is not Kind.SHORT_ACK]

    def last_passes(self, count=12):
        return {(each.source, each.destination) for each in [f for f in self.frames if f.kind is Kind.TOKEN][-count:]}

    def assert_unharmed(self):
        assert self.cable.collisions == 0
        for slave in self.segment.slaves.values():
            assert (slave.state, slave.watchdog_trips) == (SlaveState.DATA_EXCH, 0)
