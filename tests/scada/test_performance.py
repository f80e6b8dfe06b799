"""The power curve, on simulated turbines whose true curve and losses are known."""

import numpy as np
import pandas as pd
import pytest

from fleet_analytics.detectors.performance import DETECTOR
from fleet_analytics.detectors.protocol import Context
from fleet_analytics.kernels.power_curve import air_density
from tests.scada import plants
from tests.scada.plants import RATED_KW, days, during, states, tide, wind, wind_power

FAULTY = {"warning", "alarm"}


def diagnose(scada, **options):
    return plants.diagnose(DETECTOR, scada, **options)


def test_air_density_is_that_of_the_standard_atmosphere():
    assert air_density(np.array(15.0), np.array(1013.25)) == pytest.approx(1.225, abs=1e-3)


def test_a_healthy_turbine_is_ok_on_its_true_curve():
    scada = wind(30)
    found = diagnose(scada)
    assert states(found) == {"ok", "idle"}
    assert (found["state"][scada["power"] > 0] == "ok").mean() > 0.97
    true = wind_power(scada["flow_speed"], scada["ambient_temperature"])
    steep = (true > 200) & (true < 1700)
    np.testing.assert_allclose(found["expected_power_kw"][steep], true[steep], rtol=0.03)
    assert found["lost_energy_kwh"].sum() == 0


@pytest.mark.parametrize("plant", [wind, tide])
@pytest.mark.parametrize(("loss", "state"), [(0.12, "warning"), (0.35, "alarm")])
def test_a_loss_is_graded_and_its_energy_counted(plant, loss, state):
    scada = plant(24)
    later = during(scada, 18)
    lost_kwh = loss * scada["power"][later].sum() / 6
    scada.loc[later, "power"] *= 1 - loss
    found = diagnose(scada)[later]
    judged = found[found["health"].notna()]
    assert ((judged["state"] == state) & (judged["fault"] == "underperformance")).mean() > 0.85
    assert found["lost_energy_kwh"].sum() == pytest.approx(lost_kwh, rel=0.08)


def test_a_stop_loses_what_the_wind_offered_and_a_calm_is_idle():
    scada = wind(24)
    stop = during(scada, 18, 21)
    offered = scada["power"][stop]
    scada.loc[stop, ["power", "pitch"]] = -4, 90
    found = diagnose(scada)[stop]
    assert set(found["fault"][offered > 150]) == {"stopped"}
    assert states(found[found["flow_speed_m_s"] < 3.3]) == {"idle"}
    assert found["lost_energy_kwh"].sum() == pytest.approx(offered.sum() / 6, rel=0.02)


def test_a_noisy_meter_does_not_turn_a_stop_into_underperformance():
    scada = wind(24)
    stop = during(scada, 18, 21)
    offered = scada["power"][stop]
    scada.loc[stop, "power"] = 0
    scada["power"] += np.random.default_rng(0).normal(0, 0.007 * RATED_KW, len(scada))
    faults = diagnose(scada)["fault"][stop][offered > 300]
    assert (faults == "stopped").mean() > 0.98


def test_a_planned_stop_is_no_fault_and_loses_nothing():
    scada = wind(20)
    scada.loc[during(scada, 16, 18), "power"] = 0
    found = diagnose(scada, planned=[days(16, 18)])
    assert not states(found) & FAULTY
    assert found["lost_energy_kwh"].sum() == 0


@pytest.mark.parametrize(("celsius", "hpa"), [(40, 1013), (10, 900)])
def test_thin_air_is_no_loss(celsius, hpa):
    thin = np.arange(24 * 144) >= 16 * 144
    scada = wind(24, ambient=np.where(thin, celsius, 5), pressure=np.where(thin, hpa, 1013))
    assert not states(diagnose(scada)) & FAULTY
    assert "warning" in states(diagnose(scada[["power", "flow_speed"]]))


@pytest.mark.parametrize("signed", [False, True])
def test_flood_and_ebb_have_their_own_curves(signed):
    scada = tide(30)
    flood = np.cos(np.radians(scada["flow_direction"])) > 0
    if signed:
        scada = scada.assign(flow_speed=scada["flow_speed"] * (2 * flood - 1)).iloc[:, :2]
    found = diagnose(scada, reference_days=15)
    assert states(found) == {"ok", "idle"}
    speed = scada["flow_speed"].abs()
    ratio = (found["expected_power_kw"] / speed**3)[speed.between(1.2, 2.3)]
    assert ratio[flood].median() == pytest.approx(60, rel=0.02)
    assert ratio[~flood].median() == pytest.approx(48, rel=0.02)


