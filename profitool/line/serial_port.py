"""A real port, which is a serial device or a pyserial URL: reading and writing it, and noticing when it fails us."""

import hashlib
import os
import select
import sys
import tempfile
import time
from collections import deque
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from profitool.base.clock import steady_seconds
from profitool.base.errors import BusError, PortLostError
from profitool.fdl.timing import ADAPTER_LATENCY_S
from profitool.line.line import Controls, rate_is_ours
from profitool.line.serial_setup import PORT_ERRORS, PortSetup, WrongRateError, has_overflowed, open_port, port_busy
from profitool.model.findings import Finding, Severity

_CHUNK_BYTES = 4096
_SHORTEST_SLEEP_S = 100e-6  # the system would oversleep a shorter one by as much again
_DEAF_S = 10.0  # a converter that has passed on nothing for so long may have restarted without telling us
_PROMPT_S = 2.0  # bytes that come this soon after connecting again show that it had
_UNANSWERED_KEPT = 1024
_RATE_OF_EVERY_CHIP = 19_200


class SerialReceiver:
    """Has no way to send, and leaves RTS low."""

    simulated = False
    controls: Controls | None = None
    latency_s = ADAPTER_LATENCY_S

    def __init__(self, setup: PortSetup, any_rate: bool = False) -> None:
        self.name = setup.port
        self.baud = setup.baud
        self._setup = setup
        self._resources = ExitStack()
        self.lapses: deque[Finding] = deque()
        self._converter = _Converter(self, listens=not setup.transmits) if setup.is_url else None
        try:
            self.reopen()
        except WrongRateError:
            if not any_rate:
                raise
            self.set_baud(_RATE_OF_EVERY_CHIP)

    def now(self) -> float:
        return steady_seconds()

    def sleep(self, seconds: float) -> None:
        if seconds > _SHORTEST_SLEEP_S:
            time.sleep(seconds)
            return
        until = self.now() + seconds
        while self.now() < until:
            pass

    def keep_real_time(self) -> None:
        """It has no other."""

    def reopen(self) -> None:
        self.close()
        with ExitStack() as resources:
            if self._setup.is_url:
                _lock_url(self.name, resources)
            self._port, self.features = open_port(replace(self._setup, baud=self.baud))
            resources.callback(self._port.close)
            self._resources = resources.pop_all()
        # pyserial's own read and write cost more than the rest of a cycle, so a plain descriptor is used directly.
        is_plain = sys.platform != "win32" and not self._setup.is_url
        self._descriptor = self._port.fileno() if is_plain else None
        if self._converter:
            self._converter.connected()

    def set_baud(self, baud: int) -> None:
        self.baud = baud
        if rate_is_ours(self):
            self.reopen()  # pyserial would undo the tuning on a change in place

    def read(self, timeout_s: float) -> bytes:
        try:
            if self._converter:
                return self._converter.follow(self._poll(timeout_s))
            if not self._setup.transmits and has_overflowed(self._port):
                self._drop_backlog()
            if self._descriptor is None:
                return self._poll(timeout_s)
            if not select.select((self._descriptor,), (), (), timeout_s)[0]:
                return b""
            data = os.read(self._descriptor, _CHUNK_BYTES)
        except BlockingIOError:
            return b""
        except PORT_ERRORS as error:
            raise self._lost() from error
        if not data:  # ready to read, yet empty: the device has gone
            raise self._lost()
        return data

    def close(self) -> None:
        with suppress(*PORT_ERRORS):
            self._resources.close()

    def _poll(self, timeout_s: float) -> bytes:
        deadline = self.now() + timeout_s
        data = bytearray()
        while not data and self.now() < deadline:
            data += self._port.read(1)
        while len(data) < _CHUNK_BYTES and (waiting := self._port.in_waiting):
            data += self._port.read(waiting)
        return bytes(data)

    def _drop_backlog(self) -> None:
        """Somewhere in it bytes are missing, and the frames around that place would pass for damaged."""
        self._port.reset_input_buffer()
        message = "This computer could not keep up with the bus, and missed some telegrams. The bus is not at fault."
        hint = "Close other programs, keep the computer from sleeping, and plug the adapter in without a hub."
        self.lapses.append(Finding(Severity.WARNING, "computer_overflow", message, hint))

    def _lost(self) -> PortLostError:
        if self._setup.is_url:
            return PortLostError(
                f"{self.name} closed the connection.",
                "It may be switched off, or another program may be connected to it.",
            )
        return PortLostError(f"The port {self.name} has gone.", "Was the adapter unplugged?")


