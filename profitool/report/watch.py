"""A long watch as text and as JSON."""

from collections.abc import Iterator

from profitool.analysis.telegram_lines import calendar_time, clock_text, moment_text
from profitool.base.text import count_of, listed
from profitool.model.watch import JointFailure, Mark, StationWatch, Tally, Timeline, Watch, Write, WriteKind
from profitool.report.declaration import Address, Count, Document, Hex, inline, key
from profitool.report.text_layout import paragraph, spaced, table

MARK_WORDS = {
    Mark.LOSS: "lost",
    Mark.DOWN: "not in data exchange",
    Mark.START_UP: "start-up",
    Mark.DIAGNOSIS: "diagnosis",
    Mark.RETRY: "retry",
    Mark.DAMAGED: "damaged",
    Mark.WRITE: "write",
    Mark.GAP: "not heard",
}
_LEGEND = ", ".join(f"{mark} {words}" for mark, words in MARK_WORDS.items())


def watch_lines(watch: Watch) -> list[str]:
    timeline = watch.timeline
    is_eventful = timeline and any(row.marks.strip(Mark.QUIET + Mark.START_UP) for row in timeline.rows)
    return spaced(
        [
            _timeline_lines(timeline) if timeline and is_eventful else [],
            figure_lines(watch),
            ["Who wrote what", *write_lines(watch)] if watch.writes else [],
            left_out_lines(watch),
        ]
    )


def figure_lines(watch: Watch) -> list[str]:
    tallies = [row for each in watch.stations for row in _tallies(each)]
    columns = None if any(row[-1] for row in tallies) else -2  # a capture may have no times
    cycles = [row for each in watch.stations for row in _cycles(each)]
    return spaced(
        [
            [line for failure in watch.failed_together for line in paragraph(_joint_failure_text(failure))],
            _table(("Address", "What", "Times", "First", "Last")[:columns], [row[:columns] for row in tallies]),
            _table(("Address", "Shortest cycle", "Mean", "Longest"), cycles),
        ]
    )


def write_lines(watch: Watch) -> list[str]:
    return [line for write in watch.writes for line in _write_lines(write)]


def left_out_lines(watch: Watch) -> list[str]:
    if not watch.left_out:
        return []
    return paragraph(f"{watch.left_out} earlier writes or joint failures are no longer listed.")


def mark_duration(timeline: Timeline) -> str:
    return _duration((timeline.end_at - timeline.start_at) / max(_width(timeline), 1))


def _width(timeline: Timeline) -> int:
    return max((len(row.marks) for row in timeline.rows), default=0)


def _table(header: tuple[str, ...], rows: list[tuple[object, ...]]) -> list[str]:
    return table(header, rows) if rows else []


def _timeline_lines(timeline: Timeline) -> list[str]:
    start, end = moment_text(timeline.start_at), moment_text(timeline.end_at)
    rows = [("line" if row.address is None else row.address, row.marks) for row in timeline.rows]
    step = f"Each mark is {mark_duration(timeline)}"
    axis = f"{start} {end.rjust(_width(timeline) - len(start) - 1)}"
    return [*table(("Timeline", axis), rows), *paragraph(f"{step}: {_LEGEND}.")]


def _duration(seconds: float) -> str:
    size, unit = next((each for each in ((3600, "h"), (60, "min"), (1, "s")) if seconds >= each[0]), (0.001, "ms"))
    return f"{seconds / size:.3g} {unit}"


def _joint_failure_text(failure: JointFailure) -> str:
    if failure.is_whole_bus:
        cause = (
            "These are all the stations that exchange data. Check the master, the main cable and a common power supply."
        )
    else:
        cause = "Check what only these stations share: a segment, a coupler, a repeater or a power supply."
    return f"Stations {listed(failure.stations)} failed together {_how_often(failure.times)}. {cause}"


def _how_often(times: Tally) -> str:
    if times.count == 1:
        return f"at {_moment(times.first_at)}" if times.first_at else "once"
    span = f", first at {_moment(times.first_at)} and last at {_moment(times.last_at)}" if times.first_at else ""
    return f"{times.count} times{span}"


def _tallies(station: StationWatch) -> Iterator[tuple[object, ...]]:
    tallies = {
        "retries": station.retries,
        f"worst cycle: {count_of(station.worst_cycle_retries, 'retry', 'retries')}": station.worst_cycles,
        "losses": station.losses,
        "start-ups": station.start_ups,
        "diagnoses": station.diagnoses,
        "damaged": station.damaged,
    }
    for what, tally in tallies.items():
        if tally.count:
            yield station.address, what, tally.count, _moment(tally.first_at), _moment(tally.last_at)


def _cycles(station: StationWatch) -> Iterator[tuple[object, ...]]:
    if station.mean_cycle_ms:
        times = (station.shortest_cycle_ms, station.mean_cycle_ms, station.longest_cycle_ms)
        yield station.address, *("unknown" if each is None else f"{each:.1f} ms" for each in times)


def _write_lines(write: Write) -> list[str]:
    parties = f"Master {write.master} to station {write.station}"
    return paragraph(f"{parties}, {_how_often(write.times)}: {write.text}; {write.outcome}.", 2, "- ")


def _moment(time: float | None) -> str | None:
    return moment_text(time) if time else None


def _json_time(time: float | None) -> str | None:
    if time is None:
        return None
    return date.isoformat(timespec="milliseconds") if (date := calendar_time(time)) else clock_text(time)


class TallyJson(Document):
    """A time is ISO 8601, or HH:MM:SS.mmm where the capture has no dates, or null where it has no times."""

    count: Count
    first: str | None = key(lambda tally: _json_time(tally.first_at))
    last: str | None = key(lambda tally: _json_time(tally.last_at))


class StationWatchJson(Document):
    address: Address
    retries: TallyJson
    worst_cycle_retries: Count
    worst_cycles: TallyJson = key(about="The cycles with that many retries.")
    losses: TallyJson
    start_ups: TallyJson
    diagnoses: TallyJson
    damaged: TallyJson
    shortest_cycle_ms: float | None
    mean_cycle_ms: float | None
    longest_cycle_ms: float | None


class TimelineRowJson(Document):
    address: Address | None = key(about="null for damage whose sender is not known.")
    marks: str = key(about=f"One for each equal part of the time: {_LEGEND}.")


class TimelineJson(Document):
    start: str | None = key(lambda timeline: _json_time(timeline.start_at))
    end: str | None = key(lambda timeline: _json_time(timeline.end_at))
    rows: list[TimelineRowJson]


class JointFailureJson(Document):
    stations: list[Address]
    whole_bus: bool = key("is_whole_bus")
    times: TallyJson = inline()


class WriteJson(Document):
    master: Address
    station: Address
    kind: WriteKind
    name: str | None
    text: str
    raw: Hex
    outcome: str
    times: TallyJson = inline()


class WatchJson(Document):
    stations: list[StationWatchJson]
    timeline: TimelineJson | None
    failed_together: list[JointFailureJson]
    writes: list[WriteJson]
    left_out: Count = key(about="Writes and joint failures for which there was no room.")
