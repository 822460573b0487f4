"""A serial device on Linux, set up through the kernel's own TCSETS2.

pyserial goes through the C library, and from glibc 2.42 on that refuses the rates of the PA couplers.
"""

import array
import os
import struct
import sys
from contextlib import suppress
from typing import NamedTuple

import serial

# The numbers below are the kernel's generic ones. PowerPC, MIPS and SPARC have their own, and are left to pyserial.
IS_USABLE = sys.platform == "linux" and not os.uname().machine.startswith(("ppc", "mips", "sparc", "alpha", "parisc"))
TCGETS2, TCSETS2, TCFLSH, TIOCMBIC, TIOCGICOUNT = 0x802C542A, 0x402C542B, 0x540B, 0x5417, 0x545D
_RTS, _OUTPUT_QUEUE = 0x004, 1
_INPCK = 0x10  # with no other input flag, a byte with bad parity reads as zero, which fails the checksum
_CS8, _CSTOPB, _CREAD, _PARENB, _PARODD, _HUPCL, _CLOCAL, _BOTHER = 0x30, 0x40, 0x80, 0x100, 0x200, 0x400, 0x800, 0x1000
_PARITIES = {serial.PARITY_NONE: 0, serial.PARITY_EVEN: _PARENB, serial.PARITY_ODD: _PARENB | _PARODD}
_OVERRUN_COUNTS = (7, 10)  # of serial_icounter_struct: in the chip, and in the kernel's buffer
_TERMIOS2 = struct.Struct("=4IB19s2I")


class _Termios(NamedTuple):
    input_flags: int
    output_flags: int
    control_flags: int
    local_flags: int
    discipline: int
    characters: bytes
    input_rate: int
    output_rate: int


class LinuxSerial(serial.Serial):
    real_rate = 0  # what the driver says that it has set
    _overruns: int | None = None  # None if the driver does not count them

    def has_overflowed(self) -> bool:
        if (before := self._overruns) is None:
            return False
        self._overruns = self._count_overruns()
        return self._overruns != before

    def _reconfigure_port(self, force_update: bool = False) -> None:
        """pyserial calls this first thing after opening the device."""
        self._lock()
        # The kernel has just raised RTS, and a device that was never set up echoes. Both drive the bus, so they end
        # before the rate is set, which takes a USB chip some milliseconds.
        found = self._get()
        self._set(found._replace(local_flags=0))
        with suppress(OSError):  # a pty has no RTS
            self._control(TIOCMBIC, array.array("i", [_RTS]))
        self._control(TCFLSH, _OUTPUT_QUEUE)
        parity = _PARITIES[self.parity]
        control = _BOTHER | _CS8 | _CREAD | _CLOCAL | _HUPCL | parity | _CSTOPB * (self.stopbits == 2)
        self._set(_Termios(_INPCK * bool(parity), 0, control, 0, found.discipline, b"", self.baudrate, self.baudrate))
        taken = self._get()
        if taken.control_flags & (_PARENB | _PARODD) != parity:
            raise ValueError("its driver dropped the parity setting")
        self.real_rate, self._overruns = taken.output_rate, self._count_overruns()

    def _lock(self) -> None:
        if sys.platform == "linux":
            import fcntl

            fcntl.flock(vars(self)["fd"], fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _get(self) -> _Termios:
        self._control(TCGETS2, raw := bytearray(_TERMIOS2.size))
        return _Termios(*_TERMIOS2.unpack(raw))

    def _set(self, termios: _Termios) -> None:
        self._control(TCSETS2, bytearray(_TERMIOS2.pack(*termios)))

    def _count_overruns(self) -> int | None:
        try:
            self._control(TIOCGICOUNT, counts := array.array("i", [0] * 20))
        except OSError:
            return None
        return sum(counts[place] for place in _OVERRUN_COUNTS)

    def _control(self, request: int, argument: "int | bytearray | array.array[int]") -> None:
        if sys.platform == "linux":
            import fcntl

            fcntl.ioctl(vars(self)["fd"], request, argument)
