"""Reads the state of one bridge from the end of a record of its three currents."""

from dataclasses import dataclass, field

import numpy as np

from fleet_analytics.kernels import half_waves
from fleet_analytics.kernels.half_waves import harmonic, rms, vector_of
from fleet_analytics.kernels.last_cycles import CYCLES, fundamental, last_cycles, space_vector

READ = "read"
NO_CURRENT = "no current"
TOO_SHORT = "record shorter than two cycles"
TOO_SLOW = "fewer than 10 samples a cycle"
IRREGULAR = "currents too noisy or irregular"
BAD_SENSOR = "currents do not sum to zero: check the sensors"
UNSTEADY = "speed changing too fast"
STUCK_SENSOR = "a current sensor is stuck"
CLIPPED = "currents clipped"
DIRECT = "direct current only"
OFFSET = "sensor offset as large as the current"

MAX_CURRENT = 1e7  # A. Beyond it a sample is a logger's code
MIN_SAMPLES = 20
MIN_SAMPLES_PER_CYCLE = 10
MIN_PROMINENCE = 30.0
STOPPED_SHARE = 0.1  # of the running current
SHORT_DIRECT_SHARE = 0.55
FAINT_BLOCKING, EVIDENT_BLOCKING = 0.05, 0.1
MIN_LIKENESS = 0.7  # correlation of the two cycles
MIN_SHORT_TO_NOISE = 20.0


@dataclass(frozen=True)
class Reading:
    """``status`` is `READ`, or why the bridge could not be."""

    status: str
    amplitude: float = np.nan  # RMS length of the current vector
    period: float = np.nan  # in samples
    blocked: np.ndarray = field(default_factory=lambda: np.full((3, 2), np.nan))
    shorted: tuple[int, int] | None = None  # leg, position. Only a suspect if `DIRECT`


def last_running(length: np.ndarray, least_share: float = 0.02) -> int:
    """How many of these lengths of the current vector come before a final stop.

    Current that flows for less than ``least_share`` of the time is a spike.
    """
    running = np.flatnonzero(length >= STOPPED_SHARE * np.quantile(length, 1 - least_share))
    return int(running[-1]) + 1


def read_bridge(currents: np.ndarray, min_current: float, min_short_current: float) -> Reading:
    """From (3, n) currents: their last two cycles, or the last two before a stop."""
    if currents.shape[1] < MIN_SAMPLES:
        return Reading(TOO_SHORT)
    if _has_stuck_sensor(currents):
        return Reading(STUCK_SENSOR)
    vector = space_vector(currents)
    running = last_running(np.abs(vector))
    if running < MIN_SAMPLES or rms(vector[:running]) < min_current:
        return Reading(NO_CURRENT, rms(vector))
    found = fundamental(vector[:running])
    if len(vector) - running > 0.6 * found.period:  # two open switches pause for less
        currents, vector = currents[:, :running], vector[:running]
    cycles = last_cycles(currents, found.period)
    amplitude = rms(vector_of(cycles))
    noise = _noise(vector)
    if amplitude < min_current:
        return Reading(NO_CURRENT, amplitude)
    large = amplitude > max(min_short_current, MIN_SHORT_TO_NOISE * noise)
    still = found.prominence < MIN_PROMINENCE and vector.std() < 2 * noise
    growth = _growth(vector, cycles, noise)
    blocked = half_waves.blocked_shares(cycles)
    sensors, sampling = _sensor_problem(cycles), _sampling_problem(len(vector), found.period)

    if large and sensors != BAD_SENSOR and _tied_to_a_rail(cycles, blocked, growth):
        leg, position, least = half_waves.tied_switch(cycles)
        surged = growth > 2 and least > -0.15  # a step in load still changes sign
        if surged or (not still and not sampling and _repeats(cycles)):
            beside = _open_beside_short(cycles, leg, position)
            return Reading(READ, amplitude, found.period, beside, (leg, position))
        if vector.std() < 0.1 * amplitude:
            return Reading(DIRECT, amplitude, shorted=(leg, position))
    if blocked.max() < EVIDENT_BLOCKING and (gone := half_waves.vanished(cycles)).any():
        blocked = gone
    status = NO_CURRENT if still else sensors or sampling or _shape_problem(cycles, blocked)
    status = status or _false_rest(currents[:, -round(CYCLES * found.period) :], cycles, blocked)
    return Reading(status, amplitude) if status else Reading(READ, amplitude, found.period, blocked)


def _has_stuck_sensor(currents: np.ndarray) -> bool:
    """Whether a phase repeats one large value, such as a logger's code for a missing sample.

    A short can saturate a sensor too, but its current also returns through the other phases.
    """
    sizes = np.abs(currents)
    peaks = sizes.max(axis=1)
    if peaks.max() > MAX_CURRENT:
        return True
    at_peak = sizes == peaks[:, None]
    repeats = (at_peak[:, 1:] & at_peak[:, :-1]).mean(axis=1)
    quietest = currents[peaks.argmin()]
    live = np.diff(quietest).std() < 0.7 * quietest.std()  # a dead leg holds only noise
    return bool(live and ((repeats > 0.005) & (peaks > 10 * peaks.min())).any())


def _noise(vector: np.ndarray) -> float:
    """RMS of noise and switching ripple, from second differences."""
    return float(np.median(np.abs(np.diff(vector[-2048:], 2)))) / np.sqrt(6 * np.log(2))


