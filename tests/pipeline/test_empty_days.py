"""Days whose samples are all missing read `no_data`, wherever in the stream they lie."""

import numpy as np
import pandas as pd
import xarray as xr

from fleet_analytics import Fleet
from fleet_analytics.results.store import ResultStore
from fleet_analytics.site import Site
from tests.fleets import day, put, scada

DAYS = [0, 70, 140]  # each in its own chunk of the results


def test_the_results_span_them_while_data_comes_and_goes(tmp_path):
    for present in ([], [70], [0, 70, 140], [70], [140], []):
        parts = [scada([number]) * (1 if number in present else np.nan) for number in DAYS]
        put(tmp_path, "T01", "scada", xr.concat(parts, "time"), rows=144)
        fleet = Fleet(tmp_path)
        assert fleet.run(workers=0).ok

        found = xr.open_zarr(tmp_path / "results/T01.zarr", group="performance").load()
        assert (found.time[0], found.sizes["time"]) == (day(0), 141 * 144)
        states = np.array(found.state.flag_meanings.split())[found.state.to_numpy()]
        assert sorted(set(np.flatnonzero(states != "no_data") // 144)) == present
        assert len(fleet.export()) == 144 * len(present)

        known = ResultStore(Site.open(tmp_path).results("T01")).describe("performance")
        if present:
            last = day(present[-1] + 1) - pd.Timedelta(minutes=10)
            assert (known.first, known.last) == (day(present[0]), last)
        else:
            assert known is None
