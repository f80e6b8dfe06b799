"""Damaged records give no verdict or the right one: never a fault, and never a blind `ok`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from fleet_analytics.detectors.protocol import Context
from fleet_analytics.detectors.stator import DETECTOR
from fleet_analytics.samples import Signal, Slot
from tests.stator import bench, phasors
from tests.stator.bench import judge, measure


@pytest.fixture(scope="module")
def reference():
    rng = np.random.default_rng(0)
    return measure(phasors.record(rng) for _ in range(24))


def record(added_ohm=(0, 0, 0), seconds=6, seed=1):
    return phasors.record(np.random.default_rng(seed), added_ohm, seconds=seconds)


def changed(currents, where, value):
    currents = currents.copy()
    currents[where] = value
    return currents


NOISE = np.random.default_rng(0).normal(0, 0.003, (3, 6000))
HUM = 0.005 * np.sin(np.arange(6000) * np.pi / 10) * np.array([[1], [0.4], [0.1]])
UNJUDGED = {
    "zeros": (np.zeros((3, 6000)), "idle"),
    "frozen": (np.full((3, 6000), 0.3), "idle"),
    "noise": (NOISE, "idle"),
    "mains hum": (HUM + NOISE / 10, "idle"),
    "clipped": (record().clip(-0.25, 0.25), "unsure"),
    "one phase clipped": (np.minimum(record(), [[0.25], [9], [9]]), "unsure"),
    "three cycles": (record()[:, :180], "unsure"),
    "three samples": (record()[:, :3], "unsure"),
    "riddled with NaN": (changed(record(), np.s_[:, ::50], np.nan), "unsure"),
    "one phase": ({"ia": record()[0]}, "unsure"),
    "two dead sensors": (changed(record(), np.s_[1:], 0), "unsure"),
    "a sensor lost since the reference": ({"ia": record()[0], "ib": record()[1]}, "unsure"),
    "a stop in six cycles": (changed(record()[:, :380], np.s_[:, 200:], 0), "unsure"),
}


@pytest.mark.parametrize("name", UNJUDGED)
def test_a_record_that_cannot_be_judged_says_why(reference, name):
    currents, state = UNJUDGED[name]
    (row,) = judge(reference, measure([currents])).itertuples()
    assert (row.state, row.fault) == (state, "none")
    assert row.reason
    assert np.isnan([row.health, row.added_resistance_a_ohm]).all()


DAMAGE = {
    "a gap": (np.s_[:, 9000:14_000], np.nan),
    "a gap in one phase": (np.s_[1, 9000:14_000], np.nan),
    "infinity": (np.s_[0, 7000], np.inf),
    "a spike": (np.s_[2, 7000], 1e4),
    "a small spike": (np.s_[2, 7000], 3),
    "a missing-value code": (np.s_[0, 7000:7010], -9999),
    "a huge value": (np.s_[0, 7000], 1e38),
    "a stop": (np.s_[:, 17_345:], 0),
    "a start": (np.s_[:, :11_111], 0),
    "a dropout filled with zeros": (np.s_[:, 15_010:15_032], 0),
    "one phase's dropout filled with zeros": (np.s_[0, 15_000:15_400], 0),
}


@pytest.mark.parametrize("name", DAMAGE)
def test_the_sound_part_of_a_long_record_is_judged(reference, name):
    cases = [(0, 0, 0), (0, 0.6, 0)]
    table = judge(reference, measure(changed(record(c, 30), *DAMAGE[name]) for c in cases))
    assert list(table["fault"]) == ["none", "high_resistance_b"]
    np.testing.assert_allclose(table[bench.OHMS], cases, atol=0.1)


def test_a_connection_that_comes_and_goes_is_not_taken_for_a_glitch(reference):
    loose = np.s_[:, 14_000:17_000]
    currents = changed(record(seconds=30), loose, record((0, 8, 0), 30)[loose])
    assert judge(reference, measure([currents]))["fault"].item() == "high_resistance_b"


@pytest.mark.parametrize("seconds", [0.5, 2, 6])
def test_a_stop_at_any_moment_raises_nothing(reference, seconds):
    currents = record(seconds=seconds)
    moments = np.linspace(1, currents.shape[1] - 1, 60).astype(int)
    table = judge(reference, measure(changed(currents, np.s_[:, n:], 0) for n in moments))
    assert set(table["fault"]) == {"none"}


def test_a_rotor_that_coasts_to_rest_raises_nothing(reference):
    rng = np.random.default_rng(0)
    records = []
    for coast_s in np.geomspace(0.1, 10, 30):
        speed = np.clip(1 - (np.arange(10_000) / 1000 - rng.uniform(0, 6)) / coast_s, 0, 1)
        angles = 2 * np.pi * (16 * np.cumsum(speed) / 1000 - np.arange(3)[:, None] / 3)
        records.append(0.33 * speed * np.cos(angles) + rng.normal(0, 0.003, angles.shape))
    assert set(judge(reference, measure(records))["fault"]) == {"none"}


def test_a_slot_without_samples_has_no_data():
    assert bench.METHOD.measure(Slot(bench.START), Context(DETECTOR.settings())) is None


def test_scaled_integers_give_what_floats_give(reference):
    currents = record((0, 0, 0.8))
    counts = np.round(currents / 2e-3 + 20_000).astype(np.int16)  # 8 bits, far from zero
    signals = {f"i{p}": Signal(raw, 2e-3, -40) for p, raw in zip("abc", counts, strict=True)}
    table = judge(reference, measure([currents, signals]))
    assert set(table["fault"]) == {"high_resistance_c"}
    np.testing.assert_allclose(*table[bench.OHMS].to_numpy(), atol=0.02)


def test_a_few_bad_slots_do_not_spoil_the_reference(reference):
    spoilt = [record(seed=n) for n in range(24)] + [record((5, 0, 0)), NOISE, record((1e9, 0, 0))]
    table = judge(measure(spoilt), measure([record(seed=99), record((0, 0.3, 0), seed=98)]))
    assert list(table["fault"]) == ["none", "high_resistance_b"]


@given(arrays(np.float32, st.tuples(st.just(3), st.integers(1, 600))))
def test_arbitrary_samples_raise_no_error_and_are_not_healthy(reference, currents):
    assert judge(reference, measure([currents]))["state"].item() != "ok"
