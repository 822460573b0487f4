"""Opens a serial device or a pyserial URL with what the bus needs, and says in words why that failed."""

import array
import errno
import os
import re
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from urllib.parse import urlsplit

import serial
import serial.rs485

from profitool.base.errors import BusError, InputError
from profitool.line import linux_tty
from profitool.line.adapters import chip_of
from profitool.line.line import is_network_port

_POLL_S = 0.002  # the port's one fixed timeout: assigning another would reapply its whole set-up
_WRITE_TIMEOUT_S = 2.0
_LIST_PORTS = "`profitool doctor` lists the serial ports."
_RATE_TOLERANCE = 0.003  # what PROFIBUS allows
_WINDOWS_BUFFER_BYTES = 1 << 20  # seven seconds at 1.5M; pyserial's own holds 30 ms
_WINDOWS_OVERFLOWS = 0x01 | 0x02  # CE_RXOVER and CE_OVERRUN
# A converter that is gone is noticed after 4 s of silence and three probes, or 10 s without an acknowledge.
_KEEP_ALIVE = {"TCP_KEEPIDLE": 4, "TCP_KEEPALIVE": 4, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 10_000}
_IOSSIOSPEED = 0x80045402
# pyserial keeps only the text of a Windows error, which is in the user's language but ends in its number.
_WINDOWS_ERROR = re.compile(r"None, (\d+)\)$")
_WINDOWS_ERRNOS = {2: errno.ENOENT, 3: errno.ENOENT, 5: errno.EBUSY, 32: errno.EBUSY, 433: errno.ENODEV}

if sys.platform == "win32":
    PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
else:
    from termios import error as termios_error

    PORT_ERRORS = (OSError, termios_error)
_OPENING_ERRORS: tuple[type[Exception], ...] = (*PORT_ERRORS, ValueError, NotImplementedError)


class WrongRateError(BusError):
    """The driver took the rate without complaint, and set another."""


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
        return is_network_port(self.port)

    @property
    def is_pty(self) -> bool:
        if sys.platform == "win32":
            return False  # realpath would open the port there, with RTS as its driver pleases
        return os.path.realpath(self.port).startswith(("/dev/pts/", "/dev/ttys0"))


def open_port(setup: PortSetup) -> tuple[serial.Serial, tuple[str, ...]]:
    """The open port, and the optional features that it took."""
    port = _unopened(setup)
    try:
        port.open()
        return port, _tune(port, setup)
    except WrongRateError:
        port.close()
        raise
    except _OPENING_ERRORS as error:
        port.close()
        raise _explained(setup, error) from error


def _unopened(setup: PortSetup) -> serial.Serial:
    try:
        _require_host_and_port(setup.port)
        port = _port_class(setup)(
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
    port.port = port.port or setup.port  # given to the constructor, it would be opened at once
    # pyserial raises RTS on opening, and on an adapter that RTS switches this would drive the bus.
    port.rts = False
    return port


def _port_class(setup: PortSetup) -> Callable[..., serial.Serial]:
    if linux_tty.IS_USABLE and not setup.is_url:
        return linux_tty.LinuxSerial
    return partial(serial.serial_for_url, setup.port, do_not_open=True)


def _require_host_and_port(name: str) -> None:
    """pyserial trips over its own error message for a URL that lacks one."""
    if name.lower().startswith(("socket://", "rfc2217://")):
        url = urlsplit(name)
        if not (url.hostname and url.port):
            raise ValueError("it must name a host and a port number")


def _tune(port: serial.Serial, setup: PortSetup) -> tuple[str, ...]:
    if connection := getattr(port, "_socket", None):  # pyserial offers no other way to it
        _tune_connection(connection)
    if setup.is_url:
        return ()
    if isinstance(port, linux_tty.LinuxSerial):
        _require_rate(setup, port.real_rate)
    if setup.is_pty:
        return ()
    features = {
        "hardware RS485 mode": setup.transmits and _use_rs485_mode(port, setup.rs485),
        "low-latency mode": _use_low_latency(port),
        "parity checking": setup.parity != serial.PARITY_NONE and check_parity(port),
        "a large receive buffer": _use_large_buffer(port),
        "a 1 ms timer": _use_fine_timer(),
    }
    return tuple(name for name, in_use in features.items() if in_use)


def _require_rate(setup: PortSetup, real_rate: int) -> None:
    if abs(real_rate - setup.baud) > _RATE_TOLERANCE * setup.baud:
        chip = chip_of(setup.port)
        adapter = f"Its {chip.name} chip" if chip else "Its driver"
        raise WrongRateError(
            f"{setup.port} cannot run at {setup.baud} bit/s. {adapter} runs at {real_rate} bit/s instead.",
            "Nothing was sent. Use another rate, or an adapter that can make this one, such as an FT232R.",
        )


def _tune_connection(connection: socket.socket) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _KEEP_ALIVE.items():
        with suppress(AttributeError, OSError):  # each system has only some of them
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def _use_large_buffer(port: serial.Serial) -> bool:
    if sys.platform != "win32":
        return False
    port.set_buffer_size(_WINDOWS_BUFFER_BYTES, 4096)
    return True


@cache  # it lasts until the process ends
def _use_fine_timer() -> bool:
    """Otherwise Windows rounds every wait up to 15.6 ms."""
    if sys.platform != "win32":
        return False
    import ctypes

    return bool(ctypes.WinDLL("winmm").timeBeginPeriod(1) == 0)


def has_overflowed(port: serial.Serial) -> bool:
    """Whether this computer has dropped received bytes since the last call. Not every driver can tell."""
    if sys.platform == "win32" and type(port) is serial.Serial:
        import ctypes

        flags = ctypes.c_ulong()  # pyserial asks for them too, and drops them
        handle = ctypes.c_void_p(vars(port)["_port_handle"])
        ctypes.WinDLL("kernel32").ClearCommError(handle, ctypes.byref(flags), None)
        return bool(flags.value & _WINDOWS_OVERFLOWS)
    return isinstance(port, linux_tty.LinuxSerial) and port.has_overflowed()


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
    if isinstance(port, linux_tty.LinuxSerial):
        chip = chip_of(port.name or "")
        return not chip or chip.flags_parity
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
        return port_busy(setup.port)
    if number == errno.EACCES:
        return BusError(
            f"You have no permission to open {setup.port}.",
            "On Linux, join the port's group (usually dialout), then log in again.",
        )
    if number == errno.EISDIR or "Inappropriate ioctl" in text:
        return BusError(f"{setup.port} is not a serial port.", _LIST_PORTS)
    if "could not open port" in text:
        return BusError(
            f"{setup.port} cannot be opened: {text.partition(': ')[2]}.", "Unplug the adapter and plug it in again."
        )
    return BusError(
        f"{setup.port} cannot run at {setup.baud} bit/s with 8{setup.parity}{setup.stop_bits}: {text}.",
        "Use another rate, or an adapter that can make this one, such as an FT232R.",
    )


def _error_number(error: Exception) -> object:
    if windows := _WINDOWS_ERROR.search(str(error)):
        return _WINDOWS_ERRNOS.get(int(windows[1]))
    return getattr(error, "errno", None) or (error.args[0] if error.args else None)


def port_busy(port: str) -> BusError:
    return BusError(f"The port {port} is busy: another program has it open.", "Close that program and try again.")
