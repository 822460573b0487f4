"""Makes sure that a bus is silent before the first byte is sent: a second master would disturb a running plant."""

from dataclasses import dataclass

from profitool.base.errors import BusError
from profitool.base.hexbytes import format_hex
from profitool.base.text import listed
from profitool.fdl.inbox import Inbox
from profitool.fdl.rates import format_rate
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import SHORT_ACK, Telegram
from profitool.line.line import Receiver

LISTEN_S = 2.0  # a PLC passes tokens all the time, but a software master may poll only once a second
TRAFFIC_BYTES = 6  # an unbiased line gives a stray byte or two; this many could be a frame at another rate
_ENOUGH_BYTES = 256
_USE_MONITOR = "Use `profitool monitor`, which only listens."


class OtherMasterError(BusError):
    """Somebody else is sending on this bus."""


@dataclass(frozen=True, slots=True)
class Heard:
    masters: tuple[int, ...]
    garbage: bytes

    @property
    def is_busy(self) -> bool:
        return bool(self.masters) or len(self.garbage) >= TRAFFIC_BYTES


def _master_in(telegram: Telegram) -> int | None:
    """The master that sent this telegram or is answered by it."""
    if telegram is SHORT_ACK:
        return None
    return telegram.destination if telegram.is_reply else telegram.source


def listen(receiver: Receiver, seconds: float = LISTEN_S) -> Heard:
    """Ends early once there is no doubt that the bus is busy."""
    inbox = Inbox()
    items: list[Telegram | Damaged] = []
    received = 0
    deadline = receiver.now() + seconds
    while received < _ENOUGH_BYTES and (left := deadline - receiver.now()) > 0:
        if data := receiver.read(left):
            received += len(data)
            items += inbox.feed(data)
    items += inbox.flush()
    masters = {_master_in(item) for item in items if isinstance(item, Telegram)}
    return Heard(
        tuple(sorted(master for master in masters if master is not None)),
        b"".join(item.raw for item in items if isinstance(item, Damaged)),
    )


def require_silence(receiver: Receiver, seconds: float = LISTEN_S) -> None:
    heard = listen(receiver, seconds)
    if heard.masters:
        raise OtherMasterError(
            f"Another master (address {listed(heard.masters)}) is active on {receiver.name}, so nothing was sent.",
            f"{_USE_MONITOR} With --join, `dump`, `scan`, `param` and `loop-check` can work beside a PLC.",
        )
    if heard.is_busy:
        raise OtherMasterError(
            f"{receiver.name} carries traffic that is unreadable at {format_rate(receiver.baud)} "
            f"({format_hex(heard.garbage[:12])}), so nothing was sent.",
            f"It may be another master at another rate. {_USE_MONITOR} `profitool doctor` looks for the cause.",
        )


def master_appeared(address: int) -> OtherMasterError:
    return OtherMasterError(
        f"Another master (address {address}) has started on the bus, so profitool stopped.", _USE_MONITOR
    )
