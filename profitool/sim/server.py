"""Serves simulated stations to any master, over a pseudo-terminal or TCP."""

import os
import select
import socket
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NoReturn, Protocol

from profitool.base.errors import BusError, InputError
from profitool.fdl.inbox import Inbox
from profitool.fdl.telegram import Telegram, build
from profitool.sim.slave import Segment, Slave

_CHUNK_BYTES = 4096
IDLE_S = 0.05  # also how soon Ctrl-C is noticed on Windows
PERIOD_S, AWAY_S = 6, 2


class Responder(Protocol):
    def respond(self, received: bytes, now: float) -> bytes:
        """What to send back. Called with no bytes when the line has been idle for a moment."""


class SegmentResponder:
    def __init__(self, segment: Segment) -> None:
        self._segment = segment
        self._inbox = Inbox()

    def respond(self, received: bytes, now: float) -> bytes:
        if not received or len(self._inbox.pending) > _CHUNK_BYTES:
            self._inbox.flush()
        telegrams = (item for item in self._inbox.feed(received) if isinstance(item, Telegram))
        replies = (self._segment.deliver(telegram, now) for telegram in telegrams)
        return b"".join(build(reply) for reply in replies if reply)


class Dropouts:
    """Stations that keep dropping out, as with a loose contact in their supply."""

    def __init__(self, responder: Responder, slaves: Sequence[Slave]) -> None:
        self._responder = responder
        self._slaves = slaves
        self._started_at: float | None = None

    def respond(self, received: bytes, now: float) -> bytes:
        if self._started_at is None:
            self._started_at = now
        connected = (now - self._started_at) % PERIOD_S < PERIOD_S - AWAY_S
        for slave in self._slaves:
            if connected and not slave.connected:
                slave.restart()
            slave.connected = connected
        return self._responder.respond(received, now)


def serve_pty(responder: Responder, announce: Callable[[str], None], idle_s: float = IDLE_S) -> NoReturn:
    if sys.platform == "win32":
        raise InputError("Windows has no pseudo-terminals.", "Use --listen 127.0.0.1:0 instead.")
    import tty

    ours, theirs = os.openpty()  # holding their end open lets masters come and go
    try:
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        announce(os.ttyname(theirs))
        while True:
            received = os.read(ours, _CHUNK_BYTES) if select.select([ours], [], [], idle_s)[0] else b""
            if reply := responder.respond(received, time.perf_counter()):
                with suppress(BlockingIOError):  # nobody is reading
                    os.write(ours, reply)
    finally:
        os.close(ours)
        os.close(theirs)


def serve_tcp(responder: Responder, address: str, announce: Callable[[str], None], idle_s: float = IDLE_S) -> NoReturn:
    """One master at a time, as on a serial port."""
    host, _, port = address.rpartition(":")
    host = host.strip("[]") or "127.0.0.1"
    if not (port.isdecimal() and int(port) <= 0xFFFF):
        raise InputError(f"{address!r} is not HOST:PORT.", "Write it like 127.0.0.1:4001; port 0 picks a free one.")
    try:
        server = socket.create_server((host, int(port)), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise BusError(f"Cannot listen on {address}: {error.strerror or error}.") from error
    with server:
        announce(f"socket://{f'[{host}]' if ':' in host else host}:{server.getsockname()[1]}")
        while True:
            if select.select([server], [], [], IDLE_S)[0]:
                with suppress(ConnectionError), server.accept()[0] as client:
                    _serve_client(responder, client, server, idle_s)


def _serve_client(responder: Responder, client: socket.socket, server: socket.socket, idle_s: float) -> None:
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    while True:
        ready = select.select([client, server], [], [], idle_s)[0]
        received = client.recv(_CHUNK_BYTES) if client in ready else b""
        if client in ready and not received:
            return
        if server in ready:
            server.accept()[0].close()
        client.sendall(responder.respond(received, time.perf_counter()))
