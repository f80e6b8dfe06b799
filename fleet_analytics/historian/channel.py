"""One channel as a flat run of samples, whatever its chunks, dimension order and encoding."""

import math
from collections import OrderedDict
from collections.abc import Sequence

import numpy as np

from fleet_analytics.errors import InputError
from fleet_analytics.historian.stored_array import StoredArray
from fleet_analytics.samples import Signal
from fleet_analytics.streams import conversion

BLOCK_SAMPLES = 2**21  # read at a time, where chunks allow
MAX_BLOCK_BYTES = 2**26
CACHE_BYTES = 2**25  # a channel; the latest block is kept whatever its size
MIN_UNWRITTEN_RUN = 8


class Channel:
    def __init__(self, name: str, stored: StoredArray, time_axis: int, unit: str | None) -> None:
        if stored.dtype.kind not in "iufb":
            raise InputError(f"{stored.location}: holds {stored.dtype}, not numbers")
        self.name, self.time_axis = name, time_axis
        self.rows = stored.shape[time_axis]
        self.row_samples = stored.shape[1 - time_axis] if len(stored.shape) == 2 else 1
        try:
            factor, shift = conversion(str(stored.attributes.get("units") or ""), unit or "")
        except InputError as error:
            raise InputError(f"{stored.location}: {error}") from None
        self.scale = stored.number("scale_factor", 1.0) * factor
        self.offset = stored.number("add_offset", 0.0) * factor + shift
        self.missing = stored.missing_values
        self._unwritten: int | None = None
        self.stored = self._marking_unwritten(stored)

    def _marking_unwritten(self, stored: StoredArray) -> StoredArray:
        """An absent chunk must read as missing, not as 0 A."""
        # Zarr leaves out a chunk that is all fill value, and a pitch rightly rests at 0.
        if self.name.startswith("pitch") or len(stored.shape) > 2 or stored.dtype.kind == "b":
            return stored
        if stored.dtype.kind == "f":
            fill = stored.array.fill_value
            return stored if fill is not None and np.isnan(fill) else stored.filled_with(np.nan)
        limits = np.iinfo(stored.dtype)
        if self.missing and limits.min <= self.missing[0] <= limits.max:
            return stored.filled_with(self.missing[0])
        # Near the rail but not on it, where clipped samples lie.
        self._unwritten = limits.min + 11 if limits.min else limits.max - 11
        return stored.filled_with(self._unwritten)

    @property
    def description(self) -> tuple[object, ...]:
        """All that decides the values, apart from the chunks' bytes."""
        stored = self.stored
        layout = (stored.path, str(stored.dtype), self.time_axis, self.row_samples)
        return (self.name, *layout, self.scale, self.offset, self.missing)

    def signal(self, raw: np.ndarray) -> Signal:
        gaps = self._gaps(raw)
        narrow = raw.dtype.itemsize <= (4 if raw.dtype.kind == "f" else 2)
        real = np.float32 if narrow else np.float64
        if gaps is not None and gaps.any():
            raw = raw.astype(real)
            raw[gaps] = np.nan
            return Signal(raw, self.scale, self.offset, complete=False)
        kept = np.int16 if raw.dtype.kind == "i" and narrow else real
        return Signal(np.ascontiguousarray(raw, kept), self.scale, self.offset)

    def _gaps(self, raw: np.ndarray) -> np.ndarray | None:
        if self._unwritten is not None:
            marked = _may_hold(raw, self._unwritten)
            return _long_runs(raw == self._unwritten) if marked else None
        gaps = ~np.isfinite(raw) if raw.dtype.kind == "f" else None
        for value in self.missing:
            if gaps is not None:
                gaps |= raw == value
            elif _may_hold(raw, value):
                gaps = raw == value
        return gaps


def _may_hold(integers: np.ndarray, marker: float) -> bool:
    """Markers lie near a rail, so one extreme rules them out, faster than a mask would."""
    return bool(integers.size) and bool(
        integers.min() <= marker if marker < 0 else integers.max() >= marker
    )


