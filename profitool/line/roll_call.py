"""Asking many addresses who is there, at the pace of the wire.

A status reply names its sender, so nobody has to wait for the adapter to hand it over. Garbage names nobody: the
addresses that may have drawn it are asked again, one at a time.
"""

from collections import deque
from typing import Self

from profitool.dp import requests
from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import SHORT_ACK, StationType, Telegram
from profitool.line.link import Link


class RollCall:
    """Its `with` block ends once the last reply can have come. Unless it `hurries`, each reply is awaited."""

    def __init__(self, link: Link, hurries: bool) -> None:
        self.found: dict[int, StationType] = {}
        self._link, self._hurries = link, hurries
        self._called: set[int] = set()
        self._recent: deque[tuple[float, int]] = deque()  # those whose reply may still be on its way
        self._to_ask: set[int] = set()

    def __enter__(self) -> Self:
        self._link.taps.append(self._hear)
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        try:
            if not error:
                self.catch_up()
        finally:
            self._link.taps.remove(self._hear)
            self._link.hailed.clear()

    def call(self, address: int) -> None:
        link = self._link
        self._called.add(address)
        if not self._hurries:
            self._ask(address)
            return
        link.hail(requests.fdl_status(address))
        self._recent.append((link.sent_at, address))
        while self._recent[0][0] < link.sent_at - link.status_timeout_s:
            self._recent.popleft()
        if self._to_ask:
            self.catch_up()

    def catch_up(self) -> None:
        """Hear the last replies. Then ask each that has stirred in the usual way, which shows if it is in time."""
        if self._recent:
            self._link.hear_out(self._link.status_timeout_s)
            self._recent.clear()
        while self._to_ask:
            self._to_ask.remove(address := min(self._to_ask))
            self._ask(address)

    def _ask(self, address: int) -> None:
        self._link.hailed.discard(address)
        if reply := self._link.exchange(requests.fdl_status(address)):
            self.found[address] = reply.station_type

    def _hear(self, time: float, item: Telegram | Damaged) -> None:
        if isinstance(item, Damaged):
            self._to_ask.update(address for _, address in self._recent if address not in self.found)
        elif item is not SHORT_ACK and item.is_reply and item.source in self._called:
            if item.destination != self._link.address:  # in a ring, the other masters ask too
                return
            self.found[item.source] = item.station_type
            self._to_ask.update(self._link.hailed & {item.source})
