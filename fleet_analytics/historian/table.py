"""Channels that share a time axis, read as slots of waveforms, photographs or SCADA means."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fleet_analytics.errors import InputError
from fleet_analytics.historian import layout
from fleet_analytics.historian.channel import Channel, Cursor
from fleet_analytics.historian.time_axis import NOT_A_TIME, TimeAxis
from fleet_analytics.kernels.picking import spread
from fleet_analytics.samples import Photo, Segment, Signal, Slot
from fleet_analytics.streams import is_bearing
from fleet_analytics.timegrid import SLOT_NS, Period

Spans = Sequence[tuple[int, int]]  # sorted, separate ranges of rows


def merged_spans(spans: Spans) -> list[tuple[int, int]]:
    merged: list[tuple[int, int]] = []
    for low, high in sorted(spans):
        if merged and low <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(high, merged[-1][1]))
        else:
            merged.append((low, high))
    return merged


@dataclass
class Table:
    time: TimeAxis
    channels: dict[str, Channel]
    declared_rate_hz: float | None = None
    # Training reads many short periods of one day in turn, so the latest rows stay open.
    _open_spans: Spans = ()
    _open_times: list[tuple[int, np.ndarray]] | None = None
    _open_cursors: dict[str, Cursor] = field(default_factory=dict)

    def _open(self, spans: Spans) -> None:
        if spans != self._open_spans:
            self._open_spans, self._open_times, self._open_cursors = spans, None, {}

    @property
    def row_samples(self) -> int:
        return next(iter(self.channels.values())).row_samples

    @property
    def has_records(self) -> bool:
        return len(next(iter(self.channels.values())).stored.shape) == 2

    @property
    def row_ns(self) -> int:
        """From a row's time to its last sample."""
        return round(max(0, self.row_samples - 1) * 1e9 / self.rate_hz) if self.has_records else 0

    @functools.cached_property
    def rate_hz(self) -> float:
        """As declared, or else from a series' first stamps."""
        if self.declared_rate_hz is not None:
            return self.declared_rate_hz
        times = self.time.read(0, min(self.time.rows, 100_000))
        steps = np.diff(np.sort(times[times != NOT_A_TIME]))
        if not (steps > 0).any():
            raise InputError(f"{self.time.stored.location}: too few stamps to give a sample rate")
        usual = np.median(steps[steps > 0])
        # Stamps rounded to a millisecond repeat above 1 kHz; otherwise repeats are duplicates.
        shortest = 0 if usual == 1e6 and np.mean(steps == 0) > 0.55 else 1
        regular = steps[
            (steps >= shortest) & (steps <= max(1.5 * usual, usual + 1e6 * (usual == 1e6)))
        ]
        return float(f"{1e9 / regular.mean():.7g}")

    def _blocks(self, spans: Spans) -> Iterator[tuple[int, np.ndarray]]:
        for span in spans:
            for low, high in self.time.blocks(*span):
                yield low, self.time.read(low, high)

    def _rows(self, spans: Spans, period: Period) -> tuple[np.ndarray, np.ndarray]:
        """The rows that touch a period, and their times, in the order they were written."""
        rows, times = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
        self._open(spans)
        if self._open_times is None:
            self._open_times = list(self._blocks(spans))
        for low, block in self._open_times:
            inside = (block >= period.start.value - self.row_ns) & (block < period.end.value)
            rows.append(low + np.flatnonzero(inside))
            times.append(block[inside])
        return np.concatenate(rows), np.concatenate(times)

    def waveforms(
        self, names: Sequence[str], spans: Spans, period: Period, limit: int | None
    ) -> Iterator[Slot]:
        if self.has_records:
            runs = layout.record_runs(*self._rows(spans, period), self.row_samples)
        else:
            where = str(self.time.stored.location)
            runs = layout.series_runs(self._blocks(spans), self.rate_hz, where)
        slots = layout.stretches(runs, self.rate_hz, period, cut=self.has_records)
        self._open(spans)
        cursors = {
            name: self._open_cursors.setdefault(name, Cursor(self.channels[name], spans))
            for name in names
        }
        for start in spread(sorted(slots), limit):
            segments = []
            for stretch in slots[start]:
                signals = {name: cursor.signal(stretch.ranges) for name, cursor in cursors.items()}
                if segment := _trimmed(stretch.start, self.rate_hz, signals):
                    segments.append(segment)
            if segments:
                yield Slot(pd.Timestamp(start), segments)

    def photos(self, spans: Spans, period: Period, limit: int | None) -> Iterator[Slot]:
        image = self.channels["image"]
        rows, times = self._rows(spans, period)
        slots: dict[int, list[tuple[int, int]]] = {}
        for time, row in sorted(zip(times.tolist(), rows.tolist(), strict=True)):
            if row < image.rows:
                slots.setdefault(time - time % SLOT_NS, []).append((time, row))
        for start in spread(sorted(slots), limit):
            photos = [Photo(pd.Timestamp(time), _pixels(image, row)) for time, row in slots[start]]
            yield Slot(pd.Timestamp(start), photos=photos)

    def means(self, names: Sequence[str], spans: Spans, period: Period) -> pd.DataFrame:
        """Ten-minute means. Of rows with one stamp, the value written last counts."""
        rows, times = self._rows(spans, period)
        runs = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1)
        ranges = [(int(run[0]), int(run[-1]) + 1) for run in runs if len(run)]
        columns = {}
        for name in names:
            signal = Cursor(self.channels[name], spans).signal(ranges)
            columns[name] = np.nan if signal is None else signal.values(np.float64)
        table = pd.DataFrame(columns, index=pd.Index(times), dtype=float)
        table = table.sort_index() if table.index.is_unique else table.groupby(level=0).last()
        slots = table.index.to_numpy() // SLOT_NS * SLOT_NS
        if len(np.unique(slots)) == len(slots):
            table.index = pd.Index(slots)
        else:
            table = _slot_means(table, slots)
        table.index = pd.DatetimeIndex(table.index.to_numpy().astype("datetime64[ns]"), name="time")
        return table.dropna(how="all")


