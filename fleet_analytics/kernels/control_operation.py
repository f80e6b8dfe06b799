"""Where the controller holds speed and torque, from signals at one sample a second."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter1d

from fleet_analytics.kernels.control_signals import smoothed

PITCHING_DEG = 2.0
# Some controllers pitch a few degrees before rated wind, to shave the peak of thrust.
SURELY_FULL_LOAD_DEG = 6.0
MIN_FULL_LOAD_S, MIN_RESTING_S = 6, 20
RESTING_DEG = 0.4
SETTLING_S = 4
MEMORY_S = 10.0  # how long the speed's errors stay correlated
CURVE_QUANTILES = (0.15, 0.5, 0.85)
# The rows of a trace.
SPEED, TORQUE, PITCH, SPEED_RATE, PITCH_RATE, SETTLED = range(6)


@dataclass(frozen=True)
class FullLoad:
    speed: float  # that the pitch controller regulates to
    speed_error: float
    mean_speed: float
    torque: float
    torque_error: float
    droop: float  # -d ln(torque) / d ln(speed): 0 at constant torque, 1 at constant power
    pitch: float


def trace(
    speed: np.ndarray, torque: np.ndarray, pitch: np.ndarray, running: np.ndarray
) -> np.ndarray:
    """One stretch's rows. Seconds next to a start or a stop are not `SETTLED`."""
    rates = [np.gradient(smoothed(signal, 0.7, 1.0)) for signal in (speed, pitch)]
    settled = minimum_filter1d(running, 2 * SETTLING_S + 1)
    return np.array([speed, torque, pitch, *rates, settled], float)


def full_load(rows: np.ndarray) -> FullLoad | None:
    """The operating point while the pitch regulates the speed; None if it never does."""
    settled = rows[SETTLED] > 0
    chosen = settled & (rows[PITCH] > SURELY_FULL_LOAD_DEG)
    if chosen.sum() < 0.3 * len(chosen):
        chosen = settled & (rows[PITCH] > PITCHING_DEG) & ~_resting(rows)
    if chosen.sum() < MIN_FULL_LOAD_S:
        return None
    speed, torque, pitch = rows[:SPEED_RATE, chosen]
    setpoint, setpoint_error = _setpoint(speed, rows[SPEED_RATE:SETTLED, chosen].T)
    # Torque falls with speed or is level, so their medians are one point of the controller's law.
    mid_speed, mid_torque = float(np.median(speed)), float(np.median(torque))
    slow = speed <= mid_speed
    droop = 0.0
    if not slow.all():
        rise = np.median(speed[~slow]) - np.median(speed[slow])
        fall = np.median(torque[slow]) - np.median(torque[~slow])
        droop = float(np.clip(fall / mid_torque * mid_speed / rise, 0, 1))
    left = torque - mid_torque * (speed / mid_speed) ** -droop
    error = 2 * np.median(np.abs(left)) * np.sqrt(min(1, 3 / len(speed)))
    return FullLoad(
        setpoint, setpoint_error, mid_speed, mid_torque, error, droop, float(np.median(pitch))
    )


def curve_points(rows: np.ndarray) -> np.ndarray | None:
    """Three (speed, torque) points of the law below rated wind; None if the pitch never rests.

    Torque rises with speed there, so like quantiles belong together, whatever the filter's delay.
    """
    chosen = (rows[SETTLED] > 0) & _resting(rows)
    if chosen.sum() < min(MIN_RESTING_S, max(MIN_FULL_LOAD_S, len(chosen) // 2)):
        return None
    return np.quantile(rows[:PITCH, chosen], CURVE_QUANTILES, axis=1)


def _resting(rows: np.ndarray) -> np.ndarray:
    rest = min(rows[PITCH].min(), SURELY_FULL_LOAD_DEG / 2)
    return minimum_filter1d(rows[PITCH] < rest + RESTING_DEG, 2 * SETTLING_S + 1)


def _setpoint(speed: np.ndarray, rates: np.ndarray) -> tuple[float, float]:
    """The speed at which neither speed nor pitch would change, and its standard error.

    A PI controller makes  speed = setpoint + a·pitch′ − b·speed′.  So a regression finds the
    setpoint even in a short record of a floating turbine, whose speed swings by a fifth.
    """
    mean = rates.mean(axis=0)
    centred = rates - mean
    # The ridge keeps a rate that hardly varies from being extrapolated to zero.
    moments = centred.T @ centred / len(speed) + np.diag(0.02 * mean**2 + 1e-12)
    slopes = np.linalg.solve(moments, centred.T @ speed / len(speed))
    left = (speed - centred @ slopes).std()
    leverage = mean @ np.linalg.solve(moments, mean)
    adjustment = slopes @ mean
    error = np.hypot(left * np.sqrt((1 + leverage) * MEMORY_S / len(speed)), 0.3 * adjustment)
    # A record shorter than one swing says little of where its centre is.
    return float(speed.mean() - adjustment), float(np.hypot(error, 0.3 * speed.mean() / len(speed)))
