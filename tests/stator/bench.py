"""Drives the method without a store, and makes currents without the simulator."""

import numpy as np
import pandas as pd

from fleet_analytics.detectors.protocol import Context
from fleet_analytics.detectors.stator import DETECTOR
from fleet_analytics.nameplate import Nameplate
from fleet_analytics.samples import Segment, Signal, Slot
from fleet_analytics.simulate import tidal

METHOD = DETECTOR.method()
START = pd.Timestamp("2025-01-01")
RIG = Nameplate(**tidal.FLUME.nameplate)
UNKNOWN = Nameplate()
OHMS = [f"added_resistance_{phase}_ohm" for phase in "abc"]
# Jia et al. (2023), Table 2: ohms added to phases b and c.
PAPER_CASES = [
    *((0, c) for c in (0, 0.2, 0.3, 0.6, 0.8, 1.2, 1.5)),
    *((b, 0) for b in (1.3, 1.4, 1.7)),
    *((b, 0.6) for b in (0.3, 0.6, 0.8, 1.0)),
    *((b, 1.2) for b in (0.3, 0.5, 0.9)),
]


def fault_of(added_ohm):
    phases = "".join(phase for phase, ohm in zip("abc", added_ohm, strict=True) if ohm)
    return f"high_resistance_{phases}" if phases else "none"


def slot_of(record, rate_hz):
    """From a dict of channels, or a (3, samples) array."""
    if not isinstance(record, dict):
        record = dict(zip(("ia", "ib", "ic"), record, strict=True))
    signals = {n: v if isinstance(v, Signal) else Signal.of(v) for n, v in record.items()}
    return Slot(START, [Segment(START, rate_hz, signals)])


def measure(records, rate_hz=1000):
    """The table that the pipeline would store, a record a slot."""
    context = Context(DETECTOR.settings())
    rows = [METHOD.measure(slot_of(record, rate_hz), context) for record in records]
    index = pd.date_range(START, periods=len(rows), freq="10min")
    table = pd.DataFrame(rows, index, list(METHOD.measures))
    for name, declared in METHOD.measures.items():
        text = declared.units is None
        table[name] = table[name].astype(object if text else np.float32)
        if text:
            table[name] = table[name].fillna("")
    return table


def judge(reference, measures, nameplate=RIG, **settings):
    """The verdicts, followed by the measures."""
    context = Context(DETECTOR.settings(**settings), nameplate)
    baseline = None if reference is None else METHOD.fit(reference, context)
    return METHOD.judge(measures, baseline, context).join(measures)


def rig(rng, added_ohm=(0, 0, 0), gains=(1, 1, 1), seconds=6, rate_hz=1000, machine=tidal.FLUME):
    """A record in a flow within 15% of the rated one, with 1% noise."""
    flow = rng.uniform(0.85, 1.15) * machine.rated_flow_m_s
    condition, sensors = tidal.Condition(added_ohm), tidal.Sensors(tuple(gains))
    return tidal.record(machine, flow, seconds, rate_hz, rng, condition, sensors)


def waves(cycles, samples, negative=0.0, phases=3, start=0.3):
    """Unit positive-sequence currents plus a negative-sequence phasor."""
    turning = np.exp(1j * (2 * np.pi * cycles * np.arange(samples) / samples + start))
    axes = np.exp(2j * np.pi * np.arange(phases) / phases)[:, None]
    return np.real(turning * (axes.conj() + negative * axes))
