"""The unbalance vector κ of Jia et al. (2023), and the circuit theory that turns it into ohms.

Phases run along the last axis. Everything here is plain NumPy.
"""

import numpy as np


def phase_axes(phases: int = 3) -> np.ndarray:
    return np.exp(2j * np.pi * np.arange(phases) / phases)


def kappa(mean_squares: np.ndarray) -> np.ndarray:
    """κ = Σ I_k² e^(j2πk/n) ÷ Σ I_k², for any number n of phases."""
    return mean_squares @ phase_axes(mean_squares.shape[-1]) / mean_squares.sum(axis=-1)


def _along_axes(vector: np.ndarray) -> np.ndarray:
    return np.real(np.asarray(vector)[..., None] * phase_axes().conj())


def phase_shares(vector: np.ndarray) -> np.ndarray:
    """The three mean squares that give this κ, as shares of their mean."""
    return 1 + 2 * _along_axes(vector)


def relative_gains(covariance: np.ndarray) -> np.ndarray:
    """Each sensor's gain ÷ the first's, if the true currents sum to zero.

    The weights that make the readings sum to zero are the covariance's null vector. Their signs
    are dropped, since a sensor fitted backwards does not change κ.
    """
    weights = np.maximum(np.abs(np.linalg.eigh(covariance)[1][:, 0]), 1e-6)
    return weights[0] / weights


def added_ohms_isolated(vector: np.ndarray, impedance: np.ndarray) -> np.ndarray:
    """Three resistances above the least, for a star whose neutral is isolated.

    With ρ = negative ÷ positive sequence current, κ = ρ ÷ (1 + |ρ|²), and since no negative
    sequence voltage drives the circuit, Σ R_k e^(j2πk/3) = −3 Z ρ. ``impedance`` is Z, the mean
    of the phases' loops; conjugate it if the phase order is reversed.
    """
    ratio = 2 * vector / (1 + np.sqrt(np.maximum(1 - 4 * np.abs(vector) ** 2, 0)))
    ohms = -2 * _along_axes(impedance * ratio)
    return ohms - ohms.min(axis=-1, keepdims=True)


def added_ohms_earthed(vector: np.ndarray, impedance: np.ndarray) -> np.ndarray:
    """The same with an earthed neutral, where each phase is a loop of its own."""
    loop = np.asarray(impedance)[..., None]
    squared = np.abs(loop) ** 2 / np.maximum(phase_shares(vector), 1e-6)
    ohms = np.sqrt(np.maximum(squared - loop.imag**2, 0))
    return ohms - ohms.min(axis=-1, keepdims=True)
