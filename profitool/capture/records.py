"""What passes from a line or a capture to whoever listens."""

from typing import NamedTuple

from profitool.fdl.reader import Damaged
from profitool.fdl.telegram import Telegram

LINK_TYPE = 257  # LINKTYPE_PROFIBUS_DL
UNTIMED = 0.0
DAY_S = 86_400


class Gap(NamedTuple):
    """Telegrams that a triggered recording left out, or at least one missed while the port was lost.

    Nothing before a gap pairs with anything after it.
    """

    telegrams: int


# The time is in seconds: since 1970 in a recording, since midnight or its own start in a text log, else UNTIMED.
# A plain tuple, because a capture makes millions of them.
Record = tuple[float, Telegram | Damaged | Gap]
