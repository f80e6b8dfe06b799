import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from sklearn.decomposition import PCA
from sklearn.metrics import mutual_info_score
from vmdpy import VMD

from fleet_analytics.kernels import entropy_clustering as clustering
from fleet_analytics.kernels.mode_windows import mode_windows
from fleet_analytics.kernels.order_tracking import ripple_1p
from fleet_analytics.kernels.pca_limits import fit_control_model
from fleet_analytics.kernels.phase_tracking import track_phase
from fleet_analytics.kernels.rotor_speed import Stretch, evenly_timed, follow_rotor
from fleet_analytics.kernels.vmd import decompose
from tests.imbalance.signals import FLUME, currents

seeds = st.integers(0, 2**32 - 1)


def tones(count, seed=0):
    n = np.arange(count)
    waves = [a * np.cos(2 * np.pi * f * n + f) for a, f in ((2, 0.01), (1, 0.13), (0.5, 0.31))]
    return np.array(waves), 0.05 * np.random.default_rng(seed).normal(size=count)


def waveforms(modes):
    return np.concatenate([modes.waveforms(mode) for mode in range(modes.centres.size)])


@pytest.mark.parametrize(
    ("count", "modes", "alpha", "held"),
    [(400, 3, 2000, ()), (1024, 3, 300, ()), (600, 5, 2000, (0.0,))],
)
def test_vmd_equals_vmdpy(count, modes, alpha, held):
    waves, noise = tones(count)
    mixed = waves.sum(axis=0) + noise
    theirs, _, centres = VMD(mixed, alpha, 0, modes, bool(held), 1, 1e-7)
    ours = decompose(mixed[None], modes, alpha, 1e-7, held)
    assert ours.centres[0] == pytest.approx(centres[-1], abs=2e-5)
    assert np.abs(waveforms(ours) - theirs).max() < 2e-3
    assert ours.iterations[0] == pytest.approx(len(centres), rel=0.1)


@given(st.integers(300, 900), seeds)
def test_vmd_parts_tones_of_any_length_and_drops_no_sample(count, seed):
    waves, noise = tones(count, seed)
    found = waveforms(decompose((waves.sum(axis=0) + noise)[None], 3, 2000, 1e-6))
    assert found.shape == waves.shape
    assert np.abs(found - waves)[:, 60:-60].max() < 0.1


def test_vmd_of_silence_is_silence():
    modes = decompose(np.zeros((1, 97)), 5, 2000, 1e-6)
    assert modes.iterations[0] == 1
    assert not waveforms(modes).any()


@given(
    period=st.floats(10, 400),
    hop=st.sampled_from([0.25, 1.0, 4.0]),
    amplitude=st.floats(1e-3, 1e4),
    offset=st.floats(-2, 2),
    chirp=st.floats(-0.2, 0.2),
)
def test_the_tracked_angle_is_the_true_one(period, hop, amplitude, offset, chirp):
    count = int(200 * period)

    def cycles(n):
        return n / period * (1 + chirp * n / count / 2) + 0.3

    angle = 2 * np.pi * cycles(np.arange(count))
    wave = np.cos(angle) + 0.1 * np.cos(2 * angle) + 0.2 * np.cos(3 * angle + 1) + offset
    track = track_phase(amplitude * wave, hop, 1000)
    error = track.cycles - cycles(track.sample)
    assert len(track.bounds) == 2
    assert np.ptp(track.cycles) > 150
    assert np.abs(error - np.round(error[0])).max() < 0.004
    assert track.amplitude == pytest.approx(amplitude, rel=0.03)


def test_the_tracked_angle_is_that_of_scipys_analytic_signal():
    clean = FLUME.but(harmonics=(), noise=0, offset=0, seconds=20)
    amps = currents(clean, 0.01, np.random.default_rng(0))["ia"]
    track = track_phase(amps, 1.0, 1000)
    theirs = np.unwrap(np.angle(signal.hilbert(amps))) / (2 * np.pi)
    error = (track.cycles - theirs[track.sample.astype(int)])[20:-20]
    assert np.abs(error - np.round(error[0])).max() < 0.003


@given(seeds, st.integers(0, 20_000), st.sampled_from([np.int16, np.float32, np.float64]))
def test_noise_holds_no_rotor(seed, count, dtype):
    noise = (100 * np.random.default_rng(seed).normal(size=count)).astype(dtype)
    assert follow_rotor(noise, 1000, 8) == []


@given(seeds)
def test_resampling_is_exact_for_a_cubic(seed):
    rng = np.random.default_rng(seed)
    time = np.cumsum(rng.uniform(0.5, 1.5, 40))
    speed = np.polynomial.Polynomial([2, *rng.normal(0, 0.1, 3)], domain=time[[0, -1]])
    even, _ = evenly_timed(Stretch(time, speed(time), 2 * time, 1, 1), 57)
    assert even == pytest.approx(speed(np.linspace(*time[[0, -1]], 57)) / 2 - 1, abs=1e-6)


