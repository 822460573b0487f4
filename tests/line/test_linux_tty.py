"""On a pty, with a stand-in for each USB driver that behaves as that driver's source says."""

import os
import struct
import sys
from contextlib import closing
from types import SimpleNamespace

import pytest

from profitool.base.errors import BusError
from profitool.bus.listener import listen
from profitool.bus.target import BusFlags
from profitool.line.ports import open_line, open_receiver

if sys.platform != "linux":
    pytest.skip("only Linux has these calls", allow_module_level=True)

import fcntl
import termios

# From the kernel's asm-generic/ioctls.h and termbits.h.
TCGETS2, TCSETS2, TIOCMBIC, TIOCGICOUNT = 0x802C542A, 0x402C542B, 0x5417, 0x545D
CP2102 = {45_450: 51_200, 93_750: 115_200, 187_500: 230_400}
CYCLE = bytes.fromhex("10 05 02 5D 64 16 68 04 04 68 02 05 08 01 10 16 10 05 02 7D 84 16 68 04 04 68 02 05 08 01 10 16")


class Driver:
    def __init__(self):
        self.far_end, self._near_end = os.openpty()
        self.port = os.ttyname(self._near_end)
        self.usb_id, self.rates, self.overruns, self.calls = (0x0403, 0x6001), {}, 0, []
        self._ioctl, self._parity = fcntl.ioctl, 0

    def ioctl(self, descriptor, request, argument=0, *rest):
        if request == TIOCGICOUNT:
            argument[7] = self.overruns
            return 0
        if request == TIOCMBIC:
            self.calls.append("drop RTS" if struct.unpack("i", argument)[0] == termios.TIOCM_RTS else "drop another")
            return 0
        if request == TCSETS2:
            input_flags, _, control, local, rate = struct.unpack("=4I24xI", argument)
            self.calls.append((rate, bool(local & termios.ECHO), bool(input_flags & termios.INPCK)))
            self._parity = control & termios.PARENB
            struct.pack_into("=2I", argument, 36, *[self.rates.get(rate, rate)] * 2)
        result = self._ioctl(descriptor, request, argument, *rest)
        if request == TCGETS2:  # a pty drops the parity, and a USB driver keeps it
            struct.pack_into("=I", argument, 8, struct.unpack_from("=I", argument, 8)[0] | self._parity)
        return result

    def comports(self):
        return [SimpleNamespace(device=self.port, description="Adapter", vid=self.usb_id[0], pid=self.usb_id[1])]

    def close(self):
        os.close(self.far_end)
        os.close(self._near_end)


@pytest.fixture
def driver(monkeypatch):
    with closing(Driver()) as driver:
        monkeypatch.setattr(fcntl, "ioctl", driver.ioctl)
        monkeypatch.setattr("serial.tools.list_ports.comports", driver.comports)
        monkeypatch.setattr("profitool.line.serial_setup.PortSetup.is_pty", False)
        yield driver


@pytest.mark.parametrize("baud", [45_450, 93_750, 187_500])
def test_a_couplers_rate_is_set_without_the_c_library_which_refuses_it_from_glibc_2_42_on(driver, monkeypatch, baud):
    monkeypatch.delattr(termios, "tcgetattr")
    monkeypatch.delattr(termios, "tcsetattr")
    with closing(open_line(driver.port, baud)) as line:
        line.write(b"\x10\x0d\x0a")
        assert (os.read(driver.far_end, 9), (baud, False, True) in driver.calls) == (b"\x10\x0d\x0a", True)


def test_a_listener_ends_the_echo_and_drops_rts_before_it_sets_the_rate(driver):
    open_receiver(driver.port, 93_750).close()
    assert driver.calls[:3] == [(38_400, False, False), "drop RTS", (93_750, False, True)]  # a new pty has 38400


@pytest.mark.parametrize(("wanted", "real"), CP2102.items())
def test_a_rate_that_the_chip_turns_into_another_is_refused(driver, profitool, wanted, real):
    driver.usb_id, driver.rates = (0x10C4, 0xEA60), CP2102
    result = profitool("scan", "--port", driver.port, "--baud", wanted)
    assert result.exit_code == 3
    assert all(word in result.stderr for word in (f"{wanted} bit/s", f"{real} bit/s", "CP210x"))


def test_a_rate_within_the_tolerance_is_taken_and_one_beyond_it_is_not(driver):
    driver.rates = {45_450: 45_454, 187_500: 188_200}
    open_line(driver.port, 45_450).close()
    with pytest.raises(BusError, match="188200"):
        open_line(driver.port, 187_500)


def test_such_a_chip_can_still_search_for_the_rate(driver):
    driver.rates = CP2102
    with listen(BusFlags(driver.port, "auto").profibus_target()) as session:
        assert session.backend.port.baud == 19_200


@pytest.mark.parametrize(("usb_id", "checks"), [((0x0403, 0x6001), True), ((0x1A86, 0x7523), False)])
def test_parity_checking_is_not_claimed_for_a_driver_that_flags_no_error(driver, usb_id, checks):
    driver.usb_id = usb_id
    with closing(open_line(driver.port, 93_750)) as line:
        assert ("parity checking" in line.features) is checks


@pytest.mark.parametrize(
    ("usb_id", "chip", "fact"),
    [((0x10C4, 0xEA60), "CP210x", "cannot make 45.45k"), ((0x1234, 0x5678), "USB 1234:5678", "Nothing is known")],
)
def test_doctor_names_the_chip_and_what_is_known_of_it(driver, profitool, usb_id, chip, fact):
    driver.usb_id = usb_id
    (port,) = profitool("doctor", "--json").json["ports"]
    assert (chip in port["chip"], fact in port["chip_facts"], chip in profitool("doctor").stdout) == (True,) * 3


def test_an_overflow_in_the_computer_is_ours_and_no_damage_on_the_bus(driver):
    with listen(BusFlags(driver.port, "93.75k").profibus_target()) as session:
        for chunk, driver.overruns in ((CYCLE + CYCLE[:9], 0), (CYCLE[11:], 1), (CYCLE[3:] + CYCLE, 1)):
            os.write(driver.far_end, chunk)
            session.step(1)
    heard = session.backend.observation()
    assert [(each.code, each.station) for each in heard.findings] == [("computer_overflow", None)]
    assert heard.plant.stations[0].counters.errors == 0