class SerialLine(SerialReceiver):
    def write(self, data: bytes) -> None:
        if self._converter:
            self._converter.will_send(data)
        try:
            if self._descriptor is not None:
                try:  # noqa: SIM105 - `suppress` costs three calls for every telegram
                    data = data[os.write(self._descriptor, data) :]
                except BlockingIOError:
                    pass
            if data:
                self._port.write(data)
        except PORT_ERRORS as error:
            raise self._lost() from error


class _Converter:
    """Notices a network converter that has restarted or hung, and connects again.

    Its connection may stay open, so all that shows is silence. A silent bus looks the same, and is told apart by what
    comes once we have connected again.
    """

    def __init__(self, port: SerialReceiver, listens: bool) -> None:
        self._port = port
        self._listens = listens
        self._waiting_since: float | None = None  # for a master, since its first request that drew nothing
        self._silent_since: float | None = None  # only while the silence has outlasted a connection
        self._connected_at = 0.0
        self._unanswered: set[bytes] = set()  # the requests sent over connections that we gave up
        self._sent: deque[bytes] = deque(maxlen=_UNANSWERED_KEPT)

    def connected(self) -> None:
        self._connected_at = self._port.now()
        self._waiting_since = self._connected_at if self._listens else None

    def will_send(self, frame: bytes) -> None:
        self._reconnect_if_deaf()
        self._waiting_since = self._port.now() if self._waiting_since is None else self._waiting_since
        self._sent.append(frame)

    def follow(self, data: bytes) -> bytes:
        if not data:
            if self._listens:
                self._reconnect_if_deaf()
            return data
        now = self._port.now()
        # A scan asks empty addresses for longer than this, so only an answer to an old request proves anything.
        was_awaited = self._listens or not self._unanswered.isdisjoint(self._sent)
        if self._silent_since is not None and now - self._connected_at < _PROMPT_S and was_awaited:
            message = (
                f"{self._port.name} passed on nothing for {now - self._silent_since:.0f} s, until it was reconnected. "
                "The converter had probably restarted, and what happened on the bus meanwhile is not known."
            )
            hint = "Check the converter's power supply and its network."
            self._port.lapses.append(Finding(Severity.WARNING, "converter_restarted", message, hint))
        self._waiting_since, self._silent_since = now if self._listens else None, None
        self._sent.clear()
        return data

    def _reconnect_if_deaf(self) -> None:
        if (since := self._waiting_since) is None or self._port.now() - since < _DEAF_S:
            return
        self._unanswered, self._silent_since = set(self._sent), self._silent_since or since
        self._sent.clear()
        try:
            self._port.reopen()
        except BusError as error:
            self._silent_since = None  # whoever hears of the lost port marks the gap
            raise PortLostError(f"{self._port.name} does not answer any more.", error.message) from error


def _lock_url(url: str, resources: ExitStack) -> None:
    """The system locks a device for us, but not a converter's address."""
    from filelock import FileLock, Timeout  # slow to import, and few users need it

    name = hashlib.sha256(url.lower().encode()).hexdigest()[:16]
    try:
        resources.enter_context(FileLock(Path(tempfile.gettempdir(), f"profitool-{name}.lock"), timeout=0, mode=0o666))
    except (Timeout, PermissionError) as error:
        raise port_busy(url) from error
