"""Trains `kpca-bilstm` on arrays, as `train` would on a fleet."""

import numpy as np

from fleet_analytics.detectors.converter import DETECTOR
from fleet_analytics.detectors.protocol import Context, Example, Lesson
from fleet_analytics.results.fitted import load, shipped_folder
from fleet_analytics.simulate.training.converter import labelled_run
from tests.converter.diagnose import named, slot_of

METHOD = DETECTOR.method("kpca-bilstm")
SETTINGS = DETECTOR.settings()
RATE_HZ = 5000.0


def runs(labels, each, seed, varying_wind=True):
    """(label, channels, rate), every one from a run of its own."""
    rng = np.random.default_rng(seed)
    return [
        (label, labelled_run(label, RATE_HZ, varying_wind, rng), RATE_HZ)
        for label in list(labels) * each
    ]


def trained(records, seed=0, **options):
    examples = [
        Example(METHOD.extract(slot_of(channels, rate_hz), Context(SETTINGS)), label, "T", period)
        for period, (label, channels, rate_hz) in enumerate(records)
    ]
    return METHOD.train(
        Lesson(examples, [], [], METHOD.training_options(**options), SETTINGS, seed)
    )


def classified(fitted, records):
    return named(records, METHOD.name, METHOD.load(fitted, SETTINGS))


def shipped():
    packed, _ = load(shipped_folder("converter-kpca-bilstm"))
    return packed.fitted
