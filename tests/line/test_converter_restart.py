"""A network converter that restarts, and leaves its old connection open and silent."""

import socket
from contextlib import ExitStack, closing

import pytest

from profitool.base.errors import PortLostError
from profitool.line import serial_port
from profitool.line.ports import open_line, open_receiver
from tests.ports import rfc2217_converter

REQUEST, OTHER_REQUEST = bytes.fromhex("10 05 01 49 4F 16"), bytes.fromhex("10 06 01 49 50 16")


class Converter:
    def __init__(self, stack):
        self._stack = stack
        self.server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.server.settimeout(10)
        self.url = f"socket://127.0.0.1:{self.server.getsockname()[1]}"
        self.time = 0.0

    def accept(self):
        return self._stack.enter_context(self.server.accept()[0])


@pytest.fixture
def converter(monkeypatch):
    """The port's clock runs ahead by `time`."""
    with ExitStack() as stack:
        converter, now = Converter(stack), serial_port.SerialReceiver.now
        monkeypatch.setattr(serial_port.SerialReceiver, "now", lambda port: now(port) + converter.time)
        monkeypatch.setattr(serial_port, "_PROMPT_S", 8)  # for a busy test machine
        yield converter


def codes(port):
    return [each.code for each in port.lapses]


@pytest.mark.parametrize(("quiet_s", "lapses"), [(0, ["converter_restarted"]), (9, [])], ids=["restart", "silent bus"])
def test_a_listener_connects_again_within_15_s_and_blames_the_converter_only_if_that_helped(converter, quiet_s, lapses):
    with closing(open_receiver(converter.url, 93_750)) as port:
        converter.accept()
        converter.time += 14
        assert port.read(0.01) == b""
        converter.time += quiet_s
        converter.accept().sendall(b"\xe5")
        assert (port.read(5), codes(port)) == (b"\xe5", lapses)


@pytest.mark.parametrize(("asked", "lapses"), [(REQUEST, ["converter_restarted"]), (OTHER_REQUEST, [])])
def test_a_master_connects_again_and_a_scan_of_empty_addresses_is_no_restart(converter, asked, lapses):
    with closing(open_line(converter.url, 93_750)) as port:
        converter.accept()
        port.write(REQUEST)
        converter.time += 14
        port.write(asked)
        (connection := converter.accept()).sendall(b"\xe5")
        assert (connection.recv(9), port.read(5), codes(port)) == (asked, b"\xe5", lapses)


def test_a_master_that_asks_nothing_keeps_its_connection(converter):
    with closing(open_line(converter.url, 93_750)) as port:
        connection = converter.accept()
        converter.time += 600
        port.write(REQUEST)
        assert connection.recv(9) == REQUEST


def test_a_converter_that_stays_away_is_a_lost_port(converter):
    with closing(open_receiver(converter.url, 93_750)) as port:
        converter.accept()
        converter.server.close()
        converter.time += 14
        with pytest.raises(PortLostError, match="does not answer any more"):
            port.read(0.01)


def test_the_system_probes_an_rfc2217_connection_too(converter):
    with rfc2217_converter(converter.url) as (url, _), closing(open_receiver(url, 93_750)) as port:
        far_end, first = converter.accept(), port._port._socket
        assert first.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        converter.time += 14
        port.read(0.01)
        far_end.sendall(b"\xe5")
        assert (port.read(5), port._port._socket is first) == (b"\xe5", False)
