"""Identifies a pitch actuator against another one, or against the demand.

An actuator obeys  inertia·y″ + lag·y′ + y = demand,  with lag = 2ζ/ω_n and inertia = 1/ω_n².
Two that follow one demand therefore satisfy one linear equation, at every instant. It is solved
by instrumental variables in bands of frequency, each weighted by its signal and its noise. So
sensor noise biases nothing, and a band that the blades do not share, such as individual pitch
control's once a revolution, loses its weight.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from fleet_analytics.kernels.control_signals import RATE_HZ, middle, smoothed

SMOOTHING_S = 0.12
HIGHEST_HZ = 1.6
BAND_BINS, BAND_GROWTH = 8, 1.25
TAPER_S = 1.0
OFF_REST_DEG = 0.25
MAX_RATE_DEG_S = 6.0  # near its rate limit an actuator is not linear
NOISE_FLOOR_DEG = 0.002
# How far lag (s), inertia (s²) and gain may plausibly differ. It settles what the data cannot.
PRIOR = np.array([10.0, 0.3, 0.3])


@dataclass(frozen=True)
class Spectra:
    """Cross-spectra of every signal with its two derivatives, averaged in bands."""

    cross: np.ndarray  # (band, signal, derivative, signal, derivative); 1 for white noise of 1°
    bins: np.ndarray  # independent frequencies in each band
    frequency_rad_s: np.ndarray


@dataclass(frozen=True)
class Difference:
    """One signal's lag (s), inertia (s²) and gain beyond another's, and their standard errors."""

    value: np.ndarray
    error: np.ndarray


def weighted_rows(signals: np.ndarray, running: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One stretch as (signal, derivative, sample), faded out where it cannot inform, and the fade.

    The first three signals are the blades. Differentiating before fading keeps the equation exact.
    """
    rows = np.stack([smoothed(signals, SMOOTHING_S, RATE_HZ, order) for order in range(3)], axis=1)
    taper = round(TAPER_S * RATE_HZ)
    collective = uniform_filter1d(middle(rows[:3, 0]), 2 * taper + 1)
    moving = maximum_filter1d(collective > collective.min() + OFF_REST_DEG, 4 * taper + 1)
    barred = ~running | (np.abs(np.gradient(collective)) * RATE_HZ > MAX_RATE_DEG_S) | ~moving
    barred = maximum_filter1d(barred, 2 * taper + 1, mode="constant", cval=True)
    fade = smoothed((~barred).astype(np.float32), TAPER_S / 4, RATE_HZ)
    if fade.any():
        rows[:, 0] -= (rows[:, 0] @ fade / fade.sum())[:, None]  # a sensor's zero is no lag
    return rows * fade, fade


def spectra(stretches: Sequence[tuple[np.ndarray, np.ndarray]]) -> Spectra | None:
    """From the `weighted_rows` of a slot's stretches; None if the blades barely moved."""
    rows, fade = (np.concatenate(parts, axis=-1) for parts in zip(*stretches, strict=True))
    used = fade > 0
    rows, energy = rows[..., used], float(fade @ fade)
    if energy < 4 * RATE_HZ:
        return None
    size = fft.next_fast_len(rows.shape[-1], real=True)
    edges = [1]
    while edges[-1] < HIGHEST_HZ * size / RATE_HZ:
        edges.append(max(edges[-1] + BAND_BINS, int(edges[-1] * BAND_GROWTH)))
    transform = fft.rfft(rows, size).reshape(3 * len(rows), -1)[:, : edges[-1]].astype(complex)
    frequency = 2 * np.pi * RATE_HZ / size * np.arange(edges[-1])
    transform *= np.exp(0.5 * (frequency * SMOOTHING_S) ** 2)  # undoes the smoothing
    bands = [transform[:, low:high] for low, high in pairwise(edges)]
    cross = np.array([band @ band.conj().T / (band.shape[1] * energy) for band in bands])
    counts = np.diff(edges)
    return Spectra(
        cross.reshape(len(bands), len(rows), 3, len(rows), 3),
        counts * energy / size,
        np.add.reduceat(frequency, edges[:-1]) / counts,
    )


def compare(
    data: Spectra, one: int, other: int, witness: int, other_actuator: tuple[float, float]
) -> Difference:
    """How signal ``one`` differs from ``other``, whose (lag, inertia) is taken as known.

    ``witness`` is a third signal that follows the same demand, and has noise of its own.
    """
    known = np.array([1.0, *other_actuator])
    unknowns = [1, 2, 0]  # the derivatives that lag, inertia and gain multiply
    seen = data.cross[:, witness][:, unknowns]
    regressors = seen[:, :, one][:, :, unknowns].real
    target = ((seen[:, :, other] - seen[:, :, one]) @ known).real
    instruments = seen[:, :, witness][:, :, unknowns].real
    useful = 2 * data.bins * _coherent_share(data, one, witness)
    value = np.zeros(3)
    for _ in range(3):
        noise = _residual_power(data, one, other, known + value[[2, 0, 1]], known)
        weights = useful / noise
        inverse = np.linalg.pinv(np.tensordot(weights, regressors, 1) + np.diag(PRIOR**-2))
        value = inverse @ (weights @ target)
    scatter = np.tensordot(weights**2 * noise / (2 * data.bins), instruments, 1)
    covariance = inverse @ (scatter + np.diag(PRIOR**-2)) @ inverse.T
    return Difference(value, np.sqrt(np.abs(np.diag(covariance))))


def _coherent_share(data: Spectra, one: int, witness: int) -> np.ndarray:
    """Wiener's weight for each band: the share of the witness that is motion, and not noise."""
    first, second = (data.cross[:, n, 1, n, 1].real for n in (one, witness))
    shared = np.abs(data.cross[:, one, 1, witness, 1])
    coherence = shared / (np.sqrt(first * second) + 1e-30)
    chance = np.minimum(3 / data.bins, 0.6)  # noise alone seldom has more squared coherence
    return np.sqrt(np.maximum(coherence**2 - chance, 0) / (1 - chance) * first / (second + 1e-30))


def _residual_power(
    data: Spectra, one: int, other: int, of_one: np.ndarray, of_other: np.ndarray
) -> np.ndarray:
    """What the equation leaves in each band, and never less than white sensor noise would."""
    equation = np.zeros(data.cross.shape[1:3])
    equation[one], equation[other] = of_one, -of_other
    power = np.tensordot(data.cross.real, np.multiply.outer(equation, equation), 4)
    powers_of_s = (1j * data.frequency_rad_s[:, None]) ** np.arange(3)
    colour = np.abs(powers_of_s @ of_one) ** 2 + np.abs(powers_of_s @ of_other) ** 2
    white = max(float(np.median(power / colour)), NOISE_FLOOR_DEG**2)
    # A band's own estimate is noisy, so it counts only where it is clearly above the white level.
    return np.where(power > (1 + 3 / np.sqrt(data.bins)) * white * colour, power, white * colour)
