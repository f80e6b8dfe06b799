"""Principal components of healthy data, with control limits on Hotelling's T² and on SPE."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri, fdtri

EXPLAINED_VARIANCE = 0.9
EXCEEDANCE = 0.01  # of each limit, by a healthy row
FOLDS = 5
MIN_ROWS = 10
LEAST_VARIANCE = 0.01  # of standardised rows: keeps the limits of noiseless data usable


@dataclass(frozen=True)
class ControlModel:
    mean: np.ndarray
    scale: np.ndarray
    axes: np.ndarray  # (components, features), orthonormal
    variances: np.ndarray  # along the axes
    limits: np.ndarray  # of T² and of the squared prediction error

    def statistics(self, rows: np.ndarray) -> np.ndarray:
        """Each row's T² and SPE."""
        standard = (rows - self.mean) / self.scale
        scores = standard @ self.axes.T
        error = standard - scores @ self.axes
        return np.column_stack([(scores**2 / self.variances).sum(axis=1), (error**2).sum(axis=1)])


def fit_control_model(rows: np.ndarray, floor: float) -> tuple[ControlModel, np.ndarray]:
    """The model, and each row's statistics under a model that saw neither it nor its neighbours.

    It takes at least MIN_ROWS rows. No feature is taken to vary by less than ``floor``.
    """
    model = _components(rows, floor)
    count, kept = len(rows), len(model.axes)
    folds = np.arange(count) * FOLDS // count
    unseen = np.concatenate(
        [
            _components(rows[folds != fold], floor, kept).statistics(rows[folds == fold])
            for fold in range(FOLDS)
        ]
    )
    t2 = fdtri(kept, count - kept, 1 - EXCEEDANCE) * kept * (count**2 - 1) / count / (count - kept)
    # Box's approximation: SPE as a scaled χ² with the same mean and variance.
    level, spread = unseen[:, 1].mean() + LEAST_VARIANCE, unseen[:, 1].var() + LEAST_VARIANCE**2
    spe = spread / (2 * level) * chdtri(2 * level**2 / spread, EXCEEDANCE)
    # Both assume Gaussian rows. Amplitude spectra have longer tails, so the data may widen them.
    limits = np.maximum([t2, spe], np.quantile(unseen, 1 - EXCEEDANCE, axis=0))
    return replace(model, limits=limits), unseen


def _components(rows: np.ndarray, floor: float, kept: int | None = None) -> ControlModel:
    mean, scale = rows.mean(axis=0, dtype=float), np.maximum(rows.std(axis=0, dtype=float), floor)
    standard = (rows - mean) / scale
    power, axes = np.linalg.eigh(standard.T @ standard / (len(rows) - 1))
    power, axes = power[::-1], axes.T[::-1]
    if kept is None:
        enough = int(np.searchsorted(power.cumsum(), EXPLAINED_VARIANCE * power.sum())) + 1
        kept = min(enough, len(rows) // 4)
    variances = np.maximum(power[:kept], LEAST_VARIANCE)
    return ControlModel(mean, scale, axes[:kept].copy(), variances, np.full(2, np.inf))
