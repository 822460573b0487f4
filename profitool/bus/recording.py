"""Record what is heard on a bus: all of it, or what the triggers and filters choose."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from profitool.base.errors import InputError
from profitool.base.text import count_of
from profitool.bus.triggers import EVERYTHING, Choice, Sieve
from profitool.capture.records import Record
from profitool.capture.writer import PcapngWriter
from profitool.model.findings import Finding

if TYPE_CHECKING:
    from profitool.plan.plans import BusPlan


class Recorder:
    """A recording that fails, as on a full disk, is reported and goes on when it can. It never stops the job."""

    def __init__(
        self,
        path: Path,
        choice: Choice = EVERYTHING,
        ring_bytes: int | None = None,
        on_failure: Callable[[InputError], None] = lambda error: None,
    ) -> None:
        self.path = path
        self.failure: InputError | None = None  # the first
        self.sieve = Sieve(choice)
        self.writer = PcapngWriter(path, ring_bytes)
        self._on_failure = on_failure

    @property
    def packets(self) -> int:
        return self.writer.packets

    def add(self, records: Sequence[Record], port: str, baud: int, plan: "BusPlan | None" = None) -> list[Finding]:
        """Returns a note for each trigger that begins a new stretch of the recording."""
        kept, notes = self.sieve.sift(records, plan)
        try:
            self.writer.set_interface(port, baud)
            self.writer.write(kept)
        except InputError as error:
            if not self.failure:
                self.failure = error
                self._on_failure(error)
        return notes

    def close(self) -> None:
        self.writer.close()


@contextmanager
def recording_to(path: Path, choice: Choice, ring_bytes: int | None, tell: Callable[[str], None]) -> Iterator[Recorder]:
    """A recording that fails is reported at once, and raised only when the job has ended in its own time."""
    advice = "profitool goes on without it until it can be written again."
    recorder = Recorder(path, choice, ring_bytes, lambda error: tell(f"{error.message} {advice}"))
    try:
        with closing(recorder):
            yield recorder
    except BaseException:
        if not recorder.packets and recorder.writer.path.is_file():
            recorder.writer.path.unlink()  # or it would block the next attempt
        raise
    for finding in recorder.sieve.blind_triggers():
        tell(f"Warning: {finding.message} {finding.hint}")
    if recorder.failure:
        lost = count_of(recorder.writer.lost, "telegram")
        raise InputError(recorder.failure.message, f"It has a gap of {lost}, which it marks. The rest can be read.")
