import numpy as np
import pandas as pd
import pytest

from fleet_analytics.historian import writer
from fleet_analytics.ingest import decoding, records

START = pd.Timestamp("2025-03-01 23:59:59.5")


def phases(samples, rate_hz=1000):
    angle = 2 * np.pi * 50 * np.arange(samples)[:, None] / rate_hz
    return (10 * np.cos(angle - np.arange(3) * 2 * np.pi / 3)).round(4)


def export(times, names=("ia", "ib", "ic"), heading="time"):
    table = pd.DataFrame(phases(len(times)), pd.Index(times, name=heading), names)
    return table.to_csv()


def test_three_bare_columns_are_the_three_phases(bench):
    text = pd.DataFrame(phases(997)).to_csv(header=False, index=False)
    assert "--sample-rate HZ and --start" in bench.refusal(text)
    assert "--start" in bench.refusal(text, sample_rate=1000)
    stored = bench.records(text, sample_rate=1000, start="2025-03-02T00:59:59.5+01:00")
    assert stored.time.values.tolist() == [START.value] and stored.sample_rate_hz == 1000
    np.testing.assert_allclose(stored.ic[0], phases(997)[:, 2], rtol=1e-6)


def test_columns_by_number_and_two_measured_phases(bench):
    text = "".join(f"{n / 500},7,{a},{b}\n" for n, (a, b, _) in enumerate(phases(50)))
    stored = bench.records(text, map={"time": 1, "ib": 3, "ia": 4}, start=START)
    assert set(stored) == {"ia", "ib"} and stored.sample_rate_hz == 500
    assert stored.ib[0, 0] == 10


@pytest.mark.parametrize(
    "names",
    [
        ("IL1", "IL2", "IL3"),
        ("19-Ia_gen", "21-Ib_gen", "23-Ic_gen"),
        ("Current U [A]", "Current V [A]", "Current W [A]"),
        ("Phase A current", "Phase B current", "Phase C current"),
        ("i_a (mA)", "i_b (mA)", "i_c (mA)"),
        ("F1-IA", "F2-IB", "F3-IC"),
        ("L1 (A)", "L2 (A)", "L3 (A)"),
    ],
)
def test_names_of_phases(bench, names):
    stored = bench.records(export(np.arange(40) / 1000, names), start=START)
    scale = 1e-3 if "mA" in names[0] else 1
    np.testing.assert_allclose(stored.ib[0], phases(40)[:, 1] * scale, rtol=1e-6)


def test_a_clamps_volts_need_its_ratio(bench):
    text, options = export(np.arange(40) / 1000, ("x (V)", "y", "z")), {"map": {"ia": "x"}}
    assert "--unit ia=" in bench.refusal(text, start=START, **options)
    assert bench.records(text, start=START, units={"i?": "-100 A"}, **options).ia[0, 0] == -1000


JITTER = np.random.default_rng(0).normal(0, 1e-4, 3000)


