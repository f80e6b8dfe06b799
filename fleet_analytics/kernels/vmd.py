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


@dataclass(frozen=True)
class Modes:
    spectra: np.ndarray  # (modes, samples): bin k lies at k ÷ (2 · samples) cycles a sample
    centres: np.ndarray  # cycles a sample
    iterations: int

    def waveforms(self, chosen: list[int] | slice = slice(None)) -> np.ndarray:
        return idct(self.spectra[chosen])


def decompose(
    signal: np.ndarray, modes: int, alpha: float, tolerance: float, held: Sequence[float] = ()
) -> Modes:
    """Modes whose centres start evenly spaced. The first ones stay at the frequencies ``held``.

    ``alpha`` is the penalty on bandwidth. It stops when an iteration changes the modes by less
    than ``tolerance``, as a sum of squares over their samples. Any length will do.
    """
    residual = dct(np.asarray(signal, np.float32))
    spectra = np.zeros((modes, len(residual)), np.float32)
    centres = (0.5 / modes * np.arange(modes)).astype(np.float32)
    centres[: len(held)] = held
    frequency = np.arange(len(residual), dtype=np.float32) / (2 * len(residual))
    enough = tolerance * 2 * len(residual)
    iterations = _iterate(residual, frequency, spectra, centres, float(alpha), enough, len(held))
    return Modes(spectra, centres, iterations)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _iterate(
    residual: np.ndarray,
    frequency: np.ndarray,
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
