"""The `kappa` method: what it reads, stores and derives."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from fleet_analytics.detectors.protocol import Context, Fitted, Measure, Measures, SlotMethod
from fleet_analytics.detectors.stator import names
from fleet_analytics.detectors.stator.baseline import Baseline, fit_baseline
from fleet_analytics.detectors.stator.judge import judge
from fleet_analytics.samples import Slot


class Kappa(SlotMethod):
    name = "kappa"
    channels = names.CHANNELS
    baseline = "measures"
    measure_settings = ("window_s",)
    measures = {
        "kappa": Measure("1", "Current unbalance κ, as measured"),
        "kappa_angle_deg": Measure("deg", "Angle of κ"),
        "kappa_error": Measure("1", "Standard error of κ"),
        "current_peak_a": Measure("A", "Peak phase current"),
        "frequency_hz": Measure("Hz", "Electrical frequency"),
        "phase_order": Measure("1", "Phase order: 1 for a-b-c, -1 for a-c-b"),
        "gain_b_to_a": Measure("1", "Apparent gain of sensor b ÷ sensor a"),
        "gain_c_to_a": Measure("1", "Apparent gain of sensor c ÷ sensor a"),
        "pair_correlation": Measure("1", "Correlation of the two strongest phases"),
        "skewness": Measure("1", "Asymmetry of the half-waves"),
        "blocked_share": Measure("1", "Share of a half-wave missing, as from an open switch"),
        "measured_phases": Measure(None, "Phases that have a sensor"),
        "quality": Measure(None, "Whether the currents can be judged"),
    }
    derived = {
        "kappa_shift": Measure("1", "Current unbalance beyond the baseline"),
        "kappa_shift_angle_deg": Measure("deg", "Angle of the unbalance beyond the baseline"),
        "gain_drift": Measure("1", "Largest change of a current sensor's gain"),
        **{
            f"added_resistance_{phase}_ohm": Measure(
                "ohm", f"Added resistance, phase {phase.upper()}"
            )
            for phase in names.PHASES
        },
    }
    nameplate_gains = {
        "flux_linkage_wb": "the added resistance of each phase, in ohms",
        "stator_resistance_ohm": "naming a bad connection and its phases (with flux_linkage_wb)",
        "stator_inductance_h": "a truer split of the ohms between phases",
    }

    def lacks(self, channels: Collection[str]) -> str | None:
        enough = sum(name in channels for name in names.CHANNELS) >= 2
        return None if enough else "needs at least two of ia, ib, ic"

    def measure(self, slot: Slot, context: Context) -> Measures | None:
        from fleet_analytics.detectors.stator.measure import measure_slot

        return measure_slot(slot, context.settings.window_s)

    def fit(self, measures: pd.DataFrame, context: Context) -> Fitted | None:
        baseline = fit_baseline(measures, context.nameplate.neutral == "earthed")
        return None if baseline is None else baseline.to_fitted()

    def judge(
        self, measures: pd.DataFrame, baseline: Fitted | None, context: Context
    ) -> pd.DataFrame:
        with np.errstate(invalid="ignore", divide="ignore"):  # unmeasured slots are NaN throughout
            return judge(measures, Baseline.stored(baseline), context.nameplate, context.settings)
