"""From a store that plain xarray wrote to the export, with no nameplate."""

import numpy as np
import pytest

from fleet_analytics import Fleet
from fleet_analytics.simulate import wind_turbine
from tests.control import bench


def test_the_default_method_through_a_fleet(tmp_path):
    rng = np.random.default_rng(0)
    faults = ["none"] * 26 + ["pitch_leak_2", "pitch_sensor_stuck_3", "torque_offset"]
    records = [bench.logged(wind_turbine.record(18, 600, rng, fault), 8) for fault in faults]
    reference = {"from": "2025-01-01", "to": "2025-01-01T04:00"}
    bench.write_fleet(tmp_path, records, 10, reference=reference)
    fleet = Fleet(tmp_path)
    assert fleet.run(workers=0).failed == 0
    table = fleet.export(detectors="control")
    assert list(table["fault"]) == faults
    assert set(table["state"][:26]) == {"ok"}
    assert table["pitch_lag_2_s"].iloc[26] == pytest.approx(0.40, abs=0.015)
    assert table["stuck_at_deg"].iloc[27] == pytest.approx(10)
