"""The shape of the currents in one window: frequency, phase order, noise, skew and clipping."""

import math
from typing import NamedTuple

import numba
import numpy as np


class Shape(NamedTuple):
    cycles_per_sample: float
    periodicity: float  # 1 for a steady wave, about 0 for noise
    phase_order: float  # 1 if the second phase lags the first, else -1
    noise: float  # white noise ÷ RMS current
    skewness: float  # the largest of any phase; 0 if the half-waves are alike
    residual: float  # RMS of the phases' sum ÷ RMS current


def shape(currents: np.ndarray, weights: np.ndarray) -> Shape:
    """Of float32 (3, samples) currents, which it overwrites, under Hann weights."""
    tapered = np.empty(currents.size, np.float32)
    return Shape(*_shape(currents, weights, tapered))


@numba.njit(cache=True, fastmath=True, nogil=True, forceinline=True)
def _dot(x: np.ndarray, y: np.ndarray, lag: int) -> float:
    total, later = np.float32(0), y[lag:]
    for i in range(min(len(x), len(later))):
        total += x[i] * later[i]
    return total  # type: ignore[return-value]


@numba.njit(cache=True, nogil=True, forceinline=True)
def _radians_per_sample(tapered: np.ndarray, longest_lag: int) -> float:
    """From the autocorrelation's first zero: a quarter cycle, where odd harmonics vanish too."""
    before, after = np.int64(0), np.int64(1)
    while after < longest_lag and _dot(tapered, tapered, after) > 0:
        before, after = after, 2 * after
    while after - before > 1:
        middle = (before + after) // 2
        if _dot(tapered, tapered, middle) > 0:
            before = middle
        else:
            after = middle
    above, below = _dot(tapered, tapered, before), min(_dot(tapered, tapered, after), 0.0)
    step = float(math.pi / 2 / after)
    for _ in range(8):  # follow the cosine between the two lags
        angle = math.atan2(above * math.sin(step), above * math.cos(step) - below)
        step = min(math.pi / 2 / max(before + angle / step, 0.5), 3.0)
    return step


@numba.njit(cache=True, fastmath=True, nogil=True, forceinline=True)
def _centre(x: np.ndarray, weights: np.ndarray, tapered: np.ndarray) -> tuple[float, float]:
    """Remove the mean, fill ``tapered``, and give the second and third moments."""
    mean = _dot(x, weights, np.int64(0))
    second = third = np.float32(0)
    for i in range(len(x)):
        value = x[i] - mean
        x[i], tapered[i] = value, value * np.sqrt(weights[i])
        second += weights[i] * value * value
        third += weights[i] * value * value * value
    return second, third  # type: ignore[return-value]


@numba.njit(cache=True, fastmath=True, nogil=True, forceinline=True)
def _noise_variance(x: np.ndarray, step: float) -> float:
    """What passes a filter with a double zero at the fundamental, scaled as for white noise."""
    near = np.float32(-4 * math.cos(step))
    centre = np.float32(2 + 4 * math.cos(step) ** 2)
    total = np.float32(0)
    for i in range(len(x) - 4):
        left = x[i] + x[i + 4] + near * (x[i + 1] + x[i + 3]) + centre * x[i + 2]
        total += left * left
    return total / ((len(x) - 4) * (2 + 2 * near * near + centre * centre))  # type: ignore[return-value]


@numba.njit(cache=True, fastmath=True, nogil=True)
def _shape(currents: np.ndarray, weights: np.ndarray, tapered: np.ndarray) -> tuple[float, ...]:
    n = len(weights)
    power = strongest = lopsided = 0.0
    for k in range(3):
        second, third = _centre(currents[k], weights, tapered[k * n : (k + 1) * n])
        power += second
        strongest, lopsided = max(strongest, second), max(lopsided, abs(third))
    if power < 1e-24:
        return 0.0, 0.0, 1.0, 1.0, 0.0, 0.0
    step = _radians_per_sample(tapered, n // 2)
    periodicity = 0.0
    for turn in (math.pi, 2 * math.pi):
        lag = int(turn / step + 0.5)
        if lag < n and abs(math.cos(step * lag)) > 0.5:
            match = _dot(tapered, tapered, lag) / (power * math.cos(step * lag))
            periodicity = max(periodicity, match)
    quarter = max(int(math.pi / 2 / step + 0.5), 1)
    a, b, c = tapered[:n], tapered[n : 2 * n], tapered[2 * n :]
    # A sensor fitted backwards turns two of the three pairs round, and so not their product.
    order = 1.0
    for one, following in ((a, b), (b, c), (c, a)):
        order *= 1.0 if _dot(one, following, quarter) >= _dot(following, one, quarter) else -1.0
    noise = 0.0
    for k in range(3):
        noise += _noise_variance(currents[k], step)
    residual = np.float32(0)
    for i in range(n):
        residual += (a[i] + b[i] + c[i]) * (a[i] + b[i] + c[i])
    return (
        step / (2 * math.pi),
        periodicity,
        order,
        math.sqrt(noise / power),
        lopsided / (strongest * math.sqrt(strongest)),
        math.sqrt(3 * residual / power),
    )


def is_clipped(samples: np.ndarray, extreme: float) -> bool:
    """Whether samples pile up at this extreme of theirs, as at the end of a sensor's range.

    The crest of a coarsely quantised sine also repeats, but at most 2.4 times as often as the
    value next to it. A wave that has lost one half rests near its mean, which is not clipping.
    """
    depth = np.abs(samples.astype(np.float32) - np.float32(extreme))
    swing = float(depth.max())
    piled = depth <= 1e-5 * swing
    count = np.count_nonzero(piled)
    if count < max(4, 0.002 * len(depth)) or swing == 0 or depth.mean() < 0.9 * depth.std():
        return False
    rest = depth[~piled]
    return bool(count > 3 * np.count_nonzero(rest <= max(0.002 * swing, 1.001 * rest.min())))
