"""`run` does exactly the work that is due, and the order of arrival leaves no trace."""

import shutil

import numpy as np
import pytest
import xarray as xr
import zarr

from fleet_analytics import Fleet
from tests.fleets import CONFIG, contents, currents, day, diagnosis, make_fleet, put, scada


def counts(result):
    return result.computed, result.skipped, result.failed


def from_scratch(root):
    copy = root.with_name("scratch")
    shutil.copytree(root, copy, ignore=shutil.ignore_patterns("results", "models"))
    Fleet(copy).run(workers=0)
    return diagnosis(Fleet(copy))


def test_the_faults_put_in_come_out_through_plain_xarray(done):
    for detector, fault in (("stator", "high_resistance"), ("performance", "underperformance")):
        found = xr.open_zarr(done / "results/T01.zarr", group=detector).load()
        states = np.array(found.state.flag_meanings.split())[found.state.to_numpy()]
        faults = np.array(found.fault.flag_meanings.split())[found.fault.to_numpy()]
        last = (found.time >= day(3)).to_numpy()
        assert set(states[~last]) <= {"ok", "no_data", "idle"}
        assert {name[: len(fault)] for name in faults[last & (states == "alarm")]} == {fault}
        xr.testing.assert_identical(found, Fleet(done).results("T01", detector))


def test_a_second_run_computes_and_writes_nothing(done, samples_read):
    before = contents(done / "results")
    assert counts(Fleet(done).run(workers=0)) == (0, 24, 0)
    assert not samples_read
    assert contents(done / "results") == before


def test_a_new_day_is_the_only_one_read_and_once_for_both_detectors(done, samples_read):
    put(done, "T01", "currents", currents([4]), append=True)
    assert counts(Fleet(done).run(workers=0)) == (2, 24, 0)
    assert sorted(samples_read) == [f"T01.zarr/currents/i{phase}/c/4/0" for phase in "abc"]


def test_a_chunk_rewritten_in_place_is_noticed_from_listings(done, samples_read):
    channel = zarr.open_array(done / "historian/T02.zarr/currents/ib")
    channel[48:72] = 0.9 * channel[48:72]
    before = contents(done)
    forecast = Fleet(done).run(dry_run=True)
    assert [(part["turbine"], part["days"], part["why"]) for part in forecast.plan()] == [
        ("T02", ["2025-01-03"], "changed data or nameplate")
    ] * 2
    assert not samples_read
    assert contents(done) == before
    assert counts(Fleet(done).run(workers=0)) == (2, 22, 0)
    assert diagnosis(Fleet(done)) == from_scratch(done)


@pytest.mark.parametrize("order", [(0, 1, 2, 3, 4), (4, 2, 0, 3, 1), (3, 4, 1, -70, 0)])
@pytest.mark.parametrize("config", [CONFIG, ""], ids=["reference given", "default reference"])
def test_night_by_night_in_any_order_equals_one_run(tmp_path, order, config):
    root = tmp_path / "fleet"
    root.mkdir()
    (root / "fleet.yaml").write_text(config)
    for night, number in enumerate(order):
        put(root, "T01", "currents", currents([number], 0.05 * (number == 4)), 17, night > 0)
        put(root, "T01", "scada", scada([number], 0.3 * (number == 4)), 200, night > 0)
        assert Fleet(root).run(workers=0).ok
    assert diagnosis(Fleet(root)) == from_scratch(root)


def test_slots_are_learning_until_the_reference_ends_and_are_then_judged_afresh(tmp_path):
    fleet = make_fleet(tmp_path, days=2, config=CONFIG.replace("01-03", "01-04"))
    fleet.run(workers=0, detectors="performance")
    assert set(fleet.export().state) == {"learning"}
    put(tmp_path, "T01", "scada", scada([2]), append=True)
    assert fleet.run(workers=0, detectors="performance").computed == 3
    assert "learning" not in set(fleet.export().state)


@pytest.mark.parametrize(
    "config",
    [
        CONFIG + "detectors: {performance: {warning_percent: 50, alarm_percent: 60}}",
        CONFIG.replace("01-03", "01-05"),
    ],
    ids=["threshold", "reference"],
)
def test_new_settings_judge_history_again_without_reading_it(
    done, undisturbed, samples_read, config
):
    (done / "fleet.yaml").write_text(config)
    forecast, result = Fleet(done).run(dry_run=True), Fleet(done).run(workers=0)
    assert not samples_read
    assert forecast.due == result.computed > 0
    assert undisturbed != diagnosis(Fleet(done)) == from_scratch(done)


def test_a_period_gives_the_verdicts_of_a_whole_run(new, undisturbed, originals):
    fleet = Fleet(new)
    assert counts(fleet.run(day(3), day(4), workers=0)) == (6, 0, 0)
    assert fleet.export().equals(Fleet(originals / "done").export(day(3)))
    assert counts(fleet.run(workers=0)) == (18, 6, 0)
    assert diagnosis(fleet) == undisturbed


def test_retention_keeps_results_and_baseline_and_a_removed_day_is_cleared(done):
    before = Fleet(done).export(turbines="T01", detectors="stator")
    put(done, "T01", "currents", currents([2]))
    Fleet(done).run(workers=0)
    after = Fleet(done).export(turbines="T01", detectors="stator")
    assert after.equals(before[before.time < day(3)])


def test_deleting_results_forgets_all_finished_work(done, undisturbed):
    shutil.rmtree(done / "results")
    assert counts(Fleet(done).run(workers=0)) == (24, 0, 0)
    assert diagnosis(Fleet(done)) == undisturbed


def test_a_repair_starts_a_new_baseline_and_history_keeps_the_old(done):
    put(done, "T01", "currents", currents([4, 5, 6], 0.05), append=True)
    (done / "maintenance.csv").write_text(
        "turbine,start,end,kind,detector\nT01,2025-01-04T20:00,2025-01-05,repair,stator\n"
    )
    Fleet(done).run(workers=0)
    slots = Fleet(done).export(turbines="T01", detectors="stator")
    by_day = slots.groupby(slots.time.dt.day).state.agg(set).tolist()
    assert by_day == [{"ok"}] * 3 + [{"alarm"}] + [{"ok"}] * 3