def _long_runs(hits: np.ndarray) -> np.ndarray:
    """Drop the chance hits of a real sample on the marker of unwritten chunks."""
    if hits.any():
        runs = np.flatnonzero(np.diff(hits, prepend=False, append=False)).reshape(-1, 2)
        short = (runs[:, 1] - runs[:, 0] < MIN_UNWRITTEN_RUN) & (runs[:, 0] > 0)
        for start, stop in runs[short & (runs[:, 1] < len(hits))]:
            hits[start:stop] = False
    return hits


class Cursor:
    """Reads ranges of a channel in bounded blocks that follow its chunks.

    Blocks stay within the wanted rows, so a damaged chunk of another day does no harm.
    """

    def __init__(self, channel: Channel, wanted_rows: Sequence[tuple[int, int]]) -> None:
        self.channel = channel
        self._wanted = np.array(wanted_rows).reshape(-1, 2)
        stored, length = channel.stored, max(channel.row_samples, 1)
        most = MAX_BLOCK_BYTES // stored.dtype.itemsize
        # A whole shard is one request; a part of one costs a request for each of its chunks.
        chunks = stored.objects if math.prod(stored.objects) <= most else stored.chunks
        chunk_rows = chunks[channel.time_axis]
        chunk_samples = chunks[1 - channel.time_axis] if len(chunks) == 2 else 1
        self._width = min(length, most, chunk_samples * max(1, BLOCK_SAMPLES // chunk_samples))
        if chunk_rows > 1 and 2 * length <= most:  # else each row decodes its chunks again
            self._width = length
        self._height = 1
        if self._width == length:
            self._height = chunk_rows * max(1, BLOCK_SAMPLES // (chunk_rows * length))
            self._height = min(self._height, max(1, most // length))
        self._cache: OrderedDict[tuple[int, int], np.ndarray] = OrderedDict()
        self._reached = 0

    def signal(self, ranges: Sequence[tuple[int, int]]) -> Signal | None:
        """These ranges of the flat samples, joined; None if the channel ends before them all."""
        end = self.channel.rows * self.channel.row_samples
        if all(low >= end for low, _ in ranges):
            return None
        parts, written = [], []
        for low, high in ranges:
            written.append(max(0, min(high, end) - low))
            while low < min(high, end):
                first, block = self._block(low)
                part = block[low - first : high - first]
                # A view would keep a large block alive while the next one is read.
                parts.append(
                    part.copy() if len(block) > 2 * max(BLOCK_SAMPLES, len(part)) else part
                )
                low += len(part)
                del block, part
        signal = self.channel.signal(parts[0] if len(parts) == 1 else np.concatenate(parts))
        if all(high <= end for _, high in ranges):
            return signal
        present = [
            np.arange(high - low) < n for (low, high), n in zip(ranges, written, strict=True)
        ]
        padded = np.full(sum(map(len, present)), np.nan, np.result_type(signal.raw, np.float32))
        padded[np.concatenate(present)] = signal.raw
        return Signal(padded, signal.scale, signal.offset, complete=False)

    def _block(self, position: int) -> tuple[int, np.ndarray]:
        """The flat position at which the block holding this one starts, and its samples."""
        channel = self.channel
        row, sample = divmod(position, channel.row_samples)
        span_low, span_high = self._wanted[np.searchsorted(self._wanted[:, 0], row, "right") - 1]
        top, left = row - row % self._height, sample - sample % self._width
        rows = slice(max(top, int(span_low)), min(top + self._height, int(span_high), channel.rows))
        key = (rows.start, left)
        if key not in self._cache:
            first = rows.start * channel.row_samples + left
            if first >= self._reached and len(self._cache) == 1:
                self._cache.clear()  # in order so far: earlier blocks will not be wanted again
            self._reached = max(self._reached, first)
            while self._cache and sum(b.nbytes for b in self._cache.values()) > CACHE_BYTES:
                self._cache.popitem(last=False)
            self._cache[key] = self._read(rows, slice(left, left + self._width))
        self._cache.move_to_end(key)
        return rows.start * channel.row_samples + left, self._cache[key]

    def _read(self, rows: slice, samples: slice) -> np.ndarray:
        stored = self.channel.stored
        if len(stored.shape) == 1:
            return stored.read(rows)
        if self.channel.time_axis == 0:
            return stored.read(rows, samples).ravel()
        return stored.read(samples, rows).T.ravel()
