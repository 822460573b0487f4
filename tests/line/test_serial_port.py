import ctypes
import errno
import os
import socket
import sys
from contextlib import closing

import pytest
import serial

from profitool.base.errors import BusError, InputError, PortLostError
from profitool.line import serial_setup
from profitool.line.ports import open_line, open_receiver
from tests.ports import Peer, needs_pty


def read_all(line, count):
    data = b""
    while len(data) < count and (chunk := line.read(5)):
        data += chunk
    return data


@needs_pty
def test_a_pty_passes_every_byte_and_opens_twice_in_a_row():
    with Peer(lambda chunk: chunk) as peer:
        for _ in range(2):
            with closing(open_line(peer.port, 45_450)) as line:
                line.write(bytes(range(256)))
                assert read_all(line, 256) == bytes(range(256))


def test_a_port_without_a_descriptor_works_as_on_windows():
    with closing(open_line("loop://", 93_750)) as line:
        assert line.read(0.01) == b""
        line.write(b"\x10\x11\x13")
        assert read_all(line, 3) == b"\x10\x11\x13"


def test_the_port_is_8e1_without_flow_control_and_rts_is_never_raised(monkeypatch):
    opened = []
    monkeypatch.setattr(serial.Serial, "open", lambda port: opened.append({**port.get_settings(), "rts": port.rts}))
    monkeypatch.setattr(serial_setup, "_tune", lambda port, setup: ())
    serial_setup.open_port(serial_setup.PortSetup("COM3", 93_750))
    wanted = {"bytesize": 8, "parity": "E", "stopbits": 1, "xonxoff": False, "rtscts": False, "rts": False}
    assert opened[0].items() >= wanted.items()


def test_a_receiver_has_no_way_to_send():
    with closing(open_receiver("loop://", 93_750)) as receiver:
        assert not hasattr(receiver, "write")


@needs_pty
def test_a_port_cannot_be_opened_twice_at_once():
    with Peer() as peer, closing(open_line(peer.port, 93_750)), pytest.raises(BusError, match="is busy"):
        open_line(peer.port, 93_750)


def test_a_converter_cannot_be_opened_twice_at_once():
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with closing(open_line(url, 93_750)), pytest.raises(BusError, match="is busy"):
            open_line(url, 93_750)


@needs_pty
def test_an_unplugged_port_is_reported_as_lost():
    with Peer() as peer, closing(open_line(peer.port, 93_750)) as line:
        peer.unplug()
        with pytest.raises(PortLostError, match="unplugged"):
            line.read(1)


@needs_pty
def test_a_port_that_cannot_do_even_parity_says_so(monkeypatch):
    monkeypatch.setattr(serial_setup.PortSetup, "is_pty", False)  # a pty drops parity, as such a port's driver does
    with Peer() as peer, pytest.raises(BusError, match="cannot run at 93750 bit/s with 8E1"):
        open_line(peer.port, 93_750)


@needs_pty
def test_what_is_no_port_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(BusError, match=r"does not exist.*doctor"):
        open_line(str(tmp_path / "ttyUSB0"), 93_750)
    with pytest.raises(BusError, match="not a serial port"):
        open_line(str(tmp_path / "file"), 93_750)
    with pytest.raises(InputError, match="socket://"):
        open_line("tcp://127.0.0.1:1", 93_750)


OPENING, SETTING = "could not open port 'COM12': ", "Cannot configure port, something went wrong. Original message: "


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        (OPENING + "FileNotFoundError(2, 'Das System kann die Datei nicht finden.', None, 2)", "does not exist"),
        (OPENING + "PermissionError(13, 'Access is denied.', None, 5)", "is busy"),
        (
            OPENING + "OSError(22, 'The semaphore timeout period has expired.', None, 121)",
            "cannot be opened.*semaphore",
        ),
        (SETTING + "OSError(22, 'The parameter is incorrect.', None, 87)", "cannot run at 45450"),
        (
            SETTING + "PermissionError(13, 'A device attached to the system is not functioning.', None, 31)",
            "cannot run",
        ),
    ],
)
def test_the_errors_of_windows_are_told_apart_by_their_numbers(monkeypatch, text, meaning):
    def refuse(port):
        raise serial.SerialException(text)

    monkeypatch.setattr(serial.Serial, "open", refuse)
    with pytest.raises(BusError, match=meaning):
        open_line("COM12", 45_450)


def test_windows_does_not_resolve_a_ports_name_since_that_opens_it(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.delattr(os.path, "realpath")
        is_pty = serial_setup.PortSetup("COM3", 93_750).is_pty
    assert not is_pty


@needs_pty
def test_parity_checking_on_macos_keeps_a_rate_that_termios_lacks(monkeypatch):
    import termios

    driver = {"input_flags": 0, "rate": 93_750}

    def tcsetattr(descriptor, when, attributes):
        if attributes[5] == 93_750:
            raise termios.error(errno.EINVAL, "Invalid argument")
        driver.update(input_flags=attributes[0], rate=attributes[5])

    with Peer() as peer, serial.Serial(peer.port) as port, monkeypatch.context() as patch:
        patch.setattr(port, "_baudrate", 93_750)
        patch.setattr(sys, "platform", "darwin")
        patch.setattr(termios, "tcgetattr", lambda descriptor: [0, 0, termios.PARENB, 0, 93_750, 93_750, []])
        patch.setattr(termios, "tcsetattr", tcsetattr)
        patch.setattr("fcntl.ioctl", lambda descriptor, request, rate: driver.update(rate=rate[0]))
        serial_setup.check_parity(port)
    assert driver == {"input_flags": termios.INPCK, "rate": 93_750}


@pytest.mark.parametrize("url", ["socket://127.0.0.1", "rfc2217://127.0.0.1", "socket://:1", "socket://127.0.0.1:x"])
def test_a_converters_url_needs_host_and_port(url):
    with pytest.raises(InputError, match=r"not a usable port.*socket://HOST:PORT"):
        open_line(url, 93_750)


class WindowsSystem:
    """The calls of winmm and kernel32, as Microsoft documents them."""

    def __init__(self):
        self.period_ms, self.error_flags = None, 0

    def timeBeginPeriod(self, period_ms):  # noqa: N802
        self.period_ms = period_ms
        return 0

    def ClearCommError(self, handle, flags, status):  # noqa: N802
        flags._obj.value, self.error_flags = self.error_flags, 0


def test_windows_is_asked_for_a_fine_timer_and_seconds_of_buffer_and_tells_of_an_overflow(monkeypatch):
    system, port, buffers = WindowsSystem(), serial.Serial(), []
    port._port_handle, port.set_buffer_size = 4, lambda receive, send: buffers.append(receive)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(ctypes, "WinDLL", lambda name: system, raising=False)
        patch.setattr(serial_setup, "_use_fine_timer", serial_setup._use_fine_timer.__wrapped__)
        serial_setup._tune(port, serial_setup.PortSetup("COM3", 1_500_000))
        told = []
        for system.error_flags in (0x00, 0x01, 0x02, 0x04):  # none, CE_RXOVER, CE_OVERRUN, CE_RXPARITY
            told.append(serial_setup.has_overflowed(port))
    assert (system.period_ms, told) == (1, [False, True, True, False])
    assert buffers[0] * 11 / 1_500_000 > 5
