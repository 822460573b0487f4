"""Bus timing, derived from the rate, the stations' GSD files and a segment coupler if there is one."""

from dataclasses import dataclass
from enum import StrEnum

BITS_PER_BYTE = 11
SYNC_BITS = 33
DEFAULT_MIN_TSDR_BITS = 11
DEFAULT_RETRIES = 2
# A USB adapter hands bytes over late: an FTDI chip by up to 16 ms, and the operating system adds to that.
ADAPTER_LATENCY_S = 0.030
RATE_SEARCH_S = 1.1  # a slave may need a second of traffic before it has found the rate and can answer

# rate: Tsl, max Tsdr, Tset, Tqui
_DEFAULTS = {
    500_000: (200, 100, 1, 0),
    1_500_000: (300, 150, 1, 0),
    3_000_000: (400, 250, 4, 3),
    6_000_000: (600, 450, 8, 6),
    12_000_000: (1000, 800, 16, 9),
}
_SLOW_DEFAULTS = (100, 60, 1, 0)
_SLOT_MARGIN_BITS = 15
STATUS_FRAME_BYTES = 6
_SHORTEST_CALL_S = 0.0025  # USB sends once a millisecond, and must not run two requests together


class Coupler(StrEnum):
    """A fixed-rate DP/PA segment coupler, behind which the default timing does not work."""

    SIEMENS = "siemens"
    SK1 = "sk1"

    @property
    def baud(self) -> int:
        return 45_450 if self is Coupler.SIEMENS else 93_750


def coupler_at(baud: int) -> Coupler | None:
    return next((each for each in Coupler if each.baud == baud), None)


@dataclass(frozen=True, slots=True)
class Timing:
    baud: int
    slot_bits: int
    min_tsdr_bits: int
    max_tsdr_bits: int
    setup_bits: int
    quiet_bits: int

    def seconds(self, bits: float) -> float:
        return bits / self.baud

    def wire_s(self, byte_count: int) -> float:
        return byte_count * BITS_PER_BYTE / self.baud

    @property
    def idle_after_reply_s(self) -> float:
        """Tid1."""
        return self.seconds(max(self._turnaround_bits, self.min_tsdr_bits))

    @property
    def idle_after_broadcast_s(self) -> float:
        """Tid2."""
        return self.seconds(max(self._turnaround_bits, self.max_tsdr_bits))

    @property
    def status_cycle_s(self) -> float:
        """By then an FDL status request and the slowest reply have left the wire, also behind a coupler."""
        coupler = coupler_at(self.baud)
        tsdr_bits = derive_timing(self.baud, self.max_tsdr_bits, coupler).max_tsdr_bits
        return max(self.wire_s(2 * STATUS_FRAME_BYTES) + self.seconds(tsdr_bits), _SHORTEST_CALL_S)

    def reply_timeout_s(self, latency_s: float = ADAPTER_LATENCY_S) -> float:
        """How long to wait for a reply to start, unless the user says otherwise."""
        return self.seconds(self.slot_bits) + latency_s

    @property
    def _turnaround_bits(self) -> int:
        return SYNC_BITS + 2 + 2 * self.setup_bits + self.quiet_bits


def derive_timing(baud: int, max_tsdr_bits: int = 0, coupler: Coupler | None = None, data_bytes: int = 0) -> Timing:
    """`max_tsdr_bits` is the slowest station's; `data_bytes` the largest request and reply together."""
    min_tsdr = DEFAULT_MIN_TSDR_BITS
    if coupler is Coupler.SK1:
        slot, min_tsdr, max_tsdr, setup, quiet = 7192 if data_bytes >= 253 else 4095, 22, 1000, 150, 0
    elif baud == Coupler.SIEMENS.baud:  # this rate exists for that coupler, and has no other defaults
        slot, max_tsdr, setup, quiet = 640, 400, 95, 0
    else:
        slot, max_tsdr, setup, quiet = _DEFAULTS.get(baud, _SLOW_DEFAULTS)
    max_tsdr = max(max_tsdr, max_tsdr_bits)
    return Timing(baud, max(slot, max_tsdr + _SLOT_MARGIN_BITS), min_tsdr, max_tsdr, setup, quiet)
