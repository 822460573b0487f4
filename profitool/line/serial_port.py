"""A real port, which is a serial device or a pyserial URL: how it is set up for the bus, read and written."""

import array
import errno
import hashlib
import os
import re
import select
import socket
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import urlsplit

import serial
import serial.rs485

from profitool.base.clock import steady_seconds
from profitool.base.errors import BusError, InputError, PortLostError
from profitool.fdl.timing import ADAPTER_LATENCY_S
from profitool.line.line import Controls, is_plain_socket, rate_is_ours

_CHUNK_BYTES = 4096
_SHORTEST_SLEEP_S = 100e-6  # the system would oversleep a shorter one by as much again
_POLL_S = 0.002  # the port's one fixed timeout: assigning another would reapply its whole set-up
_WRITE_TIMEOUT_S = 2.0
_LIST_PORTS = "`profitool doctor` lists the serial ports."
_IOSSIOSPEED = 0x80045402
# pyserial keeps only the text of a Windows error, which is in the user's language but ends in its number.
_WINDOWS_ERROR = re.compile(r"None, (\d+)\)$")
_WINDOWS_ERRNOS = {2: errno.ENOENT, 3: errno.ENOENT, 5: errno.EBUSY, 32: errno.EBUSY, 433: errno.ENODEV}

if sys.platform == "win32":
    _PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
else:
    from termios import error as termios_error

    _PORT_ERRORS = (OSError, termios_error)
_OPENING_ERRORS: tuple[type[Exception], ...] = (*_PORT_ERRORS, ValueError, NotImplementedError)


@dataclass(frozen=True, slots=True)
class PortSetup:
    port: str
    baud: int
    parity: str = serial.PARITY_EVEN
    stop_bits: int = 1
    rs485: bool | None = None  # None: where the port has it
    transmits: bool = True

    @property
    def is_url(self) -> bool:
        return "://" in self.port

    @property
    def is_pty(self) -> bool:
        if sys.platform == "win32":
            return False  # realpath would open the port there, with RTS as its driver pleases
        return os.path.realpath(self.port).startswith(("/dev/pts/", "/dev/ttys0"))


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
        except _PORT_ERRORS as error:
            raise self._lost() from error
        if not data:  # ready to read, yet empty: the device has gone
            raise self._lost()
        return data

    def close(self) -> None:
        with suppress(*_PORT_ERRORS):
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
                try:  # noqa: SIM105 - `suppress` costs three calls for every telegram
                    data = data[os.write(self._descriptor, data) :]
                except BlockingIOError:
                    pass
            if data:
                self._port.write(data)
        except _PORT_ERRORS as error:
            raise self._lost() from error


def _lock_url(url: str, resources: ExitStack) -> None:
    """The system locks a device for us, but not a converter's address."""
    from filelock import FileLock, Timeout  # slow to import, and few users need it

    name = hashlib.sha256(url.lower().encode()).hexdigest()[:16]
    try:
        resources.enter_context(FileLock(Path(tempfile.gettempdir(), f"profitool-{name}.lock"), timeout=0, mode=0o666))
    except (Timeout, PermissionError) as error:
        raise _port_busy(url) from error


def open_port(setup: PortSetup) -> tuple[serial.Serial, tuple[str, ...]]:
    """The open port, and the optional features that it took."""
    port = _unopened(setup)
    try:
        port.open()
        return port, _tune(port, setup)
    except _OPENING_ERRORS as error:
        port.close()
        raise _explained(setup, error) from error


def _unopened(setup: PortSetup) -> serial.Serial:
    try:
        _require_host_and_port(setup.port)
        port = serial.serial_for_url(
            setup.port,
            do_not_open=True,
            baudrate=setup.baud,
            parity=serial.PARITY_NONE if setup.is_pty else setup.parity,  # a pty refuses parity when opened again
            stopbits=setup.stop_bits,
            timeout=_POLL_S,
            write_timeout=None if setup.is_url else _WRITE_TIMEOUT_S,  # rfc2217 has none
            exclusive=True,
        )
    except (ValueError, OSError) as error:
        raise InputError(
            f"{setup.port} is not a usable port: {error}.",
            "Give a device such as COM3 or /dev/ttyUSB0, a URL such as socket://HOST:PORT, or sim.",
        ) from error
    # pyserial raises RTS on opening, and on an adapter that RTS switches this would drive the bus.
    port.rts = False
    return port


def _require_host_and_port(name: str) -> None:
    """pyserial trips over its own error message for a URL that lacks one."""
    if name.lower().startswith(("socket://", "rfc2217://")):
        url = urlsplit(name)
        if not (url.hostname and url.port):
            raise ValueError("it must name a host and a port number")


