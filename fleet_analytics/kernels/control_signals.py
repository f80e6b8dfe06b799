"""Resampling, smoothing and noise levels of a turbine controller's signals, along the last axis."""

import functools
import math

import numpy as np
from scipy.ndimage import correlate1d

RATE_HZ = 10.0  # at which actuators are identified
FEATHERED_DEG = 40.0  # no turbine generates beyond this pitch
KERNEL_REACH = 4.0  # standard deviations


def block_means(values: np.ndarray, size: int) -> np.ndarray:
    """Means of whole blocks of ``size`` samples."""
    blocks = values.shape[-1] // size
    shaped = values[..., : blocks * size].reshape(*values.shape[:-1], blocks, size)
    return np.einsum("...i->...", shaped) / size


def resample(values: np.ndarray, rate_hz: float, new_rate_hz: float) -> np.ndarray:
    """One signal at another rate: averaged down, lest noise be aliased, or interpolated up."""
    ratio = rate_hz / new_rate_hz
    if math.isclose(ratio, round(ratio)):
        return block_means(values, round(ratio))
    edges = np.arange(int(len(values) / ratio) + 1) * ratio
    if ratio < 1:
        return np.interp(edges[:-1], np.arange(len(values)), values)
    running_sum = np.append(0, np.cumsum(values, dtype=float))
    return np.diff(np.interp(edges, np.arange(len(running_sum)), running_sum)) / ratio


def white_noise(values: np.ndarray) -> np.ndarray:
    """The standard deviation of white noise, from third differences, which smooth signals lack."""
    return np.abs(np.diff(values, 3)).mean(axis=-1) * math.sqrt(math.pi / 2 / 20)


@functools.lru_cache(maxsize=64)
def gaussian_kernels(width_s: float, rate_hz: float) -> np.ndarray:
    """Weights that give a smoothed signal, its rate and its acceleration, exact for a parabola."""
    reach = math.ceil(KERNEL_REACH * width_s * rate_hz)
    time = np.arange(-reach, reach + 1) / rate_hz
    level = np.exp(-0.5 * (time / width_s) ** 2)
    level /= level.sum()
    rate, acceleration = level * time, level * (time**2 - level @ time**2)
    return np.array([level, rate / (rate @ time), 2 * acceleration / (acceleration @ time**2)])


def smoothed(values: np.ndarray, width_s: float, rate_hz: float, derivative: int = 0) -> np.ndarray:
    return correlate1d(values, gaussian_kernels(width_s, rate_hz)[derivative], mode="nearest")


def middle(three: np.ndarray) -> np.ndarray:
    """The median of three signals, sample by sample: the collective pitch, even if one is stuck."""
    first, second, third = three
    return np.maximum(np.minimum(first, second), np.minimum(np.maximum(first, second), third))


def generating(speed: np.ndarray, torque: np.ndarray, pitch: np.ndarray) -> np.ndarray:
    """Where the rotor turns under load. It needs no nameplate: zero is judged by the noise."""
    return _above_zero(speed, 0.3) & _above_zero(torque, 0.02) & (middle(pitch) < FEATHERED_DEG)


def _above_zero(values: np.ndarray, share_of_top: float) -> np.ndarray:
    """Noise and top come from order statistics of a sample, which a few spikes cannot move."""
    every = 1 + len(values) // 500
    steps = np.sort(np.abs(values[1::every] - values[:-1:every]))
    top = np.sort(values[::every])[-1 - len(values) // every // 20]
    return values > max(5 * steps[len(steps) // 2], share_of_top * top)
