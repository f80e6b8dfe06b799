"""From a rotor's speed to the windows that Xu et al. (2023) cluster and monitor."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from fleet_analytics.kernels.rotor_speed import Stretch, evenly_timed
from fleet_analytics.kernels.vmd import Modes, decompose

MODES = 5
ALPHA = 2000.0
TOLERANCE = 1e-6  # (% of speed)², summed over a block
POINTS_PER_REVOLUTION = 8
# The mean speed and 1P. Left free, all five modes may settle on a strong swell.
HELD = (0.0, 1 / POINTS_PER_REVOLUTION)
BLOCK_REVOLUTIONS = (
    128  # decomposed at once: few enough that the mean speed still tells where 1P is
)
WINDOW_REVOLUTIONS = 6  # the paper's 3 s at 120 rpm
WINDOW = WINDOW_REVOLUTIONS * POINTS_PER_REVOLUTION
SPECTRUM_BINS = WINDOW // 2
TAPER = np.sin(np.pi * (np.arange(WINDOW, dtype=np.float32) + 0.5) / WINDOW) ** 2


def speed_blocks(stretches: Sequence[Stretch]) -> Iterator[tuple[float, np.ndarray]]:
    """Each block's mean speed in rpm, and its speed in percent above that, at even times."""
    for stretch in stretches:
        blocks = math.ceil(stretch.revolutions / BLOCK_REVOLUTIONS)
        edges = np.linspace(0, len(stretch.time_s), blocks + 1).astype(int)
        for first, stop in itertools.pairwise(edges):
            block = stretch.part(first, stop)
            count = round(block.revolutions * POINTS_PER_REVOLUTION) + 1
            if count >= WINDOW:
                yield 60 * block.revolutions / block.seconds, 100 * evenly_timed(block, count)[0]


def mode_windows(stretches: Sequence[Stretch]) -> tuple[np.ndarray, np.ndarray]:
    """A row for each window: the first mode in rpm, and the 1P mode's amplitude spectrum in %."""
    speeds, ripples = [np.empty((0, WINDOW), np.float32)], [np.empty((0, WINDOW), np.float32)]
    for rpm, percent in speed_blocks(stretches):
        modes = decompose(percent, MODES, ALPHA, TOLERANCE, HELD)
        slow, ripple = modes.waveforms([0, _mode_holding_1p(modes)])
        # Windows overlap just enough to cover the block.
        firsts = np.linspace(0, len(percent) - WINDOW, math.ceil(len(percent) / WINDOW))
        points = firsts.astype(int)[:, None] + np.arange(WINDOW)
        speeds.append(rpm * (1 + slow[points] / 100))
        ripples.append(ripple[points])
    spectra = np.abs(np.fft.rfft(np.concatenate(ripples) * TAPER))[:, 1:] * (2 / TAPER.sum())
    return np.concatenate(speeds), spectra


def _mode_holding_1p(modes: Modes) -> int:
    """The mode, other than the first, with most power within a tenth of 1P."""
    centre = 2 * modes.spectra.shape[1] / POINTS_PER_REVOLUTION
    band = modes.spectra[1:, int(0.9 * centre) : int(1.1 * centre) + 1]
    return 1 + int(np.argmax((band * band).sum(axis=1)))
