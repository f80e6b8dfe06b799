"""The default method, on two unrelated simulated plants and on NREL's FAST runs."""

import json

import numpy as np
import pandas as pd
import pytest

from fleet_analytics.detectors.control import DETECTOR
from fleet_analytics.detectors.protocol import Context
from fleet_analytics.simulate import wind_turbine
from fleet_analytics.simulate.wind_turbine import FLOATING_GAINS, NAMEPLATE, Plant
from tests.control import bench, other_plant
from tests.control.other_plant import Quirks

KINDS = [
    "none",
    "pitch_air_1",
    "pitch_pump_wear_2",
    "pitch_leak_3",
    "pitch_sensor_stuck_2",
    "speed_sensor_gain",
    "torque_offset",
]


def runs(faults, seed, winds=(16, 21), every=4, optional=False, severity=1.0, **plant):
    rng = np.random.default_rng(seed)
    records = (
        wind_turbine.record(rng.uniform(*winds), 600, rng, fault, severity, Plant(**plant))
        for fault in faults
    )
    return bench.measure((bench.logged(r, every, optional) for r in records), 80 / every)


@pytest.fixture(scope="module")
def reference():
    """Every wind, so that it holds the curve below rated wind too."""
    return runs(["none"] * 40, 0, winds=(4, 18), every=8, optional=True)


@pytest.mark.parametrize(
    ("logger", "plant"),
    [
        ({"every": 1}, {"pitch_noise_deg": 0.2}),
        ({"every": 8}, {"pitch_noise_deg": 0.05, "constant_power": False}),
        ({"optional": True}, {"pitch_gains": FLOATING_GAINS, "turbulence": 0.15}),
    ],
)
def test_every_fault_is_named_with_its_blade(logger, plant):
    faults = ["none"] * 4 + list(DETECTOR.faults)
    table = bench.judge(
        runs(["none"] * 8, 1, **logger, **plant), runs(faults, 2, **logger, **plant)
    )
    assert list(table["fault"]) == faults
    assert list(table["state"][:4]) == ["ok"] * 4
    assert table["health"][:4].min() > 85


@pytest.mark.parametrize(
    ("quirks", "optional"),
    [
        (Quirks(cyclic_pitch_deg=1.0, noise_deg=0.03), False),
        (Quirks(True, 0, 0.1, (0.5, 0, -0.3), (1.02, 1, 0.99), (0, 1, 0), backlash_deg=0.1), True),
    ],
    ids=["individual pitch control", "coarse, skewed sensors and backlash"],
)
def test_another_plant(quirks, optional):
    rng = np.random.default_rng(3)
    records = (other_plant.record(18, 240, rng, fault, quirks) for fault in ["none"] * 6 + KINDS)
    measures = bench.measure((bench.logged(r, 1, optional) for r in records), other_plant.RATE_HZ)
    table = bench.judge(measures[:6], measures[6:])
    assert list(table["fault"]) == KINDS
    assert table["state"].iloc[0] == "ok"


@pytest.mark.parametrize("source", ["demand", "nameplate"])
def test_actuator_parameters_match_those_given_to_scipy(source):
    rng = np.random.default_rng(4)
    base = wind_turbine.record(18, 300, rng)
    records = []
    for kind in bench.ACTUATORS:
        blades = zip(bench.PITCHES, ("none", kind, "none"), strict=True)
        record = base | {n: bench.through(k, base["pitch_demand"], 80) for n, k in blades}
        records.append(bench.logged(bench.noisy(record, rng, 0.01), optional=source == "demand"))
    table = bench.judge(None, bench.measure(records, 80), NAMEPLATE if source != "demand" else {})
    damping, frequency = np.array(list(bench.ACTUATORS.values())).T
    assert list(table["state"]) == ["learning"] * 4
    np.testing.assert_allclose(table["pitch_lag_2_s"], 2 * damping / frequency, atol=0.002)
    np.testing.assert_allclose(table["pitch_lag_1_s"], 0.126, atol=0.002)
    np.testing.assert_allclose(table["pitch_damping_2"], damping, rtol=0.05)
    np.testing.assert_allclose(table["pitch_frequency_2_rad_s"], frequency, rtol=0.05)


def test_the_standard_error_is_the_scatter():
    table = runs(["none"] * 40, 5, every=8, pitch_noise_deg=0.2)
    lags = table[[f"relative_lag_{n}_s" for n in "123"]].to_numpy() * 1.5
    assert 0.8 < (lags / table[["relative_lag_error_s"]].to_numpy()).std() < 1.2


def test_wear_is_a_trend_before_it_is_a_fault(reference):
    severities = np.array([0.0, 0.12, 0.4, 1.0, 2.0])
    worn = [runs(["pitch_pump_wear_1"], 6, severity=s, pitch_noise_deg=0.05) for s in severities]
    table = bench.judge(reference, pd.concat(worn, ignore_index=True))
    np.testing.assert_allclose(table["lag_excess_s"], 0.08 * severities, atol=0.004)
    assert list(table["state"]) == ["ok", "ok", "warning", "warning", "alarm"]
    assert set(table["fault"][2:]) == {"pitch_pump_wear_1"}
    assert (np.diff(table["health"]) < 0).all()