def _tune(port: serial.Serial, setup: PortSetup) -> tuple[str, ...]:
    if is_plain_socket(setup.port):
        _send_at_once(port)
    if setup.is_url or setup.is_pty:
        return ()
    features = {
        "hardware RS485 mode": setup.transmits and _use_rs485_mode(port, setup.rs485),
        "low-latency mode": _use_low_latency(port),
        "parity checking": setup.parity != serial.PARITY_NONE and check_parity(port),
    }
    return tuple(name for name, in_use in features.items() if in_use)


def _send_at_once(port: serial.Serial) -> None:
    with socket.fromfd(port.fileno(), socket.AF_INET, socket.SOCK_STREAM) as duplicate:
        duplicate.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _use_low_latency(port: serial.Serial) -> bool:
    if sys.platform != "linux":
        return False
    try:
        port.set_low_latency_mode(True)
    except ValueError:
        return False
    return True


def _use_rs485_mode(port: serial.Serial, wanted: bool | None) -> bool:
    if wanted is False:
        return False
    if sys.platform == "linux":
        enabled = _enable_kernel_rs485(port.fileno())
        if wanted and not enabled:
            raise ValueError("its driver has no RS485 mode")
        return enabled
    if wanted:  # other systems cannot be asked whether the port has it
        port.rs485_mode = serial.rs485.RS485Settings()
    return bool(wanted)


def _enable_kernel_rs485(descriptor: int) -> bool:
    """pyserial would overwrite a polarity that the board has set up, so a mode already on is left as it is."""
    if sys.platform != "linux":
        return False
    import fcntl

    get_mode, set_mode, enabled, rts_on_send = 0x542E, 0x542F, 0x01, 0x02
    mode = array.array("i", [0] * 8)
    try:
        fcntl.ioctl(descriptor, get_mode, mode)
        if not mode[0] & enabled:
            mode[0] = enabled | rts_on_send
            fcntl.ioctl(descriptor, set_mode, mode)
    except OSError:
        return False
    return bool(mode[0] & enabled)


def check_parity(port: serial.Serial) -> bool:
    """Have a byte with bad parity read as zero, which fails the checksum. pyserial turns this off at each set-up."""
    if sys.platform == "win32":
        return False  # pyserial has Windows check parity, but the bytes are handed over unchanged
    import fcntl
    import termios

    attributes = termios.tcgetattr(port.fileno())
    if not attributes[2] & termios.PARENB:
        raise ValueError("its driver dropped the parity setting")
    attributes[0] = (attributes[0] | termios.INPCK) & ~(termios.IGNPAR | termios.PARMRK)
    # macOS refuses most PROFIBUS rates in tcsetattr, and takes them only from a call of its own after it.
    needs_own_call = sys.platform == "darwin" and not hasattr(termios, f"B{port.baudrate}")
    if needs_own_call:
        attributes[4] = attributes[5] = termios.B38400
    termios.tcsetattr(port.fileno(), termios.TCSANOW, attributes)
    if needs_own_call:
        fcntl.ioctl(port.fileno(), _IOSSIOSPEED, array.array("i", [port.baudrate]))
        port.reset_input_buffer()
    return True


def _explained(setup: PortSetup, error: Exception) -> BusError:
    number, text = _error_number(error), str(error)
    if setup.is_url:
        return BusError(f"Cannot connect to {setup.port}: {error.__context__ or error}.", "Check host and port.")
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return BusError(f"The port {setup.port} does not exist.", f"Is the adapter plugged in? {_LIST_PORTS}")
    if number in (errno.EAGAIN, errno.EBUSY):
        return _port_busy(setup.port)
    if number == errno.EACCES:
        return BusError(
            f"You have no permission to open {setup.port}.",
            "On Linux, join the port's group (usually dialout), then log in again.",
        )
    if number == errno.EISDIR or "Inappropriate ioctl" in text:
        return BusError(f"{setup.port} is not a serial port.", _LIST_PORTS)
    if "could not open port" in text:
        return BusError(f"{setup.port} cannot be opened: {text.partition(': ')[2]}.", "Plug the adapter in anew.")
    return BusError(
        f"{setup.port} cannot run at {setup.baud} bit/s with 8{setup.parity}{setup.stop_bits}: {text}.",
        "Use an adapter whose chip can, such as an FT232R, or another rate.",
    )


def _error_number(error: Exception) -> object:
    if windows := _WINDOWS_ERROR.search(str(error)):
        return _WINDOWS_ERRNOS.get(int(windows[1]))
    return getattr(error, "errno", None) or (error.args[0] if error.args else None)


def _port_busy(port: str) -> BusError:
    return BusError(f"The port {port} is busy: another program has it open.", "Close that program and try again.")
