"""Gives every row of a table its time in UTC, or says why one has none."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from fleet_analytics.config.ingest import zone_named
from fleet_analytics.errors import InputError
from fleet_analytics.ingest import clues, words
from fleet_analytics.ingest.clock import Clock, time_columns
from fleet_analytics.ingest.dates import NAT, in_range
from fleet_analytics.ingest.job import Job
from fleet_analytics.ingest.table import Batch, Column, Timing
from fleet_analytics.ingest.zones import Localiser
from fleet_analytics.timegrid import DAY_NS

MAX_FOOTER_ROWS = 6


def find_clock(job: Job, taken: Sequence[Column], *, may_count_days: bool) -> Clock | None:
    table = job.table
    columns = [column for column in (job.mapped("date"), job.mapped("time")) if column]
    if job.reading.map.get("time") != "" and len(columns) < 2:
        named = set(table.columns) - {*job.free_columns(), *columns}
        found = time_columns(table, [*taken, *named])
        if not columns or (len(found) == 2 and columns[0] in found):
            columns = found
    if not columns or columns[0].index not in table.sample:
        return None
    zone = zone_of(job, columns)
    return Clock(table, columns, job.reading, job.numbers, zone, may_count_days=may_count_days)


def zone_of(job: Job, time: Sequence[Column]) -> dt.tzinfo:
    """The caller's word, then the file's, then fleet.yaml's."""
    if job.asked.timezone:
        return zone_named(job.asked.timezone)
    configured = zone_named(job.reading.timezone or job.destination.site.config.timezone)
    try:
        return clues.declared_zone(job.table, time) or configured
    except InputError:
        if job.reading.timezone:
            return configured
        raise


def marks_ends(job: Job, clock: Clock | None) -> bool:
    if job.reading.stamps:
        return job.reading.stamps == "end"
    return clock is not None and any("end" in words.parse(c.name).words for c in clock.columns)


class RowTimes:
    """From the table's time columns, or else its recorder's clock, or else by counting rows."""

    def __init__(
        self, job: Job, clock: Clock | None, timing: Timing | None, rate_hz: float | None
    ) -> None:
        self._job = job
        self._table = job.table
        self.clock = clock
        self._rate_hz = rate_hz
        self._rows = 0
        self._footer: list[InputError] = []
        scada = job.summary.stream == "scada"
        zone = zone_of(job, clock.columns if clock else ())
        self._localiser = Localiser(zone, ends=scada and marks_ends(job, clock), repeats=not scada)
        self._shift: int | None = None
        self.start = None if clock and clock.dated else self._find_start(timing, zone)
        self._first = self.start.ns if self.start else 0
        if job.start and (self.start is None or self.start.origin != "--start"):
            job.table.note("--start was not used: the file has a clock of its own")
        for column in clock.columns if clock else ():
            job.take("time", column)

    @property
    def wanted(self) -> list[int]:
        return [column.index for column in self.clock.columns] if self.clock else []

    def _find_start(self, timing: Timing | None, zone: dt.tzinfo) -> clues.Start:
        job = self._job
        if timing and timing.start:
            ns = clues.moment_ns(timing.start.isoformat(), zone)
            if ns is None:
                raise job.table.error(
                    f"its start, {timing.start}, is no time in {zone}; check --timezone"
                )
            if timing.start.tzinfo is None:
                job.table.note(f"times without an offset were read as {zone}")
            return clues.Start(ns + timing.start_extra_ns, "its clock")
        if job.start:
            return clues.Start(clues.start_ns(job.start, zone), "--start")
        if start := clues.declared_start(job.table, job.source.plain.name, zone):
            job.table.note(f"its start is from {start.origin}, read as {zone}")
            return start
        why = f"{str(self.clock.columns[0])!r} holds no dates" if self.clock else "it has no clock"
        raise job.table.error(
            f"{why}; give the time of its first row with --start, or name a column of dates and "
            "times with --map time=COLUMN"
        )

    def read(self, batch: Batch, filled: np.ndarray, series: np.ndarray) -> np.ndarray:
        """NAT for rows to leave out. ``filled`` marks those that hold a value."""
        if self.clock is None:
            return self._by_counting(batch, len(filled))
        ns, in_utc = self.clock.read(batch)
        self._check_unread(batch, ns == NAT, filled)
        timed = ns != NAT
        if self.start is not None:
            if self._shift is None and timed.any():
                first = int(ns[timed][0])
                # A bare date leaves the time of day to a clock that shows it.
                bare = self.clock.form == "clock" and ":" not in (self._job.start or ":")
                self._first += first % DAY_NS if bare else 0
                self._shift = self._first - first
            return in_range(np.where(timed, ns + (self._shift or 0), NAT))
        wall = np.flatnonzero(timed & ~np.asarray(in_utc))
        if len(wall):
            zone = self._localiser.zone
            self._table.note(f"times without an offset were read as {zone}")
            ns = ns.copy()
            ns[wall] = self._localiser.to_utc(ns[wall], series[wall])
            for row in wall[(ns[wall] == NAT) & filled[wall]][:1]:
                raise self._table.error(
                    f"{self.clock.text(batch)[row].as_py()!r:.60} never was a time in {zone}, "
                    "whose clocks skip that hour; if the logger ignores summer time, give its "
                    "offset, as in --timezone +01:00",
                    batch.place(row),
                )
        return ns

    def _by_counting(self, batch: Batch, rows: int) -> np.ndarray:
        assert self.start is not None
        offsets = batch.offsets_ns
        if offsets is None:
            assert self._rate_hz is not None
            offsets = np.rint((self._rows + np.arange(rows)) * (1e9 / self._rate_hz))
        self._rows += rows
        return self.start.ns + offsets.astype(np.int64)

    def _check_unread(self, batch: Batch, unread: np.ndarray, filled: np.ndarray) -> None:
        """Values without a time are refused, but for totals below the last row."""
        assert self.clock is not None
        if self._footer and not unread.all():
            raise self._footer[0]
        if not unread.any():
            return
        texts = self.clock.text(batch)
        last = np.flatnonzero(~unread).max(initial=-1)
        if (unread & ~filled).any():
            self._table.note("rows with neither a time nor a value were left out")
        for row in np.flatnonzero(unread & filled).tolist():
            text, heading = texts[row].as_py(), str(self.clock.columns[0])
            cause = f"{text!r:.60} in {heading!r} is not a possible date and time"
            if self.clock.day_first is not None:
                cause += f", read {'day' if self.clock.day_first else 'month'} first"
            error = self._table.error(
                cause if text else f"no time in {heading!r}", batch.place(row)
            )
            self._footer.append(error)
            if row < last or any(map(str.isdigit, text)) or len(self._footer) > MAX_FOOTER_ROWS:
                raise error
            self._table.note(f"{batch.place(row)} has no time, and was left out as a row of totals")

    def finish(self) -> None:
        if self._localiser.unresolved:
            self._table.note("the hour that autumn repeats comes once, and was read as the first")
        job = self._job
        if self.start and self.start.origin == "--start":
            for turbine in job.summary.turbines:
                job.destination.claim_start(
                    turbine, job.summary.stream, self._first, job.table.name
                )
