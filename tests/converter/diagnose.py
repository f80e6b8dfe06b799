"""Runs a converter method on arrays, as the pipeline would."""

import numpy as np
import pandas as pd

from fleet_analytics.detectors.converter import DETECTOR
from fleet_analytics.detectors.protocol import Context
from fleet_analytics.samples import Segment, Signal, Slot

START = pd.Timestamp("2025-01-01")


def segment(channels, rate_hz):
    return Segment(START, rate_hz, {name: Signal.of(np.asarray(v)) for name, v in channels.items()})


def slot_of(channels, rate_hz):
    return Slot(START, [segment(channels, rate_hz)])


def side_slot(currents, rate_hz, side="gen"):
    return slot_of({f"{side}_i{p}": v for p, v in zip("abc", currents, strict=False)}, rate_hz)


def diagnose(slots, method="signature", model=None, **settings):
    """Measures and verdicts, a row for each slot."""
    method = DETECTOR.method(method)
    context = Context(DETECTOR.settings(**settings), model=model)
    measures = pd.DataFrame([method.measure(slot, context) for slot in slots])
    measures = measures.reindex(columns=list(method.measures))
    for name, measure in method.measures.items():
        column = measures[name]
        is_text = measure.units is None
        measures[name] = (
            column.astype(object).fillna("").astype("category")
            if is_text
            else column.astype(np.float32)
        )
    return method.judge(measures, None, context).join(measures)


def named(records, method="signature", model=None):
    """Of (label, channels, rate) records: the verdicts, beside their labels."""
    labels, channels, rates_hz = zip(*records, strict=True)
    return diagnose(map(slot_of, channels, rates_hz), method, model).assign(label=labels)
