"""Open and shorted switches in the back-to-back converter."""

from fleet_analytics.detectors.converter.faults import SINGLE_FAULTS, advice, canonical
from fleet_analytics.detectors.converter.kpca_bilstm import KpcaBilstm
from fleet_analytics.detectors.converter.settings import ConverterSettings
from fleet_analytics.detectors.converter.signature import Signature
from fleet_analytics.detectors.protocol import Detector, Scoring

DETECTOR = Detector(
    name="converter",
    title="Power converter",
    stream="converter",
    methods=(Signature(), KpcaBilstm()),
    faults=SINGLE_FAULTS,
    advice=advice,
    settings=ConverterSettings,
    scoring=Scoring(expected_fault=lambda label, settings: canonical(label)),
    headline="blocked_share",
)
