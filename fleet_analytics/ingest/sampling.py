"""The sample rate behind stamps that are rounded, jitter or have gaps."""

from typing import NamedTuple

import numpy as np

WIDE_GAP = 2.6  # in steps: beyond what rounding or jitter does to one


class Spacing(NamedTuple):
    rate_hz: float | None  # None if the stamps cannot show it
    gap_ns: float  # a longer step means that samples are missing
    exact: bool  # whether a step shows how many are


def measure_spacing(ns: np.ndarray) -> Spacing:
    steps = np.diff(ns).astype(float)
    if not (steps > 0).any():
        return Spacing(None, np.inf, False)
    usual = float(np.median(steps[steps > 0]))
    if np.mean(steps == 0) > 0.05:
        # Stamps coarser than the samples: only a row where the stamp changes is on time.
        rows = np.flatnonzero(steps != 0) + 1
        rate, _ = _fitted(ns[rows], rows, 1.5 * usual)
        return Spacing(rate, 1.5 * usual, False)
    rate, residual_ns = _fitted(ns, np.arange(len(ns)), WIDE_GAP * usual)
    near = steps[(steps >= 0) & (steps < WIDE_GAP * usual)] / usual
    whole = np.quantile(np.abs(near - np.rint(near)), 0.99) < 0.15
    # At 960 Hz, millisecond stamps take a double step now and then, yet keep to one line.
    rounded = (near > 1.5).sum() >= 4 and residual_ns <= 0.55 * usual
    if rounded or not whole:
        return Spacing(rate, WIDE_GAP * usual, False)
    counts = np.where(steps < WIDE_GAP * usual, np.rint(steps / usual), 1)
    rate, _ = _fitted(ns, np.append(0, np.cumsum(counts)), WIDE_GAP * usual)
    return Spacing(rate, 1.5 * usual, True)


def _fitted(ns: np.ndarray, samples: np.ndarray, gap_ns: float) -> tuple[float | None, float]:
    """The rate of parallel lines through the runs between gaps, and the worst stamp's error."""
    steps = np.diff(ns)
    run = np.append(0, np.cumsum((steps > gap_ns) | (steps < -gap_ns)))
    firsts, sizes = np.flatnonzero(np.diff(run, prepend=-1)), np.bincount(run)

    def centred(values: np.ndarray) -> np.ndarray:
        own = (values - values[firsts][run]).astype(float)
        return own - (np.bincount(run, own) / sizes)[run]

    x, y = centred(samples), centred(ns)
    if x @ y <= 0:
        return None, np.inf
    step_ns = (x @ y) / (x @ x)
    residual_ns = float(np.abs(y - step_ns * x).max())
    doubt = max(3 * residual_ns / (np.abs(x).max() * step_ns), 1e-7)
    return roundest(1e9 / step_ns, min(doubt, 0.005)), residual_ns


def roundest(rate_hz: float, doubt: float) -> float:
    """The rate with the fewest digits within a relative doubt: 4,000 Hz, and not 3,999.998."""
    candidates = (float(f"{rate_hz:.{digits}g}") for digits in range(1, 18))
    return next(rate for rate in candidates if abs(rate / rate_hz - 1) <= doubt)
