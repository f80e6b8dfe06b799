"""From a slot's currents to κ and the few numbers that say how far to trust it.

No nameplate value is used here, so that a corrected nameplate only re-judges.
"""

import heapq
import math
from dataclasses import dataclass

import numpy as np

from fleet_analytics.detectors.protocol import Measures
from fleet_analytics.detectors.stator import names
from fleet_analytics.kernels.current_shape import Shape, is_clipped, shape
from fleet_analytics.kernels.current_windows import Windows, hann, scan
from fleet_analytics.kernels.half_waves import worst_blocked_share
from fleet_analytics.kernels.last_cycles import space_vector
from fleet_analytics.kernels.unbalance import kappa, relative_gains
from fleet_analytics.samples import Segment, Slot

MIN_SAMPLES = 32
MIN_CYCLES = 4.5  # five, less a margin for a speed that is not quite the nominal one
MAX_STRETCHES = 200  # the longest are used; bounds the cost of a slot riddled with gaps
SURVEYED_WINDOWS = 6
MIN_EVENNESS = 0.15  # below it a window holds a start, a stop or a spike
MIN_POWER_SHARE = 0.04  # of the slot's strongest steady window
MIN_PERIODICITY = 0.5
MAX_CLIPPED_SHARE = 0.25
SLOW_MACHINE_STRETCH = 10  # how much longer the window gets if it holds too few cycles
WINDOWS_A_RECORD = 5  # end to end, if each then holds at least:
SHORT_WINDOW_CYCLES = 10
SHORT_WINDOW_SAMPLES = 100
GLITCH_FACTOR = 2.0  # times the slot's usual square of the phases' sum
GLITCH_SHARE = 2e-4  # of the power, besides: a smaller glitch moves a window's κ by less than this
ROUND_VECTOR = 0.9  # least ÷ greatest length; a blocked half-wave pulls it towards zero


@dataclass(frozen=True)
class Stretch:
    """Unbroken samples of two or three phases, scanned."""

    segment: Segment
    windows: Windows
    mixing: np.ndarray  # from the scanned channels to the three phases

    @classmethod
    def of(cls, segment: Segment, window_s: float) -> "Stretch":
        present = [name in segment.channels for name in names.CHANNELS]
        stand_in = next(iter(segment.channels.values()))
        signals = [segment.channels.get(name, stand_in) for name in names.CHANNELS]
        window = window_s * segment.sample_rate_hz
        windows = scan([s.raw for s in signals], [s.scale for s in signals], window)
        # A phase without a sensor is minus the sum of the others.
        mixing = np.where(np.array(present)[:, None], np.eye(3), -np.array(present, float))
        return cls(segment, windows, mixing)

    def covariance(self) -> np.ndarray:
        scanned = self.windows.covariance
        return scanned if len(self.segment.channels) == 3 else self.mixing @ scanned @ self.mixing.T

    def samples(self, channel: str, window: int) -> np.ndarray:
        start = self.windows.starts[window]
        return self.segment.channels[channel].raw[start : start + self.windows.length]

    def currents(self, start: int, stop: int) -> np.ndarray:
        currents = np.zeros((3, stop - start), np.float32)
        for row, name in zip(currents, names.CHANNELS, strict=True):
            if signal := self.segment.channels.get(name):
                row[:] = signal.raw[start:stop]
                row *= np.float32(signal.scale)
                if signal.offset:
                    row += np.float32(signal.offset)
        if len(self.segment.channels) < 3:
            currents = self.mixing.astype(np.float32) @ currents
        return currents

    def shape(self, window: int) -> Shape:
        start, length = self.windows.starts[window], self.windows.length
        return shape(self.currents(start, start + length), hann(length))

    def blocked_share(self, window: int, frequency_hz: float) -> float:
        """At the window's end, where its taper hides a switch that has only just opened."""
        period = self.segment.sample_rate_hz / frequency_hz
        last = window == len(self.windows.starts) - 1
        stop = len(self.segment) if last else self.windows.starts[window] + self.windows.length
        currents = self.currents(max(stop - round(2 * period) - 1, 0), stop)
        length = np.abs(space_vector(currents))
        if length.min() > ROUND_VECTOR * length.max():
            return 0.0
        return worst_blocked_share(currents, period)

    def clipped(self) -> np.ndarray:
        """The windows that reach a level at which a channel's strongest window is cut off."""
        variance = np.nan_to_num(self.windows.covariance.diagonal(axis1=1, axis2=2), posinf=0)
        reached = np.zeros(len(variance), bool)
        for k, name in enumerate(names.CHANNELS):
            window = int(variance[:, k].argmax())
            live = variance[window, k] > names.DEAD_SHARE * variance[window].mean()
            if name in self.segment.channels and live:
                for extremes in (self.windows.lowest[:, k], self.windows.highest[:, k]):
                    if is_clipped(self.samples(name, window), extremes[window]):
                        reached |= extremes == extremes[window]
        return reached


