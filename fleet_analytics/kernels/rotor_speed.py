"""A rotor's speed and angle, from the electrical angle of its generator."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit, uint64

from fleet_analytics.kernels.phase_tracking import LONGEST_PERIOD, modulation_gain, track_phase

SLOWEST_RPM = 3.0
MIN_STRETCH_REVOLUTIONS = 4.0
# Shares of the usual value below which the rotor is starting or stopping, or the tone is mains hum.
CRAWLING, UNLOADED = 0.5, 0.1


@dataclass(frozen=True)
class Stretch:
    """Mean speeds over consecutive short arcs, while the rotor's angle was followed unbroken."""

    time_s: np.ndarray
    speed_hz: np.ndarray  # revolutions a second
    angle_rev: np.ndarray  # from an unknown origin
    amplitude: float  # of the current
    gain_1p: float  # the share of a once-a-revolution ripple that is left in ``speed_hz``

    @property
    def revolutions(self) -> float:
        return float(self.angle_rev[-1] - self.angle_rev[0])

    @property
    def seconds(self) -> float:
        return float(self.time_s[-1] - self.time_s[0])

    def part(self, first: int, stop: int) -> "Stretch":
        time, speed, angle = (v[first:stop] for v in (self.time_s, self.speed_hz, self.angle_rev))
        return Stretch(time, speed, angle, self.amplitude, self.gain_1p)


def follow_rotor(
    samples: np.ndarray, sample_rate_hz: float, cycles_per_rev: float, scale: float = 1.0
) -> list[Stretch]:
    """The stretches of one phase current, at 8 to 24 points a revolution."""
    # With a power of two, what leaks through at multiples of the electrical frequency aliases to 0.
    # A longer hop is cheaper, but the angle that swell adds to it grows with hop² ÷ cycles_per_rev.
    longest_hop = min(cycles_per_rev / 8, math.sqrt(cycles_per_rev / 5), 4)
    hop = 2.0 ** math.floor(math.log2(longest_hop))
    thinning = max(1, int(cycles_per_rev / hop / 12))
    longest_period = sample_rate_hz * 60 / (SLOWEST_RPM * cycles_per_rev)
    if (merged := math.ceil(longest_period / LONGEST_PERIOD)) > 1:  # a fast logger, a slow machine
        whole = samples[: len(samples) // merged * merged].reshape(-1, merged)
        samples = np.einsum("ij->i", whole, dtype=np.float32, casting="same_kind")
        sample_rate_hz, scale = sample_rate_hz / merged, scale / merged
    track = track_phase(samples, hop, longest_period / merged)
    arc_rev = hop * thinning / cycles_per_rev
    gain = modulation_gain(hop, 1 / cycles_per_rev) * float(np.sinc(arc_rev))
    stretches = []
    for first, stop in itertools.pairwise(track.bounds):
        points = slice(first, stop, thinning)
        time, angle = track.sample[points] / sample_rate_hz, track.cycles[points] / cycles_per_rev
        if len(time) > 4:
            speed = (angle[1:] - angle[:-1]) / (time[1:] - time[:-1])
            amplitude = abs(scale) * float(track.amplitude[points].mean())
            stretches.append(Stretch(_middles(time), speed, _middles(angle), amplitude, gain))
    return stretches


def _middles(values: np.ndarray) -> np.ndarray:
    return (values[1:] + values[:-1]) / 2


def mean_speed_hz(stretches: Sequence[Stretch]) -> float:
    return sum(s.revolutions for s in stretches) / sum(s.seconds for s in stretches)


def generating(stretches: Sequence[Stretch]) -> list[Stretch]:
    """The parts in which the rotor turns under load for long enough to show a 1P ripple."""
    long = [s for s in stretches if s.revolutions >= MIN_STRETCH_REVOLUTIONS]
    strongest = max((s.amplitude for s in long), default=0.0)
    loaded = [s for s in long if s.amplitude >= UNLOADED * strongest]
    if not loaded:
        return []
    slowest = CRAWLING * mean_speed_hz(loaded)
    parts = []
    for s in loaded:
        if s.speed_hz.min() > slowest:
            parts.append(s)
            continue
        edges = np.flatnonzero(np.diff(s.speed_hz > slowest, prepend=False, append=False))
        for first, stop in edges.reshape(-1, 2):
            parts.append(s.part(first, stop))
    return [part for part in parts if part.revolutions >= MIN_STRETCH_REVOLUTIONS]


def evenly_timed(stretch: Stretch, count: int) -> np.ndarray:
    """Speed ÷ its mean − 1, and the angle within its turn, at ``count`` even steps of time."""
    even = np.empty((2, count), np.float32)
    mean_hz = stretch.revolutions / stretch.seconds
    _interpolate(stretch.time_s, stretch.speed_hz, stretch.angle_rev, mean_hz, even)
    return even


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _interpolate(
    time: np.ndarray, speed: np.ndarray, angle: np.ndarray, mean: float, even: np.ndarray
) -> None:
    """Cubic: a straight line's error on the swell would be as large as the ripple sought."""
    step = (time[-1] - time[0]) / (even.shape[1] - 1)
    first = 0  # of the four points around the wanted time
    for n in range(even.shape[1]):
        at = time[0] + n * step
        while first + 4 < len(time) and time[uint64(first + 2)] < at:
            first += 1
        i, j, k, m = uint64(first), uint64(first + 1), uint64(first + 2), uint64(first + 3)
        a, b, c, d = at - time[i], at - time[j], at - time[k], at - time[m]
        ab, ac, ad, bc, bd, cd = a - b, a - c, a - d, b - c, b - d, c - d
        common = 1 / (ab * ac * ad * bc * bd * cd)
        wa = -b * c * d * bc * bd * cd * common
        wb = a * c * d * ac * ad * cd * common
        wc = -a * b * d * ab * ad * bd * common
        wd = 1 - wa - wb - wc
        even[0, n] = (wa * speed[i] + wb * speed[j] + wc * speed[k] + wd * speed[m]) / mean - 1
        turns = wa * angle[i] + wb * angle[j] + wc * angle[k] + wd * angle[m]
        even[1, n] = turns - np.floor(turns)
