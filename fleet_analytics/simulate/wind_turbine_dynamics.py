"""The NREL 5 MW turbine's drive train, baseline controller and pitch actuators, stepped in time.

Constants: Jonkman, Butterfield, Musial and Scott, NREL/TP-500-38060. Units are SI, with radians.
"""

import math

import numpy as np
from numba import njit

from fleet_analytics.simulate.wind_turbine_rotor import (
    AIR_DENSITY,
    PITCH_STEP_DEG,
    RADIUS_M,
    TIP_SPEED_STEP,
)

STEP_S = 1 / 80
GEAR_RATIO = 97.0
GENERATOR_EFFICIENCY = 0.944
RATED_SPEED = 122.9096  # of the generator
RATED_POWER = 5_296_610.0  # mechanical
RATED_TORQUE = RATED_POWER / RATED_SPEED
ROTOR_INERTIA = 38_759_227.0
GENERATOR_INERTIA = 534.116
SHAFT_STIFFNESS = 867_637_000.0
SHAFT_DAMPING = 6_215_000.0
CONVERTER_RATE = 50.0  # 1/s
SPEED_FILTER_RATE = 2 * math.pi * 0.25
CUT_IN_SPEED = 70.16224
OPTIMAL_FROM_SPEED = 91.21091
OPTIMAL_GAIN = 2.332287  # torque ÷ speed²
FULL_LOAD_SPEED = 0.99 * RATED_SPEED
MAX_TORQUE = 47_402.91
MAX_TORQUE_RATE = 15_000.0
MAX_PITCH_RATE = math.radians(8)
GAIN_HALVING_PITCH = math.radians(6.302336)
BLADE_PASSING_RIPPLE = 0.012  # of the wind: shear and tower shadow, three times a revolution
SUBSTEPS = 4


@njit(cache=True)
def rotor_torque(table: np.ndarray, wind: float, speed: float, pitch: float) -> float:
    row = min(max(speed * RADIUS_M / wind / TIP_SPEED_STEP, 0.0), table.shape[0] - 1.001)
    column = min(max(math.degrees(pitch) / PITCH_STEP_DEG, 0.0), table.shape[1] - 1.001)
    i, j = int(row), int(column)
    slower = table[i, j] + (column - j) * (table[i, j + 1] - table[i, j])
    faster = table[i + 1, j] + (column - j) * (table[i + 1, j + 1] - table[i + 1, j])
    return (
        0.5
        * AIR_DENSITY
        * math.pi
        * RADIUS_M**3
        * wind**2
        * (slower + (row - i) * (faster - slower))
    )


@njit(cache=True)
def torque_law(speed: float, pitch: float, constant_power: bool) -> float:
    """The torque demanded at a filtered generator speed."""
    if speed >= FULL_LOAD_SPEED or pitch >= math.radians(1):
        return min(RATED_POWER / speed, MAX_TORQUE) if constant_power else RATED_TORQUE
    if speed < OPTIMAL_FROM_SPEED:
        share = max(speed - CUT_IN_SPEED, 0.0) / (OPTIMAL_FROM_SPEED - CUT_IN_SPEED)
        return share * OPTIMAL_GAIN * OPTIMAL_FROM_SPEED**2
    top = RATED_POWER / FULL_LOAD_SPEED if constant_power else RATED_TORQUE
    synchronous = FULL_LOAD_SPEED / 1.1  # the last stretch is an induction machine's, at 10% slip
    return max(
        OPTIMAL_GAIN * speed**2, top * (speed - synchronous) / (FULL_LOAD_SPEED - synchronous)
    )


@njit(cache=True)
def integrate(
    table: np.ndarray,
    wind: np.ndarray,
    speed_noise: np.ndarray,
    start: tuple[float, float],
    actuators: np.ndarray,
    gains: tuple[float, float],
    constant_power: bool,
    speed_gain: float,
    torque_offset: float,
    out: np.ndarray,
) -> None:
    """Fill the rows of ``out``: rotor speed, torque, three pitches, sensed speed, pitch demand.

    ``start`` is (generator speed, pitch), ``actuators`` has a (ζ, ω_n) for each blade, and
    ``gains`` are the pitch controller's proportional and integral gains at zero pitch.
    """
    generator, demand = start
    rotor, filtered, azimuth = generator / GEAR_RATIO, generator * speed_gain, 0.0
    torque_demand = torque_law(filtered, demand, constant_power)
    torque = torque_demand + torque_offset
    twist = torque * GEAR_RATIO / SHAFT_STIFFNESS
    integral = demand * (1 + demand / GAIN_HALVING_PITCH) / gains[1]
    pitch, pitch_rate = np.full(3, demand), np.zeros(3)
    dt = STEP_S / SUBSTEPS
    for n in range(len(wind)):
        sensed = generator * speed_gain + speed_noise[n]
        filtered += (1 - math.exp(-SPEED_FILTER_RATE * STEP_S)) * (sensed - filtered)
        change = torque_law(filtered, demand, constant_power) - torque_demand
        torque_demand += min(max(change, -MAX_TORQUE_RATE * STEP_S), MAX_TORQUE_RATE * STEP_S)
        schedule = 1 / (1 + demand / GAIN_HALVING_PITCH)
        error = filtered - RATED_SPEED
        integral = max(integral + error * STEP_S, 0.0)
        wanted = min(max(schedule * (gains[0] * error + gains[1] * integral), 0.0), math.pi / 2)
        demand += min(max(wanted - demand, -MAX_PITCH_RATE * STEP_S), MAX_PITCH_RATE * STEP_S)
        out[0, n], out[1, n], out[5, n], out[6, n] = rotor, torque, sensed, demand

        azimuth += rotor * STEP_S
        felt = wind[n] * (1 + BLADE_PASSING_RIPPLE * math.sin(3 * azimuth))
        driving = 0.0
        for blade in range(3):
            out[2 + blade, n] = pitch[blade]
            driving += rotor_torque(table, felt, rotor, pitch[blade]) / 3
            damping, frequency = actuators[blade, 0], actuators[blade, 1]
            for _ in range(SUBSTEPS):
                pull = frequency * (demand - pitch[blade]) - 2 * damping * pitch_rate[blade]
                pitch_rate[blade] += dt * frequency * pull
                pitch[blade] += dt * pitch_rate[blade]
        for _ in range(SUBSTEPS):
            torque += dt * CONVERTER_RATE * (torque_demand + torque_offset - torque)
            shaft = SHAFT_STIFFNESS * twist + SHAFT_DAMPING * (rotor - generator / GEAR_RATIO)
            rotor += dt * (driving - shaft) / ROTOR_INERTIA
            generator += dt * (shaft / GEAR_RATIO - torque) / GENERATOR_INERTIA
            twist += dt * (rotor - generator / GEAR_RATIO)
