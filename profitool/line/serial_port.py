"""A real port: a serial device or a pyserial URL."""

import hashlib
import os
import select
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import serial

from profitool.base.errors import PortLostError
from profitool.fdl.timing import ADAPTER_LATENCY_S
from profitool.line.line import Controls, rate_is_ours
from profitool.line.serial_setup import PORT_ERRORS, PortSetup, open_port, port_busy

_CHUNK_BYTES = 4096
_SHORTEST_SLEEP_S = 100e-6  # the system would oversleep a shorter one by as much again


class SerialReceiver:
    """Has no way to send, and leaves RTS low."""

    simulated = False
    controls: Controls | None = None
    latency_s = ADAPTER_LATENCY_S

    def __init__(self, setup: PortSetup) -> None:
        self.name = setup.port
        self.baud = setup.baud
        self._setup = setup
        self._resources = ExitStack()
        self.reopen()

    def now(self) -> float:
        return time.perf_counter()  # time.monotonic ticks only every 16 ms on Windows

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
        is_plain = sys.platform != "win32" and type(self._port) is serial.Serial
        self._descriptor = self._port.fileno() if is_plain else None

    def set_baud(self, baud: int) -> None:
        self.baud = baud
        if rate_is_ours(self):
            self.reopen()  # pyserial would undo the tuning on a change in place

    def read(self, timeout_s: float) -> bytes:
        try:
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

    def _lost(self) -> PortLostError:
        if self._setup.is_url:
            return PortLostError(f"{self.name} closed the connection.", "It may be down, or serve another client.")
        return PortLostError(f"The port {self.name} has gone.", "Was the adapter unplugged?")


class SerialLine(SerialReceiver):
    def write(self, data: bytes) -> None:
        try:
            if self._descriptor is not None:
                with suppress(BlockingIOError):
                    data = data[os.write(self._descriptor, data) :]
            if data:
                self._port.write(data)
        except PORT_ERRORS as error:
            raise self._lost() from error


def _lock_url(url: str, resources: ExitStack) -> None:
    """The system locks a device for us, but not a converter's address."""
    from filelock import FileLock, Timeout  # slow to import, and few users need it

    name = hashlib.sha256(url.lower().encode()).hexdigest()[:16]
    try:
        resources.enter_context(FileLock(Path(tempfile.gettempdir(), f"profitool-{name}.lock"), timeout=0, mode=0o666))
    except (Timeout, PermissionError) as error:
        raise port_busy(url) from error
