"""The back-to-back converter in time steps, twenty to a period of the carrier.

Three-phase quantities are peak-valued space vectors. Current is positive out of a leg. Side 0 is
the generator's bridge and side 1 the grid's. Switches and diodes are ideal.
"""

import cmath
import math

import numpy as np
from numba import njit

from fleet_analytics.simulate.converter.plant import Plant

STEPS_PER_CARRIER = 20
SOUND, OPEN, SHORT = 0, 1, 2
HIGH, LOW = 0, 1
AXES = (1 + 0j, cmath.exp(2j * math.pi / 3), cmath.exp(-2j * math.pi / 3))
CHOPPER_FROM = 1.12  # of the nominal DC voltage
DC_LOOP_RAD_S = 60.0
# The log's columns. The last three count from the start of the run, for the energy balance.
COLUMNS = (
    *("gen_ia", "gen_ib", "gen_ic", "grid_ia", "grid_ib", "grid_ic"),
    *("dc_voltage", "torque", "speed", "power", "wind_j", "grid_j", "heat_j"),
)


@njit(cache=True, error_model="numpy")
def star_point(floor: np.ndarray, ceiling: np.ndarray) -> float:
    """The voltage at which three currents sum to zero.

    Phase k carries ``floor[k] - v`` where that is positive, ``ceiling[k] - v`` where that is
    negative, and nothing in between, where its diodes block. The sum is piecewise linear in v.
    """
    if floor[0] == ceiling[0] and floor[1] == ceiling[1] and floor[2] == ceiling[2]:
        return (floor[0] + floor[1] + floor[2]) / 3
    below, above, surplus, deficit = -np.inf, np.inf, 0.0, 0.0
    for corner in range(6):
        volts = floor[corner] if corner < 3 else ceiling[corner - 3]
        total = 0.0
        for k in range(3):
            total += max(floor[k] - volts, 0.0) + min(ceiling[k] - volts, 0.0)
        if total == 0:
            return volts
        if total > 0 and volts > below:
            below, surplus = volts, total
        elif total < 0 and volts < above:
            above, deficit = volts, -total
    return below + (above - below) * surplus / (surplus + deficit)


@njit(cache=True, inline="always")
def _rail_shares(duty: float, tick: int, dead: float, high: int, low: int) -> tuple[float, float]:
    """The share of this step that a leg spends on the positive rail, if its current is positive
    and if it is negative. Without a switch to carry it, current takes the opposite diode."""
    if high == SHORT or low == SHORT:  # the gate driver holds the leg's other switch off
        return (1.0, 1.0) if high == SHORT else (0.0, 0.0)
    half = STEPS_PER_CARRIER // 2
    edge = duty * half - (tick if tick < half else STEPS_PER_CARRIER - 1 - tick)
    outwards = 0.0 if high == OPEN else min(max(edge - dead, 0.0), 1.0)
    inwards = 1.0 if low == OPEN else min(max(edge + dead, 0.0), 1.0)
    return outwards, inwards


@njit(cache=True, error_model="numpy")
def _modulate(demand: complex, dc_v: float, space_vector: bool, duty: np.ndarray) -> None:
    top, bottom = -np.inf, np.inf
    for k in range(3):
        duty[k] = (demand / AXES[k]).real / max(dc_v, 1.0)
        top, bottom = max(top, duty[k]), min(bottom, duty[k])
    for k in range(3):
        duty[k] += 0.5 - ((top + bottom) / 2 if space_vector else 0.0)


@njit(cache=True, inline="always")
def _limited(value: complex, limit: float) -> complex:
    return value if abs(value) <= limit else value * (limit / abs(value))


@njit(cache=True, inline="always")
def _wind_torque(plant: Plant, wind_m_s: float, speed: float) -> float:
    """From a power coefficient that is a parabola about the best tip-speed ratio."""
    wind = wind_m_s / plant.rated_wind_m_s
    ratio = speed / plant.rated_speed_rad_s / wind
    return plant.rated_power_w / plant.rated_speed_rad_s * wind**2 * (2 - ratio)


