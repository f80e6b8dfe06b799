"""Both methods through a store and `Fleet`."""

import pytest

from fleet_analytics import Fleet
from fleet_analytics.simulate.training import converter as training
from fleet_analytics.site import Site


@pytest.mark.parametrize(
    "method", ["signature", pytest.param("kpca-bilstm", marks=pytest.mark.torch)]
)
def test_a_fleet_is_diagnosed_without_training_or_nameplate(tmp_path, monkeypatch, method):
    labels = ("none", "gen_b_low_open", "grid_b_high_short", "grid_b_low_open+grid_c_low_open")
    monkeypatch.setattr(training, "CLASSES", labels)
    monkeypatch.setattr(training, "SAMPLE_RATES_HZ", (10_000.0,))
    (tmp_path / "fleet.yaml").write_text(f"detectors:\n  converter: {{method: {method}}}\n")
    training.write(Site.open(str(tmp_path)), training.Options(runs_a_class=1), 31)
    fleet = Fleet(tmp_path)
    assert fleet.run(workers=0).failed == 0
    assert tuple(fleet.export()["fault"]) == labels