def held_to(limit_kw, first, stop, shown_by):
    scada = wind(24)
    held = during(scada, first, stop) & (scada["power"] > limit_kw)
    given_up = (scada["power"] - limit_kw)[held]
    scada.loc[held, "power"] = limit_kw * np.random.default_rng(0).normal(1, 0.003, held.sum())
    scada.loc[held, "pitch"] += 12 * np.sqrt(given_up / 1000)
    scada["power_setpoint"] = np.where(during(scada, first, stop), limit_kw, RATED_KW)
    return scada[["power", "flow_speed", "ambient_temperature", *shown_by]], given_up.sum() / 6


@pytest.mark.parametrize("shown_by", ["power_setpoint", "pitch"])
def test_curtailment_is_told_from_a_fault(shown_by):
    scada, given_up_kwh = held_to(700, 17, 22, [shown_by])
    found = diagnose(scada)
    assert found["state"].isin(FAULTY).sum() <= 3
    assert found["curtailed_energy_kwh"].sum() == pytest.approx(given_up_kwh, rel=0.05)


def test_a_derate_that_nothing_explains_is_a_fault():
    scada, given_up_kwh = held_to(700, 17, 22, [])
    assert diagnose(scada)["lost_energy_kwh"].sum() == pytest.approx(given_up_kwh, rel=0.1)


def test_pitching_out_under_an_open_set_point_is_a_fault():
    scada, given_up_kwh = held_to(700, 17, 22, ["pitch"])
    found = diagnose(scada.assign(power_setpoint=RATED_KW))
    assert found["lost_energy_kwh"].sum() == pytest.approx(given_up_kwh, rel=0.1)


def test_a_stop_on_command_is_curtailment():
    scada, _ = held_to(0, 17, 19, ["power_setpoint"])
    assert not states(diagnose(scada)) & FAULTY


@pytest.mark.parametrize("shown_by", [["power_setpoint"], ["pitch"], []])
def test_stops_curtailment_and_a_spike_in_the_reference_leave_the_curve_alone(shown_by):
    scada, _ = held_to(700, 7, 11, shown_by)
    scada.loc[during(scada, 1, 5), "power"] = 0
    scada.iloc[900, 0] = 60_000
    found = diagnose(scada)[during(scada, 14)]
    assert not states(found) & FAULTY
    assert abs(found["power_deficit_percent"].mean()) < 1
    assert found["power_deficit_percent"].quantile(0.01) > -12


def test_wind_beyond_the_learned_range_gets_no_invented_answer():
    scada = wind(24, mean=np.where(np.arange(24 * 144) < 14 * 144, 3, 9))
    beyond = scada["flow_speed"] > scada["flow_speed"][during(scada, 0, 14)].max() + 0.5
    found = diagnose(scada)[beyond]
    assert len(found) > 100
    assert states(found) == {"idle"}
    assert found["expected_power_kw"].isna().all()


def test_a_storm_stop_is_no_fault():
    scada = wind(20)
    storm = during(scada, 17, 18)
    scada.loc[storm, "flow_speed"], scada.loc[storm, "power"] = np.linspace(25, 31, 144), 0
    assert states(diagnose(scada)[storm]) == {"idle"}


@pytest.mark.parametrize(
    ("channel", "value"),
    [("flow_speed", 9.0), ("flow_speed", 0.0), ("flow_speed", -9999), ("power", np.nan)],
)
def test_a_failed_sensor_is_unsure(channel, value):
    scada = wind(20)
    producing = scada["power"] > 500
    scada.loc[during(scada, 17), channel] = value
    assert states(diagnose(scada)[during(scada, 17.1) & producing]) == {"unsure"}


@pytest.mark.parametrize("power", [0.0, np.nan])
def test_a_reference_without_production_teaches_nothing(power):
    scada = wind(20)
    scada.loc[during(scada, 0, 14), "power"] = power
    assert states(diagnose(scada)) == {"learning"}


def test_a_verdict_needs_only_the_look_back():
    scada = wind(20)
    scada.loc[during(scada, 17), "power"] *= 0.9
    method, context = DETECTOR.method(), Context(DETECTOR.settings())
    measures = method.measure(scada, context)
    baseline = method.fit(days(0, 14).rows(measures), context)
    period = days(17.1, 18)
    window = measures.loc[period.start - method.lookback : period.end]
    whole, part = (period.rows(method.judge(t, baseline, context)) for t in (measures, window))
    pd.testing.assert_frame_equal(whole, part)
