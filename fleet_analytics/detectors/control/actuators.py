"""Judges the pitch actuators: which blade is slower than it was, and what would make it so."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fleet_analytics.detectors.control.faults import (
    AIR,
    BLADES,
    LEAK,
    PUMP_WEAR,
    TYPICAL_ACTUATOR,
)
from fleet_analytics.detectors.control.findings import SIGMAS, Finding, columns, level
from fleet_analytics.detectors.control.settings import ControlSettings
from fleet_analytics.detectors.verdicts import WARNING_HEALTH
from fleet_analytics.nameplate import Nameplate

LAG, INERTIA = 0, 1
NAMES = (("lag", "s"), ("inertia", "s2"))
# The lag (s) and inertia (s²) that Salari and Sadati's faults add to a healthy actuator.
AIR_ADDS, WEAR_ADDS = np.array([0.031, 0.0224]), np.array([0.080, 0.0108])
LEAK_FROM_S = 0.18  # midway, by ratio, between a worn pump's added lag and a leak's 0.40 s
MODEL_ERROR = np.array([0.0005, 0.001])  # no real actuator is exactly of second order
MAX_REFERENCE_ERROR_S = 0.05
# A fault is most likely near its published size, and may be anywhere from a fifth to twice it.
SEVERITIES = np.geomspace(0.2, 2.2, 25)
SEVERITY_PRIOR = np.where(SEVERITIES < 1, 0.15, 0.02) + np.exp(
    -0.5 * (np.log(SEVERITIES) / 0.15) ** 2
)


@dataclass(frozen=True)
class Estimate:
    value: np.ndarray  # (slot, blade, lag or inertia)
    error: np.ndarray  # (slot, lag or inertia)

    @classmethod
    def stored(cls, measures: pd.DataFrame, prefix: str) -> "Estimate":
        values = [columns(measures, f"{prefix}_{name}_{{}}_{unit}") for name, unit in NAMES]
        errors = [measures[f"{prefix}_{n}_error_{unit}"].to_numpy(float) for n, unit in NAMES]
        return cls(np.stack(values, axis=-1), np.hypot(np.stack(errors, axis=-1), MODEL_ERROR))

    def since(self, usual: list | None) -> "Estimate":
        """The change from the baseline, which `fit` made; NaN without one."""
        levels = np.array(usual) if usual else np.full((3, 2, 2), np.nan)
        return Estimate(self.value - levels[..., 0], np.hypot(self.error, levels[..., 1].max(0)))

    def beyond_sound_blades(self) -> "Estimate":
        """Each blade against the two quickest, or against the quickest if two are slow."""
        order = np.argsort(self.value[..., LAG], axis=1)
        quickest, second, slowest = np.take_along_axis(self.value, order[..., None], 1).swapaxes(
            0, 1
        )
        two_slow = (second - quickest)[:, LAG] > np.maximum(5 * self.error[:, LAG], 0.01)
        # Only a blade that stands out is left out, lest noise alone read as lag.
        one_slow = (slowest - second)[:, LAG] > 2 * self.error[:, LAG]
        sound = np.select(
            [two_slow[:, None], one_slow[:, None]], [quickest, (quickest + second) / 2], second
        )
        return Estimate(self.value - sound[:, None], self.error)


def fit(measures: pd.DataFrame) -> dict[str, Any]:
    """For each way of measuring, [blade][lag or inertia] -> `level`; None where never measured."""
    baseline: dict[str, Any] = {}
    for prefix in ("relative", "demand"):
        found = Estimate.stored(measures, prefix)
        good = found.error[:, LAG] < MAX_REFERENCE_ERROR_S
        levels = [
            [level(found.value[good, blade, n], found.error[good, n]) for n in (LAG, INERTIA)]
            for blade in range(3)
        ]
        baseline[prefix] = levels if good.any() else None
    if baseline["relative"]:
        baseline["relative"] = _without_chance(np.array(baseline["relative"]), measures).tolist()
    return baseline


def _without_chance(levels: np.ndarray, measures: pd.DataFrame) -> np.ndarray:
    """Blades are taken as alike unless the reference proves otherwise.

    A few noisy reference slots would otherwise add their own error to every later one.
    """
    alike = (np.abs(levels[..., 0]) < 2 * levels[..., 1]).all(axis=0)
    slots = measures["relative_lag_error_s"].lt(MAX_REFERENCE_ERROR_S).sum()
    if slots < 24:
        levels[:, alike] *= (0, 0.5)
    return levels


def judge(
    measures: pd.DataFrame, baseline: dict[str, Any], settings: ControlSettings
) -> tuple[Finding, np.ndarray]:
    """The finding, and the slowest blade's lag beyond its baseline."""
    # Blades that the reference period never saw in motion are taken as alike.
    usual = baseline.get("relative") or np.zeros((3, 2, 2)).tolist()
    relative = Estimate.stored(measures, "relative").since(usual).beyond_sound_blades()
    absolute = Estimate.stored(measures, "demand").since(baseline.get("demand"))
    # Backlash and friction scatter the lag behind the demand, and largely cancel between blades.
    sharper = absolute.error[:, LAG] <= 1.1 * np.fmax(
        relative.error[:, LAG], settings.lag_warning_s / SIGMAS
    )
    all_slow = absolute.value[..., LAG].min(axis=1) > np.maximum(
        SIGMAS * absolute.error[:, LAG], settings.lag_warning_s
    )
    use = sharper | all_slow
    excess = np.where(use[:, None, None], absolute.value, relative.value)
    error = np.where(use[:, None], absolute.error, relative.error)

    # Air shows in the inertia as much as in the lag, so both are also weighed in its proportions.
    weights = AIR_ADDS / error**2
    information = weights @ AIR_ADDS
    as_air = AIR_ADDS[LAG] * np.einsum("sbn,sn->sb", excess, weights) / information[:, None]
    as_air = np.minimum(as_air, np.maximum(excess[..., LAG], 0) + 3 * error[:, [LAG]])
    air_error = AIR_ADDS[LAG] / np.sqrt(information)

    def finding(sizes: np.ndarray, size_error: np.ndarray) -> Finding:
        blade = np.nan_to_num(sizes).argmax(axis=1)
        rows = np.arange(len(blade))
        kind, sureness = _kind(excess[rows, blade], error)
        names = kind + np.array([f"_{n}" for n in BLADES], object)[blade]
        limits = (settings.lag_warning_s, settings.lag_alarm_s)
        return Finding.of(sizes[rows, blade], size_error, limits, names, sureness)

    by_lag, by_air = finding(excess[..., LAG], error[:, LAG]), finding(as_air, air_error)
    only_air = (by_air.health <= WARNING_HEALTH) & (by_lag.health > WARNING_HEALTH)
    worst = by_lag.unless(only_air, by_air)
    resolved = error[:, LAG] <= settings.max_lag_error_s
    told = resolved | (worst.health <= WARNING_HEALTH)
    return worst.only(told), np.where(told, excess[..., LAG].max(axis=1), np.nan)


