"""Asking one station who it is, without changing it."""

from profitool.dp import requests
from profitool.dp.slave_diag import STANDARD_BYTES
from profitool.fdl.initiator import Request
from profitool.fdl.telegram import Telegram
from profitool.line.link import Channel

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
