from dataclasses import replace

import numpy as np
import pytest

from benchmarks.fouling_harness import grade, shipped_model
from benchmarks.fouling_panels import read_pictures
from fleet_analytics.detectors.fouling.sae_softmax import SaeSoftmax
from fleet_analytics.simulate.rotor_photos import Scene, photograph
from tests.fouling.flume import flume_picture


@pytest.fixture(scope="module")
def model():
    return shipped_model()


def test_it_grades_new_renderings(model):
    rng = np.random.default_rng(7)
    covers = np.repeat([0, 14, 70], 10)
    results = grade(SaeSoftmax(), model, [photograph(cover, rng) for cover in covers])
    judged = results["state"] != "unsure"  # the heaviest growth is as rare as another rotor
    assert judged[covers < 25].mean() >= 0.9
    assert judged[covers > 25].mean() >= 0.4
    assert (results["state"] == np.repeat(["ok", "warning", "alarm"], 10))[judged].mean() >= 0.9
    assert (results["coverage_percent"] - covers).abs().mean() < 6


def test_a_clean_rotor_of_another_shape_is_not_a_fouled_rotor(model):
    rng = np.random.default_rng(9)
    pictures = [flume_picture(0, rng, angle) for angle in range(0, 120, 12)]
    assert grade(SaeSoftmax(), model, pictures)["state"].isin(["ok", "unsure"]).mean() >= 0.9


def test_water_without_a_rotor_is_not_a_fouled_rotor(model):
    rng = np.random.default_rng(8)
    scenes = [replace(Scene.at_sea(rng), centre=(5, 0)) for _ in range(10)]
    results = grade(SaeSoftmax(), model, [photograph(0, rng, scene=scene) for scene in scenes])
    assert set(results["state"]) == {"unsure"}


@pytest.mark.parametrize("folder", ["blades-in-air", "hulls", "panels"])
def test_it_declines_real_photographs(model, public_data, folder):
    pictures = read_pictures(sorted((public_data / "images" / folder).glob("*.jpg")))
    states = grade(SaeSoftmax(), model, pictures)["state"]
    assert (states == "unsure").mean() >= 0.9
    assert "ok" not in set(states)
