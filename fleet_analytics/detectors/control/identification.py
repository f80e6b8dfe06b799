"""`identification`: actuators fitted against each other, speed and torque against the baseline."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from fleet_analytics.detectors.control import actuators, operation, stretches
from fleet_analytics.detectors.control.faults import BLADES, STUCK
from fleet_analytics.detectors.control.findings import Finding, level
from fleet_analytics.detectors.protocol import Context, Fitted, Measure, Measures, SlotMethod
from fleet_analytics.detectors.verdicts import WARNING_HEALTH, verdicts, withhold
from fleet_analytics.samples import Slot

STUCK_HEALTH = 10.0
# Sensors that differ by more than this, beyond the baseline, do not show one demand.
MAX_SPREAD_DEG, MAX_GAIN_SPREAD = 1.2, 0.15


def _three(name: str, units: str, description: str) -> dict[str, Measure]:
    return {name.format(n): Measure(units, description.format(n)) for n in BLADES}


class Identification(SlotMethod):
    name = "identification"
    channels = stretches.SENSORS + stretches.OPTIONAL
    baseline = "measures"
    measures = {
        **_three("relative_lag_{}_s", "s", "Lag of blade {} less the mean of the three"),
        **_three("relative_inertia_{}_s2", "s2", "1/ω_n² of blade {} less the mean of the three"),
        "relative_lag_error_s": Measure("s", "Standard error of a blade's lag against the others"),
        "relative_inertia_error_s2": Measure("s2", "Standard error of 1/ω_n² against the others"),
        **_three("demand_lag_{}_s", "s", "Lag of blade {} behind the demand"),
        **_three("demand_inertia_{}_s2", "s2", "1/ω_n² of blade {}, from the demand"),
        "demand_lag_error_s": Measure("s", "Standard error of a lag behind the demand"),
        "demand_inertia_error_s2": Measure("s2", "Standard error of 1/ω_n² from the demand"),
        "pitch_spread_deg": Measure("deg", "Usual difference between the blades' pitch"),
        "pitch_gain_spread": Measure("1", "Largest proven difference between two blades' travel"),
        "stuck_blade": Measure("1", "Blade whose pitch sensor is stuck"),
        "stuck_at_deg": Measure("deg", "Reading of the stuck pitch sensor"),
        "speed_ratio": Measure("1", "Generator speed ÷ rotor speed"),
        "regulated_speed_rpm": Measure("rpm", "Rotor speed that the pitch controller aims at"),
        "regulated_speed_error_rpm": Measure("rpm", "Standard error of the regulated speed"),
        "full_load_speed_rpm": Measure("rpm", "Median rotor speed while pitching"),
        "full_load_torque_n_m": Measure("N m", "Median generator torque while pitching"),
        "full_load_torque_error_n_m": Measure("N m", "Standard error of that torque"),
        "full_load_pitch_deg": Measure("deg", "Median pitch while pitching"),
        "torque_droop": Measure("1", "Torque law: 0 for constant torque, 1 for constant power"),
        **_three("curve_speed_{}_rpm", "rpm", "Speed at point {} of the curve below rated wind"),
        **_three("curve_torque_{}_n_m", "N m", "Torque at point {} of the curve below rated wind"),
        "problem": Measure(None, "Why the slot was not measured"),
    }
    derived = {
        **_three("pitch_lag_{}_s", "s", "Actuator lag, blade {}"),
        **_three("pitch_damping_{}", "1", "Actuator damping ratio, blade {}"),
        **_three("pitch_frequency_{}_rad_s", "rad/s", "Actuator natural frequency, blade {}"),
        "lag_excess_s": Measure("s", "Added lag of the slowest pitch actuator"),
        "speed_error_percent": Measure("%", "Gain error of the speed sensor"),
        "torque_offset_n_m": Measure("N m", "Generator torque beyond the baseline's curve"),
    }
    nameplate_gains = dict.fromkeys(
        ("pitch_damping_ratio", "pitch_natural_frequency_rad_s"),
        "each actuator's whole lag, damping and natural frequency, without pitch_demand",
    )

    def lacks(self, channels: Collection[str]) -> str | None:
        absent = [name for name in stretches.SENSORS if name not in channels]
        return f"needs {', '.join(absent)}" if absent else None

    def measure(self, slot: Slot, context: Context) -> Measures | None:
        from fleet_analytics.detectors.control.measure import measure_slot

        return measure_slot(slot) if slot.segments else None

    def fit(self, measures: pd.DataFrame, context: Context) -> Fitted | None:
        spread = measures["pitch_spread_deg"].to_numpy(float)
        usual_spread = level(spread, np.zeros_like(spread))
        values = actuators.fit(measures) | operation.fit(measures)
        if not (values["relative"] or values["speed"] or values["curve"] or usual_spread):
            return None
        if values["relative"]:
            lags = np.array(values["relative"])[:, actuators.LAG, 0]
            values["summary"] = {"lag_spread_s": float(np.ptp(lags))}
        return Fitted(values | {"pitch_spread_deg": usual_spread[0] if usual_spread else 0.0})

    def judge(
        self, measures: pd.DataFrame, baseline: Fitted | None, context: Context
    ) -> pd.DataFrame:
        with np.errstate(invalid="ignore", divide="ignore"):  # what was not measured is NaN
            table = _judge(measures, baseline.values if baseline else {}, context)
        if baseline is None:
            withhold(table, True, "learning", "no baseline yet")
        for reason, state in stretches.STATE_OF_PROBLEM.items():
            withhold(table, measures["problem"] == reason, state, reason)
        return table


def _judge(measures: pd.DataFrame, baseline: dict, context: Context) -> pd.DataFrame:
    settings, nameplate = context.settings, context.nameplate
    spread = measures["pitch_spread_deg"].to_numpy(float) - baseline.get("pitch_spread_deg", 0)
    disagree = (spread > MAX_SPREAD_DEG) | (
        measures["pitch_gain_spread"].to_numpy(float) > MAX_GAIN_SPREAD
    )
    pitch, lag_excess = actuators.judge(measures, baseline, settings)
    pitch = pitch.only(~disagree)
    drive = operation.judge(measures, baseline, nameplate, settings)
    blade = measures["stuck_blade"].fillna(0).to_numpy(int)
    names = np.array(["", *(f"{STUCK}_{n}" for n in BLADES)], object)
    stuck = Finding(np.full(len(blade), STUCK_HEALTH), names[blade], np.ones(len(blade)))
    checks = (pitch, drive.speed, drive.torque)
    # A blade that has lost its feedback upsets speed and torque too, so it is named first.
    worst = pitch.or_worse(drive.speed).or_worse(drive.torque).unless(blade > 0, stuck)

    quiet = ~(worst.health <= WARNING_HEALTH)
    confidence = np.where(quiet, np.prod([c.confidence for c in checks], axis=0), worst.confidence)
    table = verdicts(measures.index, worst.health, worst.fault, confidence)
    unknown = "speed and torque are outside the range of the reference period"
    withhold(table, quiet & ~drive.checked, "idle", unknown)
    withhold(table, quiet & drive.derated, "idle", "derated")
    withhold(table, quiet & np.isnan(pitch.health), "idle", stretches.NOT_PITCHING)
    withhold(table, quiet & disagree, "unsure", "the pitch sensors disagree")
    described = actuators.describe(measures, baseline, nameplate, settings.max_lag_error_s)
    return table.assign(**described, **drive.derived, lag_excess_s=lag_excess)
