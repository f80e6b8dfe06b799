"""Finds a pitch sensor that holds one reading while the other blades say otherwise."""

import numpy as np

from fleet_analytics.kernels.control_signals import RATE_HZ, block_means, white_noise

WINDOW_S = 30
MIN_SECONDS = 5
FLAT_DEG = 0.02
# The other blades' standard deviation over a window, and over the whole stretch, that proves a
# flat reading stuck. A sound actuator may stick in its deadband for a while, but not throughout.
WINDOW_MOTION_DEG, STRETCH_MOTION_DEG = 0.4, 0.12
APART_DEG = 2.0  # more than a blade's zero is ever off


def stuck_readings(pitch: np.ndarray, running: np.ndarray) -> list[np.ndarray]:
    """For each blade, its readings (one a second) while it was evidently stuck."""
    second = round(RATE_HZ)
    means = block_means(pitch, second)[:, block_means(running.astype(np.float32), second) > 0.99]
    count = means.shape[1]
    if count < MIN_SECONDS:
        return [np.empty(0)] * 3
    noise = white_noise(pitch) / np.sqrt(second)
    stuck = np.repeat(_stuck(means[:, None], noise, STRETCH_MOTION_DEG), count, axis=1)
    if windows := count // WINDOW_S:
        split = means[:, : windows * WINDOW_S].reshape(3, windows, WINDOW_S)
        found = _stuck(split, noise, WINDOW_MOTION_DEG)
        stuck[:, : windows * WINDOW_S] |= np.repeat(found, WINDOW_S, axis=1)
    return [readings[where] for readings, where in zip(means, stuck, strict=True)]


def _stuck(windows: np.ndarray, noise: np.ndarray, motion_deg: float) -> np.ndarray:
    """As (blade, window), from (blade, window, second)."""
    level, spread = windows.mean(axis=2), windows.std(axis=2)
    following, preceding = [1, 2, 0], [2, 0, 1]
    motion = np.maximum(spread[following], spread[preceding])
    # One other blade's motion is enough if the third is flat too: two sensors can share a cable.
    flat = spread < np.maximum(2 * noise[:, None] + FLAT_DEG, 0.05 * motion)
    unmoved = (motion > max(motion_deg, 4 * noise.max())) & (spread < 0.3 * motion)
    others_apart = np.abs(level[following] - level[preceding])
    apart = np.abs(level - (level[following] + level[preceding]) / 2)
    return flat & (unmoved | (apart > APART_DEG + 2 * others_apart))
