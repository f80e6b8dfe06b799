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
JUMP_RATIO = 2.5  # so much faster than usual is a seam in the log, which shows no lag at all
NOISE_FLOOR_DEG = 0.002
GAIN, LAG, INERTIA = range(3)  # each multiplies that derivative
# How far gain, lag (s) and inertia (s²) may plausibly differ. It settles what the data cannot.
PRIOR_WEIGHT = np.diag(np.array([0.3, 10.0, 0.3]) ** -2)


@dataclass(frozen=True)
class Spectra:
    """Cross-spectra of every signal with its two derivatives, averaged in bands."""

    cross: np.ndarray  # (band, signal, derivative, signal, derivative); 1 for white noise of 1°
    bins: np.ndarray  # independent frequencies in each band
    frequency_rad_s: np.ndarray


@dataclass(frozen=True)
class Difference:
    """Signals' gain, lag (s) and inertia (s²) beyond others', and the standard errors."""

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
    rate = np.abs(middle(rows[:3, 1]))
    usual = np.quantile(rate[moving], 0.95) if moving.any() else 0.0
    barred = ~running | ~moving | (rate > np.clip(JUMP_RATIO * usual, 1.0, MAX_RATE_DEG_S))
    barred = maximum_filter1d(barred, 2 * taper + 1, mode="constant", cval=True)
    fade = smoothed((~barred).astype(np.float32), TAPER_S / 4, RATE_HZ)
    return rows * fade, fade


def spectra(stretches: Sequence[tuple[np.ndarray, np.ndarray]]) -> Spectra | None:
    """From the `weighted_rows` of a slot's stretches; None if the blades barely moved."""
    rows, fade = (np.concatenate(parts, axis=-1) for parts in zip(*stretches, strict=True))
    used = fade > 0
    rows, energy = rows[..., used], float(fade @ fade)
    if energy < 4 * RATE_HZ:
        return None
    # A sensor's zero is no lag. Taking the mean off every term keeps the equation true.
    rows -= rows.sum(axis=-1, keepdims=True) / fade.sum() * fade[used]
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


def compare(data: Spectra, triples: np.ndarray, known: np.ndarray) -> Difference:
    """For each row (one, other, witness) of ``triples``, how signal one differs from the other.

    The other's (lag, inertia) is that row of ``known``. The witness is a signal that follows the
    same demand, and has noise of its own.
    """
    one, other, witness = triples.T
    blocks = data.cross.transpose(1, 3, 0, 2, 4)  # (signal, signal, band, derivative, derivative)
    real = blocks.real
    of_other = np.column_stack([np.ones(len(known)), known])
    regressors, instruments = real[witness, one], real[witness, witness]
    target = np.einsum("tbij,tj->tbi", real[witness, other] - regressors, of_other)
    useful = 2 * data.bins * _coherent_share(blocks[..., 1, 1], one, witness, data.bins)
    powers_of_s = (1j * data.frequency_rad_s) ** np.arange(3)[:, None]
    power_of_other = _form(of_other, real[other, other], of_other)
    value = np.zeros_like(of_other)
    for _ in range(3):
        of_one = of_other + value
        shared = _form(of_one, real[one, other], of_other)
        left = _form(of_one, real[one, one], of_one) - 2 * shared + power_of_other
        colour = np.abs(of_one @ powers_of_s) ** 2 + np.abs(of_other @ powers_of_s) ** 2
        noise = _at_least_white(left, colour, data.bins)
        weights = useful / noise
        inverse = np.linalg.pinv(np.einsum("tb,tbij->tij", weights, regressors) + PRIOR_WEIGHT)
        value = np.einsum("tij,tj->ti", inverse, np.einsum("tb,tbj->tj", weights, target))
    scatter = np.einsum("tb,tbij->tij", weights**2 * noise / (2 * data.bins), instruments)
    variance = np.einsum("tij,tjk,tik->ti", inverse, scatter + PRIOR_WEIGHT, inverse)
    return Difference(value, np.sqrt(np.abs(variance)))


def _form(left: np.ndarray, matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.einsum("ti,tbij,tj->tb", left, matrices, right)


def _coherent_share(
    rates: np.ndarray, one: np.ndarray, witness: np.ndarray, bins: np.ndarray
) -> np.ndarray:
    """Wiener's weight for each band: the share of the witness that is motion, and not noise."""
    first, second = rates[one, one].real + 1e-30, rates[witness, witness].real + 1e-30
    coherence = np.abs(rates[one, witness]) ** 2 / (first * second)
    chance = np.minimum(8 / bins, 0.7)  # noise alone seldom has more
    share = np.sqrt(np.maximum(coherence - chance, 0) / (1 - chance) * first / second)
    return np.minimum(share, 1)  # or chance would magnify a band in which a clean witness is still


def _at_least_white(power: np.ndarray, colour: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """A band's own noise is itself noisy, so it counts only where it is clearly above white."""
    white = colour * np.maximum(np.median(power / colour, axis=1), NOISE_FLOOR_DEG**2)[:, None]
    beyond_chance = power - (1 + 2.5 / np.sqrt(bins)) * white
    return np.maximum(white, np.minimum(power, white + 2 * beyond_chance))