def measure_slot(slot: Slot, window_s: float) -> Measures | None:
    if not slot.segments:
        return None
    channels = max(
        ([name for name in names.CHANNELS if name in s.channels] for s in slot.segments), key=len
    )
    if len(channels) < 2:
        return {"quality": names.ONE_PHASE} if channels else None
    pieces = (piece for s in slot.segments for piece in s.unbroken(channels, MIN_SAMPLES))
    longest = heapq.nlargest(MAX_STRETCHES, pieces, key=len)
    if not longest:
        return {"quality": names.TOO_SHORT}
    with np.errstate(over="ignore", invalid="ignore"):  # wild values spoil only their windows
        return _in_best_window(sorted(longest, key=lambda piece: piece.start), window_s)


def _in_best_window(pieces: list[Segment], window_s: float) -> Measures:
    """Shorter windows waste less of a short record's ends; a slow machine needs longer ones."""

    def in_windows_of(seconds: float) -> Measures:
        return _measure([Stretch.of(piece, seconds) for piece in pieces])

    longest = max(pieces, key=len)
    record_s = len(longest) / longest.sample_rate_hz
    short_s = record_s / WINDOWS_A_RECORD
    if short_s < window_s and len(longest) >= WINDOWS_A_RECORD * SHORT_WINDOW_SAMPLES:
        measures = in_windows_of(short_s)
        if float(measures.get("frequency_hz", 0)) * short_s >= SHORT_WINDOW_CYCLES:
            return measures
    measures = in_windows_of(window_s)
    if record_s > 1.5 * window_s and measures["quality"] in (names.TOO_SHORT, names.UNSTEADY):
        return in_windows_of(SLOW_MACHINE_STRETCH * window_s)
    return measures


