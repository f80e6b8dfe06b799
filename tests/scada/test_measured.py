"""Measured SCADA from EDP and ENGIE, imported as published."""

import pandas as pd
import pytest

from fleet_analytics import Fleet
from fleet_analytics.timegrid import DAY, SLOT
from tests.scada.farms import farm, named, ran

EDP_REFERENCES = """\
turbines:
  T01: {reference: {from: 2016-01-01, to: 2016-01-21}}
  T07: {reference: {from: 2016-05-14, to: 2016-06-04}}
"""
ENGIE_CHANNELS = {
    "P_avg": "power",
    "Ws_avg": "flow_speed",
    "Ba_avg": "pitch",
    "Ot_avg": "ambient_temperature",
    "Wa_avg": "flow_direction",
}


@pytest.fixture(scope="module")
def edp(public_data, tmp_path_factory):
    root = tmp_path_factory.mktemp("edp")
    (root / "fleet.yaml").write_text(EDP_REFERENCES)
    Fleet(root).ingest(sorted(public_data.glob("scada/edp/Turbine_*.csv")))
    return ran(root)


def test_t07_s_transformer_is_raised_ten_days_ahead_and_nothing_else_is(edp):
    (event,) = edp.events().itertuples()
    assert (event.turbine, event.fault) == ("T07", "overheating_transformer_phase_3")
    assert event.raised <= pd.Timestamp("2016-07-10") - 10 * DAY


@pytest.mark.parametrize("detector", ["thermal", "performance"])
def test_healthy_t01_is_judged_ok(edp, detector):
    slots = edp.export("2016-01-21", turbines="T01", detectors=detector)
    assert (slots["state"][slots["power_kw"] > 0] == "ok").mean() >= 0.8


def test_a_loss_at_la_haute_borne_is_raised_when_a_nightly_run_would_have(public_data, tmp_path):
    file = public_data / "scada/la-haute-borne/la-haute-borne-data-2014-2015.csv.gz"
    rows = pd.read_csv(file, nrows=4 * 144 * 85).rename(columns=ENGIE_CHANNELS)
    rows.index = pd.to_datetime(rows["Date_time"], utc=True).dt.tz_localize(None).rename("time")
    channels = list(ENGIE_CHANNELS.values())
    tables = {name: own[channels] for name, own in rows.groupby("Wind_turbine_name")}
    start = pd.Timestamp("2014-03-01")
    tables["R80721"].loc[start:, "power"] *= 0.92

    def losses(name, until=None):
        return farm(tmp_path / name, tables, "", until).events().query("fault != 'stopped'")

    found = losses("whole")
    assert named(found) == [("R80721", "underperformance")]
    (raised,) = found["raised"]
    assert start < raised <= start + 14 * DAY
    assert losses("then", raised)["raised"].tolist() == [raised]
    assert losses("before", raised - SLOT).empty
