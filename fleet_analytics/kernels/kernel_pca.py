"""Gaussian kernel PCA through landmarks (Nyström), at a cost linear in the number of samples."""

from typing import NamedTuple

import numpy as np

BLOCK = 4096  # samples whose kernel values are held at once


class KernelPca(NamedTuple):
    """Plain arrays, so that it can be stored without pickling."""

    gamma: np.ndarray  # of exp(-γ·distance²); one number
    landmarks: np.ndarray  # (landmark, variable)
    # From kernel values to the scores and, in the last column, to the product with the mean.
    projection: np.ndarray
    centre: np.ndarray  # the mean's own projection
    spread: np.ndarray  # each score's standard deviation

    def project(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Scores of (..., variable) samples, and the squared distance that the scores leave out."""
        flat = samples.reshape(-1, samples.shape[-1]).astype(np.float32)
        blocks = (flat[start : start + BLOCK] for start in range(0, len(flat), BLOCK))
        both = np.concatenate([self._kernel(block) @ self.projection for block in blocks])
        scores = both[:, :-1] - self.centre[:-1]
        residual = 1 - 2 * both[:, -1] + self.centre[-1] - (scores**2).sum(axis=1)
        return scores.reshape(*samples.shape[:-1], -1), residual.reshape(samples.shape[:-1])

    def _kernel(self, block: np.ndarray) -> np.ndarray:
        squares = (block**2).sum(axis=1)[:, None] + (self.landmarks**2).sum(axis=1)
        return np.exp(-self.gamma * np.maximum(squares - 2 * block @ self.landmarks.T, 0))


def fit_kernel_pca(
    samples: np.ndarray, gamma: float, landmarks: int, variance: float, seed: int
) -> KernelPca:
    """Keeps the fewest components that hold this share of the variance in the landmarks' span."""
    from sklearn.decomposition import PCA
    from sklearn.kernel_approximation import Nystroem

    nystroem = Nystroem(gamma=gamma, n_components=min(landmarks, len(samples)), random_state=seed)
    pca = PCA(variance, svd_solver="covariance_eigh")
    pca.fit(nystroem.fit_transform(samples.astype(float)))
    directions = np.vstack([pca.components_, pca.mean_]).T
    parts = (
        np.array([gamma]),
        nystroem.components_,
        nystroem.normalization_.T @ directions,
        pca.mean_ @ directions,
        np.sqrt(pca.explained_variance_),
    )
    return KernelPca(*(np.ascontiguousarray(part, np.float32) for part in parts))
