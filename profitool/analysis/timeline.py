"""When each station had trouble, and which failed together. A week takes no more memory than a minute."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from profitool.model.watch import Happening, JointFailure, Mark, Tally, Timeline, TimelineRow

_COLUMNS = 60
_MOST_SLICES = 1024
_FIRST_SLICE_S = 0.001
_MOST_GROUPS = 100
_TOGETHER_S, _TOGETHER_CYCLES = 1.0, 3  # a master gives up one station after the other
_BITS = {mark: 1 << position for position, mark in enumerate(Mark)}
_BIT_OF = {happening: _BITS[Mark[happening.name]] for happening in Happening}


class Chronicle:
    """Marks by slice of time. When the slices run out, each two become one."""

    def __init__(self) -> None:
        self.start_at = 0.0
        self._slice_s = _FIRST_SLICE_S
        self._rows: defaultdict[int | None, dict[int, int]] = defaultdict(dict)
        self.heard_since = 0.0  # without a gap
        self._gaps: dict[int, int] = {}
        self._down_since: dict[int, float] = {}

    def mark(self, time: float, address: int | None, happening: Happening) -> None:
        position = int((time - self.start_at) / self._slice_s)  # as `_position`, whose call would slow a bad night
        if not 0 <= position < _MOST_SLICES:
            position = self._position(time)
        row = self._rows[address]
        row[position] = row.get(position, 0) | _BIT_OF[happening]

    def went_down(self, time: float, address: int) -> None:
        self._down_since.setdefault(address, time)

    def came_up(self, time: float, address: int) -> None:
        if (since := self._down_since.pop(address, None)) is not None:
            span = self._span(since, time)
            _fill(self._rows[address], span, Mark.DOWN)

    def mark_gap(self, since: float, until: float) -> None:
        self.heard_since, span = until, self._span(since, until)
        _fill(self._gaps, span, Mark.GAP)

    def timeline(self, end_at: float, stations: Collection[int], idle_since: Mapping[int, float]) -> Timeline | None:
        """`idle_since` has the stations whose data exchange has ended without a loss, as when their master stops."""
        if end_at <= self.start_at:
            return None
        slices = self._position(end_at) + 1
        others = {address for address, row in self._rows.items() if row and address is not None}
        addresses: list[int | None] = [*sorted({*stations, *others}), *[None] * (None in self._rows)]
        down: dict[int | None, float] = dict([*idle_since.items(), *self._down_since.items()])
        rows = (TimelineRow(address, self._marks(address, down.get(address), slices)) for address in addresses)
        return Timeline(self.start_at, end_at, tuple(rows))

    def _marks(self, address: int | None, down_since: float | None, slices: int) -> str:
        count = min(_COLUMNS, slices)
        columns = [_BITS[Mark.QUIET]] * count
        for position, bits in (*self._rows.get(address, {}).items(), *self._gaps.items()):
            columns[min(position * count // slices, count - 1)] |= bits
        if down_since is not None:
            for column in range(max(0, int((down_since - self.start_at) / self._slice_s)) * count // slices, count):
                columns[column] |= _BITS[Mark.DOWN]
        worst = {bit: mark for mark, bit in _BITS.items()}
        return "".join(worst[bits & -bits] for bits in columns)

    def _span(self, since: float, until: float) -> range:
        last = self._position(max(since, until))  # first, since it may change the slices
        return range(self._position(since), last + 1)

    def _position(self, time: float) -> int:
        while (position := (time - self.start_at) / self._slice_s) >= _MOST_SLICES:
            self._slice_s *= 2
            for row in (*self._rows.values(), self._gaps):
                fine = list(row.items())
                row.clear()
                for each, bits in fine:
                    row[each // 2] = row.get(each // 2, 0) | bits
        return int(position) if position > 0 else 0


def _fill(row: dict[int, int], span: range, mark: Mark) -> None:
    for position in span:
        row[position] = row.get(position, 0) | _BITS[mark]


class JointFailures:
    """Losses that follow each other closely are one failure."""

    def __init__(self) -> None:
        self.left_out = 0
        self._groups: dict[frozenset[int], Tally] = {}
        self._open: set[int] = set()
        self._opened_at = self._last_at = 0.0

    def lose(self, time: float, address: int, cycle_s: float | None) -> None:
        window_s = max(_TOGETHER_S, _TOGETHER_CYCLES * (cycle_s or 0.0))
        if address in self._open or not 0 <= time - self._last_at <= window_s:
            self._groups, self._open = self._with_open(), set()
            if len(self._groups) > _MOST_GROUPS:
                self.left_out += self._groups.pop(min(self._groups, key=lambda each: self._groups[each].count)).count
        if not self._open:
            self._opened_at = time
        self._open.add(address)
        self._last_at = time

    def groups(self, running: Collection[int]) -> Iterator[JointFailure]:
        for stations, times in self._with_open().items():
            yield JointFailure(tuple(sorted(stations)), stations.issuperset(running), times)

    def _with_open(self) -> dict[frozenset[int], Tally]:
        if len(stations := frozenset(self._open)) < 2:
            return self._groups
        earlier = self._groups.get(stations, Tally(0, self._opened_at))
        return {**self._groups, stations: Tally(earlier.count + 1, earlier.first_at, self._opened_at)}
