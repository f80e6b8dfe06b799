"""Bad connections, open phases and drifting sensors, from the unbalance of the phase currents."""

from fleet_analytics.detectors.protocol import Advice, Detector
from fleet_analytics.detectors.stator import names
from fleet_analytics.detectors.stator.judge import CONNECTIONS, OPEN_PHASES, SENSORS
from fleet_analytics.detectors.stator.method import Kappa
from fleet_analytics.detectors.stator.settings import StatorSettings


def advice(fault: str) -> Advice:
    letters = fault.rpartition("_")[2].upper()
    phases = f"phase{'s' * (len(letters) > 1)} {' and '.join(letters)}"
    if fault.startswith(names.CONNECTION):
        return Advice(
            f"High-resistance connection on {phases}",
            f"Measure the resistance of {phases}, then clean and re-torque the terminations.",
        )
    if fault.startswith(names.OPEN_PHASE):
        return Advice(
            f"Open circuit on {phases}",
            f"Stop the turbine, and trace {phases} through its fuse, cable and terminations.",
        )
    if fault.startswith(names.SENSOR):
        return Advice(
            f"The current sensor of {phases} reads wrongly",
            "Recalibrate or replace the sensor at the next planned visit.",
            needs_visit=False,
        )
    return Advice(
        "The generator's currents are unbalanced",
        "Check the converter's diagnosis, then test the windings, terminations and sensors.",
    )


DETECTOR = Detector(
    name="stator",
    title="Generator connections",
    stream="currents",
    methods=(Kappa(),),
    faults=(*CONNECTIONS, *OPEN_PHASES, *SENSORS),
    advice=advice,
    settings=StatorSettings,
    headline="kappa_shift",
)
