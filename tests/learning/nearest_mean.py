"""The smallest learned detector, so that the life of models is tested apart from any network."""

import numpy as np

from fleet_analytics.detectors import protocol
from fleet_analytics.detectors.verdicts import verdicts, withhold
from fleet_analytics.nameplate import Strict

lessons, loads = [], []


class Options(Strict):
    shift_a: float = 0


class NearestMean(protocol.LearnedMethod):
    name = "nearest-mean"
    channels = ("ia",)
    measures = {"nearest": protocol.Measure(None, "The class of the nearest peak current")}
    training_options = Options
    unlabelled_slots = 500

    def extract(self, slot, context):
        peak = slot.segments[0].channels["ia"].values().max()
        return {"peak": np.array(peak), "start": np.array(slot.start.value)}

    def train(self, lesson):
        lessons.append(lesson)
        names = sorted({example.label for example in lesson.training})
        means = [
            np.mean([e.arrays["peak"] for e in lesson.training if e.label == n]) for n in names
        ]
        return protocol.Fitted(
            {"names": names}, {"means": np.array(means) + lesson.options.shift_a}
        )

    def load(self, fitted, settings):
        loads.append(fitted)
        return fitted

    def measure(self, slot, context):
        if context.model is None:
            return {}
        distance = abs(context.model.tensors["means"] - self.extract(slot, context)["peak"])
        return {"nearest": context.model.values["names"][distance.argmin()]}

    def judge(self, measures, baseline, context):
        nearest = measures["nearest"]
        table = verdicts(measures.index, np.where(nearest == "none", 100, 30), nearest)
        withhold(table, nearest == "", "learning", "no model")
        return table


DETECTOR = protocol.Detector(
    "peak",
    "Peak current",
    "currents",
    [NearestMean()],
    [],
    lambda fault: protocol.Advice(fault, "Look."),
)
