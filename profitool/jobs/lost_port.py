"""What every running job does about a port that goes away: it says so, and keeps trying to open it again."""

from profitool.base.errors import BusError
from profitool.line.line import Receiver
from profitool.line.link import Link
from profitool.line.silence import require_silence
from profitool.model.findings import Finding, Severity

_PAUSE_S = 0.25


def port_lost(error: BusError) -> Finding:
    return Finding(Severity.ERROR, "port_lost", error.message, "It is opened again as soon as it is back.")


def port_back(port: Receiver) -> Finding:
    return Finding(Severity.WARNING, "port_back", f"The port {port.name} is back.")


def try_reopen(port: Receiver) -> bool:
    port.sleep(_PAUSE_S)
    try:
        port.reopen()
    except BusError:
        return False
    return True


def try_resume(link: Link) -> bool:
    """Listens before the link may send again: the adapter may have come back on another bus."""
    if not try_reopen(link.line):
        return False
    require_silence(link.line)
    link.initiator.start_afresh()
    return True
