"""The default method, on a kinematic model that shares nothing with the simulator."""

from dataclasses import replace

import numpy as np
import pytest

from fleet_analytics.nameplate import Nameplate
from tests.imbalance.bench import ORDER_TRACKING, baseline_of, context_of, judged, measured
from tests.imbalance.signals import FLUME, FULL_SCALE, currents, slot_of, tidal_slots

MODEL = FLUME.but(sample_rate_hz=250)
SLOW = FULL_SCALE.but(sample_rate_hz=100, swell_period_s=9)
CALM = {"swell": 0.01, "turbulence": 0.005}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture(scope="module")
def baseline():
    return baseline_of(MODEL)


def verdict(baseline, *records, machine=MODEL):
    return judged([slot_of(machine, *records)], baseline, context_of(machine)).iloc[0]


@pytest.mark.parametrize(
    ("machine", "ripple"),
    [
        (MODEL, 0.002),
        (MODEL.but(swell=0.1, ramp=0.3), 0.002),
        (SLOW, 0.004),
        (SLOW.but(swell_lines=3, swell_period_s=8), 0.004),
    ],
    ids=["120 rpm", "heavy swell on a rising tide", "12 rpm", "wave lines next to 1P"],
)
def test_a_small_ripple_is_found_and_sized_and_a_balanced_rotor_is_ok(machine, ripple, rng):
    own, context = baseline_of(machine), context_of(machine)
    healthy = judged(tidal_slots(machine, 0, 30, rng), own, context)
    faulty = judged(tidal_slots(machine, ripple, 30, rng), own, context)
    assert set(healthy["state"]) == {"ok"}
    assert healthy["health"].median() > 90
    assert set(faulty["fault"]) == {"imbalance"}
    assert faulty["modulation_1p"].mean() == pytest.approx(ripple, rel=0.07)


@pytest.mark.parametrize(
    "machine",
    [
        FLUME.but(sample_rate_hz=160, harmonics=()),
        FLUME.but(sample_rate_hz=7678.48, seconds=30),
        FLUME.but(pole_pairs=2),
        FLUME.but(pole_pairs=3),
        FLUME.but(pole_pairs=7, noise=0.1),
        FLUME.but(rpm=600, seconds=10),
        FULL_SCALE.but(pole_pairs=125, sample_rate_hz=250, seconds=300),
        FULL_SCALE.but(pole_pairs=3, gear_ratio=97.13, sample_rate_hz=600, seconds=300),
        FULL_SCALE.but(pole_pairs=4, sample_rate_hz=25_600, seconds=100, swell_period_s=20),
    ],
    ids=lambda m: f"{m.rpm:g} rpm, {m.pole_pairs} x {m.gear_ratio:g}, {m.sample_rate_hz:g} Hz",
)
def test_size_and_speed_on_any_drive_at_any_rate(machine, rng):
    machine = machine.but(**CALM)
    row = measured([slot_of(machine, currents(machine, 0.02, rng))], context_of(machine)).iloc[0]
    assert row["modulation_1p"] == pytest.approx(0.02, rel=0.04)
    assert row["rotor_speed_rpm"] == pytest.approx(machine.rpm, rel=0.01)


def test_health_falls_through_warning_to_alarm(baseline, rng):
    rows = [verdict(baseline, currents(MODEL, r, rng)) for r in (0, 0.003, 0.008, 0.02, 0.1)]
    assert [row["state"] for row in rows] == ["ok", "warning", "warning", "alarm", "alarm"]
    assert np.all(np.diff([row["health"] for row in rows]) < 0)
    assert rows[-1]["modulation_1p"] == pytest.approx(0.1, rel=0.05)


def test_a_ripple_that_the_rotor_always_had_is_its_baseline(rng):
    own = baseline_of(MODEL, 0.004)
    assert own.values["summary"]["modulation_1p"] == pytest.approx(0.004, rel=0.1)
    assert verdict(own, currents(MODEL, 0.004, rng))["state"] == "ok"
    assert verdict(own, currents(MODEL, 0.008, rng))["state"] == "warning"


def _spiked(amps, rng):
    amps[rng.integers(len(amps), size=3)] = 30


def _dropped(amps, rng):
    amps[rng.integers(len(amps), size=40)] = np.nan


def _gap(amps, rng):
    amps[6000:7000] = np.nan


def _zeros(amps, rng):
    amps[6000:7000] = 0


