"""What the page's charts are given to draw."""

import base64
import io
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image

from benchmarks import report_fleet as made
from fleet_analytics.assessment.evidence import PICTURED
from fleet_analytics.assessment.fleet import assess
from fleet_analytics.assessment.model import CONDITIONS
from fleet_analytics.assessment.readings import READINGS
from fleet_analytics.detectors.registry import detectors
from fleet_analytics.detectors.verdicts import withhold
from fleet_analytics.report.charts import charts_of
from fleet_analytics.report.photos import latest_photos
from fleet_analytics.report.timeline import TimeAxis
from fleet_analytics.site import Site
from fleet_analytics.timegrid import Period


def assessed(folder, detector, table, method=None, **options):
    (folder / "fleet.yaml").write_text(made.CONFIG)
    made.store(folder, "T", detector, table, method)
    return assess(Site.open(folder), charts=True, **options)


def charts(folder, detector, table, method=None):
    fleet = assessed(folder, detector, table, method)
    (turbine,) = fleet.turbines
    axis = TimeAxis(fleet.period, fleet.bins, fleet.timezone)
    drawn = charts_of(turbine.subsystems[detector], turbine.findings, axis)
    return {chart.title: chart for chart in drawn}


def values(chart, line=0):
    return np.array(chart.spec["series"][line]["values"], float)


def test_every_measure_that_the_report_asks_for_is_one_that_is_stored():
    asked = [(name, pattern) for name, patterns in PICTURED.items() for pattern in patterns]
    asked += [(name, measure.replace(r"\1", "a")) for name, _, measure, *_ in READINGS]
    for name, pattern in asked:
        declared = [n for m in detectors()[name].methods for n in (*m.measures, *m.derived)]
        assert any(fnmatchcase(n, pattern) or fnmatchcase(pattern, n) for n in declared), pattern


@pytest.mark.parametrize(
    ("detector", "title", "line", "size"),
    [
        ("stator", "Added resistance by phase", 1, 0.03),
        ("imbalance", "Speed ripple once a revolution (1P)", 0, 0.45),
        ("converter", "Half-wave missing at the worst switch", 0, 30),
        ("control", "Pitch actuator lag by blade", 1, 0.171),
        ("fouling", "Share of the blades covered", 0, 11.25),
        ("performance", "Power short of its curve", 0, 7.5),
        ("thermal", "Temperature above expected", 0, 9),
    ],
)
def test_a_chart_shows_the_size_that_was_put_in(tmp_path, detector, title, line, size):
    chart = charts(tmp_path, detector, made.results(detector, made.slots(3), 1.5))[title]
    assert np.nanmean(values(chart, line)) == pytest.approx(size, rel=0.05)


@pytest.mark.parametrize(
    ("detector", "method", "measure", "shown"),
    [
        ("converter", "kpca-bilstm", "fault_probability", 90),
        ("control", "casu2net", "fault_probability", 90),
        ("imbalance", "vmd-pca", "limit_ratio", 0.9),
    ],
)
def test_the_papers_methods_show_their_own_measures(tmp_path, detector, method, measure, shown):
    verdicts = made.results(detector, made.slots(2)).iloc[:, :5]
    (chart,) = charts(tmp_path, detector, verdicts.assign(**{measure: 0.9}), method).values()
    assert np.nanmean(values(chart)) == pytest.approx(shown)


def test_kappa_is_drawn_without_the_baseline_once_there_is_one(tmp_path):
    table = made.results("stator", made.slots(2), 1.5).assign(kappa=0.05, kappa_angle_deg=90.0)
    polar = charts(tmp_path, "stator", table)["Current unbalance κ, less its baseline"]
    x, y = np.mean(polar.spec["latest"], axis=0)
    assert np.degrees(np.arctan2(y, x)) == pytest.approx(-60, abs=3)
    withhold(table, True, "learning", "no baseline yet")
    polar = charts(tmp_path, "stator", table)["Current unbalance κ, as measured"]
    assert np.mean(polar.spec["latest"], axis=0) == pytest.approx([0, 0.05], abs=1e-4)


def test_a_torque_offset_gets_its_own_chart(tmp_path):
    table = made.results("control", made.slots(3), 1.5)
    table = table.assign(fault="torque_offset", torque_offset_n_m=900.0)
    first = next(iter(charts(tmp_path, "control", table).values()))
    assert (first.spec["unit"], np.nanmean(values(first))) == ("N m", 900)


def test_a_young_fault_in_a_long_period_is_drawn_close_up(tmp_path):
    index = made.slots(300, every="1h")
    table = made.results("thermal", index, made.ramp(index, [297, 297.01], [0, 1.5]))
    chart = charts(tmp_path, "thermal", table)["Temperature above expected"]
    assert chart.note == "The last 30 days."
    after = values(chart)[np.array(chart.spec["times"]) > chart.spec["onset"] + 6 * 3.6e6]
    assert len(after) >= 5
    assert after == pytest.approx(9, abs=0.5)


def test_a_sudden_alarm_is_no_warning_first_and_slack_water_is_no_gap(tmp_path):
    index = made.slots(6)
    table = made.results("converter", index, 4.0 * (index >= "2025-01-05"))
    timeline = assessed(tmp_path, "converter", table).turbines[0].timeline
    assert {CONDITIONS[code] for code in timeline[3:]} == {"ok", "alarm"}


def test_the_photograph_is_the_periods_latest(tmp_path):
    index = made.slots(3, every="1D")
    pixels = np.broadcast_to(np.uint8([40, 120, 200])[:, None, None, None], (3, 32, 32, 3))
    xr.Dataset({"image": (("time", "y", "x", "band"), pixels)}, {"time": index}).to_zarr(
        tmp_path / "historian/T.zarr", group="images", consolidated=False
    )
    period = Period.between(None, "2025-01-03")
    fleet = assessed(tmp_path, "fouling", made.results("fouling", index), period=period)
    photo = latest_photos(Site.open(tmp_path), fleet)["T"]
    shown = Image.open(io.BytesIO(base64.b64decode(photo.address.partition(",")[2])))
    assert photo.time == pd.Timestamp("2025-01-02")
    assert np.mean(shown) == pytest.approx(120, abs=2)
