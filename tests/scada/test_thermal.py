"""The normal-behaviour model, on a simulated heat balance of another form than its own."""

import numpy as np
import pandas as pd
import pytest

from fleet_analytics.detectors.protocol import Context
from fleet_analytics.detectors.thermal import DETECTOR
from tests.scada import plants
from tests.scada.plants import days, during, states, warmed, wind

FAULTY = {"warning", "alarm"}
GENERATOR = "generator_temperature"


def diagnose(scada, **options):
    return plants.diagnose(DETECTOR, scada, **options)


def producing(scada, first, stop=10_000):
    return during(scada, first, stop) & (scada["power"] > 50)


def test_a_healthy_turbine_is_ok_and_well_predicted():
    scada = warmed(wind(30))
    found = diagnose(scada)[producing(scada, 14)]
    assert states(found) == {"ok"}
    assert (found.filter(like="_residual").std() < 1.5).all()
    assert scada[GENERATOR].std() > 10


@pytest.mark.parametrize("part", ["generator", "gear_oil"])
@pytest.mark.parametrize(("kelvin", "state"), [(10, "warning"), (25, "alarm")])
def test_heat_is_named_sized_and_never_learned_away(part, kelvin, state):
    scada = warmed(wind(30))
    scada.loc[during(scada, 16), f"{part}_temperature"] += kelvin
    found = diagnose(scada)[producing(scada, 26)]
    assert set(found["fault"]) == {f"overheating_{part}"}
    assert (found["state"] == state).mean() > 0.95
    assert found[f"{part}_temperature_residual"].mean() == pytest.approx(kelvin, abs=0.7)


def test_the_residual_follows_a_failing_cooler():
    healthy = warmed(wind(30))
    scada = warmed(wind(30), cooling=np.interp(np.arange(30 * 144) / 144, [16, 30], [1, 0.5]))
    found = diagnose(scada)[producing(scada, 16)]
    true = (scada - healthy)[GENERATOR][found.index]
    assert (found[f"{GENERATOR}_residual"] - true).abs().quantile(0.95) < 2
    assert found["health"].resample("5D").mean().is_monotonic_decreasing
    assert states(found[true > 10]) == FAULTY


@pytest.mark.parametrize("reading", [205, 850, -273.2])
def test_an_impossible_reading_is_a_sensor_problem(reading):
    scada = warmed(wind(20))
    scada.loc[during(scada, 17), GENERATOR] = reading
    found = diagnose(scada)[during(scada, 17)]
    assert states(found) == {"unsure"}
    assert set(found["reason"]) == {f"sensor problem: {GENERATOR}"}


@pytest.mark.parametrize("channel", [GENERATOR, "ambient_temperature"])
def test_a_frozen_reading_is_a_sensor_problem(channel):
    scada = warmed(wind(22))
    scada.loc[during(scada, 17), channel] = scada[channel].iloc[17 * 144]
    found = diagnose(scada)
    assert states(found[producing(scada, 17.5)]) == {"unsure"}
    assert found["state"].isin(FAULTY).sum() < 18


def test_a_broken_sensor_does_not_hide_another_part():
    scada = warmed(wind(20))
    scada.loc[during(scada, 17), GENERATOR] = 205
    scada.loc[during(scada, 17), "gear_oil_temperature"] += 20
    assert set(diagnose(scada)["fault"][producing(scada, 17)]) == {"overheating_gear_oil"}


@pytest.mark.parametrize("reading", [40.0, np.nan, 205.0])
def test_a_regulated_empty_or_dead_channel_leaves_the_others_judged(reading):
    scada = warmed(wind(20)).assign(coolant_temperature=reading)
    assert states(diagnose(scada)[producing(scada, 14)]) == {"ok"}


@pytest.mark.parametrize("change", [25, -25])
def test_another_season_is_idle_and_never_hot(change):
    season = np.interp(np.arange(50 * 144) / 144, [14, 45], [10, 10 + change])
    scada = warmed(wind(50, ambient=season))
    found = diagnose(scada)
    assert not states(found) & FAULTY
    assert states(found[producing(scada, 14, 17)]) == {"ok"}
    assert set(found["reason"][producing(scada, 45)]) == {"ambient outside the learned range"}


def test_a_load_never_seen_warns_for_an_hour_at_most():
    scada = warmed(wind(24, mean=np.where(np.arange(24 * 144) < 14 * 144, 5, 15)))
    found = diagnose(scada)
    assert found["state"].isin(FAULTY).sum() <= 6
    assert states(found[during(scada, 15)]) == {"idle"}


def test_heat_stored_during_a_gap_is_no_fault():
    mean = np.where(np.arange(20 * 144) // 144 == 17, 17, 8)
    scada = warmed(wind(20, mean=mean))
    assert not states(diagnose(scada[~during(scada, 17, 18)])) & FAULTY


def test_too_short_a_reference_teaches_nothing():
    assert states(diagnose(warmed(wind(3)), reference_days=0.3)) == {"learning"}


def test_a_verdict_needs_only_the_look_back():
    scada = warmed(wind(22))
    scada.loc[during(scada, 17.7, 18.6), "ambient_temperature"] = 8
    method, context = DETECTOR.method(), Context(DETECTOR.settings())
    measures = method.measure(scada, context)
    baseline = method.fit(days(0, 14).rows(measures), context)
    period = days(19, 20)
    window = measures.loc[period.start - method.lookback : period.end]
    whole, part = (period.rows(method.judge(t, baseline, context)) for t in (measures, window))
    pd.testing.assert_frame_equal(whole, part)