@njit(cache=True, error_model="numpy")
def integrate(
    plant: Plant,
    switches: np.ndarray,
    fault_step: int,
    wind_m_s: np.ndarray,
    torque_share: np.ndarray,
    logged_steps: np.ndarray,
    log: np.ndarray,
) -> None:
    """Run from the steady state of the first wind, and fill a row of ``log`` at each logged step.

    ``switches`` is (side, leg, position) and applies from ``fault_step``. ``wind_m_s`` and
    ``torque_share``, of the best-power torque, hold a value for each period of the carrier.
    """
    period = 1 / plant.carrier_hz
    dt, dead = period / STEPS_PER_CARRIER, plant.dead_time_s / period * STEPS_PER_CARRIER / 2
    rotor_h = plant.magnetising_h + plant.rotor_leakage_h
    coupling = plant.magnetising_h / rotor_h
    decay = 0.0 if plant.magnets else plant.rotor_ohm / rotor_h
    henry = (plant.stator_leakage_h + coupling * plant.rotor_leakage_h, plant.filter_h)
    ohm = (plant.stator_ohm, plant.filter_ohm)
    inertia = plant.turbine_inertia_kg_m2 + plant.generator_inertia_kg_m2
    torque_per_a_wb = 1.5 * plant.pole_pairs * coupling
    best_torque = plant.rated_power_w / plant.rated_speed_rad_s**3
    magnetising_a = 0.0 if plant.magnets else plant.flux_wb / plant.magnetising_h
    bandwidth = 2 * math.pi * plant.current_bandwidth_hz
    grid_rad_s = 2 * math.pi * plant.grid_hz
    grid_turn = cmath.exp(1j * grid_rad_s * dt)
    dc_gain = DC_LOOP_RAD_S * plant.dc_link_f * plant.dc_voltage_v / (1.5 * plant.grid_peak_v)

    speed = plant.rated_speed_rad_s * wind_m_s[0] / plant.rated_wind_m_s
    flux, grid_v, dc_v = plant.flux_wb + 0j, plant.grid_peak_v + 0j, plant.dc_voltage_v
    export_a = 0.95 * torque_share[0] * best_torque * speed**3 / (1.5 * plant.grid_peak_v)
    current, duty = np.zeros((2, 3)), np.zeros((2, 3))
    floor, ceiling = np.zeros(3), np.zeros(3)
    vector, integral = np.zeros(2, np.complex128), np.zeros(2, np.complex128)
    wind_j = grid_j = heat_j = driving = 0.0
    row = 0

    for step in range(logged_steps[-1] + 1):
        cycle, tick = step // STEPS_PER_CARRIER, step % STEPS_PER_CARRIER
        electrical = plant.pole_pairs * speed
        flux_rate = (1j * electrical - decay) * flux + decay * plant.magnetising_h * vector[0]
        flux_rate *= 1 + 0.5j * electrical * dt  # at mid-step, or the flux would spiral outwards
        emf = (coupling * flux_rate, grid_v)
        braking = -torque_per_a_wb * (flux.conjugate() * vector[0]).imag

        if tick == 0:  # field-oriented control of the generator, voltage-oriented of the grid
            driving = _wind_torque(plant, wind_m_s[cycle], speed)
            torque_a = torque_share[cycle] * best_torque * speed**2
            torque_a /= torque_per_a_wb * plant.flux_wb
            proportional_a = dc_gain * (dc_v - plant.dc_voltage_v)
            export_a += proportional_a * DC_LOOP_RAD_S / 4 * period
            export_a = min(max(export_a, -plant.current_limit_a), plant.current_limit_a)
            wanted = (magnetising_a - 1j * torque_a, export_a + proportional_a + 0j)
            for side in range(2):
                frame = flux / abs(flux) if side == 0 else grid_v / plant.grid_peak_v
                rad_s = electrical if side == 0 else grid_rad_s
                error = _limited(wanted[side], plant.current_limit_a) - vector[side] / frame
                push = bandwidth * henry[side] * error
                integral[side] = _limited(
                    integral[side] + push * bandwidth / 20 * period, 0.1 * plant.dc_voltage_v
                )
                demand = (push + integral[side]) * frame + emf[side]
                demand += (ohm[side] + 1j * rad_s * henry[side]) * vector[side]
                demand = _limited(demand * (1 + 0.5j * rad_s * period), 2 / 3 * dc_v)
                _modulate(demand, dc_v, plant.space_vector, duty[side])

        exported = 1.5 * (grid_v * vector[1].conjugate()).real
        if step == logged_steps[row]:
            for k in range(6):
                log[row, k] = current[k // 3, k % 3]
            shaft = braking + (driving - braking) * plant.generator_inertia_kg_m2 / inertia
            rest = (dc_v, shaft, speed * 30 / math.pi, exported / 1e3, wind_j, grid_j, heat_j)
            for k in range(7):
                log[row, 6 + k] = rest[k]
            row += 1

        drawn_a = dc_v / plant.chopper_ohm if dc_v > CHOPPER_FROM * plant.dc_voltage_v else 0.0
        heat = drawn_a * dc_v
        if not plant.magnets:
            rotor_a = flux / rotor_h - coupling * vector[0]
            heat += 1.5 * plant.rotor_ohm * (rotor_a.real**2 + rotor_a.imag**2)
        failed = 1 if step >= fault_step else 0
        for side in range(2):
            stiffness = henry[side] / dt
            for k in range(3):
                high, low = failed * switches[side, k, HIGH], failed * switches[side, k, LOW]
                outwards, inwards = _rail_shares(duty[side, k], tick, dead, high, low)
                carried = (stiffness - ohm[side]) * current[side, k]
                carried -= (emf[side] * AXES[k].conjugate()).real
                floor[k], ceiling[k] = carried + outwards * dc_v, carried + inwards * dc_v
            star = star_point(floor, ceiling)
            vector[side] = 0
            for k in range(3):
                before, axis = current[side, k], AXES[k]
                after = (max(floor[k] - star, 0.0) + min(ceiling[k] - star, 0.0)) / stiffness
                across = stiffness * (after - before) + ohm[side] * before
                leg_v = star + across + (emf[side] * axis.conjugate()).real
                drawn_a += leg_v / max(dc_v, 1e-9) * (before + after) / 2
                heat += ohm[side] * before * (before + after) / 2
                current[side, k] = after
                vector[side] += 2 / 3 * after * axis

        wind_j += driving * speed * dt
        grid_j += (exported + 1.5 * (grid_v * vector[1].conjugate()).real) / 2 * dt
        heat_j += heat * dt
        dc_v = max(dc_v - drawn_a / plant.dc_link_f * dt, 0.0)  # the diodes stop it reversing
        speed += (driving - braking) / inertia * dt
        flux += flux_rate * dt
        grid_v *= grid_turn
