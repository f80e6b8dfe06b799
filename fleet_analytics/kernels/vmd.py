"""Variational mode decomposition (Dragomiretskiy and Zosso, 2014), without dual ascent.

The method mirrors the signal and applies real, even filters to its spectrum. That is the same as
filtering its cosine transform, which is real and half as long. Only the current iterate is kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.fft import dct, idct

MAX_ITERATIONS = 499
BIN_MULTIPLE = 64  # zero padding that spares the vectorised loop its scalar tail


@dataclass(frozen=True)
class Modes:
    spectra: np.ndarray  # (signals, modes, samples): bin k is at k ÷ (2 · samples) cycles a sample
    centres: np.ndarray  # (signals, modes), in cycles a sample
    iterations: np.ndarray  # (signals,)

    def waveforms(self, modes: np.ndarray | int) -> np.ndarray:
        """One mode of each signal."""
        return idct(self.spectra[np.arange(len(self.spectra)), modes])


def decompose(
    signals: np.ndarray, modes: int, alpha: float, tolerance: float, held: Sequence[float] = ()
) -> Modes:
    """Each row's modes. Centres start evenly spaced; the first stay at the frequencies ``held``.

    ``alpha`` is the penalty on bandwidth. It stops when an iteration changes the modes by less
    than ``tolerance``, as a sum of squares over their samples. Any length will do.
    """
    count, samples = signals.shape
    bins = -(-samples // BIN_MULTIPLE) * BIN_MULTIPLE
    residuals = np.zeros((count, bins), np.float32)
    residuals[:, :samples] = dct(np.asarray(signals, np.float32))
    spectra = np.zeros((count, modes, bins), np.float32)
    centres = np.tile(0.5 / modes * np.arange(modes, dtype=np.float32), (count, 1))
    centres[:, : len(held)] = held
    frequency = np.arange(bins, dtype=np.float32) / (2 * samples)
    settings = float(alpha), tolerance * 2 * samples, len(held)
    iterations = [
        _iterate(frequency, *own, *settings)
        for own in zip(residuals, spectra, centres, strict=True)
    ]
    return Modes(spectra[:, :, :samples], centres, np.array(iterations))


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _iterate(
    frequency: np.ndarray,
    residual: np.ndarray,
    spectra: np.ndarray,
    centres: np.ndarray,
    alpha: float,
    enough: float,
    held: int,
) -> int:
    penalty, one = np.float32(alpha), np.float32(1)
    for iteration in range(MAX_ITERATIONS):
        change = np.float32(0)
        for mode in range(len(spectra)):
            spectrum, centre = spectra[mode], centres[mode]
            power = moment = np.float32(0)
            for k in range(len(residual)):
                old, detuning = spectrum[k], frequency[k] - centre
                unexplained = residual[k] + old
                new = unexplained / (one + penalty * detuning * detuning)
                spectrum[k], residual[k] = new, unexplained - new
                power += new * new
                moment += new * new * detuning
                change += (new - old) * (new - old)
            if power > 0 and mode >= held:
                centres[mode] = centre + moment / power
        if change <= enough:
            return iteration + 1
    return MAX_ITERATIONS
