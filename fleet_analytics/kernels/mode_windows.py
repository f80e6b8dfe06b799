"""From a rotor's speed to the windows that Xu et al. (2023) cluster and monitor."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.fft import next_fast_len, rfft

from fleet_analytics.kernels.rotor_speed import Stretch, evenly_timed
from fleet_analytics.kernels.vmd import Modes, decompose

MODES = 5
ALPHA = 2000.0
TOLERANCE = 1e-6  # (% of speed)², summed over a block
POINTS_PER_REVOLUTION = 8
# The mean speed and 1P. Left free, all five modes may settle on a strong swell.
HELD = (0.0, 1 / POINTS_PER_REVOLUTION)
# Decomposed at once: few enough that the mean speed still tells where 1P is.
BLOCK_REVOLUTIONS = 128
WINDOW_REVOLUTIONS = 6  # the paper's 3 s at 120 rpm
WINDOW = WINDOW_REVOLUTIONS * POINTS_PER_REVOLUTION
# The mode's own band, ⅔P to 1⅓P. Bins beyond it hold only noise, which would widen the limits.
SPECTRUM_BINS = np.arange(WINDOW_REVOLUTIONS - 2, WINDOW_REVOLUTIONS + 3)
TAPER = np.sin(np.pi * (np.arange(WINDOW, dtype=np.float32) + 0.5) / WINDOW) ** 2


def speed_blocks(stretch: Stretch) -> tuple[np.ndarray, np.ndarray]:
    """Each block's mean speed in rpm, and its speed in percent above that, at even times.

    Blocks overlap a little, so that all have one length, and one that transforms quickly.
    """
    blocks = math.ceil(stretch.revolutions / BLOCK_REVOLUTIONS)
    points = round(stretch.revolutions * POINTS_PER_REVOLUTION) + 1
    count = min(next_fast_len(math.ceil(points / blocks), real=True), points)
    turns, angle = (count - 1) / POINTS_PER_REVOLUTION, stretch.angle_rev
    starts = np.linspace(angle[0], max(angle[0], angle[-1] - turns), blocks)
    bounds = np.searchsorted(angle, [starts, starts + turns])
    parts = [stretch.part(first, last + 1) for first, last in bounds.T]
    rpm = np.array([60 * part.revolutions / part.seconds for part in parts], np.float32)
    return rpm, 100 * np.array([evenly_timed(part, count)[0] for part in parts])


def mode_windows(stretches: Sequence[Stretch]) -> tuple[np.ndarray, np.ndarray]:
    """A row for each window: the first mode in rpm, and the 1P mode's amplitude spectrum in %."""
    speeds, ripples = [np.empty((0, WINDOW), np.float32)], [np.empty((0, WINDOW), np.float32)]
    for stretch in stretches:
        if stretch.revolutions < WINDOW_REVOLUTIONS:
            continue
        rpm, percent = speed_blocks(stretch)
        modes, count = decompose(percent, MODES, ALPHA, TOLERANCE, HELD), percent.shape[1]
        # Windows overlap just enough to cover the block.
        firsts = np.linspace(0, count - WINDOW, math.ceil(count / WINDOW))
        points = firsts.astype(int)[:, None] + np.arange(WINDOW)
        slow = rpm[:, None] * (1 + modes.waveforms(0) / 100)
        speeds.append(slow[:, points].reshape(-1, WINDOW))
        ripples.append(modes.waveforms(_mode_holding_1p(modes))[:, points].reshape(-1, WINDOW))
    spectra = np.abs(rfft(np.concatenate(ripples) * TAPER)[:, SPECTRUM_BINS]) * (2 / TAPER.sum())
    return np.concatenate(speeds), spectra


def _mode_holding_1p(modes: Modes) -> np.ndarray:
    """Each block's mode, other than the first, with most power within a tenth of 1P."""
    centre = 2 * modes.spectra.shape[2] / POINTS_PER_REVOLUTION
    band = modes.spectra[:, 1:, int(0.9 * centre) : int(1.1 * centre) + 1]
    return 1 + np.argmax((band * band).sum(axis=2), axis=1)
