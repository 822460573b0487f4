"""Read the bytes of a line as a terminal program saves them: no framing and no times."""

from collections.abc import Iterator
from itertools import repeat

from profitool.capture.records import UNTIMED, Record
from profitool.capture.source import Source


class RawBytes(Source):
    FORMAT = "raw"

    def batches(self) -> Iterator[list[Record]]:
        for chunk in self._chunks:
            yield list(zip(repeat(UNTIMED), self._reader.feed(chunk)))
        yield self._at_end(UNTIMED)
