"""`power-curve`: each slot's power against the turbine's own curve."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from pydantic import Field

from fleet_analytics.detectors.performance.baseline import (
    WINDOW_SLOTS,
    Baseline,
    Inputs,
    at_setpoint,
    fit_baseline,
)
from fleet_analytics.detectors.protocol import Context, Fitted, Measure, ScadaMethod, Thresholds
from fleet_analytics.detectors.scada_table import renamed, within
from fleet_analytics.detectors.verdicts import WARNING_HEALTH, health_index, verdicts, withhold
from fleet_analytics.kernels.slot_series import repeats, trailing_sum
from fleet_analytics.timegrid import SLOT

STOPPED = "stopped"
UNDERPERFORMANCE = "underperformance"
SLOT_HOURS = SLOT / pd.Timedelta(hours=1)
STOPPED_HEALTH = 0.0
MEASURE_OF_CHANNEL = {
    "power": "power_kw",
    "flow_speed": "flow_speed_m_s",
    "pitch": "pitch_deg",
    "power_setpoint": "power_setpoint_kw",
    "flow_direction": "flow_direction_deg",
    "ambient_temperature": "ambient_temperature",
    "air_pressure": "air_pressure_hpa",
}


class PerformanceSettings(Thresholds):
    warning_percent: float = Field(6, gt=0, lt=100, description="Loss of power over six hours.")
    alarm_percent: float = Field(20, gt=0, le=100)
    sigmas: float = Field(4, ge=0, description="A warning also needs this many times the scatter.")


class PowerCurve(ScadaMethod):
    name = "power-curve"
    channels = tuple(MEASURE_OF_CHANNEL)
    measures = {
        "power_kw": Measure("kW", "Power"),
        "flow_speed_m_s": Measure("m/s", "Flow speed"),
        "pitch_deg": Measure("deg", "Pitch"),
        "power_setpoint_kw": Measure("kW", "Power set point"),
        "flow_direction_deg": Measure("deg", "Flow direction"),
        "ambient_temperature": Measure("°C", "Ambient temperature"),
        "air_pressure_hpa": Measure("hPa", "Air pressure"),
    }
    derived = {
        "corrected_flow_m_s": Measure("m/s", "Flow speed at the reference air density"),
        "expected_power_kw": Measure("kW", "Expected power"),
        "power_deficit_percent": Measure("%", "Power below the curve"),
        "lost_energy_kwh": Measure("kWh", "Energy lost to stops and underperformance"),
        "curtailed_energy_kwh": Measure("kWh", "Energy given up to curtailment"),
    }
    baseline = "measures"
    lookback = WINDOW_SLOTS * SLOT

    def lacks(self, channels: Collection[str]) -> str | None:
        absent = [name for name in ("power", "flow_speed") if name not in channels]
        return f"needs {', '.join(absent)}" if absent else None

    def measure(self, scada: pd.DataFrame, context: Context) -> pd.DataFrame:
        table = renamed(scada, MEASURE_OF_CHANNEL)
        return table[table.filter(["power_kw", "flow_speed_m_s"]).notna().any(axis=1)]

    def fit(self, measures: pd.DataFrame, context: Context) -> Fitted | None:
        baseline = fit_baseline(measures, context)
        return baseline.stored() if baseline else None

    def judge(
        self, measures: pd.DataFrame, baseline: Fitted | None, context: Context
    ) -> pd.DataFrame:
        if baseline is None:
            table = verdicts(measures.index, np.nan, "")
            withhold(table, True, "learning", "no power curve yet")
            return table.assign(**dict.fromkeys(self.derived, np.nan))
        planned = within(measures, context.planned_stops)
        operation = Operation(Inputs.of(measures), Baseline.load(baseline), planned)
        health, confidence = operation.health(context.settings)
        fault = np.array([UNDERPERFORMANCE, STOPPED], object)[operation.stopped.astype(int)]
        table = verdicts(measures.index, health, fault, confidence)
        for rows, state, reason in operation.without_verdict():
            withhold(table, rows, state, reason)
        return table.assign(**operation.derived(table["health"].to_numpy() <= WARNING_HEALTH))


class Operation:
    """What the turbine was doing in each slot, and what it should have made."""

    def __init__(self, inputs: Inputs, baseline: Baseline, planned: np.ndarray) -> None:
        limits = baseline.limits
        self.inputs, self.limits = inputs, limits
        self.flow = flow = baseline.regime.corrected_flow(inputs)
        self.power = power = inputs.power
        self.expected, self.scatter = baseline.expected(flow, baseline.regime.sector(inputs))
        self.missing = np.isnan(power + flow)
        self.standing = power <= limits.standstill_kw
        stuck = repeats(inputs.slots, inputs.flow, WINDOW_SLOTS) >= limits.frozen_slots
        self.frozen = stuck & ~(self.standing & (flow < limits.must_run_m_s))
        self.implausible = self._implausible(baseline)
        self.planned = planned & (self.standing | ~(power >= self.expected - 2 * self.scatter))

        # Above the learned range the curve's top is all that is known: a lower bound on a loss.
        curve = baseline.curves["both"]
        floor = np.where(flow < limits.no_cut_out_below_m_s, np.interp(flow, *curve[:2]), np.nan)
        possible = np.where(np.isnan(self.expected), floor, self.expected)
        self.possible = np.where(flow >= limits.must_run_m_s, possible, self.expected)
        self.curtailed, self.allowed = self._curtailment(baseline)
        sound = ~(self.missing | self.frozen | self.implausible | self.planned | self.curtailed)
        self.stopped = sound & self.standing & (flow >= limits.must_run_m_s) & (self.allowed > 0)
        self.running = sound & ~self.standing & (self.expected > 0)

    def _implausible(self, baseline: Baseline) -> np.ndarray:
        """Far more power than the flow can give: one of the two sensors is wrong."""
        curve = baseline.curves["both"]
        usual = np.where(self.flow < curve.flow[0], curve.power[0], self.expected)
        margin = 0.1 * self.limits.top_kw + 5 * np.nan_to_num(self.scatter)
        return self.power > 1.5 * usual + margin

    def _curtailment(self, baseline: Baseline) -> tuple[np.ndarray, np.ndarray]:
        """Which slots are held back on purpose, and the power that each slot was allowed."""
        inputs, limits = self.inputs, self.limits
        setpoint = inputs.setpoint if limits.obeys_setpoint else np.full(len(self.flow), np.nan)
        heeded = self.power <= 1.1 * setpoint + 0.01 * limits.top_kw
        binding = heeded & (setpoint < self.possible + 2 * np.nan_to_num(self.scatter))
        # A set point that shows no limit outranks the pitch: then pitching out is a fault.
        pitched = baseline.pitched_out(self.flow, inputs.pitch) & ~heeded & ~self.standing
        curtailed = (binding & at_setpoint(inputs, limits.top_kw)) | (
            pitched & (self.power < self.expected - self.scatter)
        )
        return curtailed, np.where(heeded, np.minimum(setpoint, self.possible), self.possible)

    def health(self, settings: PerformanceSettings) -> tuple[np.ndarray, np.ndarray]:
        """Health and confidence, from the energy of the running slots in the look-back."""

        def total(values: np.ndarray) -> np.ndarray:
            kept = np.where(self.running, values, 0)
            summed = trailing_sum(self.inputs.slots, kept, np.ones(WINDOW_SLOTS))
            return np.where(self.running, summed, np.nan)

        allowed = np.where(self.allowed > 0, self.allowed, np.nan)
        due, shared = total(allowed), self.limits.shared_scatter
        averaging = np.sqrt(shared + (1 - shared) / total(np.ones(len(allowed))))
        uncertainty = 100 * averaging * total(self.scatter) / due
        now, spread = 100 * (1 - self.power / allowed), 100 * self.scatter / allowed
        # A slot that plainly differs from its window speaks for itself, so steps show at once.
        loss = np.clip(100 * (1 - total(self.power) / due), now - 5 * spread, now + 2.5 * spread)
        warning = np.maximum(settings.warning_percent, settings.sigmas * uncertainty)
        alarm = warning + settings.alarm_percent - settings.warning_percent
        health = np.where(self.stopped, STOPPED_HEALTH, health_index(loss, warning, alarm))
        sure = np.maximum(loss, settings.warning_percent)
        return health, np.where(self.stopped, 1, sure / np.hypot(sure, 2 * uncertainty))

    def without_verdict(self) -> list[tuple[np.ndarray, str, str]]:
        """Rows, state and reason; later entries outrank earlier ones."""
        waiting = self.standing & (self.flow < self.limits.must_run_m_s)
        return [
            (~(self.running | self.stopped), "idle", "flow outside the learned range"),
            (self.curtailed, "idle", "curtailed"),
            (waiting, "idle", "too little flow"),
            (self.implausible, "unsure", "more power than the flow allows"),
            (self.frozen, "unsure", "flow speed frozen"),
            (self.missing, "unsure", "power or flow speed missing"),
            (self.planned, "idle", "planned stop"),
        ]

    def derived(self, faulty: np.ndarray) -> dict[str, np.ndarray]:
        made = np.maximum(self.power, 0)
        unknown = self.missing | self.frozen | self.implausible
        nothing = np.where(unknown, np.nan, 0.0)
        # Near cut-in a ratio of two small numbers says little.
        telling = self.running & (self.flow >= self.limits.must_run_m_s) & (self.allowed > 0)
        below_curve = self.flow < self.limits.must_run_m_s
        expected = np.where(below_curve & self.standing, 0.0, self.expected)
        withheld = np.nan_to_num(np.maximum(self.possible - made, 0)) * SLOT_HOURS
        return {
            "corrected_flow_m_s": self.flow,
            "expected_power_kw": np.where(self.frozen, np.nan, expected),
            "power_deficit_percent": 100
            * (1 - self.power / np.where(telling, self.allowed, np.nan)),
            "lost_energy_kwh": np.where(
                faulty, np.maximum(self.allowed - made, 0) * SLOT_HOURS, nothing
            ),
            "curtailed_energy_kwh": np.where(
                self.curtailed & ~self.planned & ~unknown, withheld, nothing
            ),
        }
