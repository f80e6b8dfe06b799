import numpy as np
import pytest
from scipy import ndimage, optimize, signal, special

from fleet_analytics.kernels import few_label_learning as learning
from fleet_analytics.kernels import sparse_autoencoder as sae
from fleet_analytics.kernels.pictures import quality, without_water
from fleet_analytics.simulate.rotor_photos import Scene, photograph


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_the_autoencoders_cost_is_the_papers_and_its_slope_is_right(rng):
    patches, parameters = rng.normal(size=(2100, 4)), rng.normal(0, 0.5, 9 * 3 + 4)
    encoder, bias, decoder, offset = np.split(parameters, [12, 15, 27])
    active = special.expit(patches @ encoder.reshape(4, 3) + bias)
    error = active @ decoder.reshape(4, 3).T + offset - patches
    usage = active.mean(axis=0)
    expected = (
        (error**2).sum(axis=1).mean() / 2
        + sae.WEIGHT_DECAY / 2 * (encoder @ encoder + decoder @ decoder)
        + 3 * (special.rel_entr(0.1, usage) + special.rel_entr(0.9, 1 - usage)).sum()
    )
    cost, slope = sae.autoencoder_cost(parameters, patches)
    assert cost == pytest.approx(expected)
    numeric = optimize.approx_fprime(parameters, lambda p: sae.autoencoder_cost(p, patches)[0])
    np.testing.assert_allclose(slope, numeric, atol=1e-5)


def test_whitening_is_zca_but_for_its_last_rotation(rng):
    patches = rng.normal(size=(500, 6)) @ rng.normal(size=(6, 6)) + 3
    _, whitening = sae.fit_whitening(np.split(patches, 5), 6)
    expected = np.linalg.inv(np.cov(patches.T, bias=True) + 0.1 * np.eye(6))
    np.testing.assert_allclose(whitening @ whitening.T, expected, atol=1e-5)


def test_pooling_matches_a_plain_convolution(rng):
    picture = rng.normal(0, 0.05, (60, 60, 3))
    bank = sae.KernelBank(rng.normal(size=(1200, 3)), rng.normal(size=(3, 2)), np.array([-1, 0.5]))
    for k, kernel in enumerate((bank.whitening @ bank.weights).T):
        dense = signal.correlate(picture, kernel.reshape(20, 20, 3), "valid")[..., 0]
        active = special.expit(dense[::5, ::5] + bank.bias[k])
        expected = active.reshape(3, 3, 3, 3).mean(axis=(1, 3)).ravel()
        np.testing.assert_allclose(bank.pooled(picture)[:, k], expected)


def test_learned_kernels_are_sparse_and_respond_to_the_rotor(rng):
    pictures = [without_water(photograph(20, rng, scene=Scene())) for _ in range(5)]
    batches = [sae.sample_patches(picture, 500, rng) for picture in pictures[1:]]
    bank = sae.learn_kernels(batches, 16, 16, 60, rng)
    usage = np.mean([bank.pooled(picture) for picture in pictures[1:]], axis=(0, 1))
    np.testing.assert_allclose(usage, 0.1, atol=0.05)  # a penalty, not a constraint
    pooled = bank.pooled(pictures[0])
    assert np.abs(pooled[4] - pooled[0]).max() > 0.05


def test_softmax_regression_matches_scikit_learn(rng):
    from sklearn.linear_model import LogisticRegression

    classes = np.arange(90) % 3
    rows = rng.normal(size=(90, 4)) + np.eye(4)[classes]
    reference = LogisticRegression(C=1 / (90 * 1e-4), tol=1e-8).fit(rows, classes)
    found = np.exp(learning.softmax_logs(rows, learning.fit_softmax(rows, classes, 3)))
    np.testing.assert_allclose(found, reference.predict_proba(rows), atol=2e-3)


def test_held_out_predictions_are_those_of_a_fit_without_the_fold(rng):
    rows = rng.normal(size=(40, 3))
    targets = np.sin(rows[:, :1]) + rng.normal(0, 0.1, (40, 1))
    folds = np.split(np.arange(40), 4)
    fit, held_out = learning.fit_kernel_ridge(rows, targets, folds)
    kernel = 1 + np.exp(-fit.decay * np.square(rows[:, None] - rows).sum(axis=2))
    ridge = np.median((targets - fit.predict(rows)) / fit.weights)
    weights = np.linalg.solve(kernel[10:, 10:] + ridge * np.eye(30), targets[10:] - fit.mean)
    np.testing.assert_allclose(held_out[:10], fit.mean + kernel[:10, 10:] @ weights, atol=1e-6)


def test_the_discriminant_finds_classes_that_lie_between_others(rng):
    classes = np.arange(400) % 5
    rows = rng.normal(0, 0.3, (400, 10))
    rows[:, 0] = 0.1 * classes + rng.normal(0, 0.01, 400)
    fit, _ = learning.fit_kernel_discriminant(
        rows[:300], classes[:300], 5, np.split(np.arange(300), 5)
    )
    assert (fit.predict(rows[300:]).argmax(axis=1) == classes[300:]).mean() > 0.95


def test_the_cloud_gives_mahalanobis_distances(rng):
    cloud = learning.Cloud.around(rng.normal(size=(5000, 2)) * (2, 1))
    np.testing.assert_allclose(cloud.distance(np.array([[6, 0], [0, 3]])), 3, rtol=0.1)


def test_each_quality_falls_most_with_its_own_defect(rng):
    pixels = photograph(20, rng, scene=Scene())
    dark, murky = pixels * 0.25, pixels * 0.25 + 0.75 * pixels.max()
    blurred = ndimage.gaussian_filter(pixels, (4, 4, 0)) + rng.normal(0, 2, pixels.shape)
    shares = [quality(p.astype(np.uint8)) / quality(pixels) for p in (dark, murky, blurred)]
    assert (np.diag(shares) < 0.65).all()
    assert (np.array(shares)[~np.eye(3, dtype=bool)] > 0.7).all()


@pytest.mark.parametrize(("cover", "blades"), [(3, 3), (25, 1), (60, 2), (90, 1)])
def test_a_rendering_shows_the_cover_that_was_asked_for(rng, cover, blades):
    scene = Scene(blur_px=0, noise=0, yaw_deg=20)
    clean, full, fouled = (
        photograph(c, rng, scene=scene, angle_deg=37, growth=1, fouled_blades=blades)
        for c in (0, 100, cover)
    )
    share = (fouled != clean).any(axis=2).sum() / (full != clean).any(axis=2).sum()
    assert 100 * share == pytest.approx(cover, abs=0.1)
