"""Small learners on fixed features. Each also says how it does on rows that it has not seen.

``folds`` is a list of row numbers for each fold; together they hold every row once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

SOFTMAX_DECAY = 1e-4
_SOFTMAX_ITERATIONS = 100
_KERNEL_DECAYS = (1 / 64, 1 / 16, 1 / 4, 1)  # for rows whose mean squared distance apart is 2
_RIDGES = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1)
_LEAST_SCATTER = 1e-4
_NEIGHBOURS = 3
_NOVELTY_AXES = 96
_NOVELTY_FLOOR = 0.05  # of the mean variance: the least that any direction is taken to vary


def log_softmax(scores: np.ndarray) -> np.ndarray:
    shifted = scores - scores.max(axis=-1, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=-1, keepdims=True))


def fit_softmax(rows: np.ndarray, classes: np.ndarray, count: int) -> np.ndarray:
    """Softmax regression by L-BFGS: weights (features + 1, count), the intercept last."""
    from scipy.optimize import minimize

    wanted = np.eye(count)[classes]

    def cost(flat: np.ndarray) -> tuple[float, np.ndarray]:
        weights = flat.reshape(-1, count)
        logs = softmax_logs(rows, weights)
        error = ((np.exp(logs) - wanted) / len(rows)).astype(rows.dtype)
        slope = np.vstack([rows.T @ error + SOFTMAX_DECAY * weights[:-1], error.sum(axis=0)])
        decay = SOFTMAX_DECAY / 2 * np.square(weights[:-1]).sum()
        return decay - (wanted * logs).sum() / len(rows), slope.ravel()

    start = np.zeros((rows.shape[1] + 1) * count)
    options = {"maxiter": _SOFTMAX_ITERATIONS}
    found = minimize(cost, start, jac=True, method="L-BFGS-B", options=options)
    return found.x.reshape(-1, count).astype(np.float32)


def softmax_logs(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each class's log probability."""
    return log_softmax((rows @ weights[:-1].astype(rows.dtype)).astype(float) + weights[-1])


def _squared_distances(rows: np.ndarray, anchors: np.ndarray) -> np.ndarray:
    rows, anchors = rows.astype(float), anchors.astype(float)
    return (rows**2).sum(axis=1)[:, None] + (anchors**2).sum(axis=1) - 2 * rows @ anchors.T


def neighbour_distance(rows: np.ndarray, anchors: np.ndarray) -> np.ndarray:
    """Each row's root mean square distance from the anchors that are nearest to it."""
    nearest = np.sort(_squared_distances(rows, anchors), axis=1)[:, :_NEIGHBOURS]
    return np.sqrt(nearest.mean(axis=1).clip(min=0))


@dataclass(frozen=True)
class KernelRidge:
    """Ridge regression with the kernel ``1 + exp(-decay × squared distance)``."""

    anchors: np.ndarray
    weights: np.ndarray  # (anchors, targets)
    mean: np.ndarray
    decay: np.ndarray

    def predict(self, rows: np.ndarray) -> np.ndarray:
        kernel = 1 + np.exp(-self.decay * _squared_distances(rows, self.anchors))
        return self.mean + kernel @ self.weights


def fit_kernel_ridge(
    rows: np.ndarray, targets: np.ndarray, folds: Sequence[np.ndarray]
) -> tuple[KernelRidge, np.ndarray]:
    """The regression with the least held-out absolute error, and its held-out predictions."""
    return min(_ridges(rows, targets, folds), key=lambda fit: np.abs(fit[1] - targets).mean())


def fit_kernel_discriminant(
    rows: np.ndarray, classes: np.ndarray, count: int, folds: Sequence[np.ndarray]
) -> tuple[KernelRidge, np.ndarray]:
    """A regression that gives each class's log odds, and its held-out predictions.

    A regression on 0 and 1 alone slights a class that lies between two others. A linear
    discriminant on its held-out answers mends that, and folds into its weights.
    """
    wanted = np.eye(count)[classes]
    fits = []
    for ridge, answers in _ridges(rows, wanted, folds):
        centres = wanted.T @ answers / wanted.sum(axis=0)[:, None]
        scatter = np.cov(answers - centres[classes], rowvar=False)
        slopes = np.linalg.solve(scatter + _LEAST_SCATTER * np.eye(count), centres.T)
        offsets = -(centres * slopes.T).sum(axis=1) / 2
        folded = replace(ridge, weights=ridge.weights @ slopes, mean=ridge.mean @ slopes + offsets)
        fits.append((folded, answers @ slopes + offsets))
    return min(fits, key=lambda fit: np.square(np.exp(log_softmax(fit[1])) - wanted).sum())


def _ridges(
    rows: np.ndarray, targets: np.ndarray, folds: Sequence[np.ndarray]
) -> Iterator[tuple[KernelRidge, np.ndarray]]:
    """A regression for each kernel and ridge, with its held-out predictions.

    With A the inverse of kernel + ridge, a fold's held-out errors are its block of A, inverted,
    times its weights; so no fold needs a fit of its own.
    """
    distances, mean = _squared_distances(rows, rows), targets.mean(axis=0)
    for decay in _KERNEL_DECAYS:
        spectrum, basis = np.linalg.eigh(1 + np.exp(-decay * distances))
        for ridge in _RIDGES:
            scaled = basis / (spectrum + ridge)
            weights = scaled @ (basis.T @ (targets - mean))
            errors = np.empty_like(weights)
            for fold in folds:
                errors[fold] = np.linalg.solve(scaled[fold] @ basis[fold].T, weights[fold])
            yield KernelRidge(rows, weights, mean, np.array([decay])), targets - errors


@dataclass(frozen=True)
class Cloud:
    """Where the training rows lie, as a Gaussian with a floor under its variances."""

    centre: np.ndarray
    axes: np.ndarray  # (features, leading axes)
    variances: np.ndarray  # along each axis, and last along any other direction

    @classmethod
    def around(cls, rows: np.ndarray) -> "Cloud":
        centre = rows.mean(axis=0)
        _, singular, axes = np.linalg.svd(rows - centre, full_matrices=False)
        variances = singular**2 / len(rows)
        floor = _NOVELTY_FLOOR * variances.sum() / rows.shape[1] + 1e-9
        return cls(centre, axes[:_NOVELTY_AXES].T, np.append(variances[:_NOVELTY_AXES], 0) + floor)

    def distance(self, rows: np.ndarray) -> np.ndarray:
        """Mahalanobis distance."""
        along = (rows - self.centre) @ self.axes
        beside = np.square(rows - self.centre - along @ self.axes.T).sum(axis=1)
        return np.sqrt((along**2 / self.variances[:-1]).sum(axis=1) + beside / self.variances[-1])
