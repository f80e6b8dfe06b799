"""`order-tracking`: the size of the 1P speed ripple, against the turbine's own and the noise."""

import math

import numpy as np
import pandas as pd

from fleet_analytics.detectors.imbalance import rotation
from fleet_analytics.detectors.protocol import Context, Fitted, Measures
from fleet_analytics.detectors.verdicts import health_index, verdicts
from fleet_analytics.samples import Slot

# A balanced rotor's ripple is Rayleigh noise, and its limit is about 3.8 σ. As shares of the limit:
NOISE_MEDIAN, NOISE_SIGMA = 0.31, 0.26
SCATTER_LIMIT = 4.0  # standard deviations of a ripple that the reference period already had


class OrderTracking(rotation.RotationMethod):
    name = "order-tracking"
    measures = rotation.ROTATION_MEASURES
    baseline = "measures"

    def measure(self, slot: Slot, context: Context) -> Measures | None:
        return rotation.measure_rotation(slot, context.nameplate)[0] or None

    def fit(self, measures: pd.DataFrame, context: Context) -> Fitted | None:
        rows = rotation.under_load(measures)
        if len(rows) < rotation.MIN_REFERENCE_SLOTS:
            return None
        ripple, noise = rows["modulation_1p"].to_numpy(), rows["noise_limit_1p"].to_numpy()
        level = scatter = 0.0
        # Taking mere noise for a ripple of the turbine's own would only raise the limit.
        if np.median(ripple / noise) > NOISE_MEDIAN + 2.5 * NOISE_SIGMA / math.sqrt(len(rows)):
            level = math.sqrt(max(np.median(ripple**2 - (NOISE_MEDIAN * noise) ** 2), 0))
            # From the upper half: a blade's own mass ripples a slow rotor far more than a fast one.
            scatter = float(np.quantile(ripple, 0.9) - np.median(ripple)) / 1.28
        return Fitted(rotation.reference_values(rows) | {"level": level, "scatter": scatter})

    def judge(
        self, measures: pd.DataFrame, baseline: Fitted | None, context: Context
    ) -> pd.DataFrame:
        values = baseline.values if baseline else {"level": 0.0, "scatter": 0.0}
        noise = measures["noise_limit_1p"].to_numpy(float)
        growth = measures["modulation_1p"].to_numpy(float) - values["level"]
        chance = np.maximum(noise, SCATTER_LIMIT * values["scatter"])
        warning = np.maximum(context.settings.warning_modulation, chance)
        alarm = np.maximum(context.settings.alarm_modulation, 1.5 * chance)
        # Noise never reads as zero, so its usual share comes off: a balanced rotor is near 100.
        usual = NOISE_MEDIAN * noise
        health = health_index(growth - usual, warning - usual, alarm - usual)
        # The logistic curve is within 1% of the normal chance of being on this side of the limit.
        confidence = 1 / (1 + np.exp(-1.7 * np.abs(growth - warning) / (NOISE_SIGMA * chance)))
        table = verdicts(measures.index, health, rotation.FAULT, confidence)
        rotation.withhold_unjudged(table, measures, baseline, context)
        return table
