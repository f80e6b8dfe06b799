"""Both current detectors through `run`, on the simulated plant with a mass on one blade."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

from fleet_analytics import Fleet
from fleet_analytics.simulate import tidal
from fleet_analytics.storage import LocalLocation

RATE_HZ, SECONDS, RIPPLE = 250, 60, 0.005
MASS_KG = tidal.mass_for_ripple(tidal.FLUME, 1.0, RIPPLE)
# Each case's condition, and the faults that stator and imbalance should name.
CASES = {
    "healthy": (tidal.HEALTHY, "none", "none"),
    "connection": (tidal.Condition((0, 1.5, 0)), "high_resistance_b", "none"),
    "open phase": (tidal.Condition((tidal.OPEN_OHM, 0, 0)), "open_phase_a", "none"),
    "growth": (tidal.Condition(blade_mass_kg=MASS_KG), "none", "imbalance"),
    "heavy growth": (tidal.Condition(blade_mass_kg=10 * MASS_KG), "none", "imbalance"),
    "both": (tidal.Condition((0, 1.5, 0), MASS_KG), "high_resistance_b", "imbalance"),
}
STORY = np.array(["healthy"] * 24 + [*CASES] * 6)  # hourly; the first day is the reference


def configure(root, reference=("2025-01-01", "2025-01-02"), **imbalance):
    config = {
        "reference": dict(zip(("from", "to"), reference, strict=True)),
        "types": {"flume": tidal.FLUME.nameplate},
        "detectors": {"imbalance": imbalance},
    }
    (root / "fleet.yaml").write_text(yaml.safe_dump(config))


def column(root, detector, name):
    return Fleet(root).export(detectors=detector)[name].to_numpy()


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    root, rng = tmp_path_factory.mktemp("fleet"), np.random.default_rng(0)
    records = [
        tidal.record(tidal.FLUME, rng.uniform(0.9, 1.1), SECONDS, RATE_HZ, rng, CASES[case][0])
        for case in STORY
    ]
    logged = xr.Dataset(
        {name: (("time", "sample"), [r[name] for r in records]) for name in records[0]},
        {"time": pd.date_range("2025-01-01", periods=len(STORY), freq="h")},
        {"sample_rate_hz": RATE_HZ},
    )
    stored = {"dtype": "int16", "scale_factor": 1e-4, "_FillValue": -32768}
    encoding = dict.fromkeys(logged, stored | {"chunks": (12, SECONDS * RATE_HZ)})
    logged.to_zarr(
        root / "historian/T01.zarr", group="currents", encoding=encoding, consolidated=False
    )
    configure(root)
    assert Fleet(root).run(workers=0).ok
    return root


@pytest.fixture
def root(original, tmp_path):
    return shutil.copytree(original, tmp_path / "fleet")


@pytest.fixture
def chunks_read(monkeypatch):
    seen, read = [], LocalLocation.read

    def counting(self, *bounds):
        if self.path.match("currents/i?/c/*/*"):
            seen.append(self.path)
        return read(self, *bounds)

    monkeypatch.setattr(LocalLocation, "read", counting)
    return seen


@pytest.mark.parametrize("case", CASES)
def test_each_fault_is_named_by_its_own_detector_alone(original, case):
    for detector, fault in zip(("stator", "imbalance"), CASES[case][1:], strict=True):
        assert set(column(original, detector, "fault")[case == STORY]) == {fault}
        assert set(column(original, detector, "state")[case == STORY]) <= {"ok", "warning", "alarm"}


def test_the_ripple_is_what_the_blades_weight_implies(original):
    ripple = column(original, "imbalance", "modulation_1p")[STORY == "growth"]
    assert ripple.mean() == pytest.approx(RIPPLE, rel=0.1)


def test_both_detectors_share_one_read_of_each_chunk(root, chunks_read):
    shutil.rmtree(root / "results")
    assert Fleet(root).run(workers=0, end="2025-01-02").computed == 2
    assert len(chunks_read) == len(set(chunks_read)) == 3 * 2


def test_a_new_threshold_judges_again_without_reading_a_sample(root, chunks_read):
    configure(root, warning_modulation=0.02, alarm_modulation=0.2)
    assert Fleet(root).run(workers=0).ok
    states = column(root, "imbalance", "state")
    assert set(states[STORY == "growth"]) == {"ok"}
    assert set(states[STORY == "heavy growth"]) == {"warning"}
    assert chunks_read == []


def test_a_new_reference_period_judges_again_without_reading_a_sample(root, chunks_read):
    before = {name: column(root, name, "health") for name in ("stator", "imbalance")}
    configure(root, reference=("2025-01-02", "2025-01-03"))
    assert Fleet(root).run(workers=0).ok
    for name, health in before.items():
        assert not np.allclose(column(root, name, "health"), health, equal_nan=True)
    assert chunks_read == []


def test_vmd_pca_is_fitted_on_the_reference_period_and_keeps_the_faults_apart(root):
    configure(root, method="vmd-pca")
    assert Fleet(root).backfill("2025-01-01", "2025-01-04", workers=0).ok
    assert np.isfinite(column(root, "imbalance", "limit_ratio")).all()
    assert column(root, "imbalance", "fault").tolist() == [CASES[case][2] for case in STORY]
