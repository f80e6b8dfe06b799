"""Judges the speed sensor and the torque against the reference period's operating curve."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fleet_analytics.detectors.control.faults import SPEED_GAIN, TORQUE_OFFSET
from fleet_analytics.detectors.control.findings import SIGMAS, Finding, columns, level
from fleet_analytics.detectors.control.settings import ControlSettings
from fleet_analytics.detectors.verdicts import WARNING_HEALTH
from fleet_analytics.nameplate import Nameplate

SHAVING_DEG = 6.0  # below this pitch a controller may be shaving thrust, short of full load
DERATED = 0.12  # torque this far below full load was asked for; no converter is that far out
LEAST_ERROR = 0.001  # of any speed or torque
CURVE_KNOTS, KNOT_POINTS = 24, 3
CURVE_GAP = 0.03  # of the speed: the curve is not trusted further than this from a knot
CURVE_SPEED_ERROR = 0.004
MAX_CURVE_GAIN = 0.4
CURVE_ENDS = 0.95  # of the regulated speed: above it the torque leaps to full load, with a delay


@dataclass(frozen=True)
class Deviation:
    """The speed sensor's gain error, and the torque's offset ÷ full load. NaN where unknown."""

    gain: np.ndarray
    gain_error: np.ndarray
    offset: np.ndarray
    offset_error: np.ndarray


@dataclass(frozen=True)
class Operation:
    speed: Finding
    torque: Finding
    checked: np.ndarray  # where a fault of either kind at its alarm level would have shown
    derated: np.ndarray
    derived: dict[str, np.ndarray]


def fit(measures: pd.DataFrame) -> dict[str, Any]:
    full = measures.dropna(subset="regulated_speed_rpm")
    sure = full[full["full_load_pitch_deg"] >= SHAVING_DEG]
    full = sure if len(sure) else full
    torque = full["full_load_torque_n_m"]
    full = full[torque >= (1 - DERATED) * torque.quantile(0.9)]
    speed = level(*(_column(full, f"regulated_speed{part}_rpm") for part in ("", "_error")))
    ratio = _column(measures, "speed_ratio")
    baseline: dict[str, Any] = {"speed": speed, "ratio": level(ratio, LEAST_ERROR * ratio)}
    baseline["torque"] = speed and level(*_torque_at(full, speed[0]))
    if baseline["ratio"] and baseline["ratio"][0] <= 0:
        baseline["ratio"] = None
    return baseline | {"curve": _fit_curve(measures)}


def judge(
    measures: pd.DataFrame,
    baseline: dict[str, Any],
    nameplate: Nameplate,
    settings: ControlSettings,
) -> Operation:
    top = _full_load_torque(baseline, nameplate)
    full, derated = _at_full_load(measures, baseline)
    partial = _on_curve(measures, baseline, top)
    speed_limits = (settings.speed_warning_percent / 100, settings.speed_alarm_percent / 100)
    torque_limits = (settings.torque_warning_percent / 100, settings.torque_alarm_percent / 100)

    def sharper(name: str) -> tuple[np.ndarray, np.ndarray]:
        # Full load is preferred: there the two faults cannot be taken for each other.
        full_error, partial_error = (getattr(part, f"{name}_error") for part in (full, partial))
        use = np.isnan(getattr(full, name)) | (3 * partial_error < full_error)
        value = np.where(use, getattr(partial, name), getattr(full, name))
        return value, np.where(np.isnan(value), np.nan, np.where(use, partial_error, full_error))

    gain, gain_error = sharper("gain")
    offset, offset_error = sharper("offset")
    speed = Finding.of(np.abs(gain), gain_error, speed_limits, SPEED_GAIN)
    usual, stray = baseline.get("ratio") or (nameplate.gear_ratio or np.nan, np.nan)
    ratio_gain = _column(measures, "speed_ratio") / usual - 1
    ratio_error = np.full(len(measures), np.hypot(stray / usual, LEAST_ERROR))
    by_ratio = Finding.of(np.abs(ratio_gain), ratio_error, speed_limits, SPEED_GAIN)
    direct = np.isfinite(by_ratio.health) & ~(
        speed.health <= np.fmin(WARNING_HEALTH, by_ratio.health)
    )
    direct |= by_ratio.health <= WARNING_HEALTH
    speed = speed.unless(direct, by_ratio)
    gain, gain_error = np.where(direct, ratio_gain, gain), np.where(direct, ratio_error, gain_error)
    # A wrong speed moves the torque along the controller's law, which is no second fault.
    torque = Finding.of(np.abs(offset), offset_error, torque_limits, TORQUE_OFFSET)
    torque = torque.only(~(speed.health <= WARNING_HEALTH))
    checked = (gain_error <= speed_limits[1] / 2) & (offset_error <= torque_limits[1] / 2)
    derived = {
        "speed_error_percent": 100 * gain,
        "torque_offset_n_m": np.where(np.isnan(torque.health), np.nan, offset * top),
    }
    return Operation(speed, torque, checked, derated, derived)


def _column(measures: pd.DataFrame, name: str) -> np.ndarray:
    return measures[name].to_numpy(float)


def _torque_at(measures: pd.DataFrame, speed: float) -> tuple[np.ndarray, np.ndarray]:
    """The full-load torque, carried to this speed along the slot's own law, and its error."""
    torque, droop = _column(measures, "full_load_torque_n_m"), _column(measures, "torque_droop")
    distance = np.log(_column(measures, "full_load_speed_rpm") / speed)
    error = np.hypot(_column(measures, "full_load_torque_error_n_m"), LEAST_ERROR * torque)
    # A speed sensor's error moves the speed and not the torque, so it spoils the carrying.
    off_speed = np.log(_column(measures, "regulated_speed_rpm") / speed)
    # A droop near either law is that law, blurred by the controller's filter and by noise.
    law = np.round(droop)
    doubt = np.hypot((0.03 + 0.5 * np.abs(droop - law)) * distance, 0.3 * law * off_speed)
    return torque * np.exp(law * distance), np.hypot(error, doubt * torque)


