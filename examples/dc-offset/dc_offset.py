"""A detector from outside the package: direct current in phase A."""

import numpy as np
import pandas as pd

from fleet_analytics.detectors import protocol
from fleet_analytics.detectors.verdicts import health_index, verdicts, withhold
from fleet_analytics.samples import Slot


class Settings(protocol.Settings):  # fleet.yaml sets these under detectors.dc_offset
    warning_percent: float = 5
    alarm_percent: float = 15
    least_current_a: float = 0.1


class WindowedMean(protocol.SlotMethod):
    name = "windowed-mean"
    channels = ("ia",)
    measures = {
        "offset_percent": protocol.Measure("%", "Direct current ÷ RMS current"),
        "rms_a": protocol.Measure("A", "RMS current"),
    }

    def measure(self, slot: Slot, context: protocol.Context) -> protocol.Measures | None:
        parts = [part for segment in slot.segments for part in segment.unbroken(["ia"], 100)]
        if not parts:
            return None
        current = max(parts, key=len).channels["ia"].values(np.float64)
        window = np.hanning(len(current))  # or a broken cycle would read as an offset
        mean, square = (np.average(current**power, weights=window) for power in (1, 2))
        return {"offset_percent": 100 * abs(mean) / max(square**0.5, 1e-9), "rms_a": square**0.5}

    def judge(
        self, measures: pd.DataFrame, baseline: protocol.Fitted | None, context: protocol.Context
    ) -> pd.DataFrame:
        limits = context.settings
        size = measures["offset_percent"]
        health = health_index(size, limits.warning_percent, limits.alarm_percent)
        table = verdicts(measures.index, health, "dc_offset")
        withhold(table, measures["rms_a"] < limits.least_current_a, "idle", "no current")
        return table


DETECTOR = protocol.Detector(
    name="dc_offset",
    title="Direct current",
    stream="currents",
    methods=[WindowedMean()],
    faults=["dc_offset"],
    advice=lambda fault: protocol.Advice("Direct current in phase A", "Check the sensor's zero."),
    settings=Settings,
    headline="offset_percent",
)
