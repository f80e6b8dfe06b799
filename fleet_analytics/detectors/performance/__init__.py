"""Stops, underperformance and lost energy, from SCADA."""

from fleet_analytics.detectors.performance.method import (
    STOPPED,
    UNDERPERFORMANCE,
    PerformanceSettings,
    PowerCurve,
)
from fleet_analytics.detectors.protocol import Advice, Detector


def advice(fault: str) -> Advice:
    if fault == STOPPED:
        return Advice(
            "Stopped although the flow was enough to run",
            "Read the controller's alarm log and try a remote restart. If the stop was planned, "
            "enter it in maintenance.csv.",
            needs_visit=False,
        )
    return Advice(
        "Making less power than its own curve",
        "Check remotely for a derate, a pitch or yaw offset and a drifting flow sensor; "
        "if there is none, inspect the blades.",
    )


DETECTOR = Detector(
    name="performance",
    title="Power output",
    stream="scada",
    methods=(PowerCurve(),),
    faults=(UNDERPERFORMANCE, STOPPED),
    advice=advice,
    settings=PerformanceSettings,
    headline="power_deficit_percent",
)