def _lost_samples(amps, rng):
    amps[6000:-5] = amps[6005:].copy()


def _clipped(amps, rng):
    np.clip(amps, -3, 3, out=amps)


def _stopped(amps, rng):
    amps[10_000:] = rng.normal(0, 0.05, len(amps) - 10_000)


@pytest.mark.parametrize(
    "spoil", [_spiked, _dropped, _gap, _zeros, _lost_samples, _clipped, _stopped]
)
def test_a_spoiled_record_neither_makes_nor_hides_an_imbalance(baseline, spoil, rng):
    for ripple, state in [(0, "ok"), (0.005, "warning")] * 4:
        record = currents(MODEL, ripple, rng)
        spoil(record["ia"], rng)
        row = verdict(baseline, record)
        assert row["state"] == state
        assert row["modulation_1p"] == pytest.approx(ripple, abs=0.0015)


def test_short_records_of_one_slot_add_up_whether_apart_or_joined(baseline, rng):
    for ripple, state in ((0, "ok"), (0.004, "warning")):
        records = [currents(MODEL.but(seconds=10), ripple, rng) for _ in range(8)]
        joined = {"ia": np.concatenate([record["ia"] for record in records])}
        for row in (verdict(baseline, *records), verdict(baseline, joined)):
            assert row["state"] == state
            assert row["modulation_1p"] == pytest.approx(ripple, abs=0.0008)


def test_any_live_phase_will_do(baseline, rng):
    record = currents(MODEL, 0.005, rng, "abc")
    dead = record | {"ia": rng.normal(0, 6, len(record["ia"]))}
    for channels in ({"ic": record["ic"]}, dead):
        assert verdict(baseline, channels)["modulation_1p"] == pytest.approx(0.005, rel=0.15)


@pytest.mark.parametrize(
    ("machine", "seconds"), [(MODEL, 0.01), (MODEL, 1), (MODEL, 4), (SLOW, 10), (SLOW, 40)]
)
def test_a_record_too_short_says_so(baseline, machine, seconds, rng):
    row = verdict(baseline, currents(machine.but(seconds=seconds), 0.02, rng), machine=machine)
    assert row["state"] == "idle"
    assert "too short" in row["reason"]
    assert np.isnan(row["modulation_1p"])


def test_a_swell_on_1p_is_neither_an_imbalance_nor_ok(baseline, rng):
    machine = SLOW.but(swell_period_s=5)
    slots = [slot_of(machine, currents(machine, 0, rng)) for _ in range(10)]
    assert set(judged(slots, baseline, context_of(machine))["state"]) == {"unsure"}


@pytest.mark.parametrize(
    ("amps", "state"),
    [
        (np.zeros(15_000), "idle"),
        (np.random.default_rng(0).normal(0, 0.03, 15_000), "idle"),
        (0.02 * np.sin(2 * np.pi * 25 * np.arange(15_000) / 250), "idle"),
        (np.random.default_rng(0).normal(0, 4, 15_000), "unsure"),
    ],
    ids=["no current", "sensor noise", "hum", "a loud broken sensor"],
)
def test_a_machine_that_is_not_seen_to_turn_is_never_ok(baseline, amps, state):
    assert verdict(baseline, {"ia": amps})["state"] == state


def test_without_a_baseline_or_pole_pairs_it_measures_what_it_can(baseline, rng):
    slots, context = list(tidal_slots(MODEL, 0.01, 3, rng)), context_of(MODEL)
    assert ORDER_TRACKING.fit(measured(slots, context), context) is None
    learning = judged(slots, None, context)
    assert set(learning["state"]) == {"learning"}
    assert learning["modulation_1p"].notna().all()
    unknown = judged(slots, baseline, replace(context, nameplate=Nameplate()))
    assert set(unknown["reason"]) == {"needs pole_pairs"}
    assert np.allclose(unknown["electrical_frequency_hz"], learning["rotor_speed_rpm"] * 8 / 60)


def test_measured_currents_give_their_mains_frequency(public_data):
    machine = FLUME.but(pole_pairs=2)
    for file in sorted((public_data / "currents/itsc").glob("*.csv"))[::5]:
        slot = slot_of(machine, {"ia": np.loadtxt(file, delimiter=",")[:, 0]})
        row = ORDER_TRACKING.measure(slot, context_of(machine))
        assert row["electrical_frequency_hz"] == pytest.approx(60, abs=0.2), file.name
