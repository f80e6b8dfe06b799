import numpy as np
import pytest
from sklearn.decomposition import KernelPCA
from sklearn.metrics.pairwise import rbf_kernel

from fleet_analytics.kernels.kernel_pca import fit_kernel_pca

GAMMA = 0.1
SAMPLES, FRESH = np.split(np.random.default_rng(0).normal(0, [2, 1.4, 1, 0.5], (700, 4)), [600])


@pytest.mark.parametrize(("landmarks", "tolerance"), [(600, 0.005), (150, 0.02)])
def test_landmarks_give_the_exact_scores(landmarks, tolerance):
    scores, _ = fit_kernel_pca(SAMPLES, GAMMA, landmarks, 0.95, 0).project(FRESH)
    exact = KernelPCA(6, kernel="rbf", gamma=GAMMA, random_state=0).fit(SAMPLES).transform(FRESH)
    signs = np.sign((scores[:, :6] * exact).sum(axis=0))
    assert np.linalg.norm(scores[:, :6] * signs - exact) < tolerance * np.linalg.norm(exact)


def test_the_components_kept_and_the_distance_left_out_are_the_exact_ones():
    scores, residual = fit_kernel_pca(SAMPLES, GAMMA, 600, 0.95, 0).project(FRESH)
    exact = KernelPCA(kernel="rbf", gamma=GAMMA).fit(SAMPLES)
    kept = np.searchsorted(np.cumsum(exact.eigenvalues_) / exact.eigenvalues_.sum(), 0.95) + 1
    assert scores.shape[1] == kept
    to_mean = 1 - 2 * rbf_kernel(FRESH, SAMPLES, GAMMA).mean(axis=1)
    to_mean += rbf_kernel(SAMPLES, gamma=GAMMA).mean()
    left_out = to_mean - (exact.transform(FRESH)[:, :kept] ** 2).sum(axis=1)
    np.testing.assert_allclose(residual, left_out, atol=0.005)
