"""A simulated bus behind the same `Line` as a serial port, on a virtual clock."""

import time
from collections import deque
from collections.abc import Callable

from profitool.base.errors import BusError, PortLostError
from profitool.fdl.telegram import Telegram, TelegramError, build, parse
from profitool.fdl.timing import BITS_PER_BYTE
from profitool.line.line import Controls
from profitool.line.ports import DEMO_PORT
from profitool.model.findings import Finding
from profitool.sim.plant import PlantControls
from profitool.sim.slave import Segment

_PACE_STEP_S = 0.002
CHUNK_BYTES = 4

# The request, when it started, its reply, and when that reply was whole at the master (None if it was spoilt).
Watcher = Callable[[Telegram, float, Telegram | None, float | None], None]


class Wire:
    """What the adapter and the cable do to the bytes. This one is perfect."""

    echo = False
    delay_s = 0.0  # of every reply, as through a converter

    def spoil(self, raw: bytes) -> bytes:
        """The bytes as they arrive."""
        return raw

    def chunks(self, raw: bytes, size: int = CHUNK_BYTES) -> list[bytes]:
        """A frame trickles in as it crosses the wire, so that a master sees it start before it ends."""
        return [raw[start : start + size] for start in range(0, len(raw), size)]


class SimBus:
    """Time passes only as bytes travel and the master waits, so a long test takes no longer than its work."""

    name = DEMO_PORT
    simulated = True
    latency_s = 0.002
    features: tuple[str, ...] = ()

    def __init__(self, segment: Segment, baud: int, wire: Wire | None = None) -> None:
        self.segment = segment
        self.controls: Controls | None = PlantControls(segment)
        self.baud = baud
        self.lapses: deque[Finding] = deque()
        self.wire = wire or Wire()
        self.rates: set[int] | None = None  # those at which the slaves answer; None is all
        self.plugged_in = True
        self.watcher: Watcher | None = None
        self._now = 0.0
        self._sent_until = 0.0
        self._arrivals: deque[tuple[float, bytes]] = deque()
        self._real_start: float | None = None

    def keep_real_time(self) -> None:
        self._real_start = time.perf_counter() - self._now

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += seconds
        if self._real_start is not None:
            ahead_s = self._now - (time.perf_counter() - self._real_start)
            if ahead_s > _PACE_STEP_S:
                time.sleep(ahead_s)

    def arrive(self, data: bytes, at: float) -> None:
        """Bytes that reach the master. None overtakes another."""
        self._arrivals.append((max(at, self._arrivals[-1][0]) if self._arrivals else at, data))

    def read(self, timeout_s: float) -> bytes:
        self._require_port()
        until = self._now + timeout_s
        if self._arrivals:
            until = min(until, max(self._now, self._arrivals[0][0]))
        self.sleep(until - self._now)
        self._now = until
        data = b""
        while self._arrivals and self._arrivals[0][0] <= until:
            data += self._arrivals.popleft()[1]
        return data

    def write(self, data: bytes) -> None:
        self._require_port()
        started_at = max(self._now, self._sent_until)
        self._sent_until = started_at + self._wire_s(len(data))
        if self.wire.echo:
            self._carry(data, started_at)
        reply = self._reply_to(self.wire.spoil(data))
        whole_at = None
        if reply:
            slave = self.segment.slaves.get(parse(data).destination)
            reaction_s = (slave.min_tsdr_bits if slave else BITS_PER_BYTE) / self.baud
            raw = build(reply)
            arriving = self.wire.spoil(raw)
            arrived_at = self._carry(arriving, self._sent_until + reaction_s + self.wire.delay_s)
            whole_at = arrived_at if arriving == raw else None
        if self.watcher:
            self.watcher(parse(data), started_at, reply, whole_at)

    def set_baud(self, baud: int) -> None:
        self.baud = baud

    def reopen(self) -> None:
        if not self.plugged_in:
            raise BusError("The simulated adapter is unplugged.")
        self._arrivals.clear()

    def close(self) -> None:
        self._arrivals.clear()

    def _reply_to(self, data: bytes) -> Telegram | None:
        if self.rates is not None and self.baud not in self.rates:
            return None
        try:
            return self.segment.deliver(parse(data), self._sent_until)
        except TelegramError:
            return None

    def _carry(self, data: bytes, at: float) -> float:
        for chunk in self.wire.chunks(data):
            at += self._wire_s(len(chunk))
            self.arrive(chunk, at)
        return at

    def _wire_s(self, byte_count: int) -> float:
        return byte_count * BITS_PER_BYTE / self.baud

    def _require_port(self) -> None:
        if not self.plugged_in:
            raise PortLostError("The simulated adapter was unplugged.")
