"""Trailing windows over rows on a regular grid with gaps.

Each row's answer is computed from its own window alone, never from a running total, so it does not
depend on where the table begins. ``slots`` are the rows' ascending positions on the grid.
"""

import numpy as np

MAD_TO_SIGMA = 1.4826  # for a normal distribution


def robust_sigma(residuals: np.ndarray) -> float:
    """Scatter about zero, which a minority of outliers does not inflate."""
    return MAD_TO_SIGMA * float(np.median(np.abs(residuals)))


def trailing_sum(slots: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Σ weights[k] × (the value k slots earlier). Absent rows and NaN count as zero."""
    if not len(slots):
        return np.zeros(0)
    # A gap longer than the window is as good as any other, and a year of it would cost memory.
    places = np.cumsum(np.minimum(np.diff(slots, prepend=slots[0]), len(weights)))
    grid = np.zeros(places[-1] + 1)
    grid[places] = np.where(np.isfinite(values), values, 0)
    return np.convolve(grid, weights)[places]


def trailing_mean(slots: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted mean of the values that the window holds; NaN if it holds none."""
    present = trailing_sum(slots, np.isfinite(values), weights)
    return trailing_sum(slots, values, weights) / np.where(present > 0, present, np.nan)


def repeats(slots: np.ndarray, values: np.ndarray, window: int) -> np.ndarray:
    """How many rows in succession, up to each row and within the window, hold its very value."""
    rows = np.arange(len(values))
    changed = np.ones(len(values), bool)
    changed[1:] = values[1:] != values[:-1]
    first = np.maximum.accumulate(np.where(changed, rows, 0))
    return rows + 1 - np.maximum(first, np.searchsorted(slots, slots - window, side="right"))


def frozen_after(values: np.ndarray, at_least: int) -> int:
    """The number of repeats that this sensor, to judge by a healthy record, does not reach.

    A coarse sensor, or a thermostat, rightly repeats itself for hours.
    """
    values = values[np.isfinite(values)]
    if not len(values):
        return at_least
    runs = np.diff(np.flatnonzero(np.diff(values, prepend=np.inf, append=np.inf)))
    return max(at_least, int(4 * np.quantile(runs, 0.995)))
