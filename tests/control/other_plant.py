"""A 2 MW turbine that shares no code, constant or structure with the product's simulator.

It has a rigid shaft, Heier's power coefficient and first-order turbulence. Its actuators have a
rate limit and may have backlash, and a stuck sensor opens its blade's position loop.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from tests.control.bench import ACTUATORS

RATE_HZ = 25
RADIUS_M, INERTIA, GEARS = 40.0, 6e6, 83.0
RATED_SPEED, RATED_TORQUE = 1.9, 12_700.0
OPTIMAL_GAIN = 0.8 * RATED_TORQUE / RATED_SPEED**2
OFFSET_N_M = 0.046 * RATED_TORQUE  # the same share as 2,000 N m on the NREL 5 MW
FINE_PITCH_DEG, MAX_RATE_DEG_S = -1.0, 10.0
SETTLING_S = 30
SUBSTEPS = 3


@dataclass(frozen=True)
class Quirks:
    constant_power: bool = False
    noise_deg: float = 0.05
    resolution_deg: float = 0.001
    zero_errors_deg: tuple = (0.0, 0.0, 0.0)
    gains: tuple = (1.0, 1.0, 1.0)
    delays_samples: tuple = (0, 0, 0)
    backlash_deg: float = 0.0
    cyclic_pitch_deg: float = 0.0  # individual pitch control, once a revolution
    derated_to: float = 1.0
    stuck_at_deg: float = 7.0


def record(wind_m_s, seconds, rng, fault="none", quirks=None):
    quirks = quirks or Quirks()
    samples = (seconds + SETTLING_S) * RATE_HZ
    rows = _run(wind_m_s, samples, rng, fault, quirks)
    rotor, torque, sensed, demand = rows[:4]
    channels = {
        "rotor_speed": rotor * 30 / math.pi + rng.normal(0, 0.08, samples),
        "generator_torque": torque + rng.normal(0, 40, samples),
        "generator_speed": sensed * GEARS * 30 / math.pi + rng.normal(0, 2, samples),
        "pitch_demand": demand,
    }
    for n in range(3):
        reading = np.roll(rows[4 + n], quirks.delays_samples[n]) * quirks.gains[n]
        if fault == f"pitch_sensor_stuck_{n + 1}":
            reading = np.full(samples, quirks.stuck_at_deg)
        reading += quirks.zero_errors_deg[n] + rng.normal(0, quirks.noise_deg, samples)
        channels[f"pitch_{n + 1}"] = (
            reading / quirks.resolution_deg
        ).round() * quirks.resolution_deg
    return {name: values[SETTLING_S * RATE_HZ :] for name, values in channels.items()}


def _aerodynamic_torque(wind, speed, pitch):
    pitch = 0.9 * max(pitch - FINE_PITCH_DEG, 0) + 2
    inverse = 1 / (speed * RADIUS_M / wind + 0.08 * pitch) - 0.035 / (pitch**3 + 1)
    coefficient = 0.25 * (116 * inverse - 0.4 * pitch - 5) * math.exp(-12.5 * inverse)
    return 0.6125 * math.pi * RADIUS_M**2 * wind**3 * coefficient / speed


def _run(mean, samples, rng, fault, quirks):
    dt, keep = 1 / RATE_HZ, math.exp(-1 / (12 * RATE_HZ))
    gusts = lfilter([math.sqrt(1 - keep**2)], [1, -keep], rng.standard_normal(samples))
    winds = (mean * (1 + 0.09 * gusts)).tolist()
    actuators = [
        ACTUATORS[fault[:-2] if fault[:-2] in ACTUATORS and fault[-1] == n else "none"]
        for n in "123"
    ]
    gain = 1.2 if fault == "speed_sensor_gain" else 1.0
    offset = OFFSET_N_M * (fault == "torque_offset")
    top = RATED_TORQUE * quirks.derated_to
    speed = min(RATED_SPEED, 0.165 * mean) / gain
    integral = FINE_PITCH_DEG
    while _aerodynamic_torque(mean, speed, integral) > top * GEARS:
        integral += 0.5
    filtered, azimuth = speed * gain, 0.0
    piston, rate, pitch, rows = [integral] * 3, [0.0] * 3, [integral] * 3, []
    for wind in winds:
        filtered += 2.5 * dt * (speed * gain - filtered)
        error = filtered - RATED_SPEED
        integral = max(integral + 14 * error * dt, FINE_PITCH_DEG)
        demand = max(integral + 40 * error, FINE_PITCH_DEG)
        pitching = demand > FINE_PITCH_DEG + 0.5
        full = top * (RATED_SPEED / filtered if quirks.constant_power else 1)
        partial = OPTIMAL_GAIN * filtered**2 + 12 * RATED_TORQUE * max(
            error / RATED_SPEED + 0.02, 0
        )
        torque = (full if pitching else min(partial, full)) + offset
        rows.append((speed, torque, speed * gain, demand, *pitch))
        azimuth += speed * dt
        cyclic = quirks.cyclic_pitch_deg * pitching * wind / mean
        for n, (damping, frequency) in enumerate(actuators):
            wanted = demand + cyclic * math.sin(azimuth + 2 * math.pi * n / 3)
            seen = quirks.stuck_at_deg if fault == f"pitch_sensor_stuck_{n + 1}" else None
            for _ in range(SUBSTEPS):
                miss = wanted - (piston[n] if seen is None else seen)
                pull = frequency * (frequency * miss - 2 * damping * rate[n])
                rate[n] = min(max(rate[n] + pull * dt / SUBSTEPS, -MAX_RATE_DEG_S), MAX_RATE_DEG_S)
                piston[n] = min(max(piston[n] + rate[n] * dt / SUBSTEPS, FINE_PITCH_DEG - 1), 90)
            slack = quirks.backlash_deg / 2
            pitch[n] = min(max(pitch[n], piston[n] - slack), piston[n] + slack)
        driving = sum(max(_aerodynamic_torque(wind, speed, p), -3e5) for p in pitch) / 3
        speed = max(speed + dt * (driving - torque * GEARS) / INERTIA, 0.2)
    return np.array(rows).T
