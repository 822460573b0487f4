"""Listening beside another master."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import Self, cast

from profitool.api.arguments import Baud, File, bus_flags, optional_path, require_between
from profitool.api.log import LOG
from profitool.base.errors import InputError
from profitool.bus import listener
from profitool.bus.recording import recording_to
from profitool.bus.session import Audience, Session
from profitool.bus.triggers import Choice
from profitool.capture.ring import ring_size
from profitool.jobs.hold import Activity, Hold
from profitool.model.plant import Observation, Plant
from profitool.plan.bus_file import read_bus_file

_YEAR_S = 366 * 24 * 3600


def listen(
    port: str | None = None,
    bus_file: File | None = None,
    *,
    baud: Baud | None = None,
    record: File | None = None,
    subsystem: int | None = None,
    ring: str | None = None,
    trigger_on: str | Sequence[str] = (),
    encoding: str | None = None,
) -> "Monitor":
    """Listen to a PROFIBUS that another master runs, as `profitool monitor` does. Nothing is ever sent.

    Without `baud` the rate is found by listening. `record` names a new pcapng file for the telegrams.
    `ring`, such as "2G", and `trigger_on` limit that recording, as `--ring` and `--trigger-on` do.
    Returns a `Monitor` for a `with` block. Raises `InputError` for a bad argument, and `BusError` for a bad port.
    """
    flags, bus_path, capture = bus_flags(port, baud), optional_path(bus_file), optional_path(record)
    target = flags.profibus_target(read_bus_file(bus_path, subsystem, encoding) if bus_path else None)
    target = replace(target, finds_rate=baud is None or flags.finds_rate)
    if (ring or trigger_on) and not capture:
        raise InputError("ring and trigger_on need a file to record to.", "Give record too.")
    choice = Choice(tuple(map(str, trigger_on)) if isinstance(trigger_on, list | tuple) else (str(trigger_on),))
    ring_bytes = None if ring is None else ring_size(str(ring))

    @contextmanager
    def opener() -> Iterator[Session]:
        with (
            recording_to(capture, choice, ring_bytes, LOG.warning) if capture else nullcontext() as recorder,
            listener.listen(target, Audience(recorder=recorder, tell=LOG.info, warn=LOG.warning)) as session,
        ):
            yield session

    hold = Hold(opener)
    hold.begin(lambda session: Activity())
    return Monitor(hold)


class Monitor:
    """A port that only listens, from `listen`. It goes on listening while the script does other things.

    Once it is closed, each method raises `InputError`.
    """

    def __init__(self, hold: Hold) -> None:
        self._hold = hold

    def __enter__(self) -> Self:
        self._hold.require_open()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._hold.close(error)

    def close(self) -> None:
        """Close the port. Raises `BusError` if it was lost, and `InputError` if the recording has failed."""
        self._hold.close()

    def wait(self, seconds: float) -> None:
        """Listen for so long. A lost port is opened again; raises `BusError` if it is still lost at the end."""
        require_between("seconds", seconds, 0, _YEAR_S)

        def job(session: Session) -> None:
            session.run(seconds, self._hold.breathe)
            if session.port_error:
                raise session.port_error

        self._hold.do(job)

    def observation(self) -> Observation:
        """Returns all that was heard so far, with the faults that it shows."""
        return self._hold.do(lambda session: cast(listener.Listener, session.backend).observation())

    def plant(self) -> Plant:
        """Returns the stations as they were last heard. Each value has its `age_s`."""
        return self._hold.do(Session.plant)
