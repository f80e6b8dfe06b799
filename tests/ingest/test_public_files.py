"""Measured exports, against pandas and against the physics of three phases."""

import numpy as np
import pandas as pd
import pytest


def test_la_haute_borne(bench, public_data):
    folder = public_data / "scada/la-haute-borne"
    done = bench.ingest(folder)
    assert [stream.added for stream in done.streams] == [105_108] * 4
    assert len(done.skipped) == 2
    theirs = pd.read_csv(next(folder.glob("*.gz"))).query("Wind_turbine_name == 'R80721'")
    times = pd.to_datetime(theirs["Date_time"], utc=True).dt.tz_localize(None)
    theirs = theirs.groupby(times)[["P_avg", "Ws_avg", "Ot_avg"]].last()
    ours = bench.table("R80721")
    assert ours.index.equals(theirs.index)
    theirs["Ot_avg"] = theirs["Ot_avg"].where(theirs["Ot_avg"] > -273)
    np.testing.assert_allclose(ours[["power", "flow_speed", "ambient_temperature"]], theirs)


def test_the_other_scada(bench, public_data):
    bench.ingest(*(public_data / "scada" / name for name in ("edp", "homer", "greenbyte-layout")))
    assert bench.table("T07")["power"].max() == pytest.approx(2000, abs=15)  # its rating
    assert bench.table("T07")["transformer_phase_3_temperature"].iloc[0] == 71
    assert bench.table("HMR_T02")["power"].max() == 1300
    assert bench.table("Hilltop 1")["power"].iloc[0] == 514.2
    bench.ingest(public_data / "scada/pcwg", turbine="P")
    table = bench.table("P")
    assert table.index[0] == pd.Timestamp("2011-10-07 12:50") and table.min().min() > -99


@pytest.mark.parametrize(
    ("pattern", "options", "rate_hz", "line_hz"),
    [
        ("currents/itsc/SC_HLT_002.csv", {"sample_rate": 1000}, 1000, 60),
        ("currents/mitdev/*D09_D02*.csv", {}, 4000, 60),
        ("currents/mhkit/*.csv", {}, 50_000, 60),
        ("formats/comtrade/epri/1991-ascii-sel.cfg", {}, 960, 60),
        ("formats/comtrade/epri/1999-ascii-pq.dat", {}, 7678.48, 60),
        ("formats/comtrade/keating/*.CFG", {}, 30707.24, 60),
        ("formats/comtrade/wisp/2.cfg", {"map": {"ia": "Ia_2СШ-110_ВЛ_ВЛ1"}}, 1200, 50),
        ("formats/comtrade/wisp/3.cfg", {}, 800, 50),
    ],
)
def test_recorded_currents_swing_at_their_grids_frequency(
    bench, public_data, pattern, options, rate_hz, line_hz
):
    stored = bench.records(public_data / pattern, start="2025-01-01", **options)
    assert set(stored) == {"ia", "ib", "ic"}
    assert stored.sample_rate_hz == pytest.approx(rate_hz, rel=1e-3)
    current = stored.ia[0].dropna("sample").values
    spectrum = np.abs(np.fft.rfft(current - current.mean(), 2**18))
    assert np.argmax(spectrum) * stored.sample_rate_hz / 2**18 == pytest.approx(line_hz, abs=1.5)


def test_a_recording_that_is_shorter_than_declared_says_so(bench, public_data):
    path = public_data / "formats/comtrade/zhang/ascii_cff_2013.cff"
    (file,) = bench.ingest(path, turbine="T01", map={"ia": "220kV hh1x_211开关_Ia"}).files
    assert "it holds 186 samples, where its configuration declares 45,600" in file.notes


def test_a_relays_bursts_become_records(bench, public_data):
    path = public_data / "formats/comtrade/zhang/ascii_1991.cfg"
    assert "'Ia对侧'" in bench.refusal(path)
    stored = bench.records(path, map={"ia": "Ia1"})
    assert stored.sizes["time"] == 6 and stored.ia.notnull().sum() == 2131


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("comtrade/epri/1999-binary-hif-sel.cfg", "RMS trends"),
        ("comtrade/wisp/1.cfg", "no phase currents among 'UA'"),
        ("comtrade/dparrini/sample_sub_char.cfg", "sample_sub_char.dat"),
        ("comtrade/dparrini/sample_bin_missing.dat", "sample_bin_missing.cfg"),
        ("tdms/raw1.tdms", "no phase currents among 'First  Channel'"),
    ],
)
def test_true_reasons(bench, public_data, name, reason):
    assert reason in bench.refusal(public_data / "formats" / name)
