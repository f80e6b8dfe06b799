"""The last two cycles that three phase currents complete, on a grid of fixed angles."""

from dataclasses import dataclass

import numpy as np

CYCLES = 2
POINTS_PER_CYCLE = 48
AXES = np.exp(2j * np.pi / 3 * np.arange(3))
MAX_SPECTRUM_SAMPLES = 4096
SEARCHED_CYCLES = (12, 5, 3, 2.4)  # the frequency is found again in ever shorter tails


@dataclass(frozen=True)
class Fundamental:
    period: float  # in samples
    prominence: float  # the spectrum's peak ÷ its median, in power: under 20 for white noise


def space_vector(currents: np.ndarray) -> np.ndarray:
    """Of (3, n) currents. Its length is a balanced set's amplitude."""
    return 2 / 3 * AXES @ currents


def fundamental(vector: np.ndarray) -> Fundamental:
    """The period at the vector's end, whichever way it turns, and after any change of speed."""
    period, prominence = _strongest_period(vector, 3, len(vector) / 1.3)
    for cycles in SEARCHED_CYCLES:
        tail = vector[-round(cycles * period) :]
        if len(tail) < len(vector):
            period, _ = _strongest_period(tail, period / 2.5, len(tail) / 1.3, period)
    return Fundamental(period, prominence)


def _strongest_period(
    vector: np.ndarray, shortest: float, longest: float, otherwise: float | None = None
) -> tuple[float, float]:
    block = -(-len(vector) // MAX_SPECTRUM_SAMPLES)
    vector = vector[len(vector) % block :].reshape(-1, block).mean(axis=1)
    # A short's surge, late in the record, would otherwise drown the fundamental.
    length = np.abs(vector)
    vector = vector / np.maximum(length, np.quantile(length, 0.7) + 1e-12)
    taper = np.sin(np.pi * (np.arange(len(vector)) + 0.5) / len(vector))
    size = 1 << (4 * len(vector)).bit_length()
    both_ways = np.abs(np.fft.fft((vector - taper @ vector / taper.sum()) * taper, size)) ** 2
    power = both_ways[1 : size // 2] + both_ways[: size // 2 : -1]
    periods = size * block / np.arange(2, size // 2 - 1)
    inner = power[1:-1]
    peaks = (inner > power[:-2]) & (inner >= power[2:]) & (periods >= shortest)
    peaks &= periods <= longest
    if not peaks.any():
        return otherwise or longest, 0.0
    best = int(np.argmax(inner * peaks))
    # Two open switches leave pulses, whose second harmonic can outgrow the fundamental.
    octave_below = peaks & (np.abs(periods / periods[best] - 2) < 0.2) & (inner > inner[best] / 2)
    if octave_below.any():
        best = int(np.argmax(inner * octave_below))
    before, top, after = power[best : best + 3]
    shift = (before - after) / (2 * (before - 2 * top + after))
    return size * block / (best + 2 + shift), top / max(float(np.median(power)), 1e-12 * top)


def last_cycles(currents: np.ndarray, period: float) -> np.ndarray:
    """(3, cycle, point) means over equal angles, which also takes out the switching ripple."""
    samples = currents.shape[1]
    span = min(CYCLES * period, samples - 1)
    fine = max(4, int(np.ceil(period / POINTS_PER_CYCLE)))
    at = np.linspace(samples - 1 - span, samples - 1, CYCLES * POINTS_PER_CYCLE * fine + 1)[1:]
    first = int(at[0])
    known = np.arange(first, samples)
    resampled = np.array([np.interp(at, known, phase[first:]) for phase in currents])
    return resampled.reshape(3, CYCLES, POINTS_PER_CYCLE, fine).mean(axis=3)
