"""Merges spooled rows into one stream of a store, in time order and in bounded memory.

Where rows share a time, each channel takes the last value given. A missing value erases nothing.
"""

import bisect
import dataclasses
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from fleet_analytics.errors import InputError
from fleet_analytics.historian.writer_arrays import (
    ArraySink,
    Layout,
    Put,
    StoredArray,
    read_metadata,
)
from fleet_analytics.historian.writer_spool import MARK_BYTES, Rows, Run
from fleet_analytics.storage import Location, plain_zarr

FORMAT_KEY = "fleet_analytics_historian"
FORMAT_VERSION = 1
MARKS_PER_WINDOW = 32
VALUES_PER_SLICE = 2**20
IN_PLACE = "Import into another turbine id or fleet; that store is still read as it is"


@dataclass
class Incoming:
    """What is to be added to a stream. The layouts serve where the store has none yet."""

    attributes: dict[str, Any]
    layouts: dict[str, Layout] = field(default_factory=dict)
    runs: list[Run] = field(default_factory=list)


@dataclass
class Change:
    """Rows of one stream, counted by distinct time. A row is a stamp, a record or a photograph."""

    added: int = 0
    corrected: int = 0
    unchanged: int = 0


@dataclass(frozen=True)
class StoredStream:
    attributes: dict[str, Any]
    arrays: dict[str, StoredArray]

    @classmethod
    def open(cls, group: Location) -> "StoredStream | None":
        """The stream, or None if it is absent. One that we did not write is refused."""
        names = group.children()
        if not names:
            return None
        attributes = (read_metadata(group) or {}).get("attributes") or {}
        if FORMAT_KEY not in attributes:
            raise InputError(f"{group}: another program wrote this stream. {IN_PLACE}")
        if attributes[FORMAT_KEY] != FORMAT_VERSION:
            raise InputError(f"{group}: a newer release wrote this stream; upgrade to add to it")
        arrays = {}
        for name in {"time", *names} - {plain_zarr.METADATA}:
            if name.startswith("."):
                continue
            layout = Layout.stored(group / name)
            if layout is None or layout.dimensions[:1] != ("time",):
                raise InputError(f"{group / name}: another program has changed it. {IN_PLACE}")
            arrays[name] = StoredArray(group / name, layout)
        if len({array.layout.shape[0] for array in arrays.values()}) > 1:
            raise InputError(f"{group}: its variables differ in length. {IN_PLACE}")
        return cls(attributes, arrays)

    @property
    def length(self) -> int:
        return self.arrays["time"].layout.shape[0]

    @property
    def channel(self) -> Layout:
        """Any one channel's layout: they share their shape and chunks."""
        return next(array.layout for name, array in self.arrays.items() if name != "time")

    def first_row_from(self, time_ns: int) -> int:
        times = self.arrays["time"]
        return bisect.bisect_left(
            range(self.length), time_ns, key=lambda n: times.rows(n, n + 1)[0]
        )

    def tail(self, first_row: int) -> Run:
        row_bytes = sum(array.layout.blank(1).nbytes for array in self.arrays.values())
        step = max(1, MARK_BYTES // row_bytes)
        times, marks = self.arrays["time"], []
        for first in range(first_row, self.length, step):
            block = times.rows(first, min(first + step + 1, self.length))
            if (np.diff(block) <= 0).any():
                raise InputError(f"{times.node}: its times are no longer in order. {IN_PLACE}")
            marks.append(block[0])

        def read(first: int, stop: int) -> Rows:
            return {n: a.rows(first_row + first, first_row + stop) for n, a in self.arrays.items()}

        return Run(np.array(marks), step, int(block[-1]), self.length - first_row, read)


def merge(stored: StoredStream | None, incoming: Incoming, put: Put) -> Change:
    """Put the files of the stream's group that must change, keyed from the group."""
    old = stored.arrays if stored else {}
    length = stored.length if stored else 0
    layouts = _layouts(stored, incoming)
    first_row = stored.first_row_from(min(r.marks[0] for r in incoming.runs)) if stored else 0
    tail = stored.tail(first_row) if stored and first_row < length else None
    sinks = {
        name: ArraySink(layout, old.get(name), first_row, partial(_put_below, put, name))
        for name, layout in layouts.items()
    }
    change = Change()
    latest = max(run.last for run in incoming.runs)
    for start, end, runs in _windows(incoming.runs, tail):
        if start > latest and not change.added:
            break  # nothing has shifted, so the rest stays as it is
        before = tail.between(start, end) if tail else {"time": np.empty(0, np.int64)}
        _merge_window(before, [run.between(start, end) for run in runs], layouts, sinks, change)
        first_row += len(before["time"])
    for name, sink in sinks.items():
        if name in old and first_row < length:
            height = layouts[name].chunks[0]
            rest = old[name].rows(first_row, min(length, -(-first_row // height) * height))
            sink.extend(_widened(rest, layouts[name]))
        sink.flush()
        final = dataclasses.replace(
            layouts[name], shape=(length + change.added, *layouts[name].shape[1:])
        )
        if name not in old or final != old[name].layout:
            put(f"{name}/{plain_zarr.METADATA}", plain_zarr.encode_metadata(final.metadata()))
    if stored is None:
        group = plain_zarr.group_metadata({**incoming.attributes, FORMAT_KEY: FORMAT_VERSION})
        put(plain_zarr.METADATA, plain_zarr.encode_metadata(group))
    return change


def _put_below(put: Put, array: str, key: str, data: bytes) -> None:
    put(f"{array}/{key}", data)


def _layouts(stored: StoredStream | None, incoming: Incoming) -> dict[str, Layout]:
    """Every channel gets the stream's chunks, and the width of its longest record."""
    layouts = dict(incoming.layouts)
    if stored:
        layouts |= {name: array.layout for name, array in stored.arrays.items()}
    channels = [name for name in layouts if name != "time"]
    wanted = [layout for name, layout in incoming.layouts.items() if name != "time"]
    model = stored.channel if stored else wanted[0]
    shape = (0, *max(layout.shape[1:] for layout in (model, *wanted)))
    for name in channels:
        layouts[name] = dataclasses.replace(layouts[name], shape=shape, chunks=model.chunks)
    return layouts


def _windows(runs: list[Run], tail: Run | None) -> Iterator[tuple[int, int, list[Run]]]:
    """Spans of time that each hold a bounded amount of data, with the runs that reach into them."""
    every = [*runs, tail] if tail else runs
    marks = np.sort(np.concatenate([run.marks for run in every]))
    edges = [*np.unique(marks[::MARKS_PER_WINDOW]).tolist(), max(r.last for r in every) + 1]
    firsts = np.array([run.marks[0] for run in runs])
    lasts = np.array([run.last for run in runs])
    for start, end in itertools.pairwise(edges):
        yield start, end, [runs[n] for n in np.flatnonzero((firsts < end) & (lasts >= start))]


def _widened(values: np.ndarray, layout: Layout) -> np.ndarray:
    if values.shape[1:] == layout.shape[1:]:
        return values
    wide = layout.blank(len(values))
    wide[:, : values.shape[1]] = values
    return wide


def _merge_window(
    before: Rows,
    pieces: list[Rows],
    layouts: dict[str, Layout],
    sinks: dict[str, ArraySink],
    change: Change,
) -> None:
    given = _distinct([piece["time"] for piece in pieces])
    times = _distinct([before["time"], given])
    sinks["time"].extend(times)
    sources = [(rows, np.searchsorted(times, rows["time"])) for rows in (before, *pieces)]
    differs = np.zeros(len(times), bool)
    for name in layouts.keys() - {"time"}:
        layout = layouts[name]
        height = max(1, VALUES_PER_SLICE // math.prod(layout.shape[1:]))
        for first in range(0, len(times), height):
            values = layout.blank(min(height, len(times) - first))
            _overlay(values, first, name, sources[:1], layout)
            earlier = values.copy()
            _overlay(values, first, name, sources[1:], layout)
            if len(before["time"]):
                same = (values == earlier) | (np.isnan(values) & np.isnan(earlier))
                differs[first : first + height] |= ~same.reshape(len(same), -1).all(axis=1)
            sinks[name].extend(values)
    added = len(times) - len(before["time"])
    corrected = int(differs[sources[0][1]].sum())
    change.added += added
    change.corrected += corrected
    change.unchanged += len(given) - added - corrected


def _distinct(times: list[np.ndarray]) -> np.ndarray:
    # A stable sort is linear on sorted runs, where `np.unique` hashes.
    merged = np.sort(np.concatenate([np.empty(0, np.int64), *times]), kind="stable")
    return merged[np.append(True, np.diff(merged) > 0)] if len(merged) else merged


def _overlay(
    values: np.ndarray,
    first: int,
    name: str,
    sources: list[tuple[Rows, np.ndarray]],
    layout: Layout,
) -> None:
    """Write each source's rows of a channel over `values`, which starts at row `first`."""
    for rows, positions in sources:
        if name in rows:
            part = slice(*np.searchsorted(positions, [first, first + len(values)]))
            given = rows[name][part]
            present = ~np.isnan(given).all(axis=tuple(range(1, given.ndim)))
            values[positions[part][present] - first] = _widened(given[present], layout)
