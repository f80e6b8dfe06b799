"""What open and shorted switches do to the six half-waves of a bridge's currents.

Functions take (3, cycle, point) currents from `last_cycles`. Results by switch are (leg, position),
the high switch first: it carries the positive half-wave.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fleet_analytics.kernels.last_cycles import AXES, POINTS_PER_CYCLE, last_cycles, space_vector

ANGLES = 2 * np.pi * np.arange(POINTS_PER_CYCLE) / POINTS_PER_CYCLE
SIGNS = np.array([1.0, -1.0])
# These seven are shares of the current vector's length.
FLAT_SLOPES = (0.25, 0.55)  # a radian: flat up to the first. A sound phase crosses zero at 1
ZERO_BAND = 0.25  # a phase is held at zero within half of this, and free beyond it
WEAK_VECTOR = 0.12  # of its RMS: below this no phase conducts, and none is to blame
SENSOR_OFFSETS = np.array([0.0, -0.05, 0.05])
OFFSET_BAND = 0.08
MIN_DISTORTION = 0.035
DEAD_LEG = 0.38  # a sound phase has a standard deviation of 0.71
FULL_DEMAND = 0.3  # of the peak: a phase held at zero counts in full where this much is due
BRIEF_REST, PLAIN_REST = 0.03, 0.15  # of a half-wave
GONE_HALF_WAVE, FULL_HALF_WAVE = 0.25, 0.75  # of a sound one's area
SIDE_EFFECT = 0.42  # of the worst switch's share
REST_PER_ROUGHNESS = 0.5
PLAIN_BLOCKING = 0.45
MIN_SHRINKAGE = 0.25
MAX_MISFIT = 0.5
WEAK_LEG = 0.6  # of the other two legs' amplitude: far beyond any winding's unbalance


def vector_of(cycles: np.ndarray) -> np.ndarray:
    return 2 / 3 * np.tensordot(AXES, cycles, 1)


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def harmonic(values: np.ndarray, order: int) -> np.ndarray:
    """The coefficient of exp(j·order·θ), over the last two axes."""
    return (values * np.exp(-1j * order * ANGLES)).mean(axis=(-2, -1))


def blocked_shares(cycles: np.ndarray) -> np.ndarray:
    """How much of each switch's half-wave is missing: near 0 if sound, up to 0.9 if open."""
    vector = vector_of(cycles)
    forwards, backwards = harmonic(vector, 1), harmonic(vector, -1)
    phasor, turn = (forwards, 1) if abs(forwards) >= abs(backwards) else (backwards, -1)
    due = np.cos(np.angle(phasor) + turn * ANGLES - np.angle(AXES)[:, None])
    held = _held_at_zero(cycles, vector, due)
    conducted = _conducted(cycles, vector)
    if held.max() < PLAIN_BLOCKING:
        lower = _shrinkage(vector, due, float(abs(phasor)))
        # A half-wave that has shrunk is smaller than its phase's other one.
        lower[conducted > 0.9 * conducted[:, ::-1]] = 0
        for shrunk in (_weak_leg(cycles), lower):
            if shrunk.any():
                return shrunk
    return _beyond_ripple(_without_side_effects(held, conducted), cycles)


def worst_blocked_share(currents: np.ndarray, period: float) -> float:
    """Of two cycles of (3, n) currents. Quick if they are plainly sound, as nearly all are."""
    length = np.abs(space_vector(currents))
    if not 0 < length.mean() < np.inf:
        return 0.0
    near_zero = np.exp(-((currents / (ZERO_BAND * length + 1e-9 * length.mean())) ** 2))
    direct = np.abs(currents.mean(axis=1)).max() / length.mean()
    if np.ptp(near_zero.mean(axis=1)) < 0.025 and direct < 0.08:
        return 0.0
    return float(blocked_shares(last_cycles(currents, period)).max())


