"""`stator` sees an open switch as unbalance, and must not send a boat to tighten a connection."""

import numpy as np
import pandas as pd
import pytest

from fleet_analytics.nameplate import Nameplate
from tests.converter import cases
from tests.converter.plants import sensed, sinusoids
from tests.stator import bench

# So resistive a stator that the ohms implied are always plausible for a connection.
NAMEPLATE = Nameplate(flux_linkage_wb=0.9, stator_resistance_ohm=3)


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("plant", ["15 kW plant", "independent, hysteresis"])
def test_an_open_switch_is_not_called_a_connection(plant, late):
    rng = np.random.default_rng(0)
    sound = (sensed(sinusoids(50, 5000, 1000, angle), rng, 0.01, 0, 0) for angle in range(24))
    records = cases.draw(cases.PLANTS[plant], cases.OPEN_SETS[:21], 21, 15, late=late)
    measures = pd.concat(
        bench.measure([{n[4:]: v for n, v in channels.items() if n[:4] == "gen_"}], rate_hz)
        for _, channels, rate_hz in records
    ).reset_index(drop=True)
    faults = bench.judge(bench.measure(sound, 5000), measures, NAMEPLATE)["fault"]
    assert not faults.str.startswith(("high_resistance", "current_sensor")).any()
    assert "unbalance" in set(faults)
