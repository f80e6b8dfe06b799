"""The demo finds what was put into its fleet, and nothing else."""

import json

import pandas as pd
import pytest

from fleet_analytics import Fleet
from fleet_analytics.cli import main
from fleet_analytics.detectors.registry import detectors

FAULTS = [
    ("T01", "stator", "high_resistance_b"),
    ("T03", "fouling", "fouling"),
    ("T03", "imbalance", "imbalance"),
    ("T03", "performance", "underperformance"),
    ("W01", "control", "pitch_pump_wear_2"),
    ("W02", "converter", "grid_a_high_open"),
    ("W03", "thermal", "overheating_gearbox_bearing"),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "fleet"
    assert main(["demo", str(folder), "--workers", "0"]) == 0
    return folder


def test_every_fault_is_one_event_and_there_is_no_other(folder):
    events = Fleet(folder).events()
    assert sorted(zip(events.turbine, events.detector, events.fault, strict=True)) == FAULTS
    assert set(events.detector) == set(detectors())
    assert events["end"].isna().all()


def test_no_event_is_raised_before_its_fault_and_onsets_are_near(folder):
    labels = pd.read_csv(folder / "labels.csv").query("label != 'none'")
    onsets = pd.to_datetime(labels.groupby(["turbine", "detector"])["start"].min())
    events = Fleet(folder).events().set_index(["turbine", "detector"]).sort_index()
    assert list(onsets.index) == list(events.index)
    onsets = onsets.dt.tz_localize(None)
    assert (events["raised"] > onsets).all()
    assert (events["start"] - onsets).abs().max() < pd.Timedelta(days=2)


def test_healthy_turbines_are_judged_and_not_merely_silent(folder):
    states = Fleet(folder).export().query("turbine in ['T02', 'T04', 'T05', 'W04', 'W05']")
    share_ok = (states["state"] == "ok").groupby([states.turbine, states.detector], observed=True)
    assert share_ok.ngroups == 3 * 5 + 2 * 3
    assert share_ok.mean().min() > 0.6  # the rest is slack water, or wind below rated


def test_the_report_has_one_finding_for_each_sick_turbine(folder):
    findings = Fleet(folder).status().findings
    assert sorted(finding.turbine for finding in findings) == ["T01", "T03", "W01", "W02", "W03"]
    assert {finding.state for finding in findings} == {"warning", "alarm"}
    assert [finding.turbine for finding in findings if finding.change == "acknowledged"] == ["W03"]
    page = (folder / "report.html").read_text("utf-8")
    assert all(finding.title in page for finding in findings)


def test_a_second_demo_computes_nothing(folder, capsys):
    assert main(["demo", str(folder), "--workers", "0", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["computed"] == 0
