"""What a guest is told when it cannot get into a token ring, or stay there."""

from profitool.base.errors import BusError
from profitool.fdl.ring import Departure

USE_MONITOR = "`profitool monitor` needs no place in the ring."
_ANOTHER_ADDRESS = "Give us a free address with --master."


def address_in_use(address: int) -> BusError:
    return BusError(f"Address {address} belongs to another station on this bus.", _ANOTHER_ADDRESS)


def not_invited(address: int, waited_s: float) -> BusError:
    return BusError(
        f"Address {address} was not given the token within {waited_s:g} s.",
        "A ring with a high GAP factor invites seldom: allow more time with --join-wait.",
    )


def departure_error(departure: Departure, address: int) -> BusError:
    match departure:
        case Departure.DUPLICATE_ADDRESS:
            return BusError(f"Another station is sending as address {address}, so we left the ring.", _ANOTHER_ADDRESS)
        case Departure.RING_SILENT:
            return BusError(
                "The ring has fallen silent, so we stopped.",
                "Check the cable and the PLC. A bus without a master needs no --join.",
            )
        case Departure.NOT_HEARD:
            return BusError(
                "We answered three invitations and got no token, so we stopped.",
                f"The answers may come too late, or the adapter may not be sending. {USE_MONITOR}",
            )
        case Departure.LEFT:
            return BusError("We have left the ring.")
