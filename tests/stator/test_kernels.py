"""The kernels against plain NumPy and circuit theory."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fleet_analytics.kernels import unbalance
from fleet_analytics.kernels.current_shape import is_clipped, shape
from fleet_analytics.kernels.current_windows import hann, mean_squares, scan
from tests.stator.bench import waves

SEEDS = st.integers(0, 2**32 - 1)
ANGLES = st.floats(0, 2 * np.pi)


def three(low, high):
    return st.tuples(*[st.floats(low, high)] * 3).map(np.array)


@given(SEEDS, st.integers(16, 3000), st.integers(1, 4000), st.sampled_from(["i2", "f4", "f8"]))
def test_scan_matches_numpy_s_weighted_covariance(seed, samples, window, dtype):
    rng = np.random.default_rng(seed)
    raw = (rng.normal(0, 300, (3, samples)) + rng.uniform(-2e4, 2e4, (3, 1))).astype(dtype)
    scales = rng.uniform(-2, 2, 3)
    found = scan(list(raw), scales, window)
    weights = np.sin(np.pi * (np.arange(found.length) + 0.5) / found.length) ** 2
    for start, covariance in zip(found.starts, found.covariance, strict=True):
        part = raw[:, start : start + found.length] * scales[:, None]
        expected = np.cov(part, aweights=weights, ddof=0)
        np.testing.assert_allclose(covariance, expected, atol=1e-4 * expected.max())
    assert found.starts[0] == 0
    assert 0 <= samples - (found.starts[-1] + found.length) <= 1
    np.testing.assert_array_equal(found.highest.max(axis=0), raw.max(axis=1))
    np.testing.assert_array_equal(found.lowest.min(axis=0), raw.min(axis=1))


@given(st.integers(3, 9), st.data())
def test_kappa_points_at_the_strong_phase_of_any_number(phases, data):
    strong = data.draw(st.integers(0, phases - 1))
    currents = waves(20.3, 1000, phases=phases)
    assert abs(unbalance.kappa(mean_squares(list(currents), 1000))) < 1e-5
    currents[strong] *= 1.1
    expected = 0.21 / (phases + 0.21) * np.exp(2j * np.pi * strong / phases)
    found = unbalance.kappa(mean_squares(list(currents), 1000)).item()
    assert found == pytest.approx(expected, abs=1e-5)


@given(st.floats(0, 0.9), ANGLES, st.floats(5, 50), st.floats(1e-3, 1e4))
def test_kappa_follows_the_negative_sequence_at_any_amplitude(size, angle, cycles, amperes):
    negative = size * np.exp(1j * angle)
    squares = mean_squares(list(amperes * waves(cycles, 500, negative)), 500)
    assert unbalance.kappa(squares).item() == pytest.approx(negative / (1 + size**2), abs=5e-4)


@given(three(0.01, 100))
def test_shares_invert_kappa(squares):
    shares = unbalance.phase_shares(unbalance.kappa(squares))
    np.testing.assert_allclose(shares, squares / squares.mean(), atol=1e-12)


@given(three(0.7, 1.3), st.floats(0, 0.3), ANGLES)
def test_gains_are_found_whatever_the_true_unbalance(gains, size, angle):
    readings = gains[:, None] * waves(7.3, 200, size * np.exp(1j * angle))
    np.testing.assert_allclose(unbalance.relative_gains(np.cov(readings)), gains / gains[0], 1e-6)


@given(three(0, 10), st.floats(0, 25), st.sampled_from([1, -1]), st.booleans())
def test_ohms_invert_millman_s_theorem(added, reactance, order, earthed):
    loops = 50 + added + 1j * reactance
    emf = np.exp(-2j * np.pi * order * np.arange(3) / 3)
    star = 0 if earthed else (emf / loops).sum() / (1 / loops).sum()
    vector = unbalance.kappa(np.abs((emf - star) / loops) ** 2)
    solve = unbalance.added_ohms_earthed if earthed else unbalance.added_ohms_isolated
    found = solve(vector, loops.mean() if order == 1 else loops.mean().conjugate())
    np.testing.assert_allclose(found, added - added.min(), rtol=0.02 * earthed, atol=1e-5)


@given(st.floats(5, 60), st.floats(6, 400), st.sampled_from([1, -1]), SEEDS)
def test_shape_gives_frequency_order_and_noise(cycles, samples_a_cycle, order, seed):
    samples = round(cycles * samples_a_cycle)
    noise = np.random.default_rng(seed).normal(0, 0.01 / np.sqrt(2), (3, samples))
    currents = waves(cycles, samples)[::order] + noise
    found = shape(currents.astype(np.float32), hann(samples))
    assert found.cycles_per_sample == pytest.approx(cycles / samples, rel=0.005)
    assert found.phase_order == order
    assert found.noise == pytest.approx(0.01, rel=0.05 + 4 / np.sqrt(samples))
    assert found.periodicity > 0.9


@given(st.floats(5, 50), st.floats(0.3, 0.97), st.sampled_from([60, 500, 30_000]))
def test_clipping_differs_from_a_coarse_converter(cycles, level, counts):
    wave = np.round(counts * waves(cycles + 0.0137, 4000)[0])
    assert not is_clipped(wave, wave.max())
    cut = np.minimum(wave, np.round(counts * min(level, 1 - 6 / counts)))
    assert is_clipped(cut, cut.max())
