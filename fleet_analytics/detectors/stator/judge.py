"""From stored measures, a baseline and the nameplate to ohms and a named fault."""

import numpy as np
import pandas as pd

from fleet_analytics.detectors.stator import names
from fleet_analytics.detectors.stator.baseline import GAIN_SIGMAS, Baseline, shares_of, wiring_of
from fleet_analytics.detectors.stator.settings import StatorSettings
from fleet_analytics.detectors.verdicts import (
    ALARM_HEALTH,
    WARNING_HEALTH,
    health_index,
    verdicts,
    withhold,
)
from fleet_analytics.kernels.unbalance import added_ohms_earthed, added_ohms_isolated
from fleet_analytics.nameplate import Nameplate

ALARM_OVER_WARNING = 1.5  # at least
WINDING_KAPPA = 0.03  # a shift this large upsets the estimate of the gains
MAX_CONNECTION_KAPPA = 0.09  # shorted turns and open switches give 0.1 and more
MAX_ADDED_SKEWNESS = 0.06  # a resistance treats both half-waves alike; an open switch does not
OPEN_SWITCH_SHARE = 0.05  # of a half-wave. It shows a dead leg, and a switch that opens late
OPPOSED_CORRELATION = 0.9
SENSOR_AXIS_DEG = 3.0
# A current loop's gain is near 1 if it is fast, and always near the circle through 0 and 1.
FAST_LOOP_RADIUS = 0.25
ANY_LOOP_RADIUS = 0.7
# A second phase is named from this share of the first's ohms: the circuit's angle is not exact.
SECOND_PHASE_SHARE = 0.12
SECOND_PHASE_SHARE_WITHOUT_INDUCTANCE = 0.3

# By a bit for each phase. All three cannot be: the least resistive has nothing added.
CONNECTIONS = np.array(
    [names.UNBALANCE, *(names.CONNECTION + p for p in ("a", "b", "ab", "c", "ac", "bc"))], object
)
SENSORS = np.array([names.SENSOR + phase for phase in names.PHASES], object)
OPEN_PHASES = np.array([names.OPEN_PHASE + phase for phase in names.PHASES], object)
# With two sensors, a drift of either moves κ along one line, at right angles to the third phase.
SENSOR_LINE_DEG = {"ab": 150.0, names.SUMMED: 150.0, "bc": 90.0, "ac": 30.0}


def judge(
    measures: pd.DataFrame, baseline: Baseline, nameplate: Nameplate, settings: StatorSettings
) -> pd.DataFrame:
    earthed = nameplate.neutral == "earthed"
    reaction, loop_gain = baseline.loop_reaction(measures)
    shift = baseline.shift(measures) - reaction * (np.abs(loop_gain - 1) < FAST_LOOP_RADIUS)
    impedance = _impedance(measures, nameplate)
    ohms = (added_ohms_earthed if earthed else added_ohms_isolated)(shift, impedance)
    ohms_per_kappa = (1.5 if earthed else 3.0) * np.abs(impedance)

    stator_kappa = (nameplate.stator_resistance_ohm or np.nan) / ohms_per_kappa
    warning, alarm = _limits(measures, baseline, settings, stator_kappa)
    usual = baseline.distance_mean
    health = health_index(np.abs(shift) - usual, warning - usual, alarm - usual)
    connection = _is_connection(measures, baseline, shift, ohms, nameplate, settings)
    fault = np.where(
        connection, _connections(ohms, warning * ohms_per_kappa, nameplate), names.UNBALANCE
    )
    margin = np.abs(shift) / warning

    drift = baseline.gain_drift(measures)
    drift_size = np.abs(np.expm1(drift)).max(axis=1)
    drift_warning = max(settings.warning_gain_drift, GAIN_SIGMAS * baseline.gain_scatter)
    drift_alarm = max(settings.alarm_gain_drift, ALARM_OVER_WARNING * drift_warning)
    sensor_health = health_index(drift_size, drift_warning, drift_alarm)
    machine_first = np.where(
        connection,
        health < np.minimum(sensor_health, ALARM_HEALTH),
        (health <= WARNING_HEALTH) & (np.abs(shift) > WINDING_KAPPA),
    )
    machine_first &= ~(np.abs(loop_gain - 0.5) < ANY_LOOP_RADIUS)
    sensor = (sensor_health <= WARNING_HEALTH) & ~machine_first & ~_open_switch(measures)
    fault = np.where(sensor, SENSORS[np.abs(drift).argmax(axis=1)], fault)
    health = np.minimum(health, sensor_health)
    margin = np.maximum(margin, drift_size / drift_warning)

    shares = shares_of(measures)
    dead = (shares < names.DEAD_SHARE).sum(axis=1)
    lost = dead > 0
    fault = np.where(lost, _lost_phase(measures, shares, earthed), fault)
    # Confidence is a half at the limit, and grows with the distance to either side of it.
    confidence = 1 / (1 + np.minimum(margin, 1 / np.maximum(margin, 1e-9)) ** 4)
    table = verdicts(
        measures.index, np.where(lost, 0, health), fault, np.where(lost, 1, confidence)
    )
    unfit = _withhold(table, measures, baseline, dead, earthed)

    table["kappa_shift"] = np.where(unfit, np.nan, np.abs(shift))
    table["kappa_shift_angle_deg"] = np.where(unfit, np.nan, np.angle(shift, deg=True) % 360)
    unknown = unfit | lost
    largest = np.take_along_axis(drift, np.abs(drift).argmax(axis=1)[:, None], axis=1)[:, 0]
    table["gain_drift"] = np.where(
        unknown | (baseline.log_gains is None), np.nan, np.expm1(largest)
    )
    for phase, column in zip(names.PHASES, ohms.T, strict=True):
        table[f"added_resistance_{phase}_ohm"] = np.where(unknown, np.nan, column)
    return table


