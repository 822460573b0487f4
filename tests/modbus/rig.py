"""Lines for the Modbus tests."""

from profitool.modbus.client import Client
from profitool.modbus.family import LineFormat, ModbusSettings, Parity, modbus_family
from profitool.modbus.meter import Meter
from profitool.sim.families.fcx400 import Fcx400
from profitool.sim.modbus import ModbusSimBus
from tests.sim.faults import Faults

FCX400 = modbus_family("fcx400")
FACTORY_FORMAT = LineFormat(9600, Parity.ODD, 1)
named = FCX400.named


def framed(text):
    """The bytes with their CRC, worked out bit by bit as the Modbus specification describes it."""
    data, crc = bytes.fromhex(text), 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return data + crc.to_bytes(2, "little")


SLAVE_ID = framed("01 11 1E 1A A0 30 30 30 30 30 30 46437834787820436F72696F6C69734D617374657220")


class ScriptedLine(ModbusSimBus):
    """Answers each request with the next of the given bytes, and then with silence."""

    def __init__(self, *answers):
        super().__init__((), FACTORY_FORMAT)
        self.answers = list(answers)
        self.requests = []

    def write(self, data):
        self.requests.append(data)
        if self.answers and (answer := self.answers.pop(0)):
            answer, delay_s = answer if isinstance(answer, tuple) else (answer, 0.02)
            self.arrive(answer, self.now() + delay_s)


def scripted(*answers):
    return Client(ScriptedLine(*answers), ModbusSettings("sim", FACTORY_FORMAT, 400))


def scripted_meter(*answers):
    meter = Meter(scripted(SLAVE_ID, *answers), 1, FCX400)
    meter.client.line.requests.clear()
    return meter


def simulated(*meters, **faults):
    line = ModbusSimBus(meters, FACTORY_FORMAT, Faults(**faults))
    line.requests = []
    return Client(
        line, ModbusSettings("sim", FACTORY_FORMAT, 400, retries=6 if faults.keys() & {"lost", "damaged"} else 2)
    )


def simulated_meter(**faults):
    """A simulated meter, and our view of it."""
    device = Fcx400()
    return device, Meter(simulated(device, **faults), 1, FCX400)


def functions_sent(client):
    return {request[1] for request in client.line.requests}
