"""Hann-weighted second moments of phase currents, straight from the stored samples.

This is the only part of the stator's diagnosis that touches every sample. The inner loops work
in float32 on slices, without branches, so that the compiler vectorises them.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np

BLOCKS_PER_HOP = 8  # a window is two hops long


class Windows(NamedTuple):
    """Windows that overlap by half, so that all but a record's ends weigh the same."""

    length: int
    starts: np.ndarray  # (windows,)
    covariance: np.ndarray  # (windows, 3, 3), about each window's own means, scaled
    lowest: np.ndarray  # (windows, 3), as stored
    highest: np.ndarray
    evenness: np.ndarray  # the least ÷ the greatest swing among a window's 16 blocks


@functools.lru_cache(maxsize=8)
def hann(length: int) -> np.ndarray:
    """Weights that sum to one."""
    weights = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    return (weights / weights.sum()).astype(np.float32)


def scan(phases: Sequence[np.ndarray], scales: Sequence[float], window: float) -> Windows:
    """Three phases in windows of about ``window`` samples. They need at least 16, and no NaN."""
    samples = len(phases[0])
    hops = max(2, round(2 * samples / max(window, 4 * BLOCKS_PER_HOP)))
    edges = np.arange(hops * BLOCKS_PER_HOP + 1) * samples // (hops * BLOCKS_PER_HOP)
    length, count = 2 * samples // hops, hops - 1
    covariance, evenness = np.empty((count, 3, 3)), np.empty(count)
    lowest, highest = np.empty((count, 3)), np.empty((count, 3))
    factors = np.array(scales, float)
    _scan(_alike(phases), hann(length), edges, factors, covariance, lowest, highest, evenness)
    starts = edges[: count * BLOCKS_PER_HOP : BLOCKS_PER_HOP]
    return Windows(length, starts, covariance, lowest, highest, evenness)


def mean_squares(phases: Sequence[np.ndarray], window: float) -> np.ndarray:
    """The mean squares, (windows, n), of any number n of phases, without their offsets."""
    columns = []
    for first in range(0, len(phases), 3):
        trio = [phases[min(first + k, len(phases) - 1)] for k in range(3)]
        columns.append(scan(trio, (1, 1, 1), window).covariance.diagonal(axis1=1, axis2=2))
    return np.hstack(columns)[:, : len(phases)]


def _alike(phases: Sequence[np.ndarray]) -> tuple[np.ndarray, ...]:
    """Read-only views of one type: each variety of array would cost another compilation."""
    dtype = np.result_type(*phases)
    views = tuple(np.ascontiguousarray(phase, dtype).view() for phase in phases)
    for view in views:
        view.flags.writeable = False
    return views


@numba.njit(cache=True, fastmath=True, nogil=True, forceinline=True)
def _moments(
    a: np.ndarray, b: np.ndarray, c: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    # Counted from the first sample, so that a large offset does not swamp float32.
    a0, b0, c0 = np.float32(a[0]), np.float32(b[0]), np.float32(c[0])
    sa = sb = sc = aa = bb = cc = ab = ac = bc = np.float32(0)
    for i in range(len(weights)):
        x, y, z = np.float32(a[i]) - a0, np.float32(b[i]) - b0, np.float32(c[i]) - c0
        wx, wy, wz = weights[i] * x, weights[i] * y, weights[i] * z
        sa, sb, sc = sa + wx, sb + wy, sc + wz
        aa, bb, cc = aa + wx * x, bb + wy * y, cc + wz * z
        ab, ac, bc = ab + wx * y, ac + wx * z, bc + wy * z
    out[0, 0], out[1, 1], out[2, 2] = aa - sa * sa, bb - sb * sb, cc - sc * sc
    out[0, 1] = out[1, 0] = ab - sa * sb
    out[0, 2] = out[2, 0] = ac - sa * sc
    out[1, 2] = out[2, 1] = bc - sb * sc


@numba.njit(cache=True, fastmath=True, nogil=True, forceinline=True)
def _extremes(samples: np.ndarray, edges: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    for block in range(len(low)):
        # An unsigned index spares the check for negative ones, which would stop vectorisation.
        first, stop = np.uint64(edges[block]), np.uint64(edges[block + 1])
        least = most = samples[first]
        for i in range(first, stop):
            value = samples[i]
            least, most = min(least, value), max(most, value)
        low[block], high[block] = least, most


@numba.njit(cache=True, nogil=True)
def _scan(
    phases: tuple[np.ndarray, ...],
    weights: np.ndarray,
    edges: np.ndarray,
    scales: np.ndarray,
    covariance: np.ndarray,
    lowest: np.ndarray,
    highest: np.ndarray,
    evenness: np.ndarray,
) -> None:
    low, high = np.empty((3, 2 * BLOCKS_PER_HOP)), np.empty((3, 2 * BLOCKS_PER_HOP))
    for window in range(-1, len(evenness)):
        # The two hops' extremes take turns in the two halves of `low` and `high`.
        half, hop = (window + 1) % 2 * BLOCKS_PER_HOP, (window + 1) * BLOCKS_PER_HOP
        end = half + BLOCKS_PER_HOP
        for k in range(3):
            _extremes(phases[k], edges[hop:], low[k, half:end], high[k, half:end])
        if window < 0:
            continue
        start = edges[window * BLOCKS_PER_HOP]
        out = covariance[window]
        _moments(phases[0][start:], phases[1][start:], phases[2][start:], weights, out)
        for k in range(3):
            lowest[window, k], highest[window, k] = np.inf, -np.inf
            for other in range(3):
                out[k, other] *= scales[k] * scales[other]
        least, most = np.inf, 0.0
        for block in range(2 * BLOCKS_PER_HOP):
            swing = 0.0
            for k in range(3):
                swing += (high[k, block] - low[k, block]) * abs(scales[k])
                lowest[window, k] = min(lowest[window, k], low[k, block])
                highest[window, k] = max(highest[window, k], high[k, block])
            least, most = min(least, swing), max(most, swing)
        evenness[window] = least / most if most > 0 else 1.0