def _impedance(measures: pd.DataFrame, nameplate: Nameplate) -> np.ndarray:
    """One phase's loop, machine and load: the EMF ÷ the current, at the inductance's angle."""
    omega = 2 * np.pi * measures["frequency_hz"].to_numpy(float)
    size = (
        omega * (nameplate.flux_linkage_wb or np.nan) / measures["current_peak_a"].to_numpy(float)
    )
    sine = np.minimum(omega * (nameplate.stator_inductance_h or 0) / size, 0.95)
    return size * (np.sqrt(1 - sine**2) + 1j * sine * measures["phase_order"].to_numpy(float))


def _limits(
    measures: pd.DataFrame, baseline: Baseline, settings: StatorSettings, stator_kappa: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Warning and alarm, as shifts. ``stator_kappa`` is that of doubling one phase's resistance."""
    scatter = baseline.scatter_limit(
        settings.scatter_limit, measures["kappa_error"].to_numpy(float)
    )
    floor = np.fmax(settings.warning_kappa, settings.warning_resistance_share * stator_kappa)
    warning = np.maximum(scatter, floor)
    alarm = np.fmin(settings.alarm_kappa, settings.alarm_resistance_share * stator_kappa)
    return warning, np.maximum(alarm, ALARM_OVER_WARNING * warning)


def _is_connection(
    measures: pd.DataFrame,
    baseline: Baseline,
    shift: np.ndarray,
    ohms: np.ndarray,
    nameplate: Nameplate,
    settings: StatorSettings,
) -> np.ndarray:
    """Some pair of resistances explains any κ, so other causes must be ruled out first."""
    most_ohm = settings.plausible_resistance_share * (nameplate.stator_resistance_ohm or np.nan)
    plausible = (ohms.max(axis=1) <= most_ohm) & (np.abs(shift) <= MAX_CONNECTION_KAPPA)
    even = measures["skewness"].to_numpy(float) <= baseline.skewness + MAX_ADDED_SKEWNESS
    line_deg = measures["measured_phases"].astype(object).map(SENSOR_LINE_DEG).to_numpy(float)
    off_line_deg = np.abs((np.angle(shift, deg=True) - line_deg + 90) % 180 - 90)
    return plausible & even & ~_open_switch(measures) & ~(off_line_deg < SENSOR_AXIS_DEG)


def _open_switch(measures: pd.DataFrame) -> np.ndarray:
    return measures["blocked_share"].to_numpy(float) >= OPEN_SWITCH_SHARE


def _connections(ohms: np.ndarray, warning_ohm: np.ndarray, nameplate: Nameplate) -> np.ndarray:
    known = nameplate.stator_inductance_h is not None
    share = SECOND_PHASE_SHARE if known else SECOND_PHASE_SHARE_WITHOUT_INDUCTANCE
    most = ohms.max(axis=1)
    least_named = np.minimum(np.maximum(share * most, 0.9 * warning_ohm), most)
    return CONNECTIONS[((ohms >= least_named[:, None]) & (ohms > 0)) @ np.array([1, 2, 4])]


def _lost_phase(measures: pd.DataFrame, shares: np.ndarray, earthed: bool) -> np.ndarray:
    """An open phase leaves the other two in series; a dead sensor leaves them 120° apart."""
    weakest = np.nan_to_num(shares).argmin(axis=1)
    opposed = np.abs(measures["pair_correlation"].to_numpy(float)) > OPPOSED_CORRELATION
    return np.where(opposed | earthed, OPEN_PHASES[weakest], SENSORS[weakest])


def _withhold(
    table: pd.DataFrame, measures: pd.DataFrame, baseline: Baseline, dead: np.ndarray, earthed: bool
) -> np.ndarray:
    """Take back the verdicts that cannot stand, and say in which slots κ itself means nothing."""
    quality, wiring = measures["quality"].to_numpy(object), wiring_of(measures)
    # A lost phase is plain without a baseline, and would keep one from ever being fitted.
    withhold(table, (baseline.slots == 0) & (dead == 0), "learning", "no baseline yet")
    weak = measures["current_peak_a"].to_numpy(float) < baseline.idle_below_a
    rewired = (baseline.slots > 0) & (wiring != baseline.wiring)
    unfit = np.zeros(len(table), bool)
    for where, state, reason in (
        (dead > 1, "unsure", "two phases read no current"),
        (rewired, "unsure", "other channels than in the reference period"),
        (earthed & (wiring != "abc"), "unsure", "an earthed neutral needs all three currents"),
        (weak, "idle", "too little current"),
        (quality != names.GOOD, "unsure", quality),
        (quality == names.STOPPED, "idle", names.STOPPED),
    ):
        withhold(table, where, state, reason)
        unfit |= where
    return unfit
