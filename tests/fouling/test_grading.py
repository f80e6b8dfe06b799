"""Trained and tested on the flume's pictures, which share nothing with the simulator's."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.fouling_harness import grade, lesson_of, slot_of, train
from fleet_analytics.detectors.fouling import DETECTOR
from fleet_analytics.detectors.fouling.labels import cover_of, grade_of
from fleet_analytics.detectors.fouling.sae_softmax import SaeSoftmax
from fleet_analytics.detectors.fouling.settings import FoulingSettings
from fleet_analytics.errors import InputError
from tests.fouling.flume import flume_picture

METHOD = SaeSoftmax()
SMALL = {"patches": 3000, "kernels": 32, "components": 24, "iterations": 40}
COVERS = (0, 15, 60)


@pytest.fixture(scope="module")
def labelled():
    rng = np.random.default_rng(0)
    return [(flume_picture(cover, rng, 90 * i), cover) for i in range(16) for cover in COVERS]


@pytest.fixture(scope="module")
def unseen():
    rng = np.random.default_rng(1)
    return [flume_picture(cover, rng, 90) for cover in COVERS]


@pytest.fixture(scope="module")
def fitted(labelled):
    return METHOD.train(lesson_of(METHOD, labelled, **SMALL))


@pytest.fixture(scope="module")
def model(fitted):
    stored = replace(fitted, values=json.loads(json.dumps(fitted.values, allow_nan=False)))
    return METHOD.load(stored, FoulingSettings())


def test_cover_gives_grade_and_state(model, unseen):
    results = grade(METHOD, model, unseen)
    np.testing.assert_allclose(results["coverage_percent"], COVERS, atol=3)
    assert results["grade"].tolist() == [1, 4, 6]
    assert results["state"].tolist() == ["ok", "warning", "alarm"]
    assert results["fault"].tolist() == ["none", "fouling", "fouling"]
    lenient = FoulingSettings(warning_percent=20, alarm_percent=70)
    assert grade(METHOD, model, unseen, lenient)["state"].tolist() == ["ok", "ok", "warning"]


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda p: p // 6, "picture too dark"),
        (np.zeros_like, "picture too dark"),
        (lambda p: p // 6 + 120, "picture too murky"),
        (lambda p: np.full_like(p, 255), "picture too murky"),
        (lambda p: ndimage.gaussian_filter(p, (5, 5, 0)), "picture too blurred"),
        (lambda p: ndimage.gaussian_filter(p, (12, 12, 0)), "picture too blurred"),
        (lambda p: np.tile(p[::4, ::4], (4, 4, 1)), "unlike the training pictures"),
    ],
)
def test_a_spoiled_picture_is_unsure_with_the_reason(model, unseen, spoil, reason):
    results = grade(METHOD, model, map(spoil, unseen))
    assert set(zip(results["state"], results["reason"], strict=True)) == {("unsure", reason)}
    assert results[["health", "coverage_percent", "grade"]].isna().all(axis=None)


def test_a_slot_follows_most_of_its_good_pictures(model, unseen):
    clean, _, heavy = unseen
    result = grade(METHOD, model, [slot_of(clean // 9, clean // 9, clean, heavy, heavy)]).iloc[0]
    assert (result["state"], result["pictures"]) == ("alarm", 3)
    assert result["confidence"] == pytest.approx(2 / 3, abs=0.05)


def test_without_a_model_it_is_learning(unseen):
    assert set(grade(METHOD, None, unseen)["state"]) == {"learning"}


def test_names_alone_become_faults(labelled, unseen):
    names = dict(zip(COVERS, ("none", "tufts", "=thick"), strict=True))
    model = train(METHOD, [(pixels, names[cover]) for pixels, cover in labelled], **SMALL)
    results = grade(METHOD, model, unseen)
    assert results["fault"].tolist() == ["none", "tufts", "=thick"]
    assert results["state"].tolist() == ["ok", "warning", "warning"]
    np.testing.assert_array_equal(results["coverage_percent"], [0, np.nan, np.nan])


def test_kernels_come_from_the_unlabelled_pictures(labelled):
    grey = [pixels[..., [1, 1, 1]] for pixels, _ in labelled[:4]] * 40
    whitening = METHOD.learn_encoder(lesson_of(METHOD, labelled[:6], (), grey, **SMALL))[0].tensors[
        "kernels.whitening"
    ]
    np.testing.assert_allclose(whitening[0::3], whitening[2::3], atol=1e-3)


def test_labels_that_cannot_give_a_model_are_refused(labelled):
    with pytest.raises(InputError, match="one class"):
        train(METHOD, labelled[:18:3], **SMALL)
    with pytest.raises(InputError, match="give 0 photographs"):
        train(METHOD, [(pixels * 0, cover) for pixels, cover in labelled[:6]], **SMALL)


@pytest.mark.parametrize("damage", [lambda t: t[1:], lambda t: t * np.nan])
def test_a_damaged_model_is_refused_when_it_is_loaded(fitted, damage):
    tensors = fitted.tensors | {"ridge.weights": damage(fitted.tensors["ridge.weights"])}
    with pytest.raises(ValueError):
        METHOD.load(replace(fitted, tensors=tensors), FoulingSettings())


def test_what_labels_mean():
    meanings = {"12": 12, "12,5 %": 12.5, "Clean": 0, "grade 6": 60, "10-20%": 15, "heavy": 70}
    assert {label: cover_of(label, {"heavy": 70}) for label in meanings} == meanings
    assert math.isnan(cover_of("mussels"))
    assert all(map(METHOD.label_problem, ("", "-1", "101", "inf", "NaN")))
    assert not any(map(METHOD.label_problem, meanings))
    expected = [DETECTOR.scoring.expected_fault(x, FoulingSettings()) for x in ("4", "5", "weed")]
    assert expected == ["none", "fouling", "weed"]


def test_grades_end_where_the_papers_do():
    covers = [0, 1, 1.1, 5, 5.1, 10, 20, 30, 60, 90]
    assert grade_of(covers).tolist() == [1, 1, 2, 2, 3, 3, 4, 5, 6, 7]
