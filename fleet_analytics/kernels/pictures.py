"""Preparing a photograph, and measuring how good a photograph it is."""

import numpy as np
from PIL import Image

SIDE = 320  # the paper's
QUALITIES = ("brightness", "contrast", "sharpness")
# The spread that a channel is given. It sets how much fine detail the whitening's ε lets through.
_SPREAD = 0.18
_NOISE_LEVELS = 4  # keeps an empty channel, such as red at depth, from being amplified


def square(pixels: np.ndarray, side: int = SIDE) -> np.ndarray:
    """The whole picture, stretched to a square."""
    return np.asarray(Image.fromarray(pixels).resize((side, side), Image.Resampling.BICUBIC))


def without_water(pixels: np.ndarray) -> np.ndarray:
    """Each channel at zero mean and a fixed spread.

    At one distance, lamp and water only scale a channel and add a veil to it; this undoes both.
    """
    sample = pixels[::4, ::4].reshape(-1, 3).astype(np.float32)
    return (pixels - sample.mean(axis=0)) * (_SPREAD / (sample.std(axis=0) + _NOISE_LEVELS))


def _steps(levels: np.ndarray, lag: int) -> np.ndarray:
    """Between pixels so far apart, down and across."""
    views = (levels, levels.swapaxes(0, 1))
    return np.abs(np.concatenate([view[lag:] - view[:-lag] for view in views]))


def quality(pixels: np.ndarray) -> np.ndarray:
    """The `QUALITIES` of a SIDE × SIDE picture, each from 0 (useless) to about 1.

    Brightness is the level of the highlights, and contrast the strongest steps within 12 pixels,
    over that: a lamp's fall-off gives even a blank picture a wide range of levels.
    Sharpness is how much of the strongest edges' rise over 8 pixels takes place within 2.
    """
    halved = np.asarray(Image.fromarray(pixels).reduce(2), np.float32) / 255
    smooth = np.asarray(Image.fromarray(pixels).reduce(4), np.float32) / 255
    brightness = np.percentile(smooth.reshape(-1, 3), 99.5, axis=0).max()
    contrast = np.percentile(_steps(smooth, 3).max(axis=2), 99.5) / max(brightness, 1e-3)

    grey = halved.mean(axis=2)
    near, far = _steps(grey, 1), _steps(grey, 4)
    typical, strongest = np.percentile(near, (50, 99.5))
    # Sensor noise would pass for sharp edges, so its typical step is taken off.
    sharpness = (strongest - typical) / max(np.percentile(far, 99.5), 1e-3)
    return np.array([brightness, contrast, sharpness], np.float32)
