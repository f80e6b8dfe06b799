"""Parts that run hotter than their load and the weather explain, from SCADA."""

from fleet_analytics.detectors.protocol import Advice, Detector
from fleet_analytics.detectors.thermal.method import OVERHEATING, NormalBehaviour, ThermalSettings

# The first word that a part's name holds decides.
CHECKS = {
    "bear": "its lubrication, and take a vibration reading and a grease or oil sample",
    "gear": "the oil level, pump, filter and cooler, and take an oil sample",
    "transformer": "its fans, air filters and connections",
    "hydraulic": "the oil level and cooler, and whether the pump runs without pause",
    "gen": "its cooling circuit and the balance of its phase currents",
    "verter": "its coolant flow, fans and filters",
}


def advice(fault: str) -> Advice:
    part = fault.removeprefix(OVERHEATING).replace("_", " ")
    check = next((text for word, text in CHECKS.items() if word in part.lower()), "its cooling")
    return Advice(
        f"{part[:1].upper()}{part[1:]} running hot",
        f"Compare the {part} sensor with those beside it, then check {check}. "
        "Derate if it keeps rising.",
    )


DETECTOR = Detector(
    name="thermal",
    title="Temperatures",
    stream="scada",
    methods=(NormalBehaviour(),),
    faults=(),
    advice=advice,
    settings=ThermalSettings,
    headline="*_temperature_residual",
)
