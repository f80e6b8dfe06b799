"""The reader's short cut against zarr-python."""

import numcodecs
import numpy as np
import pytest
import zarr
from zarr.codecs import BloscCodec, BytesCodec, GzipCodec, TransposeCodec

from fleet_analytics.historian import channel
from fleet_analytics.historian.plain_chunks import PlainChunks
from fleet_analytics.historian.stored_array import StoredArray, UnreadableData
from fleet_analytics.storage import LocalLocation, locate

PLAIN = {
    "zstd": {},
    "raw": {"compressors": None},
    "blosc": {"compressors": BloscCodec(), "dtype": "float32"},
    "gzip, big-endian": {"compressors": GzipCodec(), "serializer": BytesCodec(endian="big")},
    "dotted keys": {"chunk_key_encoding": {"name": "v2", "separator": "."}, "dtype": "uint8"},
    "format 2": {"zarr_format": 2, "compressors": numcodecs.Blosc(), "dtype": ">f8"},
}
OTHERS = {
    "sharded": {"shards": (6, 14)},
    "transposed": {"filters": TransposeCodec(order=(1, 0))},
    "column-major": {"zarr_format": 2, "order": "F"},
    "delta": {"zarr_format": 2, "filters": numcodecs.Delta("<i2")},
}


def written(folder, options):
    options = {"dtype": "int16", "fill_value": 7} | options
    array = zarr.create_array(folder / "ia", shape=(10, 23), chunks=(3, 7), **options)
    array[3:] = np.arange(7 * 23).reshape(7, 23)
    return array, StoredArray.open(locate(folder), "ia")


@pytest.mark.parametrize("form", PLAIN | OTHERS)
def test_any_selection_equals_zarrs(tmp_path, form):
    theirs, ours = written(tmp_path, (PLAIN | OTHERS)[form])
    assert (PlainChunks.of(ours.location, ours.array) is not None) == (form in PLAIN)
    bounds = np.random.default_rng(0).integers(0, [[13], [26]], (12, 2, 2))
    for rows, samples in np.sort(bounds).tolist():
        for selection in ((slice(*rows),), (slice(*rows), slice(*samples))):
            np.testing.assert_array_equal(ours.read(*selection), theirs[selection], strict=True)


@pytest.mark.parametrize(("block_bytes", "reads"), [(1000, 4), (100, 4 + 4), (20, 3 * 4)])
def test_long_records_decode_a_chunk_once_if_memory_allows(
    tmp_path, monkeypatch, block_bytes, reads
):
    theirs, ours = written(tmp_path, {})
    monkeypatch.setattr(channel, "BLOCK_SAMPLES", 4)
    monkeypatch.setattr(channel, "MAX_BLOCK_BYTES", block_bytes)
    seen, read = [], LocalLocation.read
    monkeypatch.setattr(LocalLocation, "read", lambda self: seen.append(self) or read(self))
    cursor = channel.Cursor(channel.Channel("ia", ours, 0, "A"), [(3, 6)])
    found = [cursor.signal([(low, low + 3)]).raw for low in range(3 * 23, 6 * 23, 3)]
    assert np.concatenate(found).tolist() == theirs[3:6].ravel().tolist()
    assert len(seen) == reads


@pytest.mark.parametrize("form", PLAIN)
def test_a_truncated_chunk_is_named(tmp_path, form):
    theirs, ours = written(tmp_path, PLAIN[form])
    chunk = tmp_path / "ia" / theirs.metadata.encode_chunk_key((1, 2))
    chunk.write_bytes(chunk.read_bytes()[:-6])
    with pytest.raises(UnreadableData, match=f"{chunk}: damaged chunk"):
        ours.read(slice(0, 10))
