"""The tidal plant against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from fleet_analytics.simulate import tidal
from fleet_analytics.simulate.sea import CALM, Sea, Tide

MACHINES = [(tidal.FLUME, 1.0), (tidal.DIRECT_DRIVE, 2.2), (tidal.GEARED, -2.2)]
RATE_HZ = 1000


def calm_run(machine, flow, condition=tidal.HEALTHY):
    seconds = 20 * 60 / machine.rated_rpm
    return tidal.run(machine, flow, seconds, RATE_HZ, np.random.default_rng(0), condition, CALM)


@pytest.mark.parametrize(("machine", "flow"), MACHINES)
def test_the_water_s_power_ends_up_as_heat_in_the_circuit(machine, flow):
    currents, speed = calm_run(machine, flow)
    point = tidal.operating_point(machine, flow)
    cp = machine.best_cp * (0.95 if flow < 0 else 1)
    water_w = 0.5 * 1025 * np.pi * machine.radius_m**2 * abs(flow) ** 3 * cp
    squares = np.square(currents, dtype=float).sum(axis=0).mean()
    assert squares * (point.load_ohm + machine.resistance_ohm) == pytest.approx(water_w, rel=0.005)
    assert squares * point.load_ohm / 1000 == pytest.approx(point.power_kw, rel=0.005)
    rpm = machine.rated_rpm * abs(flow) / machine.rated_flow_m_s
    assert speed.mean() / tidal.RPM == pytest.approx(rpm, rel=0.005)


@pytest.mark.parametrize("earthed", [False, True])
@pytest.mark.parametrize("shares", [(0, 0.1, 0.03), (1e8, 0, 0)])
@pytest.mark.parametrize(("machine", "flow"), MACHINES[:2])
def test_amplitudes_follow_millman_s_theorem(machine, flow, shares, earthed):
    machine = replace(machine, earthed=earthed)
    load = tidal.operating_point(machine, flow).load_ohm
    added = load * np.array(shares)
    currents, speed = calm_run(machine, flow, tidal.Condition(added_ohm=tuple(added)))
    omega = machine.cycles_per_turn * speed.mean(dtype=float)
    emf = omega * machine.flux_linkage_wb * np.exp(-2j * np.pi * np.arange(3) / 3)
    admittance = 1 / (machine.resistance_ohm + load + added + 1j * omega * machine.inductance_h)
    star = 0 if earthed else (emf * admittance).sum() / admittance.sum()
    expected = np.abs((emf - star) * admittance)
    measured = np.sqrt(2 * np.square(currents, dtype=float).mean(axis=1))
    np.testing.assert_allclose(measured, expected, atol=0.003 * expected.max())


@pytest.mark.parametrize(("machine", "flow"), MACHINES)
def test_a_blade_mass_ripples_the_speed_as_a_damped_flywheel_would(machine, flow):
    mass = tidal.mass_for_ripple(machine, flow, 0.005)
    speed = calm_run(machine, flow, tidal.Condition(blade_mass_kg=mass)).speed_rad_s.astype(float)
    angle = np.cumsum(speed) / RATE_HZ
    line = np.average((speed - speed.mean()) * np.exp(-1j * angle), weights=np.hanning(len(speed)))
    assert 2 * abs(line) / speed.mean() == pytest.approx(0.005, rel=0.03)


def test_swell_has_its_size_and_period():
    sea = Sea(swell=0.1, swell_period_s=8, turbulence=0)
    flow = sea.fluctuation(30_000, 5, np.random.default_rng(1))
    peak_hz = np.fft.rfftfreq(len(flow), 1 / 5)[np.abs(np.fft.rfft(flow)).argmax()]
    assert flow.std() == pytest.approx(0.1, rel=0.05)
    assert 1 / peak_hz == pytest.approx(8, rel=0.08)


def test_the_tide_turns_four_times_a_lunar_day_and_has_neaps():
    flow = Tide().flow_m_s(np.arange(0, 24.84 * 14, 0.1))
    assert np.count_nonzero(np.diff(flow > 0)) == 4 * 14
    assert flow[:130].max() == pytest.approx(2.35 + 0.45)
    assert flow[1710:1840].max() == pytest.approx(2.35 - 0.45, rel=0.01)


def test_a_parked_rotor_gives_no_current():
    record = tidal.record(tidal.DIRECT_DRIVE, 0.2, 1, RATE_HZ, np.random.default_rng(0))
    assert not np.any(list(record.values()))
