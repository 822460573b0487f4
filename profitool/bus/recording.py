"""Record what is heard on a bus: all of it, or only what surrounds each loss of a station."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from profitool.analysis.station_log import StationLog
from profitool.analysis.traffic import Traffic
from profitool.base.errors import InputError
from profitool.capture.records import Record
from profitool.capture.writer import PcapngWriter, Trigger


class Recorder:
    """A recording that fails, as on a full disk, ends and is reported. It never stops the job that it records.

    With `around`, only that many telegrams before and after each loss are kept.
    """

    def __init__(
        self, path: Path, around: int | None = None, on_failure: Callable[[InputError], None] = lambda error: None
    ) -> None:
        self.path = path
        self.failure: InputError | None = None
        self._writer = PcapngWriter(path)
        self._on_failure = on_failure
        self._trigger = None if around is None else Trigger(around)
        self._traffic = Traffic(self._count_losses)
        self._losses: dict[int, int] = {}
        self._lost = False

    @property
    def packets(self) -> int:
        return self._writer.packets

    @property
    def triggers(self) -> int | None:
        """The losses so far; None if everything is recorded."""
        return sum(self._losses.values()) if self._trigger else None

    def add(self, records: Sequence[Record], port: str, baud: int) -> None:
        if self.failure:
            return
        try:
            self._writer.set_interface(port, baud)
            self._writer.write(self._around_losses(records, self._trigger) if self._trigger else records)
        except InputError as error:
            self.failure = InputError(error.message, "It can be read up to that point.")
            self._on_failure(self.failure)

    def close(self) -> None:
        self._writer.close()

    def _around_losses(self, records: Sequence[Record], trigger: Trigger) -> list[Record]:
        kept = []
        for record in records:
            self._lost = False
            self._traffic.feed((record,))
            kept += trigger.sift(record, event=self._lost)
        return kept

    def _count_losses(self, log: StationLog) -> None:
        self._lost |= log.losses > self._losses.get(log.address, 0)
        self._losses[log.address] = log.losses


@contextmanager
def recording_to(path: Path, around: int | None, tell: Callable[[str], None]) -> Iterator[Recorder]:
    """A recording that fails is reported at once, and raised only when the job has ended in its own time."""
    recorder = Recorder(path, around, lambda error: tell(f"{error.message} Carrying on without it."))
    try:
        with closing(recorder):
            yield recorder
    except BaseException:
        if not recorder.packets and path.is_file():
            path.unlink()  # or it would block the next attempt
        raise
    if recorder.failure:
        raise recorder.failure
