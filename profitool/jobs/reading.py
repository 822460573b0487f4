"""Scan and dump, on any bus. Neither changes a station, and neither rests on anything that was read before."""

from collections.abc import Sequence
from dataclasses import replace

from profitool.base.progress import Progress, no_progress
from profitool.bus.session import Session
from profitool.model.hand_over import NO_TITLE
from profitool.model.plant import Plant


def scan(
    session: Session, progress: Progress = no_progress, addresses: Sequence[int] = (), identify: bool = False
) -> Plant:
    """Who answers, and what kind of device each is. With `identify`, also its tag and serial number."""
    backend = session.asking
    session.start_afresh()
    for address in backend.find(progress, addresses):
        backend.name(address, identify)
    return session.plant(as_read=True)


def dump(
    session: Session, progress: Progress = no_progress, addresses: Sequence[int] = (), identify: bool = True
) -> Plant:
    """Read the given addresses, or else whoever a scan finds. With a plan, also say how the plant differs from it."""
    backend = session.asking
    backend.require_addresses(addresses or list(session.expected))
    session.start_afresh()
    wanted = sorted(set(addresses or (*backend.find(progress), *session.expected)))
    progress(0, len(wanted))
    backend.side_by_side(lambda address: backend.read(address, identify), wanted, progress)
    title_block = session.plan.title_block if session.plan else NO_TITLE
    plant = session.plant(as_read=True)
    return replace(plant, title_block=title_block, scanned=not addresses, planned=bool(session.expected))