def _measure(stretches: list[Stretch]) -> Measures:
    counts = [len(stretch.windows.starts) for stretch in stretches]
    owner = np.repeat(np.arange(len(stretches)), counts)
    first = np.cumsum(counts) - counts
    samples = np.array([stretch.windows.length for stretch in stretches])[owner]
    rate_hz = np.array([stretch.segment.sample_rate_hz for stretch in stretches])[owner]
    seconds = samples / rate_hz
    covariance = np.concatenate([stretch.covariance() for stretch in stretches])
    power = covariance.trace(axis1=1, axis2=2)

    evenness = np.concatenate([stretch.windows.evenness for stretch in stretches])
    usable = (evenness >= MIN_EVENNESS) & np.isfinite(power) & (seconds >= seconds.max() / 4)
    if not usable.any():
        return {"quality": names.UNSTEADY}
    if power[usable].max() <= 0:
        return {"quality": names.STOPPED}
    usable &= power >= MIN_POWER_SHARE * power[usable].max()

    surveyed = _spread(np.where(usable, power * seconds, 0))
    shapes = [stretches[owner[w]].shape(w - first[owner[w]]) for w in surveyed]
    step, periodicity, order, noise, skewness, residual = np.array(shapes).T
    long_enough = step * samples[surveyed] >= MIN_CYCLES
    good = long_enough & (periodicity >= MIN_PERIODICITY)
    if 2 * good.sum() < len(good):
        stopped = long_enough.any() or noise.mean() > 0.5
        return {"quality": names.STOPPED if stopped else names.TOO_SHORT}
    frequency_hz = float((step * rate_hz[surveyed])[good].mean())
    long_windows = seconds * frequency_hz >= MIN_CYCLES
    long_windows[surveyed[good]] = True
    usable &= long_windows

    clipped = np.concatenate([stretch.clipped() for stretch in stretches])
    if clipped[usable].mean() > MAX_CLIPPED_SHARE:
        return {"quality": names.CLIPPED}
    usable &= ~clipped
    usable[usable] = ~_glitched(covariance[usable], power[usable])

    measured = "".join(name[1] for name in stretches[0].segment.channels)
    # Three real sensors' noise cannot cancel in their sum.
    summed = measured == "abc" and bool(np.all(residual[good] < 0.3 * noise[good] + 1e-5))
    summed = summed and residual[good].max() < names.MAX_ROUNDING
    latest = np.flatnonzero(usable)[-1]
    ending = stretches[owner[latest]]
    return {
        **_of_covariance(np.einsum("w,wij->ij", seconds[usable], covariance[usable]), measured),
        "kappa_error": _error(noise[good].mean(), samples[usable], frequency_hz * seconds[usable]),
        "current_peak_a": float(np.sqrt(power[surveyed[good]] * 2 / 3).mean()),
        "frequency_hz": frequency_hz,
        "phase_order": 1.0 if order[good].sum() >= 0 else -1.0,
        "skewness": float(skewness[good].mean()),
        "blocked_share": ending.blocked_share(latest - first[owner[latest]], frequency_hz),
        "measured_phases": names.SUMMED if summed else measured,
        "quality": names.GOOD,
    }


def _glitched(covariance: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Windows in which one channel spiked or dropped out, so that the phases' sum leaps.

    A connection that comes and goes leaves the sum alone, and so stays in.
    """
    left = np.abs(covariance.sum(axis=(1, 2))) / power
    return left > GLITCH_FACTOR * np.sort(left)[len(left) // 2] + GLITCH_SHARE


def _spread(weights: np.ndarray) -> np.ndarray:
    """A few windows, at even steps of the slot's weight."""
    total = np.cumsum(weights)
    steps = (np.arange(SURVEYED_WINDOWS) + 0.5) / SURVEYED_WINDOWS
    return np.array(sorted(set(np.searchsorted(total, steps * total[-1]).tolist())))


def _of_covariance(covariance: np.ndarray, measured: str) -> dict[str, float]:
    squares = np.maximum(covariance.diagonal(), 1e-12 * covariance.trace())
    vector = complex(kappa(squares))
    gains = relative_gains(covariance) if measured == "abc" else np.full(3, np.nan)
    one, other = np.argsort(squares)[1:]
    return {
        "kappa": abs(vector),
        "kappa_angle_deg": math.degrees(math.atan2(vector.imag, vector.real)) % 360,
        "gain_b_to_a": float(gains[1]),
        "gain_c_to_a": float(gains[2]),
        "pair_correlation": covariance[one, other] / math.sqrt(squares[one] * squares[other]),
    }


def _error(noise: float, samples: np.ndarray, cycles: np.ndarray) -> float:
    """The standard error of each of κ's components: white noise, and the window's leakage."""
    independent = max(samples.max(), 0.75 * samples.sum())  # neighbours share half their samples
    bins = 2 * cycles.mean()  # the squares ripple at twice the frequency
    leakage = 0.25 / (math.pi * bins * (bins**2 - 1) * math.sqrt(len(cycles)))
    return math.hypot(noise / math.sqrt(independent), leakage)
