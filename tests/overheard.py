"""A bus written telegram by telegram, as a listener hears it."""

from profitool.fdl.telegram import SHORT_ACK, frame, token
from profitool.report.observation import observation_lines
from tests.rig import replayed

FLOW = "40 F0 00 00 80"  # 7.5, good
WAITING, READY, CFG_FAULT, PRM_FAULT = "02 05 00 FF", "00 0C 00 02", "06 05 00 FF", "42 05 00 FF"
PROFILE = "97 40"
ALARM = "08 FE 00 01 20 00 00 00"
CFG = "94 00"


class Bus:
    """Writes what master 2 and its slaves say, one telegram a millisecond."""

    def __init__(self):
        self.records = []
        self.time = 100.0
        self._fc = {}

    def hear(self, *items):
        for item in items:
            self.time += 0.001
            self.records.append((self.time, item))

    def ask(self, address, sap=None, data=""):
        self._fc[address] = fc = {None: 0x6D, 0x5D: 0x7D}.get(self._fc.get(address), 0x5D)
        request = frame(address, 2, fc, sap, sap and 62, bytes.fromhex(data))
        self.hear(request)
        return request

    def answer(self, address, data, sap=None, fc=0x08):
        self.hear(frame(2, address, fc, sap and 62, sap, bytes.fromhex(data)))

    def diagnose(self, address, status, ident=PROFILE, blocks=""):
        self.ask(address, 60)
        self.answer(address, f"{status} {ident} {blocks}", 60)

    def start(self, address, verdict=READY, cfg=CFG, ident=PROFILE, asked=PROFILE, user="00 00 00"):
        self.diagnose(address, WAITING, ident)
        self.ask(address, 61, f"88 0A 01 0B {asked} 00 {user}")
        self.hear(SHORT_ACK)
        self.ask(address, 62, cfg)
        self.hear(SHORT_ACK)
        self.diagnose(address, verdict, ident)

    def cycles(self, count, *addresses, inputs=FLOW):
        for _ in range(count):
            for address in addresses:
                self.ask(address)
                self.answer(address, inputs)
            self.hear(token(2, 2))

    def lose(self, address):
        self.hear(self.ask(address), token(2, 2))
        del self._fc[address]

    def refuse(self, address, outputs=""):
        self.ask(address, data=outputs)
        self.answer(address, "", fc=0x03)

    def observe(self, plan=None):
        self.changes = []
        self.seen, live = replayed(self.records, plan), replayed(self.records, plan, self.changes.append)
        assert observation_lines(live)[1:] == observation_lines(self.seen)[1:]  # the first has the time of day
        self.stations = {station.address: station for station in self.seen.plant.stations}
        self.text = " ".join(finding.message for finding in self.seen.findings)
        return [(finding.station, finding.code) for finding in self.seen.findings]