def vanished(cycles: np.ndarray) -> np.ndarray:
    """1 for the fewest switches that explain the half-waves which both cycles lack altogether.

    This needs no rest at zero, which ripple as large as the current hides. An offset can also
    keep a phase to one sign, but adds no second harmonic.
    """
    vector = vector_of(cycles)
    areas = [_conducted(cycles[:, [k]], vector[[k]]) for k in range(2)]
    gone = np.maximum(*areas) < 0.1
    others_gone = gone.sum(axis=0) - gone
    fewest = gone & (others_gone[:, ::-1] < 2)
    second = np.hypot(abs(harmonic(vector, 2)), abs(harmonic(vector, -2)))
    return 1.0 * (fewest & (fewest.sum() <= 2) & (second > 0.2 * vector.std()))


def _conducted(cycles: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Each half-wave's area in the last cycle, clear of any offset: 1 for balanced sinusoids."""
    halves = cycles[:, -1, None] * SIGNS[:, None] / max(rms(vector[-1]), np.finfo(float).tiny)
    sound = np.maximum(np.cos(ANGLES) - OFFSET_BAND, 0).mean()
    return np.maximum(halves - OFFSET_BAND, 0).mean(axis=2) / sound


def _without_side_effects(held: np.ndarray, conducted: np.ndarray) -> np.ndarray:
    """Tells a second open switch from what the worst one does to the other half-waves."""
    leg, position = np.unravel_index(held.argmax(), held.shape)
    worst, partner = held[leg, position], (leg, 1 - position)
    shares = np.where((held < SIDE_EFFECT * worst) & (conducted > FULL_HALF_WAVE), 0.0, held)
    # With both its switches open, a leg treats both half-waves alike.
    if held[partner] < SIDE_EFFECT * worst or np.ptp(conducted[leg]) > 0.25:
        shares[partner] = 0
    if worst > PLAIN_REST:
        gone = (shares > BRIEF_REST) & (conducted < GONE_HALF_WAVE)
        shares[gone] = np.maximum(shares[gone], worst / 2)
    return shares


def _beyond_ripple(shares: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """Ripple and noise make short rests near zero by chance, the more so the rougher they are."""
    third_differences = np.abs(np.diff(cycles.reshape(3, -1), 3))
    roughness = np.median(third_differences, axis=1).max() / rms(vector_of(cycles))
    by_chance = min(REST_PER_ROUGHNESS * roughness, PLAIN_REST)
    return shares * (1 - by_chance / shares.max()) if shares.max() > by_chance else 0 * shares


def _held_at_zero(cycles: np.ndarray, vector: np.ndarray, due: np.ndarray) -> np.ndarray:
    """The share of each half-wave for which its phase is at zero while the other two conduct.

    Two open high switches also stop the third phase's negative half-wave, but only by stopping
    all three currents at once. So this blames the smallest set of switches.
    """
    size, length = rms(vector), np.abs(vector)
    level = cycles - SENSOR_OFFSETS[:, None, None, None] * size
    at_zero = np.clip(2 - 2 * np.abs(level) / (ZERO_BAND * length + 1e-9 * size), 0, 1)
    at_zero *= _flat(cycles, length) * np.clip(length / (WEAK_VECTOR * size) - 1, 0, 1)
    # An open switch acts at the same angle in both cycles; a step in load or speed does not.
    nearby = np.max([np.roll(at_zero, shift, axis=-1) for shift in range(-2, 3)], axis=0)
    repeated = np.minimum(at_zero, nearby[:, :, ::-1])
    weight = np.clip(SIGNS[:, None] * due[:, None] / FULL_DEMAND, 0, 1)
    shares = 2 * np.einsum("olcp,lsp->cols", repeated, weight).min(axis=0)
    held = shares[shares.sum(axis=2).argmax(axis=0), np.arange(3)] / POINTS_PER_CYCLE
    # Dead time, harmonics and diode bridges hold all six nearly alike.
    held = np.maximum(held - 1.4 * held.min(), 0)
    # An offset or an unbalance also keeps a phase near zero for longer, but as a sinusoid.
    distortion = 2 * np.linalg.norm([harmonic(cycles, order) for order in (2, 3, 4)], axis=0)
    dead = cycles.std(axis=(1, 2)) < DEAD_LEG * size
    sinusoid = (distortion < MIN_DISTORTION * size) & ~dead
    return np.where(sinusoid[:, None], 0.0, held)


def _flat(cycles: np.ndarray, length: np.ndarray) -> np.ndarray:
    """From 0 to 1 at each point: whether it is among three in a row at which its phase rests."""
    rise = np.ptp(sliding_window_view(cycles.reshape(3, -1), 3, axis=1), axis=2)
    run = ANGLES[2] * sliding_window_view(length.ravel(), 3).mean(axis=1)
    flat = np.interp(rise / np.maximum(run, np.finfo(float).tiny), FLAT_SLOPES, (1, 0))
    around = sliding_window_view(np.pad(flat, ((0, 0), (2, 2))), 3, axis=1)
    return around.max(axis=2).reshape(cycles.shape)


def _weak_leg(cycles: np.ndarray) -> np.ndarray:
    """The share lost by a leg whose two half-waves have both shrunk; 0 if there is none."""
    lost = np.zeros((3, 2))
    amplitudes = np.abs(harmonic(cycles[:, :, None], 1))
    leg = int(amplitudes.sum(axis=1).argmin())
    weak, others = amplitudes[leg], np.delete(amplitudes, leg, axis=0)
    symmetric = abs(cycles[leg].mean()) < 0.25 * weak.min()
    alike = others.min() > 0.88 * others.max()
    if symmetric and alike and weak.max() < WEAK_LEG * others.min():
        # The other two share its loss: their amplitude² is ¾ of the healthy one's, plus ¼ of its.
        lost[leg] = 1 - weak.mean() / np.sqrt((4 * others.mean() ** 2 - weak.mean() ** 2) / 3)
    return lost


def _shrinkage(vector: np.ndarray, due: np.ndarray, amplitude: float) -> np.ndarray:
    """The share lost by half-waves that are lower but never held at zero; 0 if that does not fit.

    At light load a rectifier's diodes carry a pulse in every switching period, whose mean is
    such a half-wave. It is sized by its even harmonics, and must also explain the mean current.
    """
    orders = (0, 2, -2, 4, -4)
    seen = np.array([[harmonic(cycle[None], order) for order in orders] for cycle in vector])
    lost = -AXES[:, None, None] * np.abs(due[:, None]) / 2
    model = amplitude * np.array([harmonic(lost, order) for order in orders])
    even = seen.mean(axis=0)[1:]
    design, target = np.r_[model[1:].real, model[1:].imag], np.r_[even.real, even.imag]
    depth = np.linalg.lstsq(design, target)[0]
    depth[np.abs(depth) < max(MIN_SHRINKAGE, np.abs(depth).min() + 1e-9)] = 0
    expected = model @ depth
    for part in (slice(None), slice(1, None)):
        if max(rms((cycle - expected)[part]) for cycle in seen) > MAX_MISFIT * rms(expected[part]):
            return np.zeros((3, 2))
    gained = np.maximum(depth[:, None] * SIGNS, 0)
    return gained / (1 + gained.sum() / 6)  # the fundamental has itself shrunk by this much


def direct_share(cycles: np.ndarray) -> float:
    """The last cycle's mean current vector ÷ its RMS: 0 for sinusoids, 1 for direct current."""
    vector = vector_of(cycles)[-1]
    return float(abs(vector.mean())) / rms(vector)


def tied_switch(cycles: np.ndarray) -> tuple[int, int, float]:
    """Leg and position of the switch whose short would drive this direct current.

    The third value is that phase's least current ÷ its greatest. Open switches let it reach 0.
    """
    means = cycles[:, -1].mean(axis=1)
    leg = int(np.argmax(np.abs(means - means.mean())))  # saturated sensors do not sum to zero
    along = np.sign(means[leg]) * cycles[leg, -1]
    return leg, int(means[leg] < 0), float(along.min() / max(along.max(), np.finfo(float).tiny))
