"""Running the class 1 master for a number of cycles, or until Ctrl-C."""

from collections.abc import Callable
from contextlib import suppress

from profitool.jobs.cyclic import CyclicMaster
from profitool.model.plant import StationState

AWAY_LIMIT_S = 10.0
_CHECK_EVERY_S = 0.05
_REFUSING = (StationState.REFUSED, StationState.LOCKED)


def run_cycles(cyclic: CyclicMaster, cycles: int, after_step: Callable[[], None] = lambda: None) -> bool:
    """True after that many exchanges with each station, and once every pulse is over.

    False as soon as a station has refused us or has been in trouble for `AWAY_LIMIT_S`, and if a pulse was cut.
    Waiting for its turn in the start-up of a large or slow bus is no trouble.
    """
    slaves = list(cyclic.master.slaves.values())
    unfinished = list(slaves)
    exchanging_at = dict.fromkeys(slaves, cyclic.now())
    check_at = 0.0
    while unfinished:
        cyclic.step()
        after_step()
        while unfinished and unfinished[-1].exchanges >= cycles and unfinished[-1].outputs.is_settled:
            unfinished.pop()
        if (now := cyclic.now()) >= check_at:  # not after every step: the cost would grow with the stations
            check_at = now + _CHECK_EVERY_S
            exchanging_at |= {slave: now for slave in slaves if slave.state is StationState.DATA_EXCHANGE}
            troubled = (slave for slave in slaves if slave.cause)
            if any(slave.state in _REFUSING or now - exchanging_at[slave] > AWAY_LIMIT_S for slave in troubled):
                if cyclic.port_error:
                    raise cyclic.port_error
                return False
    return not any(slave.pulse_was_cut for slave in slaves)


def run_until_interrupted(cyclic: CyclicMaster, after_step: Callable[[], None]) -> None:
    cyclic.link.line.keep_real_time()
    with suppress(KeyboardInterrupt):
        while True:
            cyclic.step()
            after_step()