def _growth(vector: np.ndarray, cycles: np.ndarray, noise: float) -> float:
    """The last cycle's current ÷ that early in the record; 1 if the bridge was then off."""
    early = vector[: max(len(vector) // 4, 3)]
    was_off = early.std() < 2 * min(_noise(early), 0.03 * rms(vector_of(cycles))) + 1e-9
    return 1.0 if was_off else rms(vector_of(cycles)[-1]) / (rms(early) + noise)


def _false_rest(samples: np.ndarray, cycles: np.ndarray, blocked: np.ndarray) -> str | None:
    """What else holds a phase near zero: a machine that all but stops, or a clipped sensor."""
    if blocked.max() < FAINT_BLOCKING:
        return None
    vector = vector_of(cycles)
    first, last = vector - vector.mean(axis=1, keepdims=True)
    alike = abs(np.vdot(first, last)) / len(last) > MIN_LIKENESS * rms(first) * rms(last)
    # A blocked phase makes the vector's length swing. A reversal only stops it turning.
    turning_back = np.abs(vector).std() < 0.2 * abs(vector.mean())
    # Halves of a slow wave are alike too, but at different levels.
    drifting = abs(np.diff(vector.mean(axis=1))[0]) > vector.std()
    if turning_back or drifting or not alike or min(rms(first), rms(last)) < 0.25 * rms(vector):
        return UNSTEADY
    peaks = np.abs(samples).max(axis=1, keepdims=True)
    piled = ((np.abs(samples) == peaks) & (peaks > 0.5 * rms(vector))).mean(axis=1)
    return CLIPPED if piled.max() > 0.08 and blocked.max() < 2 * EVIDENT_BLOCKING else None


def _sampling_problem(samples: int, period: float) -> str | None:
    if period < MIN_SAMPLES_PER_CYCLE:
        return TOO_SLOW
    return TOO_SHORT if samples < 0.95 * CYCLES * period else None


def _sensor_problem(cycles: np.ndarray) -> str | None:
    """A bridge has no neutral. A dead or reversed sensor leaves a sinusoid in the currents' sum."""
    total, size = cycles.sum(axis=0), rms(vector_of(cycles))
    sinusoid = np.sqrt(2) * abs(harmonic(total, 1))
    if sinusoid > 0.35 * size and sinusoid > 0.95 * total.std():
        return BAD_SENSOR
    offset = abs(total.mean())
    return OFFSET if offset > 0.35 * size and offset > 2 * total.std() else None


def _shape_problem(cycles: np.ndarray, blocked: np.ndarray) -> str | None:
    """What neither a sound bridge nor an open switch explains. One odd cycle is only a step."""
    vector = vector_of(cycles)[:, None]
    alternating = np.hypot(abs(harmonic(vector, 1)), abs(harmonic(vector, -1)))
    if (alternating <= 0.6 * vector.std(axis=(1, 2))).all():
        return IRREGULAR
    direct = np.abs(vector.mean(axis=(1, 2))) > 0.35 * rms(vector)
    return OFFSET if direct.all() and blocked.max() < EVIDENT_BLOCKING else None


def _repeats(cycles: np.ndarray) -> bool:
    """Whether the cycles are alike, unlike pieces of one wave that is slower than the record."""
    vector = vector_of(cycles)
    return bool(rms(vector[1] - vector[0]) < 0.8 * vector.std())


def _tied_to_a_rail(cycles: np.ndarray, blocked: np.ndarray, growth: float) -> bool:
    """Open switches also rectify, but hold a phase at zero and do not multiply the current."""
    if half_waves.direct_share(cycles) < SHORT_DIRECT_SHARE:
        return False
    leg, position, least = half_waves.tied_switch(cycles)
    last, size = cycles[:, -1] * half_waves.SIGNS[position], rms(vector_of(cycles)[-1])
    others = np.delete(last, leg, axis=0)
    # Direct current returns through both other legs, unless one is open. An offset does not.
    bypassed = others.mean(axis=1) > -0.05 * last[leg].mean()
    if (bypassed & ((np.abs(others) < 0.03 * size).mean(axis=1) < 0.3)).any():
        return False
    # Two open switches on that rail rectify too, but stop their own legs dead at zero.
    tops = others.max(axis=1, keepdims=True)
    if np.abs(tops).max() < 0.06 * size and (others > tops - 0.03 * size).mean(axis=1).min() > 0.17:
        return False
    return least > 0.08 or blocked.max() < EVIDENT_BLOCKING or growth > 4


def _open_beside_short(cycles: np.ndarray, leg: int, position: int) -> np.ndarray:
    """A short's current returns through the opposite switches of the other legs.

    An open one leaves its leg at zero for much of the cycle. The remaining switches carry too
    little to be judged.
    """
    last = cycles[:, -1]
    idle = (np.abs(last) < 0.025 * np.abs(last[leg]).max()).mean(axis=1)
    others = [other for other in range(3) if other != leg]
    quietest, busiest = sorted(others, key=lambda other: -idle[other])
    blocked = np.full((3, 2), np.nan)
    if idle[quietest] - idle[busiest] > 0.3:
        blocked[quietest, 1 - position] = idle[quietest]
    return blocked