def stretch_of(relative_speed):
    """Eight points a revolution, at one revolution a second."""
    time = np.arange(len(relative_speed)) / 8
    return Stretch(time, 1 + relative_speed, time, 1.0, 1.0)


@pytest.mark.parametrize("pieces", [1, 4])
def test_in_white_noise_the_ripple_scatters_as_least_squares_says(pieces):
    rng, sigma, points = np.random.default_rng(0), 0.01, 960
    found = [
        ripple_1p([stretch_of(part) for part in rng.normal(0, sigma, (pieces, points // pieces))])
        for _ in range(400)
    ]
    sizes, limits = np.array([(r.modulation, r.noise_limit) for r in found]).T
    if pieces == 1:
        assert np.mean(sizes**2) == pytest.approx(4 * sigma**2 / points, rel=0.2)
    assert (sizes > limits).sum() <= 2
    assert (sizes > limits / 2).sum() > 20, "the limit is needlessly high"


def test_a_windows_spectrum_holds_the_ripple_at_1p_and_not_the_swell():
    turns = np.arange(1000) / 8
    speed = 0.01 * np.cos(2 * np.pi * turns) + 0.05 * np.cos(2 * np.pi * 0.3 * turns)
    speeds, spectra = mode_windows([stretch_of(speed)])
    usual = np.median(spectra, axis=0)
    assert speeds.mean() == pytest.approx(60, rel=0.01)
    assert usual == pytest.approx([0, 0.5, 1, 0.5, 0], abs=0.04)  # a tone under a Hann window


@given(seeds)
def test_mutual_information_equals_scikit_learns(seed):
    levels = np.random.default_rng(seed).integers(0, clustering.LEVELS, (3, 48))
    levels[:, :2] = 0, clustering.LEVELS - 1
    bits = [[mutual_info_score(a, b) / np.log(2) for b in levels] for a in levels]
    assert clustering.mutual_information(7.0 * levels + 100) == pytest.approx(
        np.array(bits), abs=1e-5
    )


def test_s_dbw_of_a_case_worked_by_hand():
    # Variances 2/3 within and 2/3 + 25 overall. Nothing lies within reach of the midpoint.
    points, labels = np.array([[-1.0], [0], [1], [9], [10], [11]]), np.repeat([0, 1], 3)
    assert clustering.s_dbw(points, labels) == pytest.approx(2 / 77)
    # Variances 2/3 and 5/3. Two points lie at the midpoint, and one at each centre.
    points[3:] -= 8
    assert clustering.s_dbw(points, labels) == pytest.approx(2 / 5 + 2)


@pytest.mark.parametrize("kind", ["least-information", "most-information", "k-means"])
def test_three_flows_make_three_clusters(kind):
    rng = np.random.default_rng(0)
    windows = np.repeat([100, 120, 140], 60)[:, None] + rng.normal(size=(180, 48))
    centres = clustering.cluster_centres(windows, kind, 40, rng)
    assert np.sort(centres.mean(axis=1)) == pytest.approx([100, 120, 140], abs=1)
    medoids = [any(np.array_equal(window, centre) for window in windows) for centre in centres]
    assert medoids == [kind != "k-means"] * 3


def test_the_papers_medoid_is_the_window_least_like_the_others():
    rng = np.random.default_rng(0)
    windows = np.sin(np.arange(48) / 3) + rng.normal(0, 0.05, (20, 48))
    windows[7] = rng.normal(size=48)
    for kind, odd in (("least-information", True), ("most-information", False)):
        medoid = clustering._centring(windows, kind)(np.arange(20))
        assert np.array_equal(medoid, windows[7]) == odd


def test_pca_equals_scikit_learns_and_its_limits_pass_99_in_100():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(22_000, 3)) @ rng.normal(size=(3, 12))
    rows += 0.4 * rng.normal(size=rows.shape)
    seen, unseen = rows[:2000], rows[2000:]
    model, _ = fit_control_model(seen, 1e-6)
    standard = (rows - seen.mean(axis=0)) / seen.std(axis=0)
    theirs = PCA(0.9).fit(standard[:2000])
    scores = theirs.transform(standard[2000:])
    t2 = (scores**2 / theirs.explained_variance_).sum(axis=1)
    spe = ((standard[2000:] - theirs.inverse_transform(scores)) ** 2).sum(axis=1)
    statistics = model.statistics(unseen)
    assert np.allclose(statistics, np.column_stack([t2, spe]))
    assert (statistics > model.limits).mean(axis=0) == pytest.approx([0.01, 0.01], abs=0.005)
