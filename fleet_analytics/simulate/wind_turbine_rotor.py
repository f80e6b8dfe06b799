"""The NREL 5 MW rotor: the wind that it meets, and its torque by blade-element momentum theory.

Geometry: Jonkman, Butterfield, Musial and Scott, NREL/TP-500-38060. One lift and drag curve,
typical of the outer blade, stands in for the report's six airfoils.
"""

import functools

import numpy as np

RADIUS_M = 63.0
AIR_DENSITY = 1.225  # kg/m³
KAIMAL_LENGTH_M = 340.2  # IEC 61400-1, longitudinal, for a hub above 60 m
# The torque table's grid. Both axes start at 0.
TIP_SPEED_STEP = 0.25
PITCH_STEP_DEG = 1.0

# Radius (m), length (m), chord (m) and twist (deg) of the elements outside the cylindrical root.
_ELEMENTS = np.array(
    [
        (11.75, 4.1, 4.557, 13.308),
        (15.85, 4.1, 4.652, 11.480),
        (19.95, 4.1, 4.458, 10.162),
        (24.05, 4.1, 4.249, 9.011),
        (28.15, 4.1, 4.007, 7.795),
        (32.25, 4.1, 3.748, 6.544),
        (36.35, 4.1, 3.502, 5.361),
        (40.45, 4.1, 3.256, 4.188),
        (44.55, 4.1, 3.010, 3.125),
        (48.65, 4.1, 2.764, 2.319),
        (52.75, 4.1, 2.518, 1.526),
        (56.167, 2.733, 2.313, 0.863),
        (58.9, 2.733, 2.086, 0.370),
        (61.633, 2.733, 1.419, 0.106),
    ]
)
# Angle of attack (deg), lift coefficient, drag coefficient.
_POLAR = np.array(
    [
        (-90, 0.0, 1.4),
        (-30, -0.85, 0.45),
        (-14, -1.0, 0.03),
        (-8, -0.51, 0.009),
        (0, 0.46, 0.006),
        (6, 1.14, 0.009),
        (10, 1.39, 0.016),
        (14, 1.43, 0.08),
        (20, 1.38, 0.24),
        (45, 0.95, 0.85),
        (90, 0.0, 1.45),
    ]
)


@functools.cache
def torque_coefficients() -> np.ndarray:
    """Torque ÷ (½ρπR³v²), by tip-speed ratio (0 to 16) and pitch (0° to 40°)."""
    radius, length, chord, twist = _ELEMENTS.T
    tip_speed = np.maximum(np.arange(65) * TIP_SPEED_STEP, 0.05)[:, None, None]
    pitch = (np.arange(41) * PITCH_STEP_DEG)[None, :, None]
    local_speed = tip_speed * radius / RADIUS_M
    solidity = 3 * chord / (2 * np.pi * radius)
    axial, swirl = np.zeros((2, tip_speed.size, pitch.size, radius.size))
    for _ in range(25):
        through, across = 1 - axial, local_speed + swirl  # in units of the wind speed
        relative = np.hypot(through, across)
        attack = np.degrees(np.arctan2(through, across)) - twist - pitch
        lift, drag = (np.interp(attack, _POLAR[:, 0], _POLAR[:, n]) for n in (1, 2))
        normal = (lift * across + drag * through) * relative
        driving = (lift * through - drag * across) * relative
        tip_loss = np.arccos(np.exp(-1.5 * (RADIUS_M / radius - 1) * relative / through))
        loading = solidity / (tip_loss * 2 / np.pi)
        thrust = np.clip(loading * normal, -1, 1.5)
        # Madsen's cubic follows momentum theory, and Glauert's data where that breaks down.
        axial += 0.3 * (np.minimum(np.polyval([0.0883, 0.0586, 0.246, 0], thrust), 0.7) - axial)
        swirl += 0.3 * (loading * driving / (4 * through) - swirl)
    return (3 * driving * chord * radius * length).sum(axis=-1) / (np.pi * RADIUS_M**3)


def kaimal_spectrum(frequency_hz: np.ndarray, mean_m_s: float) -> np.ndarray:
    """One-sided spectral density at a point, for unit variance."""
    scale_s = KAIMAL_LENGTH_M / mean_m_s
    return 4 * scale_s / (1 + 6 * frequency_hz * scale_s) ** (5 / 3)


def rotor_wind(
    mean_m_s: float, intensity: float, samples: int, rate_hz: float, rng: np.random.Generator
) -> np.ndarray:
    """Kaimal wind averaged over the rotor disc, in which gusts smaller than the disc cancel."""
    # A whole ten minutes is drawn, so that a short record has the slow gusts too.
    size = 2 ** int(np.ceil(np.log2(max(samples, 600 * rate_hz))))
    frequency = np.fft.rfftfreq(size, 1 / rate_hz)[1:]
    density = kaimal_spectrum(frequency, mean_m_s)
    density *= (intensity * mean_m_s) ** 2 / (density.sum() * frequency[0])
    density /= 1 + (4 * frequency * RADIUS_M / mean_m_s) ** 2
    amplitude = size * np.sqrt(density * frequency[0] / 2)
    spectrum = amplitude * np.exp(2j * np.pi * rng.random(len(frequency)))
    return np.maximum(mean_m_s + np.fft.irfft(np.append(0, spectrum))[:samples], 0.5)