@pytest.mark.parametrize(
    ("times", "rate_hz"),
    [
        (8.5 + np.arange(3000) / 4000, 4000),
        (np.round(np.arange(3000) / 960, 3), 960),
        (np.round(np.arange(3000) / 995, 3), 995),
        (np.round(np.arange(3000) / 4000, 3), 4000),
        (np.round(np.arange(3000) / 4000, 4), 4000),
        (np.round(np.arange(3000) / 7678.48, 9), 7678.48),
        (np.arange(3000) / 1000 + JITTER, 1000),
        (np.arange(3000) // 500, 500),
    ],
)
def test_the_rate_behind_imperfect_stamps(bench, times, rate_hz):
    stored = bench.records(export(times), start=START)
    assert stored.sample_rate_hz == rate_hz
    assert stored.time.values.tolist() == [START.value]
    np.testing.assert_allclose(stored.ia[0], phases(3000)[:, 0], rtol=1e-6)


def test_dropped_samples_leave_holes_and_pauses_start_records(bench):
    ticks = np.r_[0:500, 501:800, 810:1000, 3_600_000:3_600_300]
    stored = bench.records(export(START + pd.to_timedelta(ticks, "ms")))
    assert list(stored.time.values) == [START, START + pd.Timedelta("1h")]
    assert np.flatnonzero(np.isnan(stored.ia[0])).tolist() == [500, *range(800, 810)]
    assert stored.ia[1].notnull().sum() == 300


def test_many_dropped_samples_do_not_lower_the_rate(bench):
    ticks = np.flatnonzero(np.random.default_rng(1).random(5000) > 0.03)
    assert bench.records(export(ticks / 1000), start=START).sample_rate_hz == 1000


def test_a_long_log_becomes_records_back_to_back(bench, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 5000)
    monkeypatch.setattr(records, "SURVEY_SAMPLES", 1500)
    monkeypatch.setattr(writer, "MAX_RECORD_SAMPLES", 1024)
    path = bench.file(export(np.arange(3000) / 1000 + JITTER))
    stored = bench.records(path, start=START)
    assert np.diff(stored.time.values).tolist() == [1_024_000_000] * 2
    np.testing.assert_allclose(stored.ia.values.ravel()[:3000], phases(3000)[:, 0], rtol=1e-6)
    assert not bench.ingest(path, turbine="T01", start=START).changed


def test_a_clock_without_a_date_passes_midnight(bench):
    times = (START + pd.to_timedelta(np.arange(1000), "ms")).strftime("%H:%M:%S.%f")
    stored = bench.records(export(times), start="2025-03-01")
    assert stored.time.values.tolist() == [START.value] and stored.sizes["sample"] == 1000


def test_a_preamble_or_a_name_can_give_the_rate_and_the_start(bench):
    text = "Sample rate: 2 kHz\n" + pd.DataFrame(phases(50), columns=["Ia", "Ib", "Ic"]).to_csv()
    stored = bench.records(bench.file(text, "rec_20250301_143000.csv"), timezone="Europe/Paris")
    assert stored.sample_rate_hz == 2000
    assert list(stored.time.values) == [pd.Timestamp("2025-03-01 13:30")]


def test_one_start_cannot_date_two_files(bench):
    text = export(np.arange(40) / 1000)
    assert "on top of" in bench.refusal(text, text, start=START)


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (np.arange(40), {}, "--unit time=ms"),
        (np.arange(40) / 1000, {"sample_rate": 500}, "show 1000 Hz, not 500 Hz"),
        (np.r_[0:40, 0:40] / 1000, {}, "starts over"),
        (np.arange(40)[::-1] / 1000, {}, "backwards"),
    ],
)
def test_stamps_that_make_no_sense(bench, times, options, message):
    assert message in bench.refusal(export(times), start=START, **options)


def test_a_code_is_missing_unless_the_current_swings_that_far(bench):
    text = "ia,ib\n" + "5,-11000\n-9999,-9999\n-5,9000\n"
    stored = bench.records(text, start=START, sample_rate=1000)
    assert np.isnan(stored.ia[0, 1]) and stored.ib[0, 1] == -9999


def test_converter_and_control_logs_find_their_streams(bench):
    times = pd.Index(np.arange(20) / 100, name="Time (s)")
    converter = [f"{side}_i{phase}" for side in ("gen", "grid") for phase in "abc"] + ["Vdc (kV)"]
    control = ["RotSpeed (rpm)", "GenTq (kN·m)", "BldPitch1", "BldPitch2", "BldPitch3", "GenPwr"]
    stored = bench.records(pd.DataFrame(2.0, times, converter).to_csv(), start=START)
    assert len(stored) == 7 and stored.dc_voltage[0, 0] == 2000
    stored = bench.records(pd.DataFrame(2.0, times, control).to_csv(), start=START)
    assert len(stored) == 5 and stored.generator_torque[0, 0] == 2000


def test_rms_currents_in_scada_are_no_waveform(bench):
    text = "time,Power,Current L1,Current L2,Current L3\n"
    text += "".join(f"2024-01-01 00:00:0{n},5,1,1,1\n" for n in range(9))
    assert len(bench.scada(text)) == 9
