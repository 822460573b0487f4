"""The states of a master in the token ring, and every transition between them."""

from enum import Enum, auto

from profitool.fdl.telegram import StationType


class State(Enum):
    LISTENING = auto()  # learning who is in the ring
    READY = auto()  # waiting to be invited
    IDLE = auto()  # in the ring, while another master has the token
    CLAIMING = auto()  # making a new token
    HOLDING = auto()
    POLLING = auto()  # waiting for the status of a GAP address
    PASSING = auto()  # waiting for a sign that the successor took the token
    OFFLINE = auto()


class Event(Enum):
    RING_LEARNT = auto()
    TOKEN_TAKEN = auto()
    PASSED_OVER = auto()  # a token went past this station
    SILENCE = auto()  # for so long that the token must be lost
    POLL_SENT = auto()
    TOKEN_SENT = auto()
    WAIT_ENDED = auto()  # by a GAP address's status, or by the slot time
    ACTIVITY = auto()  # of any kind, even a damaged frame
    OTHER_HOLDER = auto()  # a token or a request from somebody else
    TOO_LATE = auto()  # the others have stopped waiting for this station


# An event that a state does not list leaves it as it is. Leaving, or a duplicate address, leads to OFFLINE from any.
TRANSITIONS: dict[State, dict[Event, State]] = {
    State.LISTENING: {Event.RING_LEARNT: State.READY, Event.SILENCE: State.CLAIMING},
    State.READY: {Event.TOKEN_TAKEN: State.HOLDING, Event.SILENCE: State.CLAIMING},
    State.IDLE: {Event.TOKEN_TAKEN: State.HOLDING, Event.PASSED_OVER: State.READY, Event.SILENCE: State.CLAIMING},
    State.CLAIMING: {Event.TOKEN_TAKEN: State.HOLDING, Event.OTHER_HOLDER: State.READY},
    State.HOLDING: {
        Event.POLL_SENT: State.POLLING,
        Event.TOKEN_SENT: State.PASSING,
        Event.OTHER_HOLDER: State.IDLE,
        Event.TOO_LATE: State.IDLE,
    },
    State.POLLING: {Event.WAIT_ENDED: State.HOLDING, Event.OTHER_HOLDER: State.IDLE},
    State.PASSING: {Event.ACTIVITY: State.IDLE, Event.WAIT_ENDED: State.HOLDING},
    State.OFFLINE: {},
}

WITH_TOKEN = frozenset({State.CLAIMING, State.HOLDING, State.POLLING, State.PASSING})

# What each state answers to an FDL status request; the others answer nothing.
STATION_TYPES = {
    State.LISTENING: StationType.MASTER_NOT_READY,
    State.READY: StationType.MASTER_READY,
    State.IDLE: StationType.MASTER_IN_RING,
}


class Departure(Enum):
    """Why a station is offline."""

    LEFT = auto()
    DUPLICATE_ADDRESS = auto()
    RING_SILENT = auto()
    NOT_HEARD = auto()  # it said again and again that it is ready, and got no token