def _kind(excess: np.ndarray, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Air makes an actuator springy, which adds inertia; lost pressure mostly adds lag."""
    odds = []
    for adds in (AIR_ADDS, WEAR_ADDS):
        expected = SEVERITIES[:, None] * adds
        variance = error[:, None] ** 2 + (0.15 * expected) ** 2
        misfit = ((excess[:, None] - expected) ** 2 / variance + np.log(variance)).sum(axis=2)
        odds.append(np.logaddexp.reduce(np.log(SEVERITY_PRIOR) - misfit / 2, axis=1))
    air = 0.5 + 0.5 * np.tanh((odds[0] - odds[1]) / 2)
    leak = excess[:, LAG] >= LEAK_FROM_S
    kinds = np.array([LEAK, AIR, PUMP_WEAR], object)[np.select([leak, air > 0.5], [0, 1], 2)]
    return kinds, np.where(leak, 1.0, np.maximum(air, 1 - air))


def describe(
    measures: pd.DataFrame, baseline: dict[str, Any], nameplate: Nameplate, max_error_s: float
) -> dict[str, np.ndarray]:
    """Each actuator's lag, damping and natural frequency, with no baseline taken off."""
    relative = Estimate.stored(measures, "relative").beyond_sound_blades()
    absolute = Estimate.stored(measures, "demand")
    nominal = _nominal(baseline, nameplate)
    value = relative.value.copy()
    if nominal is not None:
        # The blades were compared as if the quicker were typical. To first order, this undoes it.
        value[..., INERTIA] += value[..., LAG] * (nominal[LAG] - TYPICAL_ACTUATOR[LAG])
        value += nominal
    direct = absolute.error[:, LAG] <= max_error_s
    value = np.where(direct[:, None, None], absolute.value, value)
    error = np.where(direct[:, None], absolute.error, relative.error)
    lag = np.where(error[:, [LAG]] <= 2 * max_error_s, value[..., LAG], np.nan)
    whole = (direct | (nominal is not None))[:, None] & (lag > 0)
    clear = whole & (value[..., INERTIA] > 3 * error[:, [INERTIA]])
    frequency = np.where(clear, value[..., INERTIA], np.nan) ** -0.5
    described = {}
    for n in BLADES:
        described[f"pitch_lag_{n}_s"] = lag[:, n - 1]
        described[f"pitch_damping_{n}"] = lag[:, n - 1] * frequency[:, n - 1] / 2
        described[f"pitch_frequency_{n}_rad_s"] = frequency[:, n - 1]
    return described


def _nominal(baseline: dict[str, Any], nameplate: Nameplate) -> np.ndarray | None:
    """A sound actuator's lag and inertia."""
    if baseline.get("demand"):
        return np.median(np.array(baseline["demand"])[..., 0], axis=0)
    damping, frequency = nameplate.pitch_damping_ratio, nameplate.pitch_natural_frequency_rad_s
    return np.array([2 * damping / frequency, frequency**-2]) if damping and frequency else None
