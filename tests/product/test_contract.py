"""What every registered method promises the pipeline."""

import numpy as np
import pandas as pd
import pytest

from fleet_analytics.detectors.protocol import Context, ScadaMethod
from fleet_analytics.detectors.registry import detectors
from fleet_analytics.detectors.verdicts import FAULTY, JUDGED, STATES, VERDICT_COLUMNS
from fleet_analytics.nameplate import Nameplate
from fleet_analytics.pipeline import measures
from fleet_analytics.results.models import ModelShelf
from fleet_analytics.results.revision import declared
from fleet_analytics.samples import Photo, Segment, Signal, Slot
from fleet_analytics.storage import locate
from fleet_analytics.streams import CHANNEL_UNITS, matching
from fleet_analytics.timegrid import DAY_NS, SLOT
from tests.fleets import START

NETWORKS = ("kpca-bilstm", "casu2net", "sae-softmax")
METHODS = [
    pytest.param(d, m, id=f"{d.name} {m.name}", marks=[pytest.mark.torch] * (m.name in NETWORKS))
    for d in detectors().values()
    for m in d.methods
]


def rubbish(length):
    """Dead, stuck, noisy, enormous and holed channels."""
    noise = np.random.default_rng(0).normal(size=length)
    return [0 * noise, 0 * noise + 7, noise, 1e30 * noise, np.where(noise > 0, noise, np.nan)]


def measured(detector, method, context):
    if isinstance(method, ScadaMethod):
        values = np.concatenate(rubbish(20))
        names = matching([*CHANNEL_UNITS["scada"], "oil_temperature"], method.channels)
        table = pd.DataFrame(
            dict.fromkeys(names, values), pd.date_range(START, periods=100, freq=SLOT)
        )
        return measures.from_table(
            method, method.measure(table, context), [START.value // DAY_NS]
        ).values()
    rate_hz, found = 80 if detector.stream == "control" else 2000, {}
    for number, values in enumerate(
        values for length in (1, 7, 12_001) for values in rubbish(length)
    ):
        start = START + number * SLOT
        if detector.stream == "images":
            side = int(len(values) ** 0.5)
            grey = np.nan_to_num(128 * values[: side**2]).clip(0, 255).reshape(side, side, 1)
            slot = Slot(start, photos=[Photo(start, grey.repeat(3, 2).astype(np.uint8))])
        else:
            signals = {n: Signal.of(np.roll(values, 99 * i)) for i, n in enumerate(method.channels)}
            slot = Slot(start, [Segment(start, rate_hz, signals)])
        if (row := method.measure(slot, context)) is not None:
            found[start.value] = row
    return [measures.from_slots(method, found)]


@pytest.mark.parametrize(("detector", "method"), METHODS)
def test_rubbish_is_never_healthy_and_never_raises(detector, method, tmp_path):
    settings, model = detector.settings(), ModelShelf(locate(tmp_path), detector).current(method)
    assert bool(model) == (method.name in NETWORKS)
    loaded = model and method.load(model.ref.load(), settings)
    table = measures.table_of(method, measured(detector, method, Context(settings, model=loaded)))
    context = Context(settings)
    judged = method.judge(table.copy(), None, context)
    assert len(judged) == len(table) > 0
    assert all(declared(method, name) for name in judged)
    assert set(VERDICT_COLUMNS) <= set(judged)
    assert set(judged.state) <= set(STATES[1:]) - {"ok"}
    assert (judged.health.notna() == judged.state.isin(JUDGED)).all()
    assert ((judged.fault != "none") == judged.state.isin(FAULTY)).all()
    assert judged.confidence.between(0, 1).all()
    alone = method.judge(table[-1:].copy(), None, context)
    assert alone.state.tolist() == judged.state[-1:].tolist()


@pytest.mark.parametrize(("detector", "method"), METHODS)
def test_declarations(detector, method):
    assert not method.measures.keys() & method.derived.keys()
    assert set(method.measure_settings) <= set(detector.settings.model_fields)
    assert {*method.measure_nameplate, *method.nameplate_gains} <= set(Nameplate.model_fields)
    assert method.lacks([])
    for fault in (*detector.faults, "a user's own label"):
        advice = detector.advice(fault)
        assert advice.finding and advice.action
