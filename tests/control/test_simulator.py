"""The simulated NREL 5 MW against NREL's own runs, and against closed forms."""

import numpy as np
import pytest
from scipy import signal

from fleet_analytics.simulate import wind_turbine
from fleet_analytics.simulate.wind_turbine import FLOATING_GAINS, Plant
from fleet_analytics.simulate.wind_turbine_rotor import kaimal_spectrum, torque_coefficients
from tests.control import bench

# NREL's runs are of a floating turbine, with its softer pitch control and constant torque.
FLOATING = Plant(turbulence=0.15, constant_power=False, pitch_gains=FLOATING_GAINS)


@pytest.mark.parametrize("wind", [8, 12, 18])
def test_operating_points_match_nrel(public_data, wind):
    theirs, _ = bench.nrel_run(public_data, f"wind-{wind:02}")
    rng = np.random.default_rng(0)
    runs = [wind_turbine.record(wind, 600, rng, plant=FLOATING) for _ in range(6)]
    for name, tolerance in (("rotor_speed", 0.25), ("generator_torque", 1700), ("pitch_1", 0.7)):
        ours = np.mean([run[name].mean() for run in runs])
        assert ours == pytest.approx(theirs[name].mean(), abs=tolerance), name


def test_steady_state_matches_the_definition_of_the_turbine():
    """NREL/TP-500-38060: peak power coefficient 0.482, and the pitch of its table 7-1."""
    tip_speed = np.arange(65) * 0.25
    assert (torque_coefficients()[:, 0] * tip_speed).max() == pytest.approx(0.482, abs=0.02)
    state = wind_turbine.steady_state(np.array([14.0, 18.0, 25.0]))
    np.testing.assert_allclose(state["pitch"], [8.70, 14.92, 23.47], atol=0.6)
    np.testing.assert_allclose(state["power"], 5000, rtol=0.005)
    np.testing.assert_allclose(state["rotor_speed"], 12.1, rtol=0.002)


def test_the_kaimal_spectrum_has_unit_variance():
    frequency = np.geomspace(1e-7, 1e4, 20_000)
    assert np.trapezoid(kaimal_spectrum(frequency, 18), frequency) == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize("kind", ["pitch_air", "pitch_pump_wear", "pitch_leak"])
def test_a_faulty_actuator_matches_scipy(kind):
    rng = np.random.default_rng(1)
    run = wind_turbine.record(18, 60, rng, f"{kind}_2", plant=Plant(pitch_noise_deg=0))
    for name, actuator in (("pitch_1", "none"), ("pitch_2", kind)):
        expected = bench.through(actuator, run["pitch_demand"].astype(float), 80)
        assert np.abs(run[name] - expected)[400:].max() < 0.01


@pytest.mark.parametrize("constant_power", [False, True])
def test_the_law_above_rated_wind(constant_power):
    plant = Plant(constant_power=constant_power, torque_noise_n_m=0, rotor_speed_noise_rpm=0)
    run = wind_turbine.record(18, 600, np.random.default_rng(2), plant=plant)
    speed, torque = (
        signal.decimate(np.log(run[n]), 400, ftype="fir")[10:-10]
        for n in ("rotor_speed", "generator_torque")
    )
    assert np.polyfit(speed, torque, 1)[0] == pytest.approx(-constant_power, abs=0.1)


def test_an_unknown_fault_is_refused():
    with pytest.raises(ValueError, match="unknown fault 'pitch_leak_4'"):
        wind_turbine.record(18, 1, np.random.default_rng(0), "pitch_leak_4")
