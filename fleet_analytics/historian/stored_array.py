"""One array of someone's store: its own metadata, never a consolidated copy, and raw reads."""

import base64
import functools
import json
import struct
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fleet_analytics.errors import FleetError, InputError, StorageError
from fleet_analytics.historian.plain_chunks import PlainChunks
from fleet_analytics.storage import Location

MAX_CHUNK_BYTES = 2**31  # decoded


class UnreadableData(FleetError):
    """A chunk is damaged. Only the days that need it fail."""


def _document(location: Location) -> dict[str, Any] | None:
    data = location.read()
    if data is None:
        return None
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{location}: damaged metadata: {error}") from None
    if not isinstance(document, dict):
        raise InputError(f"{location}: damaged metadata: not a JSON object")
    return document


def group_attributes(location: Location) -> dict[str, Any]:
    document = _document(location / "zarr.json")
    if document is None:
        return _document(location / ".zattrs") or {}
    return document.get("attributes") or {}


@dataclass(frozen=True)
class StoredArray:
    location: Location
    path: str  # from the store's root
    array: Any  # zarr.Array
    attributes: dict[str, Any]

    @classmethod
    def open(cls, store: Location, path: str) -> "StoredArray | None":
        """The array at a path, in format 3 or 2; None if there is none."""
        location = store / path
        document = _document(location / "zarr.json")
        if document is None:
            document = _document(location / ".zarray")
            if document is None:
                return None
            document["attributes"] = _document(location / ".zattrs") or {}
        elif document.get("node_type") == "group":
            return None
        opened = cls(location, path, _zarr(location, document), document.get("attributes") or {})
        if np.prod(opened.chunks, dtype=float) * opened.dtype.itemsize > MAX_CHUNK_BYTES:
            raise InputError(f"{location}: a chunk decodes to more than the limit of 2 GiB")
        return opened

    @property
    def shape(self) -> tuple[int, ...]:
        return self.array.shape

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(self.array.dtype)

    @property
    def chunks(self) -> tuple[int, ...]:
        """The unit of decoding."""
        return self.array.chunks

    @property
    def objects(self) -> tuple[int, ...]:
        """The shape that one file holds: a shard, or else a chunk."""
        return self.array.shards or self.array.chunks

    @property
    def dimensions(self) -> tuple[str, ...]:
        names = getattr(self.array.metadata, "dimension_names", None)
        names = names or self.attributes.get("_ARRAY_DIMENSIONS")
        return tuple(map(str, names or ("time", "sample", "x", "band")[: len(self.shape)]))

    def number(self, name: str, default: float) -> float:
        value = self.attributes.get(name, default)
        try:
            number = float(np.squeeze(value))
        except (TypeError, ValueError):
            number = np.nan
        if not np.isfinite(number):
            raise InputError(f"{self.location}: its {name} is {value!r:.60}, not a number")
        return number

    @property
    def missing_values(self) -> tuple[float, ...]:
        """The stored values that mean "missing", by the CF conventions as xarray writes them."""
        declared = [self.attributes.get("_FillValue")]
        declared += np.ravel(self.attributes.get("missing_value", [])).tolist()
        if self.array.metadata.zarr_format == 2:
            declared.append(self.array.metadata.fill_value)
        values = []
        for value in declared:
            try:
                if isinstance(value, str) and value.endswith("="):
                    value = struct.unpack("<d", base64.b64decode(value))[0]
                if value is not None and np.isfinite(float(value)):
                    values.append(int(value) if self.dtype.kind in "iu" else float(value))
            except (TypeError, ValueError, struct.error):
                raise InputError(f"{self.location}: {value!r:.60} is not a fill value") from None
        return tuple(dict.fromkeys(values))

    def filled_with(self, value: float) -> "StoredArray":
        """The same array, with chunks that were never written reading as this value."""
        document = self.array.metadata.to_dict()
        document["fill_value"] = "NaN" if np.isnan(value) else value
        return replace(self, array=_zarr(self.location, document))

    @functools.cached_property
    def _plain(self) -> PlainChunks | None:
        return PlainChunks.of(self.location, self.array)

    def _decoded(self, selection: tuple[slice, ...]) -> np.ndarray:
        return self._plain.read(selection) if self._plain else np.asarray(self.array[selection])

    def read(self, *selection: slice) -> np.ndarray:
        try:
            return self._decoded(selection)
        except (StorageError, MemoryError):
            raise
        except Exception as error:  # each codec raises its own kind
            raise UnreadableData(
                f"{self._damaged_file(selection)}: damaged chunk ({error or type(error).__name__})"
            ) from None

    def _damaged_file(self, selection: tuple[slice, ...]) -> Location:
        bounds = [part.indices(size)[:2] for part, size in zip(selection, self.shape, strict=False)]
        bounds += [(0, size) for size in self.shape[len(bounds) :]]
        first = [low // size for (low, _), size in zip(bounds, self.objects, strict=True)]
        last = [-(-high // size) for (_, high), size in zip(bounds, self.objects, strict=True)]
        for step in np.ndindex(*np.subtract(last, first)):
            position = tuple(int(index) for index in np.add(first, step))
            part = tuple(
                slice(max(low, index * size), min(high, (index + 1) * size))
                for index, size, (low, high) in zip(position, self.objects, bounds, strict=True)
            )
            try:
                self._decoded(part)
            except Exception:
                return self.location / self.array.metadata.encode_chunk_key(position)
        return self.location


def _zarr(location: Location, document: dict[str, Any]) -> Any:
    import zarr
    from zarr.storage import StorePath

    from fleet_analytics.historian.zarr_store import ReadOnlyStore

    steps = [document.get(key) for key in ("filters", "compressor", "codecs")]
    if "pickle" in json.dumps(steps, default=str).lower():
        raise InputError(f"{location}: its chunks are pickled, and unpickling could run any code")
    warnings.filterwarnings("ignore", module="zarr")  # on the store's portability, not its data
    try:
        return zarr.Array.from_dict(StorePath(ReadOnlyStore(location)), document)
    except Exception as error:
        raise InputError(f"{location}: not a readable Zarr array: {error!r:.200}") from None
