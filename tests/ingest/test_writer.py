import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fleet_analytics.errors import InputError
from fleet_analytics.historian import writer, writer_merge, writer_spool
from fleet_analytics.historian.writer import StoreWriter
from fleet_analytics.storage import locate
from tests.ingest.stores import open_stream, snapshot

START = pd.Timestamp("2025-01-01")


def scada(first, rows, value=None):
    times = START + pd.to_timedelta(np.arange(first, first + rows) * 10, "min")
    power = np.arange(first, first + rows, dtype=float) if value is None else value
    return pd.DataFrame({"power": power}, index=times)


def add(store, table):
    with StoreWriter(locate(store)) as out:
        out.add_scada(table)


def add_record(store, hour, values, rate=1000.0):
    with StoreWriter(locate(store)) as out:
        out.add_records("currents", [START + pd.Timedelta(hours=hour)], {"ia": values[None]}, rate)


@pytest.mark.parametrize("seed", range(6))
def test_any_order_of_imports_gives_what_pandas_combines(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(writer, "SCADA_CHUNK_ROWS", (16, 16))
    monkeypatch.setattr(writer_spool, "MARK_BYTES", 100)
    monkeypatch.setattr(writer_merge, "MARK_BYTES", 100)
    monkeypatch.setattr(writer_merge, "MARKS_PER_WINDOW", 3)
    rng = np.random.default_rng(seed)
    given = []
    for _ in range(6):
        with StoreWriter(locate(tmp_path / "T.zarr")) as out:
            for _ in range(rng.integers(1, 4)):
                first = rng.integers(0, 100)
                steps = rng.integers(first, first + rng.integers(1, 40), 40)
                names = rng.choice(["power", "pitch", "other"], 2, replace=False)
                values = np.where(rng.random((40, 2)) < 0.2, np.nan, rng.random((40, 2)))
                given.append(pd.DataFrame(values, START + pd.to_timedelta(steps, "h"), names))
                out.add_scada(given[-1])
    expected = pd.concat(given).groupby(level=0).last()
    found = open_stream(tmp_path / "T.zarr", "scada").to_dataframe()
    np.testing.assert_array_equal(found.index, expected.index)
    np.testing.assert_array_equal(found[expected.columns], expected)


def test_only_changed_chunks_are_written(tmp_path):
    store = tmp_path / "T.zarr"
    add(store, scada(0, 20_000))
    before = snapshot(tmp_path)
    add(store, scada(0, 20_000))
    assert snapshot(tmp_path) == before
    add(store, scada(10_000, 3, value=-1.0))
    after = snapshot(tmp_path)
    assert [key for key in after if after[key] != before[key]] == ["T.zarr/scada/power/c/1"]
    add(store, scada(20_000, 144))
    changed = {key for key, file in snapshot(tmp_path).items() if file != after[key]}
    chunks = {key.removeprefix("T.zarr/scada/") for key in changed if "/c/" in key}
    assert "power/c/2" in chunks and all(key.endswith(("time/c/0", "/2")) for key in chunks)
    assert open_stream(store, "scada").power.attrs["units"] == "kW"


def test_records_of_different_lengths_are_padded_and_long_ones_split(tmp_path):
    store = tmp_path / "T.zarr"
    lengths = {2: 500, 0: 3001, 1: 80, 3: 20_000}
    for hour, length in lengths.items():
        add_record(store, hour, np.arange(length) + hour)
    found = open_stream(store, "currents")
    values = found.ia.values.ravel()
    expected = np.concatenate([np.arange(lengths[hour]) + hour for hour in range(4)])
    np.testing.assert_array_equal(values[~np.isnan(values)], expected)
    assert found.time.values[-1] == START + pd.Timedelta(hours=3, milliseconds=16_384)
    assert found.attrs["sample_rate_hz"] == 1000


def test_a_shorter_correction_replaces_the_whole_record(tmp_path):
    add_record(tmp_path / "T.zarr", 0, np.ones(100))
    add_record(tmp_path / "T.zarr", 0, np.full(60, 2.0))
    assert np.nansum(open_stream(tmp_path / "T.zarr", "currents").ia) == 120


def test_another_rate_is_refused(tmp_path):
    add_record(tmp_path / "T.zarr", 0, np.ones(100))
    with pytest.raises(InputError, match=r"960 Hz.*1000 Hz"):
        add_record(tmp_path / "T.zarr", 1, np.ones(100), rate=960)


def test_images_keep_their_nanoseconds_and_black_pixels(tmp_path):
    images = np.random.default_rng(0).integers(0, 256, (3, 8, 6, 3), dtype=np.uint8)
    images[1] = 0
    times = START + pd.to_timedelta([7, 3, 5], "ns")
    with StoreWriter(locate(tmp_path / "T.zarr")) as out:
        out.add_images(times, images)
    found = open_stream(tmp_path / "T.zarr", "images")
    np.testing.assert_array_equal(found.image, images[[1, 2, 0]])
    np.testing.assert_array_equal(found.time, times.sort_values())


@pytest.mark.filterwarnings("ignore:Consolidated")
@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_stream_from_xarray_is_refused_and_left_alone(tmp_path, zarr_format):
    theirs = xr.Dataset.from_dataframe(scada(0, 5).rename_axis("time"))
    theirs.to_zarr(tmp_path / "T.zarr", group="scada", zarr_format=zarr_format)
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match="another program wrote"):
        add(tmp_path / "T.zarr", scada(5, 5))
    assert snapshot(tmp_path) == before


@pytest.mark.filterwarnings("ignore:Consolidated", "ignore:Failed to open")
def test_a_new_stream_joins_a_store_from_xarray(tmp_path):
    theirs = xr.Dataset.from_dataframe(scada(0, 5).rename_axis("time"))
    theirs.to_zarr(tmp_path / "T.zarr", group="scada", consolidated=True)
    add_record(tmp_path / "T.zarr", 0, np.ones(100))
    assert xr.open_zarr(tmp_path / "T.zarr", group="currents", chunks=None).ia.sum() == 100
    xr.testing.assert_equal(open_stream(tmp_path / "T.zarr", "scada"), theirs)


def test_a_damaged_chunk_is_named_and_nothing_is_written(tmp_path):
    add(tmp_path / "T.zarr", scada(0, 10))
    chunk = tmp_path / "T.zarr/scada/power/c/0"
    chunk.write_bytes(chunk.read_bytes()[:-5])
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match="power/c/0: this chunk is damaged"):
        add(tmp_path / "T.zarr", scada(10, 10))
    assert snapshot(tmp_path) == before
