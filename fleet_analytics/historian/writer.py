"""Adds data to turbines' stores: plain Zarr, sorted by time, and published all at once."""

import contextlib
import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fleet_analytics.errors import InputError
from fleet_analytics.historian.transaction import Transaction, committed_view, split
from fleet_analytics.historian.writer_arrays import Layout, Put, read_metadata
from fleet_analytics.historian.writer_merge import IN_PLACE, Change, Incoming, StoredStream, merge
from fleet_analytics.historian.writer_spool import Spool
from fleet_analytics.storage import Location, plain_zarr
from fleet_analytics.streams import WAVEFORM_STREAMS, unit_of
from fleet_analytics.timegrid import DAY_NS, EARLIEST, LATEST

MAX_RECORD_SAMPLES = 2**18  # a longer record is stored as several, back to back
MIN_CHUNK_SAMPLES = 1024
MAX_WIDENING = 16  # every record is padded to the longest, so that one may not dwarf the first
RATE_TOLERANCE = 1e-3  # relays follow the grid's frequency, and rounded stamps blur a rate
SCADA_CHUNK_ROWS = (8064, 65_536)  # eight weeks of 10-minute rows; the most, for faster data
TIME_CHUNK_ROWS = 2**15  # even stamps compress to almost nothing
TIME_ATTRIBUTES = {"units": "nanoseconds since 1970-01-01", "calendar": "proleptic_gregorian"}
CHANNEL_NAME = re.compile(r"(?!time$|__)\w{1,100}")


class StoreWriter:
    """A context manager that publishes on a clean exit. Until then the store is only read."""

    def __init__(self, location: Location, spool: Spool | None = None) -> None:
        self.location = location
        self._spool = spool or Spool()
        self._incoming: dict[str, Incoming] = {}
        self._stored: dict[str, StoredStream | None] = {}
        self._spacing_ns: dict[str, float] = {}

    def __enter__(self) -> "StoreWriter":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        with contextlib.closing(self._spool):
            if failure is None:
                publish([self])

    def add_scada(self, table: pd.DataFrame, units: Mapping[str, str] | None = None) -> None:
        """Rows indexed by time, in our units. `units` names those of channels we only carry."""
        channels = {str(name): column.to_numpy(np.float64) for name, column in table.items()}
        self._add("scada", _nanoseconds(table.index), channels, ("time",), {}, units or {})

    def add_records(
        self,
        stream: str,
        times: ArrayLike,
        channels: Mapping[str, np.ndarray],
        sample_rate_hz: float,
    ) -> None:
        """Records that start at `times`, as one (records, samples) array a channel."""
        if stream not in WAVEFORM_STREAMS or not 0 < sample_rate_hz < math.inf:
            raise ValueError(f"cannot store records of {stream!r} at {sample_rate_hz} Hz")
        starts = _nanoseconds(times)
        rate = self.stored_rate(stream, sample_rate_hz)
        limit = self.record_limit(stream)
        with np.errstate(over="ignore"):
            arrays = {name: np.asarray(values, np.float32) for name, values in channels.items()}
        for first in range(0, max(values.shape[1] for values in arrays.values()), limit):
            piece = {name: values[:, first : first + limit] for name, values in arrays.items()}
            offset_ns = round(first / rate * 1e9)
            self._add(
                stream, starts + offset_ns, piece, ("time", "sample"), {"sample_rate_hz": rate}, {}
            )

    def add_images(self, times: ArrayLike, images: np.ndarray) -> None:
        """Photographs as uint8 (n, y, x, 3), all of the stream's one size."""
        size = self.image_size() or images.shape[1:3]
        if images.shape[1:] != (*size, 3):
            raise InputError(f"{self.location}: holds RGB images of {size[1]} × {size[0]} pixels")
        pixels = {"image": np.asarray(images, np.uint8)}
        self._add("images", _nanoseconds(times), pixels, ("time", "y", "x", "band"), {}, {})

    def image_size(self) -> tuple[int, int] | None:
        """The (y, x) that further photographs must have, once there is one."""
        if stored := self._stream("images"):
            shape = stored.channel.shape
        elif "images" in self._incoming:
            shape = self._incoming["images"].layouts["image"].shape
        else:
            return None
        return shape[1], shape[2]

    def stored_image(self, time_ns: int) -> np.ndarray | None:
        """The photograph that the store holds for that very moment."""
        stored = self._stream("images")
        if stored is None or (row := stored.first_row_from(time_ns)) == stored.length:
            return None
        found = stored.arrays["time"].rows(row, row + 1)[0] == time_ns
        return stored.arrays["image"].rows(row, row + 1)[0] if found else None

    def record_limit(self, stream: str) -> int:
        """The most samples that one stored record takes."""
        stored = self._stream(stream)
        widest = MAX_WIDENING * stored.channel.chunks[1] if stored else MAX_RECORD_SAMPLES
        return min(widest, MAX_RECORD_SAMPLES)

    def stored_rate(self, stream: str, sample_rate_hz: float) -> float:
        """The stream's one sample rate, if data at this rate can join it."""
        known = self._stream(stream) or self._incoming.get(stream)
        rate = float(known.attributes["sample_rate_hz"] if known else sample_rate_hz)
        if not math.isclose(rate, sample_rate_hz, rel_tol=RATE_TOLERANCE):
            raise InputError(
                f"sampled at {sample_rate_hz:g} Hz, but {self.location / stream} takes {rate:g} Hz "
                "and a stream has one rate; import it under another --turbine"
            )
        return rate

    def _stream(self, stream: str) -> StoredStream | None:
        if stream not in self._stored:
            self._stored[stream] = StoredStream.open(committed_view(self.location) / stream)
        return self._stored[stream]

    def _add(
        self,
        stream: str,
        times_ns: np.ndarray,
        channels: Mapping[str, np.ndarray],
        dimensions: tuple[str, ...],
        attributes: dict[str, Any],
        units: Mapping[str, str],
    ) -> None:
        if not len(times_ns) or not channels:
            return
        self._stream(stream)  # refuse a foreign stream before the files are read, not after
        incoming = self._incoming.setdefault(stream, Incoming(attributes))
        for name, values in channels.items():
            if not CHANNEL_NAME.fullmatch(name):
                raise InputError(f"{name!r} cannot name a channel: use letters, digits and _")
            if len(values) != len(times_ns):
                raise ValueError(f"{name} has {len(values)} rows for {len(times_ns)} times")
            known = incoming.layouts.get(name)
            if known is None or values.shape[1:] > known.shape[1:]:
                unit = unit_of(stream, name) or units.get(name)
                incoming.layouts[name] = Layout(
                    (0, *values.shape[1:]),
                    (),
                    values.dtype.name,
                    dimensions,
                    {"units": unit} if unit else {},
                )
        if stream not in self._spacing_ns and len(distinct := np.unique(times_ns[:1000])) > 1:
            self._spacing_ns[stream] = float(np.median(np.diff(distinct)))
        incoming.runs.append(self._spool.add(times_ns, channels))

    def _chunked(self, stream: str) -> Incoming:
        """What is to be added, with the chunks that a new stream would get."""
        incoming = self._incoming[stream]
        row = max(layout.shape[1:] for layout in incoming.layouts.values())
        chunks = _chunks(row, self._spacing_ns.get(stream, 3600e9))
        layouts = {n: dataclasses.replace(v, chunks=chunks) for n, v in incoming.layouts.items()}
        height = SCADA_CHUNK_ROWS[0] if row else max(chunks[0], TIME_CHUNK_ROWS)
        layouts["time"] = Layout((0,), (height,), "int64", ("time",), TIME_ATTRIBUTES)
        return dataclasses.replace(incoming, layouts=layouts)

    def stage(self, put: Put) -> dict[str, Change]:
        """Put every file of the store that must change."""
        store = committed_view(self.location)
        root = read_metadata(store)
        if (
            self._incoming
            and root is None
            and any(n[0] != "." or n[1] == "z" for n in store.children())
        ):
            raise InputError(f"{store}: not a Zarr store of format 3, which we write. {IN_PLACE}")
        self._stored.clear()  # another import may have finished since we looked
        changes = {}
        for stream, incoming in self._incoming.items():
            if stream in WAVEFORM_STREAMS:
                self.stored_rate(stream, incoming.attributes["sample_rate_hz"])
            changes[stream] = merge(
                self._stream(stream),
                self._chunked(stream),
                lambda key, data, stream=stream: put(f"{stream}/{key}", data),  # type: ignore[misc]
            )
        # Consolidated metadata would go on describing the store as it was.
        changed = any(change.added or change.corrected for change in changes.values())
        if changed and (root is None or root.get("consolidated_metadata")):
            group = plain_zarr.group_metadata((root or {}).get("attributes", {}))
            put(plain_zarr.METADATA, plain_zarr.encode_metadata(group))
        return changes


