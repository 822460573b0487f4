"""Asking one station who it is, without changing it."""

from collections.abc import Sequence

from profitool.base.errors import InputError
from profitool.dp import requests
from profitool.dp.slave_diag import STANDARD_BYTES
from profitool.fdl.initiator import Request
from profitool.fdl.telegram import FACTORY_ADDRESS, Telegram
from profitool.line.link import Channel

ALL_ADDRESSES = range(FACTORY_ADDRESS + 1)
PATIENT_TRIES = 12  # a slave that searches for the rate has been seen to ignore nine requests
QUICK_TRIES = 3


def ask(channel: Channel, request: Request, tries: int = QUICK_TRIES) -> Telegram | None:
    """The link repeats no opening request, so a station that is expected to be there gets several."""
    return next(filter(None, (channel.exchange(request) for _ in range(tries))), None)


def read_diagnosis(channel: Channel, address: int, tries: int = QUICK_TRIES) -> bytes | None:
    reply = ask(channel, requests.slave_diag(address), tries)
    return reply.data if reply and len(reply.data) >= STANDARD_BYTES else None


def read_data(channel: Channel, request: Request) -> bytes | None:
    """None if the station is silent, refuses, or has nothing to give."""
    reply = channel.exchange(request)
    return reply.data if reply and reply.data else None


def require_station_addresses(addresses: Sequence[int], master: int) -> None:
    for address in addresses:
        if address not in ALL_ADDRESSES:
            raise InputError(f"{address} is not a station address.", "Use 0 to 126.")
        if address == master:
            raise InputError(f"Address {master} is our own as the master.", "Choose another, or move us with --master.")
