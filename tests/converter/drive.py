"""An induction machine under speed control, which shares nothing with the product's simulator.

Its shaft is light, so a fault shakes the speed and the speed loop answers. Quantities are per unit.
"""

import numpy as np
from numba import njit

BASE_RAD_S = 2 * np.pi * 50
STEPS_PER_CARRIER = 50
DC_LINK = 2.2


@njit(cache=True)
def _run(broken, start, dt, dead, speeds, torques, inertia_s, leakage, bandwidth, voltage_fed):
    stator_r, rotor_r, magnetising, flux_wanted = 0.05, 0.035, 1.8, 0.85
    axes = np.exp(-2j * np.pi / 3 * np.arange(3))
    log = np.zeros((3, len(speeds)))
    speed, held, angle, flux, integral = speeds[0], torques[0], 0.0, flux_wanted + 0j, 0j
    vector = flux_wanted / magnetising + 1j * held / flux_wanted
    now, demand, legs = (vector * axes).real, np.zeros(3), np.zeros(3)
    gate, since = np.zeros(3, np.bool_), np.zeros(3)
    for step in range(len(speeds)):
        vector = 2 / 3 * (now * axes.conjugate()).sum()
        if step % STEPS_PER_CARRIER == 0:
            period, lag = STEPS_PER_CARRIER * dt, speeds[step] - speed
            held = min(max(held + 100 * inertia_s * lag * period, -1.3), 1.3)
            torque = min(max(held + 25 * inertia_s * lag, -1.3), 1.3)
            wanted = flux_wanted / magnetising + 1j * torque / flux_wanted
            turning = speed + rotor_r * wanted.imag / flux_wanted
            error = 0j if voltage_fed else wanted - vector * np.exp(-1j * angle)
            integral += bandwidth * (stator_r + rotor_r) * error * period
            integral /= max(abs(integral) / 0.5, 1)
            volts = (stator_r + 1j * turning * leakage) * wanted + 1j * turning * flux_wanted
            volts += bandwidth / BASE_RAD_S * leakage * error + integral
            demand[:] = (volts * np.exp(1j * angle) * axes).real / DC_LINK
            demand -= (demand.max() + demand.min()) / 2
            angle += turning * BASE_RAD_S * period
        triangle = abs(2 * (step % STEPS_PER_CARRIER + 0.5) / STEPS_PER_CARRIER - 1) - 0.5
        for k in range(3):
            since[k] = since[k] + 1 if gate[k] == (demand[k] > triangle) else 0
            gate[k] = demand[k] > triangle
            off = since[k] < dead or (step >= start and broken[k, 0 if gate[k] else 1] == 1)
            legs[k] = DC_LINK * (now[k] < 0 if off else gate[k])
            if step >= start and broken[k].max() == 2:
                legs[k] = DC_LINK * (broken[k, 0] == 2)
        emf = rotor_r * vector - (rotor_r / magnetising - 1j * speed) * flux
        star = (legs[0] + legs[1] + legs[2]) / 3
        for k in range(3):
            across = legs[k] - star - (emf * axes[k]).real - stator_r * now[k]
            now[k] += across / leakage * BASE_RAD_S * dt
            log[k, step] = now[k]
        speed += ((flux.conjugate() * vector).imag - torques[step]) / inertia_s * dt
        flux += emf * BASE_RAD_S * dt
    return log


def driven(faults, rng, generating, faulty_cycles=6.0, voltage_fed=False):
    """Currents and their sample rate. A healthy record holds a step in speed or load."""
    speed, torque = rng.uniform(0.3, 1), rng.uniform(0.1, 0.8) * (-1 if generating else 1)
    dt = 1 / (STEPS_PER_CARRIER * rng.uniform(4000, 8000))
    cycle = 1 / (50 * speed * dt)
    steps = round(cycle * rng.uniform(10, 11))
    speeds, torques = np.full(steps, speed), np.full(steps, torque)
    if not faults:
        stepped, low, high = (speeds, 0.3, 1) if rng.random() < 0.5 else (torques, 0.05, 0.9)
        stepped[-round(cycle * rng.uniform(0.2, 6)) :] = np.sign(stepped[0]) * rng.uniform(
            low, high
        )
    broken = np.zeros((3, 2), np.int64)
    for fault in faults:
        broken["abc".index(fault[0]), int("low" in fault)] = 1 if "open" in fault else 2
    machine = rng.uniform(0.3, 2), rng.uniform(0.12, 0.3), rng.uniform(600, 2500), voltage_fed
    start = steps - round(faulty_cycles * cycle)
    log = _run(broken, start, dt, rng.integers(2), speeds, torques, *machine)
    stride = round(cycle / (25 * 10 ** rng.random()))
    return log[:, ::stride], 1 / (dt * stride)
