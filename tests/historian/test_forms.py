"""Every form of store gives the samples that were put in."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st

from fleet_analytics.errors import InputError
from fleet_analytics.historian.reader import open_stream
from fleet_analytics.storage import locate
from fleet_analytics.timegrid import SLOT, Period
from tests.fleets import RATE_HZ, START, currents, day, put, scada

DATA = currents(range(2), every="3h", samples=250)
PHASES = ("ia", "ib", "ic")


def each(**encoding):
    return {"encoding": dict.fromkeys(PHASES, encoding)}


def as_series(data):
    offsets = pd.to_timedelta(np.arange(data.sizes["sample"]), "ms").to_numpy()
    times = (data.time.to_numpy()[:, None] + offsets).ravel()
    return xr.Dataset({n: ("time", data[n].to_numpy().ravel()) for n in PHASES}, {"time": times})


def in_milliamperes(data):
    return data.assign({name: (data[name] * 1000).assign_attrs(units="mA") for name in PHASES})


SCALED = {"dtype": "int16", "scale_factor": 0.001, "_FillValue": -32768}
FORMS = {
    "plain": (DATA, {}),
    "format 2": (DATA, {"zarr_format": 2}),
    "not consolidated": (DATA, {"consolidated": False}),
    "sharded": (DATA, each(chunks=(2, 125), shards=(8, 250))),
    "chunks cut records": (DATA, each(chunks=(3, 77))),
    "one chunk": (DATA, each(chunks=(16, 250))),
    "float32": (DATA, each(dtype="float32")),
    "scaled": (DATA, each(**SCALED)),
    "scaled, format 2": (DATA, each(**SCALED) | {"zarr_format": 2}),
    "scaled with offset": (
        DATA,
        each(dtype="uint16", scale_factor=0.001, add_offset=-9.0, _FillValue=0),
    ),
    "milliamperes": (in_milliamperes(DATA), {}),
    "sample first": (DATA.transpose(), each(chunks=(100, 5))),
    "unsorted": (DATA.isel(time=np.random.default_rng(0).permutation(16)), {}),
    "duplicated": (DATA.isel(time=[*range(16), 3, 4]), {}),
    "tiny time chunks": (DATA, {"encoding": {"time": {"chunks": (1,)}}}),
    "float days": (DATA, {"encoding": {"time": {"units": "days since 1970-01-01", "dtype": "f8"}}}),
    "series": (as_series(DATA).assign_attrs(sample_rate_hz=RATE_HZ), each(chunks=(333,))),
    "series without a rate": (as_series(DATA), each(chunks=(999,))),
}


def read(store, renames=None):
    stream = open_stream(locate(store), "currents", renames)
    return [segment for slot in stream.slots() for segment in slot.segments]


def assert_same(segments, data):
    assert [segment.start for segment in segments] == list(data.indexes["time"])
    assert {segment.sample_rate_hz for segment in segments} == {RATE_HZ}
    for name in PHASES:
        found = [segment.channels[name].values(np.float64) for segment in segments]
        np.testing.assert_allclose(found, data[name], atol=2e-6)


@pytest.mark.parametrize("form", FORMS)
def test_form(tmp_path, form):
    data, options = FORMS[form]
    assert_same(read(put(tmp_path, "T", "currents", data, **{"encoding": {}} | options)), DATA)


def test_renamed_channels_in_groups_of_their_own(tmp_path):
    store = put(tmp_path, "T", "currents", DATA[["ia"]].rename(ia="IL1"))
    put(tmp_path, "T", "panel/left", DATA[["ib", "ic"]].rename(ib="IL2", ic="IL3"))
    renames = {"ia": "IL1", "ib": "panel/left/IL2", "ic": "/panel/left/IL3"}
    assert_same(read(store, renames), DATA)
    with pytest.raises(InputError, match=r"no array 'IL9'.*fleet\.yaml"):
        read(store, {"ia": "IL9"})


def test_stale_consolidated_metadata_is_not_believed(tmp_path):
    store = put(tmp_path, "T", "currents", DATA.isel(time=slice(8)), rows=8)
    stale = (store / "zarr.json").read_bytes()
    put(tmp_path, "T", "currents", DATA.isel(time=slice(8, None)), append=True)
    (store / "zarr.json").write_bytes(stale)
    assert xr.open_zarr(store, group="currents").sizes["time"] == 8
    assert_same(read(store), DATA)


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_an_unwritten_chunk_of_integers_is_missing_and_not_zero(tmp_path, zarr_format):
    encoding = each(dtype="int16", scale_factor=0.001, chunks=(8, 250))
    store = put(tmp_path, "T", "currents", DATA, zarr_format=zarr_format, **encoding)
    (store / "currents/ib" / ("c/1/0" if zarr_format == 3 else "1.0")).unlink()
    assert [len(segment.channels) for segment in read(store)] == [3] * 8 + [2] * 8


def test_a_channel_shorter_than_the_others(tmp_path):
    store = put(tmp_path, "T", "currents", DATA)
    zarr.open_array(store / "currents/ic").resize((13, 250))
    assert [len(segment.channels) for segment in read(store)] == [3] * 13 + [2] * 3


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(
    st.integers(0, 1199),
    st.sampled_from([1.0, 2.5, 0.96]),
    st.integers(1, 1500),
    st.integers(0, 2),
    st.integers(1, 1500),
)
def test_slots_share_out_every_sample_once(tmp_path_factory, lead_s, rate, length, gap, chunk):
    """Records that span slots and midnight: each sample lands in the slot of its own time."""
    starts_s = -lead_s + np.arange(4) * (length / rate + gap * 100)
    values = np.arange(4.0 * length).reshape(4, length)
    times = START + pd.to_timedelta(starts_s, "s").round("us")
    data = xr.Dataset(
        {"ia": (("time", "sample"), values)}, {"time": times}, {"sample_rate_hz": rate}
    )
    encoding = {"ia": {"chunks": (3, max(chunk, length // 4))}}
    store = put(tmp_path_factory.mktemp("fleet"), "T", "currents", data, encoding=encoding)
    stream, found = open_stream(locate(store), "currents"), {}
    for period in (Period(day(-1), day(0)), Period(day(0), day(1))):
        for slot in stream.slots(period):
            found[slot.start] = [v for s in slot.segments for v in s.channels["ia"].values()]
    seconds = (starts_s[:, None] + np.arange(length) / rate).ravel()
    slots = START + SLOT * np.floor((seconds + 1e-5) / 600).astype(int)
    assert found == pd.Series(values.ravel()).groupby(slots).agg(list).to_dict()


def test_fast_scada_is_averaged_in_our_units_and_bearings_on_the_circle(tmp_path):
    times = pd.date_range(START, periods=4, freq="5min")
    data = xr.Dataset(
        {
            "power": ("time", [1e6, 2e6, np.nan, 4e6], {"units": "W"}),
            "oil_temperature": ("time", [273.15, 293.15, 300.15, 300.15], {"units": "K"}),
            "flow_direction": ("time", [359.0, 1.0, 80.0, 100.0]),
        },
        {"time": times},
    )
    means = open_stream(locate(put(tmp_path, "T", "scada", data)), "scada").scada()
    assert list(means.index) == list(times[::2])
    np.testing.assert_allclose(means[list(data)], [[1500, 10, 0], [4000, 27, 90]], atol=1e-6)


def test_bad_stores_are_refused_with_their_place(tmp_path):
    def refused(data, stream, cause):
        with pytest.raises(InputError, match=rf"T\.zarr/{stream}.*{cause}"):
            open_stream(locate(put(tmp_path, "T", stream, data)), stream)

    refused(DATA.drop_attrs(), "currents", "sample_rate_hz")
    refused(DATA.assign_attrs(sample_rate_hz="fast"), "currents", "not a number")
    refused(DATA.assign(ia=DATA.ia.assign_attrs(units="V")), "currents", "cannot be converted")
    refused(scada([0]).expand_dims(x=2, axis=1), "scada", "dimensions")


def test_pickled_chunks_are_never_decoded(tmp_path):
    store = put(tmp_path, "T", "currents", DATA, zarr_format=2)
    file = store / "currents/ia/.zarray"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"filters": [{"id": "pickle"}]}))
    with pytest.raises(InputError, match="pickled"):
        read(store)
