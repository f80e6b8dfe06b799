"""Reads unsharded, merely compressed chunks directly. Nearly all stores are of this kind.

zarr-python's event loop and threads add about a millisecond a chunk, which is as much as
decompressing ten minutes of a 1 kHz current.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numcodecs
import numpy as np

from fleet_analytics.storage import Location


def _blosc(data: bytes) -> bytes:
    # Blosc believes its header, and would decode whatever memory follows a truncated chunk.
    if len(data) < max(16, int.from_bytes(data[12:16], "little")):
        raise ValueError("it is shorter than its header says")
    return numcodecs.Blosc().decode(data)


# Their frames hold all that decoding needs, so their settings do not matter here.
DECODERS = {"zstd": numcodecs.Zstd().decode, "gzip": numcodecs.GZip().decode, "blosc": _blosc}


@dataclass(frozen=True)
class PlainChunks:
    location: Location
    array: Any  # zarr.Array, for its metadata
    dtype: np.dtype  # in the stored byte order
    decompress: Callable[[bytes], Any]

    @classmethod
    def of(cls, location: Location, array: Any) -> "PlainChunks | None":
        """None for shards, filters, transposed chunks and whatever else needs zarr-python."""
        document, dtype = array.metadata.to_dict(), np.dtype(array.dtype)
        if dtype.kind not in "iuf" or array.fill_value is None or not array.shape:
            return None
        if document["zarr_format"] == 2:
            if document["filters"] or document["order"] != "C":
                return None
            names = [document["compressor"]["id"]] if document["compressor"] else []
        else:
            first, *others = document["codecs"]
            if first["name"] != "bytes":
                return None
            big = first.get("configuration", {}).get("endian") == "big"
            dtype, names = dtype.newbyteorder(">" if big else "<"), [c["name"] for c in others]
        if not names:
            return cls(location, array, dtype, bytes)
        if len(names) == 1 and names[0] in DECODERS:
            return cls(location, array, dtype, DECODERS[names[0]])
        return None

    def read(self, selection: Sequence[slice]) -> np.ndarray:
        """Slices have a step of one. A damaged chunk raises its codec's error."""
        shape, chunks, metadata = self.array.shape, self.array.chunks, self.array.metadata
        parts = [*selection, *[slice(None)] * (len(shape) - len(selection))]
        spans = [range(*part.indices(size)) for part, size in zip(parts, shape, strict=True)]
        values = np.empty([len(span) for span in spans], self.array.dtype)

        def copy(overlaps: tuple[tuple[int, slice, slice], ...]) -> None:
            position, source, target = zip(*overlaps, strict=True)
            data = (self.location / metadata.encode_chunk_key(position)).read()
            if data is None:
                values[target] = metadata.fill_value
            else:
                chunk = np.frombuffer(self.decompress(data), self.dtype).reshape(chunks)
                values[target] = chunk[source]

        if values.size:
            self.location.each(copy, itertools.product(*map(_overlaps, spans, chunks)))
        return values


def _overlaps(span: range, size: int) -> list[tuple[int, slice, slice]]:
    """Along one axis: each chunk's number, its wanted part, and that part's place in the span."""
    found = []
    for number in range(span.start // size, (span.stop - 1) // size + 1):
        first = number * size
        low, high = max(span.start, first), min(span.stop, first + size)
        found.append(
            (number, slice(low - first, high - first), slice(low - span.start, high - span.start))
        )
    return found
