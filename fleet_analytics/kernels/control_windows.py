"""CASU2Net's input: windows of the five sensors, rearranged so that small differences show."""

import numpy as np

from fleet_analytics.kernels.control_signals import generating, middle, smoothed, white_noise

WINDOW_SAMPLES = 125
# Rows of a window. Speed is in rpm, torque in kN m, and angles in degrees.
SPEED, TORQUE, POWER, PITCH, PITCH_RATE = range(5)
WANDER = slice(5, 8)  # each blade less the mean of the three, less its own average of that
OFFSET = slice(8, 11)  # that average, over the record
CHANNELS = 11
RATE_SMOOTHING_S = 0.25
PITCHING_DEG = 0.75
MIN_TRAVEL_DEG = 0.05
NOISE_FLOOR_DEG = 0.01
# Below these sizes the inputs are linear, and above them logarithmic.
OFFSET_SCALE_DEG, RATE_SCALE_PER_S = 1.0, 10.0


def cut_windows(
    speed_rpm: np.ndarray, torque_n_m: np.ndarray, pitch_deg: np.ndarray, rate_hz: float
) -> np.ndarray:
    """Back-to-back windows in which the turbine generates and pitches: (window, row, sample)."""
    count = len(speed_rpm) // WINDOW_SAMPLES

    def split(values: np.ndarray) -> np.ndarray:
        return values[..., : count * WINDOW_SAMPLES].reshape(*values.shape[:-1], count, -1)

    collective = pitch_deg.mean(axis=0)
    deviation = pitch_deg - collective
    offset = deviation.mean(axis=1, keepdims=True)
    rows = np.empty((CHANNELS, len(collective)), np.float32)
    rows[SPEED], rows[TORQUE] = speed_rpm, torque_n_m / 1000
    rows[POWER] = rows[SPEED] * rows[TORQUE] / 100
    rows[PITCH] = smoothed(middle(pitch_deg), RATE_SMOOTHING_S, rate_hz)
    rows[PITCH_RATE] = smoothed(collective, RATE_SMOOTHING_S, rate_hz, derivative=1)
    rows[WANDER], rows[OFFSET] = deviation - offset, offset
    windows = split(rows).swapaxes(0, 1)
    usable = (
        split(generating(speed_rpm, torque_n_m, pitch_deg)).all(axis=1)
        & (windows[:, PITCH].min(axis=1) > PITCHING_DEG)
        & (np.ptp(windows[:, PITCH], axis=1) > MIN_TRAVEL_DEG)
    )
    return windows[usable]


def liveliest(windows: np.ndarray, count: int) -> np.ndarray:
    """Those in which the pitch moves fastest: an actuator's lag shows in proportion to its rate."""
    return windows[np.argsort(-np.abs(windows[:, PITCH_RATE]).mean(axis=1), kind="stable")[:count]]


def conditions(windows: np.ndarray) -> np.ndarray:
    """Speed, torque, pitch and the logarithm of pitch noise, as (window, 4)."""
    windows = windows.astype(np.float32)
    noise = white_noise(windows[:, WANDER]).max(axis=1)
    levels = windows[:, [SPEED, TORQUE, PITCH]].mean(axis=2)
    return np.column_stack([levels, np.log(noise + 5 * NOISE_FLOOR_DEG)])


def mean_speed_rpm(windows: np.ndarray) -> float:
    return float(windows[:, SPEED].mean(dtype=float))


def level_scaling(windows: np.ndarray) -> np.ndarray:
    """Mean and standard deviation of speed, torque, power and pitch, as (2, 4)."""
    levels = windows[:, :PITCH_RATE, ::25].astype(np.float32)
    mean = levels.mean(axis=(0, 2), dtype=float)
    spread = np.maximum(levels.std(axis=(0, 2), dtype=float), 0.01 * np.abs(mean))
    return np.array([mean, spread], np.float32)


def network_input(windows: np.ndarray, scaling: np.ndarray) -> np.ndarray:
    scaled = windows.astype(np.float32)
    scaled[:, :PITCH_RATE] = (scaled[:, :PITCH_RATE] - scaling[0, :, None]) / scaling[1, :, None]
    # Wander is lag × rate. Both are taken in units of the noise, which keeps their ratio.
    noise = np.hypot(white_noise(scaled[:, WANDER]).mean(axis=1), NOISE_FLOOR_DEG)[:, None]
    scaled[:, PITCH_RATE] = np.arcsinh(scaled[:, PITCH_RATE] / (RATE_SCALE_PER_S * noise))
    scaled[:, WANDER] = np.arcsinh(scaled[:, WANDER] / (1.5 * noise[:, None]))
    scaled[:, OFFSET] = np.arcsinh(scaled[:, OFFSET] / OFFSET_SCALE_DEG)
    return scaled


def rearranged(windows: np.ndarray, blades: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Windows as they could equally have been: ``blades[w, n]`` takes blade n's place, and the
    pitch moves the other way where ``signs`` is -1, which a linear actuator cannot tell."""
    changed = windows.copy()
    for rows in (WANDER, OFFSET):
        changed[:, rows] = np.take_along_axis(windows[:, rows], blades[:, :, None], axis=1)
    changed[:, PITCH_RATE : WANDER.stop] *= signs[:, None, None]
    return changed


def pooled_evidence(log_likelihood: np.ndarray) -> np.ndarray:
    """A slot's evidence for each class, from (..., window, class).

    It grows with the root of the windows' number, because their errors are not independent.
    """
    return log_likelihood.sum(axis=-2) / np.sqrt(log_likelihood.shape[-2])
