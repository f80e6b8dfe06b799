"""Cuts the end of a slot into windows of the paper's ten variables."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from fleet_analytics.detectors.converter.currents import measured_phases, values_at
from fleet_analytics.detectors.converter.faults import PHASES, SIDES
from fleet_analytics.samples import Segment, Slot

CURRENTS = tuple(f"{side}_i{phase}" for side in SIDES for phase in PHASES)
VARIABLES = (*CURRENTS, "dc_voltage", "torque", "speed", "power")
STEPS = 48  # a window's length
HOP = 17  # between windows: not a divisor of the grid's cycle, so their phases differ
JUDGED_WINDOWS = 4
MAX_STRETCHES = 64
MAX_VALUE = 1e9  # beyond it a sample is a logger's code, and its square overflows


def variables_in(segment: Segment) -> list[str]:
    """Two currents of a side give the third; one alone is of no use."""
    sides = [side for side in SIDES if len(measured_phases(side, segment.channels)) >= 2]
    return [
        name
        for name in VARIABLES
        if (name.partition("_")[0] in sides if name in CURRENTS else name in segment.channels)
    ]


def last_windows(slot: Slot, variables: Sequence[str], rate_hz: float, count: int) -> np.ndarray:
    """Up to ``count`` of (step, variable), the latest first."""
    stretches = (
        stretch
        for segment in reversed(slot.segments)
        if set(variables) <= set(variables_in(segment)) and segment.sample_rate_hz >= rate_hz / 2
        for stretch in reversed(
            list(
                segment.unbroken(
                    [name for name in variables if name in segment.channels],
                    int(np.ceil(STEPS * segment.sample_rate_hz / rate_hz)),
                )
            )
        )
    )
    found: list[np.ndarray] = []
    for stretch in islice(stretches, MAX_STRETCHES):
        series = _tail(stretch, variables, rate_hz, STEPS + HOP * (count - len(found) - 1))
        windows = (series[stop - STEPS : stop] for stop in range(len(series), STEPS - 1, -HOP))
        found += [window for window in windows if np.abs(window).max() < MAX_VALUE]
        if len(found) >= count:
            break
    return np.array(found, np.float32).reshape(-1, STEPS, len(variables))


def _tail(stretch: Segment, variables: Sequence[str], rate_hz: float, steps: int) -> np.ndarray:
    """(step, variable) means over each step, which also takes out the switching ripple."""
    stride = stretch.sample_rate_hz / rate_hz
    steps = min(steps, int(len(stretch) / stride + 1e-6))
    samples = min(int(np.ceil(steps * stride)), len(stretch))
    edges = samples - stride * np.arange(steps, -1, -1)
    means = {}
    for name, signal in stretch.channels.items():
        values = np.clip(
            values_at(signal, slice(-samples, None)), -1e3 * MAX_VALUE, 1e3 * MAX_VALUE
        )
        total = np.r_[0, np.cumsum(values)]
        means[name] = np.diff(np.interp(edges, np.arange(samples + 1), total)) / stride
    for name in set(variables) - set(means):
        one, other = measured_phases(name.partition("_")[0], means)
        means[name] = -means[one] - means[other]
    return np.column_stack([means[name] for name in variables])


def split_levels(windows: np.ndarray, variables: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Windows whose currents have unit amplitude on each side, and (window, variable) levels.

    A current's level is its side's amplitude; another variable's is its mean. Unscaled, a short's
    hundreds of amperes would leave an open switch at light load too small to see.
    """
    shapes, levels = windows.copy(), windows.mean(axis=1)
    for side in SIDES:
        if columns := [variables.index(name) for name in measured_phases(side, variables)]:
            amplitude = np.sqrt(2 * np.mean(windows[..., columns] ** 2, axis=(1, 2))) + 1e-6
            shapes[..., columns] /= amplitude[:, None, None]
            levels[:, columns] = amplitude[:, None]
    return shapes, levels


def running(windows: np.ndarray, variables: Sequence[str], min_current_a: float) -> np.ndarray:
    """Which windows carry current on either side."""
    currents = split_levels(windows, variables)[1][:, np.isin(variables, CURRENTS)]
    return currents.max(axis=1, initial=0) >= min_current_a
