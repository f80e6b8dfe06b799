"""A rotor and a star-connected permanent-magnet generator, stepped through time."""

import math

import numba
import numpy as np

SIN_120 = math.sqrt(3) / 2


@numba.njit(cache=True, fastmath=True)
def integrate(
    flow_m_s: np.ndarray,
    flow_per_step: float,
    step_s: float,
    steps_per_sample: int,
    rotor: tuple[float, float, float, float, float],
    generator: tuple[float, float, float, float],
    ohms: np.ndarray,
    speed: float,
    angle: float,
    currents: np.ndarray,
    speeds: np.ndarray,
) -> None:
    """Fill ``currents`` (3, samples) in A and ``speeds`` in rad/s, from this speed and angle.

    Rotor: J dω/dt = (thrust v² − slip v ω)(1 + ripple sin 3θ) + weight sin θ − Σ e i / ω.
    Each phase: L di/dt = e − R i − u, where the star point's u keeps the currents' sum at zero,
    or is zero if earthed. The circuit is stiff, above all with an open phase, so it takes BDF2.
    """
    inertia, thrust, slip, ripple, weight = rotor
    cycles_per_turn, flux, inductance, isolated = generator
    memory = inductance / (2 * step_s)
    ya, yb, yc = 1 / (3 * memory + ohms[0]), 1 / (3 * memory + ohms[1]), 1 / (3 * memory + ohms[2])
    star = isolated / (ya + yb + yc)
    ia = ib = ic = old_a = old_b = old_c = 0.0
    step = 0
    for sample in range(len(speeds)):
        for _ in range(steps_per_sample):
            angle += speed * step_s
            cos, sin = math.cos(cycles_per_turn * angle), math.sin(cycles_per_turn * angle)
            # Volts per rad/s of the rotor, which are also newton metres per ampere.
            ka = cycles_per_turn * flux * cos
            kb = cycles_per_turn * flux * (SIN_120 * sin - 0.5 * cos)
            kc = -ka - kb
            ua = ka * speed + memory * (4 * ia - old_a)
            ub = kb * speed + memory * (4 * ib - old_b)
            uc = kc * speed + memory * (4 * ic - old_c)
            neutral = star * (ya * ua + yb * ub + yc * uc)
            old_a, old_b, old_c = ia, ib, ic
            ia, ib, ic = ya * (ua - neutral), yb * (ub - neutral), yc * (uc - neutral)

            position = step * flow_per_step
            knot = int(position)
            flow = flow_m_s[knot] + (position - knot) * (flow_m_s[knot + 1] - flow_m_s[knot])
            blade = math.sin(angle)
            water = flow * (thrust * flow - slip * speed)
            water *= 1 + ripple * blade * (3 - 4 * blade * blade)
            torque = water + weight * blade - (ka * ia + kb * ib + kc * ic)
            speed += step_s * torque / inertia
            step += 1
        currents[0, sample], currents[1, sample], currents[2, sample] = ia, ib, ic
        speeds[sample] = speed
