"""With a tiny random backbone in a folder, so that nothing is downloaded."""

import importlib.util

import numpy as np
import pytest

from benchmarks.fouling_harness import grade, lesson_of
from fleet_analytics.detectors.fouling.pretrained import Pretrained
from fleet_analytics.detectors.fouling.settings import FoulingSettings
from fleet_analytics.errors import InputError
from tests.fouling.flume import flume_picture

METHOD = Pretrained()


def backbone(folder, seed):
    transformers = pytest.importorskip("transformers")
    from fleet_analytics.detectors.networks import seeded

    config = transformers.Dinov2Config(hidden_size=32, num_hidden_layers=1, num_attention_heads=2)
    with seeded(seed):
        transformers.Dinov2Model(config).save_pretrained(folder)
    return FoulingSettings(backbone=str(folder))


@pytest.mark.torch
def test_a_backbone_in_a_folder_trains_and_may_move_but_not_change(tmp_path):
    rng = np.random.default_rng(0)
    labelled = [(flume_picture(cover, rng), name) for cover, name in [(0, "none"), (60, "x")] * 12]
    settings = backbone(tmp_path / "first", 0).model_copy(update={"classes": {"x": 60}})
    assert METHOD.unavailable(settings) is None
    fitted = METHOD.train(lesson_of(METHOD, labelled, settings=settings))

    model = METHOD.load(fitted, backbone(tmp_path / "moved", 0))
    results = grade(METHOD, model, [flume_picture(cover, rng) for cover in (0, 60)])
    assert results["state"].tolist() == ["ok", "alarm"]
    np.testing.assert_allclose(results["coverage_percent"], [0, 60], atol=5)
    with pytest.raises(InputError, match="other weights"):
        METHOD.load(fitted, backbone(tmp_path / "other", 1))


@pytest.mark.torch
def test_a_damaged_backbone_is_named(tmp_path):
    settings = backbone(tmp_path, 0)
    (tmp_path / "model.safetensors").write_bytes(b"cut short")
    with pytest.raises(InputError, match=f"{tmp_path} cannot be loaded"):
        METHOD.keep(np.zeros((8, 8, 3), np.uint8), settings)


def test_what_is_missing_is_said(tmp_path, monkeypatch):
    settings = FoulingSettings(backbone=str(tmp_path))
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: object())
    assert "config.json" in METHOD.unavailable(settings)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert "`vision`" in METHOD.unavailable(settings)