def publish(writers: Sequence[StoreWriter], *, dry_run: bool = False) -> list[dict[str, Change]]:
    """Write stores that share a folder, all or none. Returns what changed in each, by stream."""
    if dry_run or not writers:
        return [writer.stage(lambda key, data: None) for writer in writers]
    with Transaction(split(writers[0].location)[0]) as transaction:
        return [w.stage(partial(transaction.put, split(w.location)[1])) for w in writers]


def _nanoseconds(times: ArrayLike) -> np.ndarray:
    index = pd.DatetimeIndex(times)
    if index.tz is not None:
        index = index.tz_convert("UTC").tz_localize(None)
    if index.hasnans or (len(index) and not EARLIEST <= index.min() <= index.max() <= LATEST):
        raise InputError(f"times must lie in the years {EARLIEST.year} to {LATEST.year}")
    return index.as_unit("ns").to_numpy().view(np.int64)


def _chunks(row: tuple[int, ...], spacing_ns: float) -> tuple[int, ...]:
    """Chunks of at most about a megabyte. Those of records span a few hours at most, because a
    day is measured again when one of its chunks changes."""
    if not row:
        return (int(np.clip(56 * DAY_NS / spacing_ns, *SCADA_CHUNK_ROWS)),)
    if len(row) > 1:
        return (1, *row)
    width = max(row[0], MIN_CHUNK_SAMPLES)
    return (max(1, min(MAX_RECORD_SAMPLES // width, int(DAY_NS / 4 / spacing_ns), 144)), width)
