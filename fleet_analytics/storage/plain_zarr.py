"""The bytes of plain Zarr format 3: little-endian chunks under zstd, with a checksum.

Our stores are written object by object, so that each write can be ordered, journalled and checked
against a claim. zarr-python also costs about a millisecond a chunk, most of a fleet report's time.
"""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numcodecs
import numpy as np
from numpy.typing import DTypeLike

METADATA = "zarr.json"
_ZSTD = numcodecs.Zstd(level=3, checksum=True)


def array_metadata(
    shape: Sequence[int],
    chunks: Sequence[int],
    dtype: DTypeLike,
    fill: float,
    dimensions: Sequence[str],
    attributes: Mapping[str, Any],
) -> dict[str, Any]:
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": [int(size) for size in shape],
        "data_type": np.dtype(dtype).name,
        "chunk_grid": {
            "name": "regular",
            "configuration": {"chunk_shape": [int(size) for size in chunks]},
        },
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": "NaN" if math.isnan(fill) else fill,
        "codecs": [
            {"name": "bytes", "configuration": {"endian": "little"}},
            {"name": "zstd", "configuration": {"level": 3, "checksum": True}},
        ],
        "dimension_names": list(dimensions),
        "attributes": dict(attributes),
    }


def group_metadata(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {"zarr_format": 3, "node_type": "group", "attributes": dict(attributes)}


def encode_metadata(document: Mapping[str, Any]) -> bytes:
    return json.dumps(document, allow_nan=False, sort_keys=True).encode()


def chunk_key(*position: int) -> str:
    return "/".join(["c", *map(str, position)])


def encode_chunk(values: np.ndarray) -> bytes:
    """A whole chunk: one at the array's edge must be padded to the chunk's shape first."""
    return bytes(_ZSTD.encode(np.ascontiguousarray(values, values.dtype.newbyteorder("<"))))


def decode_chunk(data: bytes, dtype: DTypeLike, shape: Sequence[int]) -> np.ndarray:
    """A read-only array. Raises ValueError if the bytes are damaged."""
    try:
        return np.frombuffer(_ZSTD.decode(data), np.dtype(dtype).newbyteorder("<")).reshape(shape)
    except RuntimeError as error:
        raise ValueError(str(error)) from None
