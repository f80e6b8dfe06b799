"""Drives the methods as the pipeline does, without stores."""

import numpy as np
import pandas as pd

from fleet_analytics.detectors.imbalance import DETECTOR
from fleet_analytics.detectors.protocol import Context
from tests.imbalance.signals import tidal_slots

ORDER_TRACKING, VMD_PCA = DETECTOR.method("order-tracking"), DETECTOR.method("vmd-pca")


def context_of(machine, **settings):
    return Context(DETECTOR.settings(**settings), machine.nameplate)


def measured(slots, context, method=ORDER_TRACKING):
    rows = [method.measure(slot, context) for slot in slots]
    return pd.DataFrame(rows, columns=list(method.measures))


def judged(slots, baseline, context, method=ORDER_TRACKING):
    measures = measured(slots, context, method)
    return measures.join(method.judge(measures, baseline, context))


def baseline_of(machine, ripple=0.0):
    context, rng = context_of(machine), np.random.default_rng(99)
    return ORDER_TRACKING.fit(measured(tidal_slots(machine, ripple, 24, rng), context), context)