def _slot_means(table: pd.DataFrame, slots: np.ndarray) -> pd.DataFrame:
    means = table.groupby(slots).mean()
    for name in filter(is_bearing, table.columns):
        angle = np.deg2rad(table[name])
        north, east = np.cos(angle).groupby(slots).mean(), np.sin(angle).groupby(slots).mean()
        means[name] = np.rad2deg(np.arctan2(east, north)).round(9) % 360
    return means


def _pixels(image: Channel, row: int) -> np.ndarray:
    dimensions = list(image.stored.dimensions)
    selection = [slice(None)] * 4
    selection[image.time_axis] = slice(row, row + 1)
    pixels = image.stored.read(*selection).squeeze(image.time_axis)
    del dimensions[image.time_axis]
    if set(dimensions) == {"y", "x", "band"}:
        pixels = pixels.transpose([dimensions.index(name) for name in ("y", "x", "band")])
    bands = pixels[..., :3] if pixels.shape[2] >= 3 else pixels[..., :1].repeat(3, axis=2)
    return np.ascontiguousarray(bands)


def _trimmed(start: int, rate_hz: float, found: dict[str, Signal | None]) -> Segment | None:
    """The segment without its empty channels and the padding at its ends."""
    signals = {name: signal for name, signal in found.items() if signal is not None}
    present = {name: ~np.isnan(s.raw) for name, s in signals.items() if not s.complete}
    signals = {n: s for n, s in signals.items() if s.complete or present[n].any()}
    if not signals:
        return None
    if not any(signal.complete for signal in signals.values()):
        anywhere = np.logical_or.reduce(list(present.values()))
        first, stop = int(anywhere.argmax()), len(anywhere) - int(anywhere[::-1].argmax())
        start += round(first * 1e9 / rate_hz)
        signals = {
            name: Signal(
                s.raw[first:stop], s.scale, s.offset, bool(present[name][first:stop].all())
            )
            for name, s in signals.items()
        }
    return Segment(pd.Timestamp(start), rate_hz, signals)