@pytest.mark.parametrize(
    ("slow", "optional", "found"), [(2, False, True), (3, True, True), (3, False, False)]
)
def test_several_slow_blades(reference, slow, optional, found):
    rng = np.random.default_rng(7)
    record = bench.logged(wind_turbine.record(18, 300, rng), 4, optional=True)
    for name in bench.PITCHES[:slow]:
        record[name] = bench.through("pitch_leak", record["pitch_demand"], 20)
    measures = bench.measure([bench.logged(bench.noisy(record, rng, 0.05), 1, optional)], 20)
    fault = bench.judge(reference, measures)["fault"].iloc[0]
    assert fault in ([f"pitch_leak_{n + 1}" for n in range(slow)] if found else ["none"])


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("angle", [-2, 0, 5, 10, 15, 90])
def test_a_sensor_stuck_at_any_angle(reference, angle, noisy):
    plant = {"stuck_at_deg": angle, "stuck_sensor_is_noisy": noisy}
    row = bench.judge(reference, runs(["pitch_sensor_stuck_3"], 8, (18, 18), **plant)).iloc[0]
    assert (row["state"], row["fault"]) == ("alarm", "pitch_sensor_stuck_3")
    assert row["stuck_at_deg"] == pytest.approx(angle, abs=0.05)


def test_a_sensor_that_sticks_within_the_slot(reference):
    record = wind_turbine.record(18, 600, np.random.default_rng(9))
    record["pitch_1"][30_000:] = record["pitch_1"][30_000]
    row = bench.judge(reference, bench.measure([record], 80)).iloc[0]
    assert row["fault"] == "pitch_sensor_stuck_1"
    assert row["stuck_at_deg"] == pytest.approx(record["pitch_1"][-1], abs=1e-3)


def test_below_rated_wind_actuators_are_idle_and_the_other_checks_run(reference):
    table = bench.judge(reference, runs(KINDS, 10, winds=(7.5, 8.5), turbulence=0.08))
    assert list(table["state"][:4]) == ["idle"] * 4
    assert set(table["reason"][:4]) == {"too little pitch activity"}
    assert list(table["fault"][4:]) == KINDS[4:]
    assert table["speed_error_percent"].iloc[5] == pytest.approx(20, abs=1.5)
    assert table["torque_offset_n_m"].iloc[6] == pytest.approx(2000, abs=150)


def test_sizes_at_full_load(reference):
    table = bench.judge(reference, runs(KINDS[5:], 11))
    assert table["speed_error_percent"].iloc[0] == pytest.approx(20, abs=0.5)
    assert table["torque_offset_n_m"].iloc[1] == pytest.approx(2000, abs=100)


def test_a_speed_sensor_outside_the_loop_shows_in_the_ratio(reference):
    record = wind_turbine.record(18, 120, np.random.default_rng(12))
    record["generator_speed"] *= 0.9
    row = bench.judge(reference, bench.measure([record], 80)).iloc[0]
    assert row["fault"] == "speed_sensor_gain"
    assert row["speed_error_percent"] == pytest.approx(-10, abs=0.1)


def test_no_healthy_wind_raises_a_fault(reference):
    table = bench.judge(reference, runs(["none"] * 60, 13, (2, 26), 8, turbulence=0.18))
    assert set(table["state"]) == {"ok", "idle"}


def test_a_derated_turbine_is_idle():
    rng = np.random.default_rng(14)
    records = [other_plant.record(18, 120, rng, quirks=Quirks(derated_to=s)) for s in (1, 1, 0.6)]
    measures = bench.measure(records, other_plant.RATE_HZ)
    assert list(bench.judge(measures[:2], measures)["reason"]) == ["", "", "derated"]


def test_a_verdict_rests_on_its_own_slot_and_a_baseline_that_json_can_hold(reference):
    measures, context = runs(KINDS, 15), Context(DETECTOR.settings())
    json.dumps(bench.IDENTIFICATION.fit(reference, context).values, allow_nan=False)
    alone = pd.concat(bench.judge(reference, measures[n : n + 1]) for n in range(len(KINDS)))
    pd.testing.assert_frame_equal(alone, bench.judge(reference, measures), check_freq=False)
    assert bench.judge(reference, measures[:0]).empty


@pytest.mark.parametrize("noise_deg", [0, 0.1])
@pytest.mark.parametrize("learned_from", [slice(0, 3), slice(1, 2), slice(2, 3)])
def test_nrel_runs(public_data, noise_deg, learned_from):
    rng = np.random.default_rng(16)
    records = [bench.nrel_run(public_data, name) for name in bench.NREL_RUNS]
    steady = records[2][0]
    records.append((steady | {"pitch_2": bench.through("pitch_leak", steady["pitch_2"], 10)}, 10))
    measures = pd.concat(
        (bench.measure([bench.noisy(r, rng, noise_deg)], rate) for r, rate in records),
        ignore_index=True,
    )
    table = bench.judge(measures[learned_from], measures)
    assert list(table["state"]) == ["idle", "ok", "ok", "idle", "alarm"]
    assert table["fault"].iloc[4] == "pitch_leak_2"
