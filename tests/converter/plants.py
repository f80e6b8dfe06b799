"""Converter currents from models that share nothing with the product's simulator."""

import itertools

import numpy as np
from numba import njit

SWITCHES = [f"{phase}_{position}" for phase in "abc" for position in ("high", "low")]
OPEN_SETS = [
    [f"{switch}_open" for switch in chosen]
    for count in (1, 2)
    for chosen in itertools.combinations(SWITCHES, count)
]
LAGS = 2 * np.pi / 3 * np.arange(3)[:, None]
PI_CONTROL, HYSTERESIS, OPEN_LOOP = range(3)


def sinusoids(hz, rate_hz, samples, phase=0.0):
    """Balanced unit currents, (3, samples). ``hz`` may hold a value for each sample."""
    return np.cos(phase + 2 * np.pi * np.cumsum(np.broadcast_to(hz, samples)) / rate_hz - LAGS)


def idealised(healthy, faults, start=0, left=0.0):
    """Each open switch's half-wave is cut to ``left`` of itself; the other phases take the rest."""
    currents = healthy.copy()
    part = currents[:, start:]
    for _ in range(30 if left == 0 else 1):
        for fault in faults:
            leg, sign = "abc".index(fault[0]), 1 if "high" in fault else -1
            blocked = (1 - left) * sign * np.maximum(sign * part[leg], 0)
            part += blocked / 2
            part[leg] -= 1.5 * blocked
    return currents


@njit(cache=True)
def _bridge(broken, start, steps, dt, hz, emf, wanted, ohm, henry, carrier, control, bandwidth):
    """A bridge on a stiff 1 V link, feeding R, L and an EMF. Blocking diodes chatter about zero."""
    log = np.zeros((3, steps))
    now, demand, legs, gate = np.zeros(3), np.zeros(3), np.zeros(3), np.zeros(3, np.bool_)
    axes = np.exp(-2j * np.pi / 3 * np.arange(3))
    steady = emf + (ohm + 2j * np.pi * hz * henry) * wanted
    now[:] = (wanted * axes).real
    turn, frame, integral = np.exp(2j * np.pi * hz * dt), 1 + 0j, 0j
    for step in range(steps):
        if step % carrier == 0:
            error = wanted - 2 / 3 * (now * axes.conjugate()).sum() / frame
            gain = 0.0 if control == OPEN_LOOP else bandwidth
            integral += gain * ohm * error * carrier * dt
            ahead = frame * turn ** (carrier // 2)
            demand[:] = ((steady + gain * henry * error + integral) * ahead * axes).real
        triangle = abs(2 * (step % carrier + 0.5) / carrier - 1) - 0.5
        for k in range(3):
            if control != HYSTERESIS:
                gate[k] = demand[k] > triangle
            elif abs((wanted * frame * axes[k]).real - now[k]) > 0.05 * abs(wanted):
                gate[k] = (wanted * frame * axes[k]).real > now[k]
            legs[k] = gate[k]
            if step >= start:
                if broken[k, 0 if gate[k] else 1] == 1:
                    legs[k] = now[k] < 0
                if broken[k, 0] == 2 or broken[k, 1] == 2:
                    legs[k] = broken[k, 0] == 2
        star = (legs[0] + legs[1] + legs[2]) / 3
        for k in range(3):
            now[k] += (legs[k] - star - (emf * frame * axes[k]).real - ohm * now[k]) * dt / henry
            log[k, step] = now[k]
        frame *= turn
    return log


def switched(faults, rng, rectifying, control=PI_CONTROL, cycles=8, faulty_cycles=5.0):
    """Currents of a random machine under a random controller, and their sample rate.

    Without a controller the bridge feeds a passive load, at a power factor of 0.3 to 0.98.
    """
    hz, load = rng.uniform(12, 70), rng.uniform(0.15, 1)
    emf, reactance = rng.uniform(0.1, 0.42), rng.uniform(0.1, 0.45)
    carrier, dt = 100, 1 / (100 * hz * rng.integers(60, 160))
    broken = np.zeros((3, 2), np.int64)
    for fault in faults:
        broken["abc".index(fault[0]), int("low" in fault)] = 1 if "open" in fault else 2
    steps = round(cycles / hz / dt)
    wanted = load * np.exp(1j * rng.uniform(-0.3, 0.3)) * (-1 if rectifying else 1)
    ohm, henry = emf * rng.uniform(0.02, 0.08), emf * reactance / (2 * np.pi * hz)
    if control == OPEN_LOOP:
        impedance = emf / load * np.exp(1j * rng.uniform(0.2, 1.27))
        emf, ohm, henry = 0.0, impedance.real, impedance.imag / (2 * np.pi * hz)
    steps += rng.integers(round(1 / hz / dt))
    start = steps - round(faulty_cycles / hz / dt)
    bandwidth = 2 * np.pi * rng.uniform(0.02, 0.1) / (carrier * dt)
    log = _bridge(
        broken, start, steps, dt, hz, emf, wanted, ohm, henry, carrier, control, bandwidth
    )
    stride = max(round(1 / (hz * dt * rng.uniform(30, 300))), 1)
    return log[:, ::stride], 1 / (dt * stride)


def sensed(currents, rng, noise=0.02, offset=0.03, gain=0.03):
    """As imperfect sensors read them, in amperes. Errors are shares of the healthy amplitude."""
    size = np.sqrt(2 * np.mean(currents[:, : currents.shape[1] // 4] ** 2))
    read = currents / size * rng.uniform(1 - gain, 1 + gain, (3, 1))
    return 40 * (read + rng.uniform(-offset, offset, (3, 1)) + rng.normal(0, noise, read.shape))
