"""Growth on the blades, from underwater photographs. Even growth leaves no trace in currents."""

import math

from fleet_analytics.detectors.fouling.labels import cover_of
from fleet_analytics.detectors.fouling.method import FAULT
from fleet_analytics.detectors.fouling.pretrained import Pretrained
from fleet_analytics.detectors.fouling.sae_softmax import SaeSoftmax
from fleet_analytics.detectors.fouling.settings import FoulingSettings
from fleet_analytics.detectors.protocol import Advice, Detector, Scoring
from fleet_analytics.detectors.verdicts import NO_FAULT


def _advice(fault: str) -> Advice:
    finding = "Marine growth on the blades" + ("" if fault == FAULT else f" ({fault})")
    return Advice(finding, "Look at the latest photographs, then clean the blades at slack water.")


def _expected_fault(label: str, settings: FoulingSettings) -> str:
    cover = cover_of(label, settings.classes)
    if math.isnan(cover):
        return label
    return FAULT if cover >= settings.warning_percent else NO_FAULT


DETECTOR = Detector(
    name="fouling",
    title="Blade fouling",
    stream="images",
    methods=(SaeSoftmax(), Pretrained()),
    faults=(FAULT,),
    advice=_advice,
    settings=FoulingSettings,
    scoring=Scoring(_expected_fault, "coverage_percent", cover_of),
    headline="coverage_percent",
)
