"""Bad data gives no verdict or the right one, and never an exception or a false fault."""

import numpy as np
import pytest
from pydantic import ValidationError

from fleet_analytics.detectors.control import DETECTOR
from fleet_analytics.detectors.protocol import Context
from fleet_analytics.samples import Segment, Signal, Slot
from fleet_analytics.simulate import wind_turbine
from tests.control import bench

pytestmark = pytest.mark.filterwarnings("error")
RATE_HZ = 20


def record(fault="none", seed=0):
    return bench.logged(wind_turbine.record(18, 300, np.random.default_rng(seed), fault), 4, True)


@pytest.fixture(scope="module")
def reference():
    return bench.measure((record(seed=seed) for seed in range(1, 7)), RATE_HZ)


def verdict(reference, channels, rate_hz=RATE_HZ):
    row = bench.judge(reference, bench.measure([channels], rate_hz)).iloc[0]
    return row["state"], row["reason"] or row["fault"]


@pytest.mark.parametrize("channel", list(record()))
def test_dropouts_and_missing_value_codes(reference, channel):
    for fault, state in (("none", "ok"), ("pitch_leak_1", "alarm")):
        channels = record(fault)
        for number, value in enumerate((np.nan, np.inf, -9999, 3e38)):
            channels[channel][20 * number :: 97] = value
            channels[channel][1000 * number : 1000 * number + 200] = value
        assert verdict(reference, channels) == (state, fault)


def test_slots_that_cannot_be_judged(reference):
    good = record()
    size = len(good["pitch_1"])
    cases = [
        ({n: v[:100] for n, v in good.items()}, "idle", "record too short"),
        ({n: v[:1] for n, v in good.items()}, "idle", "record too short"),
        ({n: np.zeros(size) for n in good}, "idle", "not generating"),
        ({n: np.full(size, v[0]) for n, v in good.items()}, "unsure", "the signals are frozen"),
        (good | {"pitch_2": np.full(size, np.nan)}, "unsure", "a channel is missing or has gaps"),
        (good | {"pitch_2": good["pitch_2"] + 4}, "unsure", "the pitch sensors disagree"),
        (good | {"pitch_2": record(seed=9)["pitch_2"]}, "unsure", "the pitch sensors disagree"),
    ]
    assert [verdict(reference, case[0]) for case in cases] == [case[1:] for case in cases]
    assert verdict(reference, bench.logged(good, 4), 5) == ("idle", "sampled at less than 10 Hz")


def test_a_dead_demand_is_ignored(reference):
    for fault, state in (("none", "ok"), ("pitch_leak_1", "alarm")):
        assert verdict(reference, record(fault) | {"pitch_demand": np.zeros(6000)}) == (
            state,
            fault,
        )


def test_short_records_of_one_slot_are_pooled(reference):
    whole = record("pitch_pump_wear_3")
    pieces = [{n: v[at : at + 200] for n, v in whole.items()} for at in range(0, 6000, 400)]
    assert verdict(reference, pieces) == ("warning", "pitch_pump_wear_3")


def test_seams_between_spliced_records_hide_no_lag(reference):
    pieces = [record("pitch_pump_wear_3", seed) for seed in range(10)]
    spliced = {name: np.concatenate([p[name][:1200] for p in pieces]) for name in pieces[0]}
    table = bench.judge(reference, bench.measure([bench.logged(spliced)], RATE_HZ))
    assert table["lag_excess_s"].iloc[0] == pytest.approx(0.08, abs=0.008)


@pytest.mark.parametrize("rate_hz", [9.99, 12.5, 33.3, 1000])
def test_any_sample_rate(reference, rate_hz):
    whole = wind_turbine.record(18, 300, np.random.default_rng(0), "pitch_leak_2")
    times = np.arange(0, 299.9, 1 / rate_hz)
    channels = {n: np.interp(times, np.arange(len(v)) / 80, v) for n, v in whole.items()}
    table = bench.judge(reference, bench.measure([channels], rate_hz))
    assert table["fault"].iloc[0] == "pitch_leak_2"
    assert table["lag_excess_s"].iloc[0] == pytest.approx(0.40, abs=0.015)


def test_scaled_integers_measure_as_floats_do():
    channels, context = record("pitch_leak_2"), Context(DETECTOR.settings())
    packed = {}
    for name, values in channels.items():
        scale, offset = float(np.ptp(values)) / 60_000, float(values.max() + values.min()) / 2
        packed[name] = Signal(((values - offset) / scale).round().astype(np.int16), scale, offset)
    slots = Slot(bench.START, [Segment(bench.START, RATE_HZ, packed)]), bench.slot_of(channels, 20)
    integers, floats = (bench.IDENTIFICATION.measure(slot, context) for slot in slots)
    assert integers == pytest.approx(floats, rel=1e-3, abs=3e-3)


def test_a_reference_period_at_standstill_gives_no_baseline():
    parked = bench.measure([wind_turbine.record(1, 60, np.random.default_rng(0))], 80)
    assert verdict(parked, record()) == ("learning", "no baseline yet")


def test_an_alarm_limit_must_exceed_its_warning():
    with pytest.raises(ValidationError, match=r"lag_alarm_s .* must be above"):
        DETECTOR.settings(lag_warning_s=0.2)
