"""Rotor imbalance, from the once-a-revolution speed ripple in one generator current."""

from fleet_analytics.detectors.imbalance.order_tracking import OrderTracking
from fleet_analytics.detectors.imbalance.rotation import FAULT
from fleet_analytics.detectors.imbalance.settings import ImbalanceSettings
from fleet_analytics.detectors.imbalance.vmd_pca import VmdPca
from fleet_analytics.detectors.protocol import Advice, Detector

ADVICE = Advice(
    finding="Rotor imbalance: one blade differs from the others",
    action="Inspect the blades for growth, damage or water ingress, and clean or rebalance them.",
)

DETECTOR = Detector(
    name="imbalance",
    title="Rotor balance",
    stream="currents",
    methods=(OrderTracking(), VmdPca()),
    faults=(FAULT,),
    advice=lambda fault: ADVICE,
    settings=ImbalanceSettings,
    headline="modulation_1p",
)
