"""The once-a-revolution (1P) ripple of a rotor's speed, and how much of it noise could explain.

speed(t) = mean · (1 + a·cos θ(t) + b·sin θ(t) + sea(t)), where θ is the rotor's angle. The sea is
far stronger than the ripple, and coloured. So an autoregression learns its spectrum from the record
itself and whitens both sides before the fit: generalised least squares.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit, uint64
from scipy.special import fdtri

from fleet_analytics.kernels.rotor_speed import Stretch, evenly_timed

FALSE_ALARM_RATE = 1e-3
MEMORY_REVOLUTIONS = 2.0  # how far the autoregression looks back
POINTS_PER_COEFFICIENT = 12
SECOND_DIFFERENCE = np.array([1, -2, 1], np.float32)
# Of mean speed, a point: keeps a noiseless record from being whitened to nothing.
NOISE_FLOOR = 1e-4


@dataclass(frozen=True)
class Ripple:
    modulation: float  # amplitude ÷ mean speed
    noise_limit: float  # what a balanced rotor exceeds at FALSE_ALARM_RATE, in this sea and record


def ripple_1p(stretches: Sequence[Stretch]) -> Ripple:
    """Stretches share one sea, but not the angle's origin, so their ripples add in power."""
    series = [_regression_rows(stretch) for stretch in stretches]
    points = sum(rows.shape[1] for rows in series)
    per_rev = points / sum(stretch.revolutions for stretch in stretches)
    shortest = min(rows.shape[1] for rows in series)
    order = int(min(MEMORY_REVOLUTIONS * per_rev, points / POINTS_PER_COEFFICIENT, shortest / 2))
    # An autoregression on the raw speed would take the ripple for sea, and notch it out.
    rough, _ = _fit([_whitened(rows, SECOND_DIFFERENCE) for rows in series])
    whitener = _whitener(series, rough, order)
    whitened = [_whitened(rows, whitener) for rows in series]
    fitted, moments = _fit(whitened)

    count = len(series)
    explained = float((fitted * moments[:, 0, 1:]).sum())
    used = points - count * order
    variance = max(moments[:, 0, 0].sum() - explained, 0) / (used - order - 2 * count)
    variance += NOISE_FLOOR**2 * float(whitener @ whitener)
    weights = (moments[:, 1, 1] + moments[:, 2, 2]) / 2
    # Noise adds 2·variance to the power for each stretch. All but one share is taken off, so
    # that one stretch gives its plain amplitude.
    surplus = 2 * (count - 1) * variance
    power = max(float(weights @ (fitted**2).sum(axis=1)) - surplus, 0)
    # The sea's level at 1P is itself an estimate, with about this many degrees of freedom.
    freedom = used / order
    limit = 2 * count * fdtri(2 * count, freedom, 1 - FALSE_ALARM_RATE) * variance - surplus
    scale = _size_correction(series, whitened, fitted, whitener, variance)
    return Ripple(*(scale * math.sqrt(value / weights.sum()) for value in (power, limit)))


def _regression_rows(stretch: Stretch) -> np.ndarray:
    """Relative speed, and a unit ripple's two parts as the tracker would see them."""
    speed, turn = evenly_timed(stretch, len(stretch.time_s))
    angle = 2 * math.pi * turn
    rows = np.array([speed, stretch.gain_1p * np.cos(angle), stretch.gain_1p * np.sin(angle)])
    rows -= rows.sum(axis=1, keepdims=True) / len(speed)
    return rows


def _fit(whitened: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Each stretch's (a, b), and the products of its rows."""
    moments = np.array([_products(rows) for rows in whitened])
    fitted = np.linalg.solve(moments[:, 1:, 1:], moments[:, 1:, :1])[:, :, 0]
    return fitted.astype(np.float32), moments


def _whitener(series: Sequence[np.ndarray], fitted: np.ndarray, order: int) -> np.ndarray:
    """The prediction-error filter of what the fitted ripples leave; the newest point comes last."""
    products = np.zeros((order + 1, order + 1))
    points = 0
    for rows, ripple in zip(series, fitted, strict=True):
        _add_lagged_products((rows[0] - ripple @ rows[1:]).astype(float), products)
        points += rows.shape[1] - order
    products += points * NOISE_FLOOR**2 * np.eye(order + 1)
    past = np.linalg.solve(products[:-1, :-1], products[:-1, -1])
    return np.append(-past, 1.0).astype(np.float32)


def _size_correction(
    series: Sequence[np.ndarray],
    whitened: Sequence[np.ndarray],
    fitted: np.ndarray,
    whitener: np.ndarray,
    variance: float,
) -> float:
    """The factor on the fitted ripple, once its size may vary as speed^γ.

    Under a strong swell the fit leans on the ripple's sidebands, which depend on γ. It is −1 where
    inertia limits the ripple, 0 where damping does, and up to 1 for a damaged blade's lift.
    """
    products = np.zeros((3, 3))
    for rows, white, (a, b) in zip(series, whitened, fitted, strict=True):
        ripple = a * rows[1] + b * rows[2]
        swelling = _whitened(((rows[0] - ripple) * ripple)[None], whitener)[0]
        products += _products(np.array([white[0], a * white[1] + b * white[2], swelling]))
    # Priors of 1 ± 1 on the factor and 0 ± 1 on γ leave an insignificant ripple as it is.
    factor, _ = np.linalg.solve(
        products[1:, 1:] + variance * np.eye(2), products[1:, 0] + (variance, 0)
    )
    return float(np.clip(factor, 0.5, 2))


@njit(cache=True, nogil=True, fastmath=True)
def _add_lagged_products(x: np.ndarray, products: np.ndarray) -> None:
    """Add Σ x[t+i]·x[t+j] to products[i, j]. Along a diagonal the sums differ by their ends."""
    size = len(products)
    count = len(x) - size + 1
    for lag in range(size):
        total = 0.0
        for t in range(count):
            total += x[uint64(t)] * x[uint64(t + lag)]
        for i in range(size - lag):
            if i:
                total += x[count + i - 1] * x[count + i - 1 + lag] - x[i - 1] * x[i - 1 + lag]
            products[i, i + lag] += total
            if lag:
                products[i + lag, i] += total


@njit(cache=True, nogil=True, fastmath=True)
def _whitened(rows: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """As `np.correlate` on each row, which is several times slower for a short filter."""
    out = np.zeros((len(rows), rows.shape[1] - len(taps) + 1), np.float32)
    for r in range(len(rows)):
        for k in range(len(taps)):
            tap = taps[k]
            for t in range(out.shape[1]):
                out[r, uint64(t)] += tap * rows[r, uint64(t + k)]
    return out


@njit(cache=True, nogil=True, fastmath=True)
def _products(rows: np.ndarray) -> np.ndarray:
    """rows @ rows.T, summed in double precision."""
    products = np.empty((len(rows), len(rows)))
    for i in range(len(rows)):
        for j in range(i + 1):
            total = 0.0
            for t in range(rows.shape[1]):
                total += np.float64(rows[i, uint64(t)]) * np.float64(rows[j, uint64(t)])
            products[i, j] = products[j, i] = total
    return products
