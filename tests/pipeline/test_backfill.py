"""A new method applies to new days; `backfill` renews the others and keeps what they said."""

import json
import shutil

import pytest

from fleet_analytics import Fleet, InputError
from fleet_analytics.cli import main
from tests.fleets import CONFIG, currents, day, diagnosis, put

OTHER_METHOD = CONFIG + "detectors: {imbalance: {method: vmd-pca}}"
OTHER_WINDOW = CONFIG + "detectors: {stator: {window_s: 0.25}}"
LENIENT = CONFIG + "detectors: {performance: {warning_percent: 50, alarm_percent: 60}}"


def test_run_leaves_history_to_backfill_and_says_so(done, samples_read, capsys):
    (done / "fleet.yaml").write_text(OTHER_WINDOW)
    put(done, "T01", "currents", currents([4]), append=True)
    for computed in (2, 0):
        assert main(["run", str(done), "--workers", "0", "--json"]) == 0
        out, err = capsys.readouterr()
        assert (json.loads(out)["computed"], json.loads(out)["stale"]) == (computed, 8)
        assert "8 days were made by another method or model: `backfill`" in err
    assert {path.split("/c/")[1] for path in samples_read} == {"4/0"}
    assert Fleet(done).backfill(day(0), day(2), workers=0).computed == 4
    assert Fleet(done).run(workers=0).stale == 4


def test_a_backfill_resumes_and_equals_a_fresh_fleet(done, originals, tmp_path):
    fresh = shutil.copytree(originals / "new", tmp_path / "fresh")
    for root in (done, fresh):
        (root / "fleet.yaml").write_text(OTHER_METHOD)
    assert Fleet(done).backfill(day(2), day(3), workers=0).computed == 2
    assert Fleet(done).backfill(day(0), day(9), workers=0).computed == 6
    assert Fleet(done).backfill(day(0), day(9), workers=0).computed == 0
    assert Fleet(fresh).backfill(day(0), day(9), workers=0).computed == 24
    assert diagnosis(Fleet(done)) == diagnosis(Fleet(fresh))
    earlier = Fleet(done).export(detectors="imbalance", earlier=True)
    assert set(earlier.made_by) == {"order-tracking"}


def test_the_earlier_diagnosis_stays_until_pruned(done, capsys):
    fleet = Fleet(done)
    before = fleet.export()
    (done / "fleet.yaml").write_text(LENIENT)
    fleet.backfill(day(0), day(4), workers=0)
    after, changed = fleet.export(), fleet.diff()
    assert len(changed) == (before.state != after.state).sum() > 100
    assert set(changed.earlier_fault) == {"underperformance"}
    assert fleet.export(earlier=True).equals(before)
    assert main(["diff", str(done), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["changed"] == len(changed)
    assert main(["prune", str(done), "--older-than", "1d"]) == 0
    assert fleet.export(earlier=True).equals(before)
    assert fleet.prune() == 8
    assert fleet.export(earlier=True).equals(after)
    assert not list(done.rglob("*.parquet"))


def test_shards_cover_every_turbine_once(new, undisturbed, monkeypatch):
    fleet, options = Fleet(new), {"workers": 0, "shards": 3}
    with pytest.raises(InputError, match="JOB_COMPLETION_INDEX"):
        fleet.backfill(day(0), day(4), **options)
    computed = []
    for index in "012":
        monkeypatch.setenv("JOB_COMPLETION_INDEX", index)
        computed.append(fleet.backfill(day(0), day(4), **options).computed)
    assert computed == [12, 12, 0]
    assert diagnosis(fleet) == undisturbed
