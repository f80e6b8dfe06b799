"""Principal components of healthy data, with control limits on Hotelling's T² and on SPE."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, fdtri

EXPLAINED_VARIANCE = 0.9
EXCEEDANCE = 0.01  # of each limit, by a healthy row


@dataclass(frozen=True)
class ControlModel:
    mean: np.ndarray
    axes: np.ndarray  # (components, features), orthonormal
    variances: np.ndarray  # along the axes
    limits: np.ndarray  # of T² and of the squared prediction error

    def statistics(self, rows: np.ndarray) -> np.ndarray:
        """Each row's T² and SPE."""
        centred = rows - self.mean
        scores = centred @ self.axes.T
        error = centred - scores @ self.axes
        return np.column_stack([(scores**2 / self.variances).sum(axis=1), (error**2).sum(axis=1)])


def fit_control_model(rows: np.ndarray, floor: float) -> ControlModel:
    """No variance is taken for less than ``floor``², so that noiseless data has usable limits."""
    count, mean = len(rows), rows.mean(axis=0, dtype=float)
    _, singular, axes = np.linalg.svd(rows - mean, full_matrices=False)
    power = singular**2 / (count - 1)
    kept = min(
        int(np.searchsorted(power.cumsum(), EXPLAINED_VARIANCE * power.sum())) + 1, count // 4
    )
    model = ControlModel(mean, axes[:kept].copy(), np.maximum(power[:kept], floor**2), np.empty(2))
    statistics = model.statistics(rows)

    t2 = (
        kept * (count**2 - 1) / (count * (count - kept)) * fdtri(kept, count - kept, 1 - EXCEEDANCE)
    )
    # Box's approximation: SPE as a scaled χ² with the same mean and variance.
    level, spread = statistics[:, 1].mean() + floor**2, statistics[:, 1].var() + floor**4
    spe = spread / (2 * level) * chdtri(2 * level**2 / spread, EXCEEDANCE)
    # Both assume Gaussian rows. Amplitude spectra have longer tails, so the data may widen them.
    model.limits[:] = np.maximum([t2, spe], np.quantile(statistics, 1 - EXCEEDANCE, axis=0))
    return model