def _full_load_torque(baseline: dict[str, Any], nameplate: Nameplate) -> float:
    if baseline.get("torque"):
        return float(baseline["torque"][0])
    power, speed = nameplate.rated_power_kw, nameplate.rated_rotor_speed_rpm
    seen = baseline["curve"]["torque"][-1] if baseline.get("curve") else np.nan
    if power and speed and nameplate.gear_ratio:
        return float(np.fmax(seen, 1000 * power / (speed * nameplate.gear_ratio * np.pi / 30)))
    return float(seen)


def _at_full_load(measures: pd.DataFrame, baseline: dict[str, Any]) -> tuple[Deviation, np.ndarray]:
    """The controller holds the *sensed* speed, so a sensor that reads high slows the rotor."""
    speed, speed_stray = baseline.get("speed") or (np.nan, np.nan)
    top, top_stray = baseline.get("torque") or (np.nan, np.nan)
    gain = speed / _column(measures, "regulated_speed_rpm") - 1
    gain_error = np.hypot(_column(measures, "regulated_speed_error_rpm"), speed_stray) / speed
    torque, torque_error = _torque_at(measures, speed)
    offset = torque / top - 1
    derated = _column(measures, "full_load_torque_n_m") < (1 - DERATED) * top
    derated &= offset < -DERATED
    # Short of full load the speed is short of rated too, and neither is a fault.
    short = (_column(measures, "full_load_pitch_deg") < SHAVING_DEG) & (
        _column(measures, "full_load_torque_n_m") < 0.98 * top
    )
    unknown = np.where(derated | (short & (offset < -0.02)), np.nan, 0)
    offset_error = np.hypot(torque_error, top_stray) / top
    return Deviation(gain + unknown, gain_error, offset + unknown, offset_error), derated


