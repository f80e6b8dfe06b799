"""The simulator against circuit laws and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fleet_analytics.errors import InputError
from fleet_analytics.kernels.last_cycles import space_vector
from fleet_analytics.simulate import converter
from fleet_analytics.simulate.converter import Plant, Run, circuit
from fleet_analytics.simulate.training.converter import CLASSES

PLANT = Plant()
STEADY = Run(turbulence=0, seconds=0.4)


def solve(label="none", load=1.0, run=STEADY):
    faults = [] if label == "none" else label.split("+")
    return converter.solve(faults, np.random.default_rng(0), load, run)


def currents(log, side):
    return np.array([log[f"{side}_i{phase}"] for phase in "abc"])


def turning_hz(vector, rate_hz=converter.SAMPLE_RATE_HZ):
    turns = np.unwrap(np.angle(vector)) / (2 * np.pi)
    return np.polyfit(np.arange(len(turns)) / rate_hz, turns, 1)[0]


@pytest.mark.parametrize("label", CLASSES)
def test_currents_sum_to_zero_and_energy_is_conserved(label):
    """With magnets, all stored energy follows from the logged channels."""
    plant = Plant(magnets=True, stator_leakage_h=3e-3, rotor_leakage_h=0.0)
    log = solve(label, 0.7, Run(plant))
    gen, grid = currents(log, "gen"), currents(log, "grid")
    assert np.abs([gen.sum(axis=0), grid.sum(axis=0)]).max() < 1e-6
    inertia = plant.turbine_inertia_kg_m2 + plant.generator_inertia_kg_m2
    stored_j = 0.5 * (
        inertia * (log["speed"] * np.pi / 30) ** 2
        + plant.dc_link_f * log["dc_voltage"] ** 2
        + plant.stator_leakage_h * (gen**2).sum(axis=0)
        + plant.filter_h * (grid**2).sum(axis=0)
    )
    flows = np.array([log["wind_j"], -log["grid_j"], -log["heat_j"], -stored_j])
    assert np.ptp(flows.sum(axis=0)) < 0.005 * np.ptp(flows, axis=1).max()


@pytest.mark.parametrize("load", [0.2, 1.0])
def test_the_steady_state_is_that_of_the_equivalent_circuit(load):
    log = {name: values[1000:] for name, values in solve(load=load).items()}
    speed = PLANT.rated_speed_rad_s * load ** (1 / 3)
    rotor_h = PLANT.magnetising_h + PLANT.rotor_leakage_h
    coupling = PLANT.magnetising_h / rotor_h
    flux_a = PLANT.flux_wb / PLANT.magnetising_h
    torque_a = load * 15e3 / speed / (1.5 * PLANT.pole_pairs * coupling * PLANT.flux_wb)
    slip_rad_s = PLANT.rotor_ohm / rotor_h * torque_a / flux_a
    gen, grid = (space_vector(currents(log, side)) for side in ("gen", "grid"))
    assert np.abs(gen).mean() == pytest.approx(np.hypot(flux_a, torque_a), rel=0.01)
    assert 2 * np.pi * turning_hz(gen) == pytest.approx(2 * speed - slip_rad_s, rel=0.003)
    assert turning_hz(grid) == pytest.approx(50, abs=0.02)
    assert log["dc_voltage"].mean() == pytest.approx(700, abs=1)

    grid_a = np.abs(grid).mean()
    copper_w = 1.5 * (
        PLANT.stator_ohm * (flux_a**2 + torque_a**2)
        + PLANT.rotor_ohm * (coupling * torque_a) ** 2
        + PLANT.filter_ohm * grid_a**2
    )
    assert log["power"].mean() * 1e3 == pytest.approx(load * 15e3 - copper_w, rel=0.015)
    assert log["power"].mean() * 1e3 == pytest.approx(1.5 * PLANT.grid_peak_v * grid_a, rel=0.01)


def test_the_wind_pays_for_the_export_and_the_heat():
    log = solve()
    wind_j, grid_j, heat_j = (np.ptp(log[name][1000:]) for name in ("wind_j", "grid_j", "heat_j"))
    assert grid_j + heat_j == pytest.approx(wind_j, rel=0.01)


def test_switching_ripple_is_inverse_to_the_carrier_frequency():
    def ripple(carrier_hz):
        run = Run(Plant(carrier_hz=carrier_hz, dead_time_s=0.0), 0.04, 20 * carrier_hz, 0)
        spectrum = np.abs(np.fft.rfft(solve(run=run)["grid_ia"] * np.hanning(0.8 * carrier_hz)))
        return np.linalg.norm(spectrum[round(0.02 * carrier_hz) :]) / spectrum.max()

    assert ripple(4000.0) / ripple(8000.0) == pytest.approx(2, rel=0.05)


def test_an_open_switch_blocks_an_inverter_but_a_rectifier_keeps_its_diode():
    log = solve("gen_a_high_open+grid_b_low_open")
    assert log["grid_ib"].min() > -0.05 * log["grid_ib"].max()
    assert 0.1 < log["gen_ia"].max() / -log["gen_ia"].min() < 1


def test_a_bridge_with_every_switch_open_is_a_diode_rectifier():
    """No diode conducts until the EMF between lines passes the link's voltage."""
    label = "+".join(f"gen_{phase}_{rail}_open" for phase in "abc" for rail in ("high", "low"))
    for share, conducts in ((0.95, False), (1.1, True)):
        flux_wb = share * 700 / np.sqrt(3) / (2 * PLANT.rated_speed_rad_s)
        plant = Plant(magnets=True, rotor_leakage_h=0.0, flux_wb=flux_wb)
        log = solve(label, run=Run(plant, turbulence=0))
        assert (np.abs(log["gen_ia"][500:]).max() > 1e-6) == conducts


def test_three_shorted_switches_carry_the_short_circuit_current():
    plant = Plant(magnets=True, stator_leakage_h=3e-3, rotor_leakage_h=0.0)
    label = "+".join(f"gen_{phase}_low_short" for phase in "abc")
    log = solve(label, run=Run(plant, 0.4, turbulence=0))
    rad_s = 2 * log["speed"][-1] * np.pi / 30
    expected = rad_s * plant.flux_wb / np.hypot(plant.stator_ohm, rad_s * 3e-3)
    assert abs(space_vector(currents(log, "gen"))[-1]) == pytest.approx(expected, rel=0.01)


@given(st.lists(st.tuples(st.floats(-700, 700), st.floats(0, 700)), min_size=3, max_size=3))
def test_the_star_point_obeys_the_current_law(legs):
    floor, gap = np.array(legs).T.copy()
    volts = circuit.star_point(floor, floor + gap)
    assert abs((np.maximum(floor - volts, 0) + np.minimum(floor + gap - volts, 0)).sum()) < 1e-6


def test_gusts_move_the_shaft_torque():
    gusty = solve(run=Run(seconds=1, turbulence=0.2))
    assert np.ptp(gusty["speed"]) > 10 * np.ptp(solve()["speed"])


@pytest.mark.parametrize("label", ["gen_d_high_open", "gen_a_high_short+gen_a_low_short"])
def test_an_impossible_fault_is_refused(label):
    with pytest.raises(InputError, match="gen"):
        solve(label)
