"""Pitch actuator, sensor and torque faults, from the controller's own signals."""

from fleet_analytics.detectors.control.casu2net import Casu2NetMethod
from fleet_analytics.detectors.control.faults import FAULTS, advice
from fleet_analytics.detectors.control.identification import Identification
from fleet_analytics.detectors.control.settings import ControlSettings
from fleet_analytics.detectors.protocol import Detector

DETECTOR = Detector(
    name="control",
    title="Pitch and control",
    stream="control",
    methods=(Identification(), Casu2NetMethod()),
    faults=FAULTS,
    advice=advice,
    settings=ControlSettings,
    headline="lag_excess_s",
)
