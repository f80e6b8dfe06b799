"""The arrays of a store that we wrote: read by rows, and rewritten from some row on."""

import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fleet_analytics.errors import InputError
from fleet_analytics.storage import Location, plain_zarr

Put = Callable[[str, bytes], None]


def read_metadata(node: Location) -> dict[str, Any] | None:
    data = (node / plain_zarr.METADATA).read()
    if data is None:
        return None
    try:
        document = json.loads(data)
    except ValueError:
        document = None
    if not isinstance(document, dict):
        raise InputError(f"{node / plain_zarr.METADATA}: damaged: not a JSON object")
    return document


@dataclass(frozen=True)
class Layout:
    """Chunks may cut the first two dimensions: time, and a record's samples."""

    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: str
    dimensions: tuple[str, ...]
    attributes: dict[str, Any]

    @classmethod
    def stored(cls, node: Location) -> "Layout | None":
        """None unless the array is encoded as we encode it."""
        found = read_metadata(node) or {}
        try:
            layout = cls(
                tuple(found["shape"]),
                tuple(found["chunk_grid"]["configuration"]["chunk_shape"]),
                found["data_type"],
                tuple(found["dimension_names"]),
                found["attributes"],
            )
            ours = layout.metadata()
        except (KeyError, TypeError, ValueError):
            return None
        return layout if all(found.get(key) == ours[key] for key in ours) else None

    @property
    def fill(self) -> float:
        return math.nan if self.dtype.startswith("float") else 0

    def blank(self, rows: int) -> np.ndarray:
        return np.full((rows, *self.shape[1:]), self.fill, self.dtype)

    def metadata(self) -> dict[str, Any]:
        return plain_zarr.array_metadata(
            self.shape, self.chunks, self.dtype, self.fill, self.dimensions, self.attributes
        )

    def tiles(self, band: int) -> Iterator[tuple[str, tuple[slice, ...]]]:
        """The chunks of one band of rows: each one's key, and its part of the band."""
        if len(self.shape) == 1:
            yield plain_zarr.chunk_key(band), (slice(None),)
            return
        width = self.chunks[1]
        for column, first in enumerate(range(0, self.shape[1], width)):
            key = plain_zarr.chunk_key(band, column, *[0] * (len(self.shape) - 2))
            yield key, (slice(None), slice(first, first + width))


class StoredArray:
    def __init__(self, node: Location, layout: Layout) -> None:
        self.node = node
        self.layout = layout
        self._cached: tuple[int, np.ndarray] | None = None

    def chunk(self, key: str) -> np.ndarray | None:
        data = (self.node / key).read()
        if data is None and self.layout.dtype == "int64":
            raise InputError(f"{self.node / key}: this chunk of times is missing; restore it")
        if data is None:
            return None
        try:
            return plain_zarr.decode_chunk(data, self.layout.dtype, self.layout.chunks)
        except ValueError:
            raise InputError(
                f"{self.node / key}: this chunk is damaged; restore it, or delete it and import "
                "its period again"
            ) from None

    def _band(self, band: int) -> np.ndarray:
        if self._cached is None or self._cached[0] != band:
            values = self.layout.blank(self.layout.chunks[0])
            for key, part in self.layout.tiles(band):
                if (chunk := self.chunk(key)) is not None:
                    values[part] = chunk[tuple(map(slice, values[part].shape))]
            self._cached = (band, values)
        return self._cached[1]

    def rows(self, first: int, stop: int) -> np.ndarray:
        height = self.layout.chunks[0]
        if first >= stop:
            return self.layout.blank(0)
        return np.concatenate(
            [
                self._band(band)[max(first - band * height, 0) : stop - band * height]
                for band in range(first // height, -(-stop // height))
            ]
        )


class ArraySink:
    """Takes an array's rows from `first_row` on, and puts only the chunks that come out changed."""

    def __init__(self, layout: Layout, old: StoredArray | None, first_row: int, put: Put) -> None:
        self._layout, self._old, self._put = layout, old, put
        self._band, self._filled = divmod(first_row, layout.chunks[0])
        self._values = layout.blank(layout.chunks[0])
        if old is not None:
            head = old.rows(first_row - self._filled, first_row)
            self._values[tuple(map(slice, head.shape))] = head

    def extend(self, rows: np.ndarray) -> None:
        while len(rows):
            taken, rows = np.split(rows, [len(self._values) - self._filled])
            self._values[self._filled : self._filled + len(taken)] = taken
            self._filled += len(taken)
            if self._filled == len(self._values):
                self.flush()

    def flush(self) -> None:
        if not self._filled:
            return
        layout, old = self._layout, self._old
        for key, part in layout.tiles(self._band):
            chunk = np.full(layout.chunks, layout.fill, layout.dtype)
            values = self._values[: self._filled][part]
            chunk[tuple(map(slice, values.shape))] = values
            is_stored = old is not None and self._band * layout.chunks[0] < old.layout.shape[0]
            before = old.chunk(key) if old is not None and is_stored else None
            if before is None and np.isnan(chunk).all():
                continue
            if before is None or not np.array_equal(before, chunk, equal_nan=True):
                self._put(key, plain_zarr.encode_chunk(chunk))
        self._band, self._filled = self._band + 1, 0
