"""A detector that costs nothing, so that what remains is the driver's and scheduler's cost."""

from fleet_analytics.detectors import protocol
from fleet_analytics.detectors.verdicts import verdicts


class Nothing(protocol.ScadaMethod):
    name = "nothing"
    channels = ("power",)
    measures = {"power": protocol.Measure("kW", "Power")}

    def measure(self, scada, context):
        return scada

    def judge(self, measures, baseline, context):
        return verdicts(measures.index, 100, "")


DETECTOR = protocol.Detector(
    "stand_in", "Stand-in", "scada", [Nothing()], [], lambda fault: protocol.Advice("", "")
)
