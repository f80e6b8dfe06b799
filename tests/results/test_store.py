import json
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from fleet_analytics.detectors.protocol import Advice, Detector, Measure, ScadaMethod
from fleet_analytics.detectors.verdicts import verdicts
from fleet_analytics.errors import InputError
from fleet_analytics.results.ledger import LEDGER, DamagedResults
from fleet_analytics.results.store import ResultStore
from fleet_analytics.results.writer import ResultWriter
from fleet_analytics.storage import locate
from fleet_analytics.timegrid import Period, day_start


class Gauge(ScadaMethod):
    name = "gauge"
    channels = ("power",)
    measures = {"level": Measure("m", "Level"), "mood": Measure(None, "Mood")}
    measure = judge = None


DETECTOR = Detector("tank", "Tank", "scada", [Gauge()], ["leak"], lambda fault: Advice("", ""))
FIRST_DAY = 20_000


def day_rows(day, fault="leak", health=50.0):
    index = pd.date_range(day_start(FIRST_DAY + day), periods=3, freq="5h", name="time")
    return verdicts(index, health, fault).assign(level=day + np.arange(3) / 4, mood=f"m {day % 3}")


def put(path, *tables):
    store = ResultStore(locate(path))
    store.put(DETECTOR, Gauge(), pd.concat(tables))
    return store


def opened(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return xr.open_zarr(path, group="tank", chunks=None, **options).load()


@pytest.mark.parametrize("consolidated", [None, False])
def test_plain_xarray_shows_flags_units_and_gaps(tmp_path, consolidated):
    store = put(tmp_path, day_rows(0), day_rows(100, "two words"))
    data = opened(tmp_path, consolidated=consolidated)
    assert data.sizes["time"] == 101 * 144
    assert data.time[0] == np.datetime64("2024-10-04")
    states = data.state.attrs["flag_meanings"].split()
    assert [states[code] for code in data.state.values[[0, 1, 30]]] == [
        "warning",
        "no_data",
        "warning",
    ]
    assert data.fault.attrs["flag_meanings"] == "none leak two_words"
    assert data.level.attrs["units"] == "m"
    assert data.level.values[100 * 144 + 30] == 100.25
    assert np.isnan(data.health.values[1])
    xr.testing.assert_equal(data, store.dataset("tank"))
    assert list(store.read("tank")["fault"]) == ["leak"] * 3 + ["two words"] * 3


@given(
    st.lists(
        st.tuples(st.integers(0, 200), st.sampled_from(["leak", "a", "z", None])),
        min_size=1,
        max_size=6,
    )
)
def test_any_order_of_commits_gives_the_same_files(tmp_path_factory, steps):
    stepwise, at_once = tmp_path_factory.mktemp("a"), tmp_path_factory.mktemp("b")
    final = {}
    for day, fault in steps:
        if fault is None:
            final.pop(day, None)
            ResultWriter(locate(stepwise), DETECTOR).commit(Gauge(), None, {FIRST_DAY + day: None})
        else:
            final[day] = day_rows(day, fault)
            put(stepwise, final[day])
    if not final:
        assert ResultStore(locate(stepwise)).read("tank").empty
        return
    store = put(at_once, *(final[day] for day in sorted(final)))
    assert files_of(stepwise) == files_of(at_once)
    described = ResultStore(locate(stepwise)).describe("tank")
    assert [described.first, described.last] == list(store.read("tank").index[[0, -1]])


def files_of(folder):
    files = (file for file in folder.rglob("*") if file.is_file() and file.name != "ledger.json")
    return {file.relative_to(folder): file.read_bytes() for file in files}


def test_a_period_and_patterns_choose_rows_and_columns(tmp_path):
    store = put(tmp_path, day_rows(0), day_rows(70))
    table = store.read("tank", Period.between("2024-12-13T05:00", None), ["le*", "absent"])
    assert table.to_dict("list") == {"level": [70.25, 70.5]}


@pytest.mark.parametrize("damage", [lambda f: f.write_bytes(b"x"), lambda f: f.unlink()])
def test_a_damaged_or_lost_chunk_is_named(tmp_path, damage):
    store = put(tmp_path, day_rows(0))
    damage(tmp_path / "tank/health/c/0")
    with pytest.raises(DamagedResults, match="health/c/0"):
        store.read("tank")


def test_results_of_a_newer_release_are_refused(tmp_path):
    store = put(tmp_path, day_rows(0))
    (tmp_path / "tank" / LEDGER).write_text(json.dumps({"format_version": 2, "days": "other"}))
    with pytest.raises(InputError, match="newer release"):
        store.read("tank")
