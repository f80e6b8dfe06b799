"""The NREL 5 MW turbine's control signals, healthy or with one of Salari and Sadati's faults."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fleet_analytics.simulate import wind_turbine_dynamics as dynamics
from fleet_analytics.simulate.wind_turbine_rotor import rotor_wind, torque_coefficients

SAMPLE_RATE_HZ = 1 / dynamics.STEP_S
CUT_IN_M_S, CUT_OUT_M_S = 3.0, 25.0
RPM = 30 / math.pi
SETTLING_S = 40.0
# Damping ratio and natural frequency (rad/s).
HEALTHY_ACTUATOR = (0.7, 11.11)
FAULTY_ACTUATORS = {
    "pitch_air": (0.45, 5.73),
    "pitch_pump_wear": (0.75, 7.27),
    "pitch_leak": (0.9, 3.42),
}
SPEED_GAIN_ERROR = 0.2
TORQUE_OFFSET_N_M = 2000.0
FAULTS = (
    *(f"{kind}_{n}" for kind in (*FAULTY_ACTUATORS, "pitch_sensor_stuck") for n in (1, 2, 3)),
    "speed_sensor_gain",
    "torque_offset",
)
NAMEPLATE: dict[str, Any] = {
    "kind": "wind",
    "rated_power_kw": 5000,
    "gear_ratio": dynamics.GEAR_RATIO,
    "rated_rotor_speed_rpm": 12.1,
    "pitch_damping_ratio": HEALTHY_ACTUATOR[0],
    "pitch_natural_frequency_rad_s": HEALTHY_ACTUATOR[1],
}
# Proportional (s) and integral gains. A floating turbine's are lower, so as not to rock it.
FIXED_GAINS = (0.01882681, 0.008068634)
FLOATING_GAINS = (0.006275604, 0.0008965149)


@dataclass(frozen=True)
class Plant:
    """What differs between turbines and sites. Noises are standard deviations of a sample."""

    turbulence: float = 0.1  # at a point, ÷ the mean wind
    constant_power: bool = True  # above rated wind; otherwise constant torque
    pitch_gains: tuple[float, float] = FIXED_GAINS
    pitch_noise_deg: float = 0.1
    rotor_speed_noise_rpm: float = 0.05
    generator_speed_noise_rpm: float = 1.0
    torque_noise_n_m: float = 90.0
    stuck_at_deg: float = 10.0
    stuck_sensor_is_noisy: bool = False


def record(
    mean_wind_m_s: float,
    seconds: float,
    rng: np.random.Generator,
    fault: str = "none",
    severity: float = 1.0,
    plant: Plant | None = None,
) -> dict[str, np.ndarray]:
    """Every channel of the `control` stream. Severity 0 is healthy and 1 is the paper's fault.

    Outside the operating winds the turbine stands feathered.
    """
    if fault not in ("none", *FAULTS):
        raise ValueError(f"unknown fault {fault!r}; choose from {', '.join(FAULTS)}")
    plant = plant or Plant()
    samples = round(seconds * SAMPLE_RATE_HZ)
    if CUT_IN_M_S <= mean_wind_m_s <= CUT_OUT_M_S:
        states = _run(mean_wind_m_s, samples, rng, fault, severity, plant)
    else:
        states = np.zeros((7, samples))
        states[[2, 3, 4, 6]] = math.pi / 2

    def sensed(values: np.ndarray, noise: float) -> np.ndarray:
        return (values + noise * rng.standard_normal(samples, np.float32)).astype(np.float32)

    channels = {
        "rotor_speed": sensed(states[0] * RPM, plant.rotor_speed_noise_rpm),
        "generator_torque": sensed(states[1], plant.torque_noise_n_m),
        **{
            f"pitch_{n}": sensed(np.degrees(states[1 + n]), plant.pitch_noise_deg)
            for n in (1, 2, 3)
        },
        "generator_speed": (states[5] * RPM).astype(np.float32),
        "pitch_demand": np.degrees(states[6]).astype(np.float32),
    }
    if fault.startswith("pitch_sensor_stuck") and severity > 0:
        noise = plant.pitch_noise_deg * plant.stuck_sensor_is_noisy
        channels[f"pitch_{fault[-1]}"] = sensed(np.full(samples, plant.stuck_at_deg), noise)
    return channels


def steady_state(wind: float | np.ndarray) -> dict[str, Any]:
    """Electrical ``power`` (kW), ``rotor_speed`` (rpm) and ``pitch`` (deg) in steady wind."""
    winds, speed, pitch, torque = _operating_curve()
    running = (np.asarray(wind) >= CUT_IN_M_S) & (np.asarray(wind) <= CUT_OUT_M_S)
    curves = {
        "power": (speed * torque * dynamics.GENERATOR_EFFICIENCY / 1000, 0.0),
        "rotor_speed": (speed * RPM / dynamics.GEAR_RATIO, 0.0),
        "pitch": (np.degrees(pitch), 90.0),
    }
    return {
        name: np.where(running, np.interp(wind, winds, curve), parked)[()]
        for name, (curve, parked) in curves.items()
    }


def _run(
    wind: float, samples: int, rng: np.random.Generator, fault: str, severity: float, plant: Plant
) -> np.ndarray:
    total = samples + round(SETTLING_S * SAMPLE_RATE_HZ)
    gusts = rotor_wind(wind, plant.turbulence, total, SAMPLE_RATE_HZ, rng)
    speed_gain = 1 + SPEED_GAIN_ERROR * severity * (fault == "speed_sensor_gain")
    winds, speed, pitch, _ = _operating_curve()
    start_speed = min(np.interp(gusts[0], winds, speed), dynamics.RATED_SPEED / speed_gain)
    states = np.empty((7, total))
    dynamics.integrate(
        torque_coefficients(),
        gusts,
        rng.normal(0, plant.generator_speed_noise_rpm / RPM, total),
        (float(start_speed), float(np.interp(gusts[0], winds, pitch))),
        _actuators(fault, severity),
        plant.pitch_gains,
        plant.constant_power,
        float(speed_gain),
        float(TORQUE_OFFSET_N_M * severity * (fault == "torque_offset")),
        states,
    )
    return states[:, total - samples :]


def _actuators(fault: str, severity: float) -> np.ndarray:
    """(ζ, ω_n) of each blade. The lag 2ζ/ω_n and 1/ω_n² grow in proportion to the severity."""
    actuators = np.array([HEALTHY_ACTUATOR] * 3)
    if fault[:-2] in FAULTY_ACTUATORS:
        healthy, faulty = (
            np.array([2 * damping / frequency, frequency**-2])
            for damping, frequency in (HEALTHY_ACTUATOR, FAULTY_ACTUATORS[fault[:-2]])
        )
        lag, inertia = healthy + severity * (faulty - healthy)
        actuators[int(fault[-1]) - 1] = lag / (2 * inertia**0.5), inertia**-0.5
    return actuators


@functools.cache
def _operating_curve() -> np.ndarray:
    """Rows of wind, generator speed, pitch and torque at which the rotor is in balance."""

    def setting(progress: float) -> tuple[float, float, float]:
        """From 0 to 1 the speed rises to rated; beyond 1 the blades pitch."""
        speed = np.interp(progress, [0, 1], [dynamics.CUT_IN_SPEED, dynamics.RATED_SPEED])
        pitch = max(progress - 1, 0.0)
        return speed, pitch, dynamics.torque_law(speed, pitch, True)

    table, points = torque_coefficients(), []
    for wind in np.arange(CUT_IN_M_S, CUT_OUT_M_S + 0.05, 0.1):
        low, high = 0.0, 1.6
        for _ in range(20):
            middle = (low + high) / 2
            speed, pitch, torque = setting(middle)
            driving = dynamics.rotor_torque(table, wind, speed / dynamics.GEAR_RATIO, pitch)
            low, high = (middle, high) if driving > torque * dynamics.GEAR_RATIO else (low, middle)
        points.append((wind, *setting(low)))
    return np.array(points).T
