"""Finds the detectors: ours, and those that other packages offer through an entry point."""

import functools
import importlib
import importlib.metadata
import importlib.util
import re

from fleet_analytics.detectors.protocol import Detector
from fleet_analytics.errors import InputError
from fleet_analytics.streams import CHANNEL_UNITS

BUILT_IN = ("stator", "imbalance", "converter", "control", "fouling", "performance", "thermal")
ENTRY_POINT_GROUP = "fleet_analytics.detectors"


@functools.cache
def detectors() -> dict[str, Detector]:
    found = {name: importlib.import_module(f"{__package__}.{name}").DETECTOR for name in BUILT_IN}
    for entry in sorted(importlib.metadata.entry_points(group=ENTRY_POINT_GROUP), key=str):
        source = f"the detector plug-in {entry.name} ({entry.value})"
        try:
            detector = entry.load()
        except Exception as error:
            raise InputError(f"{source} cannot be loaded: {error}") from error
        if not isinstance(detector, Detector) or detector.stream not in CHANNEL_UNITS:
            raise InputError(f"{source} is not a Detector on a known stream")
        if detector.name in found or not re.fullmatch(r"[a-z][a-z0-9_]*", detector.name):
            raise InputError(f"{source} needs a name of its own, in lower-case letters and digits")
        found[detector.name] = detector
    return found