def _fit_curve(measures: pd.DataFrame) -> dict[str, Any] | None:
    """Torque against speed below rated wind, as knots spaced evenly along the curve."""
    speed = columns(measures, "curve_speed_{}_rpm").ravel()
    torque = columns(measures, "curve_torque_{}_n_m").ravel()
    known = np.isfinite(speed) & np.isfinite(torque)
    speed, torque = speed[known], torque[known]
    if len(speed) < 3 * KNOT_POINTS:
        return None
    along = speed / np.quantile(speed, 0.95) + torque / np.quantile(torque, 0.95)
    first, last = np.quantile(along, [0.005, 0.995])
    edges = np.linspace(first, last, CURVE_KNOTS + 1)[1:-1]
    groups = pd.DataFrame({"speed": speed, "torque": torque}).groupby(np.digitize(along, edges))
    knots = groups.median()[groups.size() >= KNOT_POINTS].cummax()
    if len(knots) < 3:
        return None
    inside = (speed >= knots["speed"].min()) & (speed <= knots["speed"].max())
    left = (torque - np.interp(speed, knots["speed"], knots["torque"]))[inside]
    scatter = 1.4826 * float(np.median(np.abs(left))) if inside.any() else 0.0
    return {
        "speed": knots["speed"].tolist(),
        "torque": knots["torque"].tolist(),
        "scatter": scatter,
    }


def _on_curve(measures: pd.DataFrame, baseline: dict[str, Any], top: float) -> Deviation:
    """An offset lifts the curve and a speed gain squeezes it. Whichever fits better is reported."""
    if not (curve := baseline.get("curve")):
        return Deviation(*np.full((4, len(measures)), np.nan))
    speed = columns(measures, "curve_speed_{}_rpm")
    torque = columns(measures, "curve_torque_{}_n_m")
    knots, torques = np.array(curve["speed"]), np.array(curve["torque"])

    def law(at: np.ndarray) -> np.ndarray:
        near = np.abs(at[..., None] - knots).min(axis=-1) < CURVE_GAP * at
        return np.where(near, np.interp(at, knots, torques, left=np.nan, right=np.nan), np.nan)

    # Where the curve is steep, a small error of speed is a large one of torque.
    reach = SIGMAS * CURVE_SPEED_ERROR
    rise = (law(speed * (1 + reach)) - law(speed * (1 - reach))) / (2 * SIGMAS)
    error = np.hypot(rise, np.hypot(curve["scatter"], LEAST_ERROR * top))
    left = torque - law(speed)
    highest = CURVE_ENDS * baseline["speed"][0] if baseline["speed"] else np.inf
    usable = np.isfinite(left * error) & (torque < 0.95 * top) & (speed < highest)
    weights = np.where(usable, error**-2, 0)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.nansum(weights * values, axis=1) / weights.sum(axis=1)

    offset = mean(left)
    offset_error = np.where(np.isnan(offset), np.nan, weights.max(axis=1) ** -0.5)
    gains = np.interp(torque, torques, knots, left=np.nan, right=np.nan) / speed - 1
    gain = np.nansum(weights * gains, axis=1) / (weights * np.isfinite(gains)).sum(axis=1)
    offset_misfit = mean((left - offset[:, None]) ** 2 * weights)
    gain_misfit = np.nansum(weights**2 * (torque - law(speed * (1 + gain[:, None]))) ** 2, axis=1)
    gain_misfit /= weights.sum(axis=1)
    squeezed = (np.abs(offset) > DERATED * top) | (offset_misfit > 4 + 4 * gain_misfit)
    explained = np.where(
        squeezed,
        (gain_misfit < SIGMAS**2) & (np.abs(gain) < MAX_CURVE_GAIN),
        offset_misfit < SIGMAS**2,
    )
    # Far too little torque for the speed is a limit that the operator set.
    explained &= offset > -DERATED * top
    unknown = np.where(explained, 0, np.nan)
    return Deviation(
        np.where(squeezed, gain, 0) + unknown,
        np.full(len(measures), 2 * CURVE_SPEED_ERROR),
        np.where(squeezed, np.nan, offset / top) + unknown,
        offset_error / top,
    )
