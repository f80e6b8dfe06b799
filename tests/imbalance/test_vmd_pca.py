from dataclasses import replace

import numpy as np
import pytest

from fleet_analytics.detectors.protocol import Fitted
from tests.imbalance.bench import VMD_PCA, context_of, judged
from tests.imbalance.signals import FLUME, FULL_SCALE, currents, slot_of, tidal_slots

MODEL = FLUME.but(sample_rate_hz=250)
SLOW = FULL_SCALE.but(sample_rate_hz=100, swell_period_s=11)


def fitted(machine, slots=24, **settings):
    context, rng = context_of(machine, **settings), np.random.default_rng(0)
    extracts = [VMD_PCA.extract(slot, context) for slot in tidal_slots(machine, 0, slots, rng)]
    baseline = VMD_PCA.fit_samples(extracts, context)
    return baseline, replace(context, model=baseline and VMD_PCA.load(baseline, context.settings))


@pytest.fixture(scope="module")
def model():
    return fitted(MODEL)


@pytest.mark.parametrize(
    ("machine", "clustering"),
    [
        (MODEL, "least-information"),
        (MODEL, "k-means"),
        (MODEL, "none"),
        (SLOW, "least-information"),
    ],
)
def test_a_ripple_of_one_percent_is_found_as_well_as_in_the_paper(machine, clustering):
    (baseline, context), rng = fitted(machine, clustering=clustering), np.random.default_rng(1)
    healthy = judged(tidal_slots(machine, 0, 15, rng), baseline, context, VMD_PCA)
    faulty = judged(tidal_slots(machine, 0.01, 15, rng), baseline, context, VMD_PCA)
    assert (len(context.model.centres) == 1) == (clustering == "none")
    assert set(healthy["state"]) == {"ok"}
    assert set(faulty["fault"]) == {"imbalance"}
    assert healthy["windows_over_limit"].mean() < 0.059
    assert faulty["modulation_1p"].mean() == pytest.approx(0.01, rel=0.05)


def test_a_rougher_sea_than_the_references_is_no_imbalance(model):
    slots = tidal_slots(MODEL.but(turbulence=0.12), 0, 10, np.random.default_rng(1))
    assert set(judged(slots, *model, VMD_PCA)["state"]) == {"unsure"}


def test_a_ripple_that_a_swell_hides_from_the_limits_is_not_ok():
    machine = SLOW.but(swell_period_s=6.5, swell=0.02)
    slots = tidal_slots(machine, 0.01, 12, np.random.default_rng(1))
    table = judged(slots, *fitted(machine), VMD_PCA)
    assert "ok" not in set(table["state"])
    assert table["reason"].str.contains("wide limits").any()


def test_short_records_say_so(model):
    slot = slot_of(MODEL, currents(MODEL.but(seconds=3), 0.02, np.random.default_rng(1)))
    assert judged([slot], *model, VMD_PCA)["reason"].tolist() == ["record too short"]


def test_too_short_a_reference_leaves_it_learning():
    baseline, context = fitted(MODEL, slots=5)
    slots = tidal_slots(MODEL, 0.01, 1, np.random.default_rng(1))
    assert judged(slots, baseline, context, VMD_PCA)["state"].tolist() == ["learning"]


@pytest.mark.parametrize("name", ["centres", "0.axes", "0.limits"])
def test_a_baseline_of_another_shape_is_refused(model, name):
    baseline, context = model
    tensors = baseline.tensors | {name: np.ones((3, 5))}
    with pytest.raises(ValueError):
        VMD_PCA.load(Fitted(baseline.values, tensors), context.settings)
