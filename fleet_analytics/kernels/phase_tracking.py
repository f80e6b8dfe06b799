"""The electrical angle of one phase current: its analytic signal, in one pass over the samples.

A Hann-weighted complex filter of whole cycles passes the fundamental, and has nulls on the offset,
the negative frequency and every harmonic. It is symmetric, so its output has the current's own
angle even when slightly mistuned. The filter follows the speed, and is evaluated only once a hop.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numba import njit, uint64

SHORTEST_PERIOD = 5.0  # samples a cycle; half the supported ten, to follow overspeed
LONGEST_PERIOD = 16_384.0
TUNING_STEP = 1.03
SEARCH_STRIDE = 8  # filters; a third of an octave, inside the narrowest passband
TAP_MULTIPLE = 32  # zero padding that spares the vectorised loop its scalar tail
MIN_POINTS = 24  # noise does not hold the lock for this long
MIN_PURITY = 0.3  # the fundamental's share of the variance
# A miss of the predicted angle is a jump if it is this many typical misses, within these cycles.
JUMP_MISSES, JUMP_AT_LEAST, JUMP_AT_MOST = 7.0, 0.02, 0.3


@dataclass(frozen=True)
class Track:
    """Points at which the angle is known. It is continuous only within a stretch."""

    sample: np.ndarray
    cycles: np.ndarray  # unwrapped electrical angle
    amplitude: np.ndarray  # in the samples' own unit
    bounds: np.ndarray  # each stretch's first point, then the number of points


def window_cycles(hop_cycles: float) -> int:
    return max(2, math.ceil(hop_cycles))


def modulation_gain(hop_cycles: float, per_cycle: float) -> float:
    """The share of an angle ripple that passes the filter, at a frequency ÷ the electrical one."""
    bins = window_cycles(hop_cycles) * per_cycle
    return float(np.sinc(bins) + (np.sinc(bins - 1) + np.sinc(bins + 1)) / 2)


def track_phase(samples: np.ndarray, hop_cycles: float, longest_period: float) -> Track:
    """Follow the strongest tone whose period, in samples, is at most ``longest_period``.

    The samples must all be finite. Their scale and offset do not matter.
    """
    # One read-only view of two types keeps the number of compiled variants at two.
    stored = np.ascontiguousarray(samples, np.int16 if samples.dtype == np.int16 else np.float32)
    stored = stored.view()
    stored.flags.writeable = False
    longest = min(max(2.0 ** math.ceil(math.log2(longest_period)), 64.0), LONGEST_PERIOD)
    window = window_cycles(hop_cycles)
    most = len(stored) // max(1, int(hop_cycles * SHORTEST_PERIOD)) + 1
    points, bounds = np.empty((3, most)), np.zeros(most // MIN_POINTS + 1, np.int64)
    bank = _filter_bank(window, longest)
    stretches = _track(stored, *bank, float(hop_cycles), int(window / hop_cycles), points, bounds)
    sample, cycles, amplitude = points[:, : bounds[stretches]]
    return Track(sample, cycles, amplitude, bounds[: stretches + 1])


@functools.lru_cache(maxsize=8)
def _filter_bank(window: int, longest: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All filters' real and imaginary taps, each one's (first, count, half-width), its period."""
    periods = SHORTEST_PERIOD * TUNING_STEP ** np.arange(
        math.log(longest / SHORTEST_PERIOD, TUNING_STEP) + 1
    )
    halves = (window * periods / 2).astype(np.int64)
    counts = (2 * halves // TAP_MULTIPLE + 1) * TAP_MULTIPLE
    firsts = np.cumsum(counts) - counts
    taps = np.zeros((2, counts.sum()), np.float32)
    for period, half, first in zip(periods, halves, firsts, strict=True):
        cycles = np.arange(-half, half + 1) / period
        weight = np.cos(np.pi * cycles / window) ** 2
        weight /= weight.sum()
        tone = np.exp(-2j * np.pi * cycles)
        filtered = 2 * weight * (tone - weight @ tone)  # an exact null on the offset
        taps[:, first : first + len(cycles)] = filtered.real, filtered.imag
    return taps, np.column_stack([firsts, counts, halves]), periods


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy", _nrt=False, forceinline=True)
def _phasor(
    x: np.ndarray, taps: np.ndarray, layout: np.ndarray, tuned: int, centre: int
) -> tuple[float, float]:
    """Amplitude, and angle in cycles, at a sample. Amplitude 0 where the filter does not fit."""
    first, count, half = layout[tuned, 0], layout[tuned, 1], layout[tuned, 2]
    if centre < half or centre - half + count > len(x):
        return 0.0, 0.0
    real = imag = np.float32(0)
    for k in range(count):
        value = np.float32(x[uint64(centre - half + k)])  # unsigned: no wraparound test
        real += value * taps[0, uint64(first + k)]
        imag += value * taps[1, uint64(first + k)]
    return math.sqrt(float(real) ** 2 + float(imag) ** 2), _angle(float(real), float(imag))


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy", forceinline=True)
def _angle(real: float, imag: float) -> float:
    """atan2 in cycles, within 1e-5 rad (Abramowitz and Stegun 4.4.47) and without branches."""
    across, up = abs(real), abs(imag)
    z = min(across, up) / max(across, up, 1e-30)
    z2 = z * z
    series = 0.9998660 + z2 * (-0.3302995 + z2 * (0.1801410 + z2 * (-0.0851330 + z2 * 0.0208351)))
    cycles = z * series / (2 * math.pi)
    cycles = 0.25 - cycles if up > across else cycles
    cycles = 0.5 - cycles if real < 0 else cycles
    return -cycles if imag < 0 else cycles


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy", _nrt=False, forceinline=True)
def _variance(x: np.ndarray, first: int, count: int) -> float:
    origin = np.float32(x[first])
    total = squares = np.float32(0)
    for k in range(count):
        value = np.float32(x[uint64(first + k)]) - origin
        total += value
        squares += value * value
    return float(squares) / count - (float(total) / count) ** 2


@njit(cache=True, nogil=True, error_model="numpy", _nrt=False, forceinline=True)
def _retune(periods: np.ndarray, tuned: int, rate: float) -> int:
    """The filter nearest to a rate in cycles a sample, or -1 if the rate is outside the bank."""
    while 0 <= tuned < len(periods) and periods[tuned] * rate > 1.02:
        tuned -= 1
    while 0 <= tuned < len(periods) and periods[tuned] * rate < 0.98:
        tuned += 1
    return tuned if tuned < len(periods) else -1


@njit(cache=True, nogil=True, error_model="numpy", _nrt=False, forceinline=True)
def _search(
    x: np.ndarray, taps: np.ndarray, layout: np.ndarray, periods: np.ndarray, start: int
) -> tuple[int, float]:
    """The filter and rate of the strongest tone just after ``start``; filter -1 if none."""
    tuned, strongest, rate = -1, 0.0, 0.0
    for trial in range(SEARCH_STRIDE, len(periods), SEARCH_STRIDE):
        amplitude, _ = _phasor(x, taps, layout, trial, start + layout[trial, 2])
        if amplitude > strongest:
            tuned, strongest = trial, amplitude
    for _ in range(2):
        if tuned < 0:
            break
        centre, step = start + layout[tuned, 2], int(periods[tuned] / 2)
        _, before = _phasor(x, taps, layout, tuned, centre)
        _, after = _phasor(x, taps, layout, tuned, centre + step)
        rate = (after - before) % 1.0 / step
        tuned = _retune(periods, tuned, rate)
    return tuned, rate


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy", _nrt=False)
def _track(
    x: np.ndarray,
    taps: np.ndarray,
    layout: np.ndarray,
    periods: np.ndarray,
    hop: float,
    overlap: int,
    points: np.ndarray,
    bounds: np.ndarray,
) -> int:
    """Search, follow until the lock is lost, and search again. Returns how many stretches."""
    stretches = count = start = pause = 0
    gain = 0.8 * min(hop, 1.0)
    while start < len(x):
        tuned, rate = _search(x, taps, layout, periods, start)
        first, centre = count, start + (layout[tuned, 2] if tuned >= 0 else 0)
        cycles = trend = last_amplitude = 0.0
        typical_miss, step = JUMP_AT_MOST / JUMP_MISSES, 1
        while tuned >= 0 and count < points.shape[1]:
            amplitude, angle = _phasor(x, taps, layout, tuned, centre)
            if amplitude == 0:
                break
            miss = angle - cycles - np.floor(angle - cycles + 0.5)
            if count > first:
                jump = min(max(JUMP_MISSES * typical_miss, JUMP_AT_LEAST), JUMP_AT_MOST)
                if abs(miss) > jump or not 0.4 * amplitude < last_amplitude < 2.5 * amplitude:
                    count = max(first, count - overlap)  # their filters already saw the cause
                    break
                typical_miss += (abs(miss) - typical_miss) / 32
                trend = 0.8 * trend + miss * (0.5 * gain * gain / step)
                rate += trend + miss * (gain / step)
            if (count - first) % 8 == 0:
                half = layout[tuned, 2]
                if amplitude**2 / 2 < MIN_PURITY * _variance(x, centre - half, layout[tuned, 1]):
                    break
            cycles += miss
            points[0, count], points[1, count], points[2, count] = centre, cycles, amplitude
            count += 1
            step = max(1, int(hop * periods[tuned] + 0.5))
            centre, cycles, last_amplitude = centre + step, cycles + step * rate, amplitude
            tuned = _retune(periods, tuned, rate)
        if count - first < MIN_POINTS:  # searching a stopped machine's noise less and less often
            count, pause = first, min(2 * pause + 16, 2 * int(periods[-1]))
        else:
            stretches, pause = stretches + 1, 1
            bounds[stretches] = count
        start = centre + pause
    return stretches
