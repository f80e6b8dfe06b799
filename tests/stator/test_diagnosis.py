"""Faults are named, and sized, on two models of the currents."""

import functools

import numpy as np
import pytest

from fleet_analytics.nameplate import Nameplate
from fleet_analytics.simulate import converter, tidal
from tests.stator import bench, controlled, measured, phasors
from tests.stator.bench import OHMS, UNKNOWN, fault_of, judge, measure

GAINS = np.array([1.008, 0.991, 1.003])
CASES = [(0, b, c) for b, c in bench.PAPER_CASES]


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@functools.cache
def reference(model=phasors.record, rate_hz=1000, **options):
    rng = np.random.default_rng(0)
    return measure(
        (model(rng, gains=GAINS, rate_hz=rate_hz, **options) for _ in range(24)), rate_hz
    )


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (bench.rig, {}),
        (phasors.record, {"seconds": 12}),
        (phasors.record, {"seconds": 24, "rate_hz": 500, "order": -1}),
    ],
)
def test_the_paper_s_cases_are_named_and_sized(rng, model, options):
    records = (model(rng, case, GAINS, **options) for case in CASES)
    table = judge(reference(model, **options), measure(records, options.get("rate_hz", 1000)))
    assert list(table["fault"]) == [fault_of(case) for case in CASES]
    np.testing.assert_allclose(table[OHMS], CASES, atol=0.1)
    assert table["health"].iloc[:7].is_monotonic_decreasing
    assert list(table["state"].iloc[[0, 1, 9]]) == ["ok", "warning", "alarm"]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("neutral", ["isolated", "earthed"])
def test_a_large_machine_s_inductance_does_not_blame_a_second_phase(rng, order, neutral):
    options = {"circuit": phasors.MEGAWATT._replace(neutral=neutral), "order": order}
    cases = [(0.01, 0, 0), (0, 0.02, 0), (0, 0, 0.01), (0.01, 0, 0.005)]
    measures = measure(phasors.record(rng, case, GAINS, **options) for case in cases)
    table = judge(reference(**options), measures, options["circuit"].nameplate)
    assert list(table["fault"]) == [fault_of(case) for case in cases]
    np.testing.assert_allclose(table[OHMS], cases, atol=0.001)


@pytest.mark.parametrize("rate_hz", [500, 7678.48])
def test_five_cycles_are_enough(rng, rate_hz):
    options = {"seconds": 5 / (16 * 0.8), "rate_hz": rate_hz}
    cases = [(0, 0, 0)] * 20 + [(3, 0, 0), (0, 3, 0), (0, 0, 3)]
    measures = measure((phasors.record(rng, case, GAINS, **options) for case in cases), rate_hz)
    assert list(judge(reference(**options), measures)["fault"]) == [fault_of(c) for c in cases]


@pytest.mark.parametrize("nameplate", [bench.RIG, UNKNOWN])
def test_a_drifting_sensor_is_not_a_connection(rng, nameplate):
    drifts = [1 + change * np.eye(3)[k] for k in range(3) for change in (-0.05, 0.05)]
    measures = measure(phasors.record(rng, gains=GAINS * drift) for drift in drifts)
    table = judge(reference(), measures, nameplate)
    assert list(table["fault"]) == [f"current_sensor_{phase}" for phase in "aabbcc"]
    np.testing.assert_allclose(table["gain_drift"], [-0.05, 0.05] * 3, atol=0.002)
    assert (table["kappa"] > 0.02).all()  # as measured


def test_a_sensor_on_its_way_to_the_limit_is_never_a_connection(rng):
    drifts = np.linspace(0, 0.05, 26)
    measures = measure(phasors.record(rng, gains=GAINS * (1, 1 + d, 1)) for d in drifts)
    assert set(judge(reference(), measures)["fault"]) == {"none", "current_sensor_b"}


@pytest.mark.parametrize(
    ("circuit", "bandwidth_hz", "least"), [(phasors.MEGAWATT, 100, 0.005), (phasors.RIG, 20, 0.03)]
)
def test_a_current_loop_that_follows_a_drifting_sensor_is_no_connection(
    rng, circuit, bandwidth_hz, least
):
    options = {"added_ohm": (0, 0, 0), "circuit": circuit, "bandwidth_hz": bandwidth_hz}
    drifts = np.outer([-1, 1], np.linspace(least, 0.08, 8)).ravel()
    records = (controlled.record(rng, gains=GAINS * (1, 1 + d, 1), **options) for d in drifts)
    table = judge(reference(controlled.record, **options), measure(records), circuit.nameplate)
    assert set(table["fault"]) <= {"none", "current_sensor_b"}
    assert set(table["fault"][np.abs(drifts) >= 0.03]) == {"current_sensor_b"}


def test_gains_that_wander_hide_no_connection(rng):
    def measures(cases):
        return measure(phasors.record(rng, case, rng.uniform(0.99, 1.01, 3), 12) for case in cases)

    table = judge(measures([(0, 0, 0)] * 24), measures(CASES))
    assert list(table["fault"]) == [fault_of(case) for case in CASES]


def test_in_short_noisy_records_a_drifting_sensor_is_still_no_connection(rng):
    options = {"seconds": 0.4, "rate_hz": 500, "noise": 0.03}
    records = (phasors.record(rng, gains=GAINS * (1.05, 1, 1), **options) for _ in range(20))
    table = judge(reference(**options), measure(records, 500))
    assert set(table["fault"]) <= {"none", "current_sensor_a"}


@pytest.mark.parametrize("order", [1, -1])
def test_a_sensor_fitted_backwards_does_not_turn_the_phase_order(rng, order):
    records = (phasors.record(rng, gains=1 - 2 * row, order=order) for row in np.eye(3))
    assert set(measure(records)["phase_order"]) == {order}


def test_ohms_are_still_right_during_a_sensor_fault(rng):
    measures = measure([phasors.record(rng, (0, 0, 0.8), GAINS * (1.05, 1, 1))])
    np.testing.assert_allclose(judge(reference(), measures)[OHMS], [(0, 0, 0.8)], atol=0.1)


def test_an_open_phase_differs_from_a_dead_sensor(rng):
    opened = [phasors.record(rng, 1e9 * row) for row in np.eye(3)]
    dead = [phasors.record(rng, gains=1 - row) for row in np.eye(3)]
    names = [f"{kind}_{phase}" for kind in ("open_phase", "current_sensor") for phase in "abc"]
    for baseline in (reference(), None):
        table = judge(baseline, measure(opened + dead))
        assert list(table["fault"]) == names
        assert set(table["state"]) == {"alarm"}


@pytest.mark.parametrize("third", ["absent", "summed"])
def test_two_sensors_find_a_connection_and_blame_none_for_their_own_drift(rng, third):
    def logged(case=(0, 0, 0), gains=GAINS):
        a, b, _ = phasors.record(rng, case, gains, seconds=12)
        return {"ia": a, "ib": b} | ({"ic": -a - b} if third == "summed" else {})

    baseline = measure(logged() for _ in range(24))
    cases = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
    drifted = [logged(gains=GAINS * drift) for drift in ((1.05, 1, 1), (1, 1.05, 1))]
    table = judge(baseline, measure([*map(logged, cases), *drifted]))
    assert list(table["fault"]) == [*map(fault_of, cases), "unbalance", "unbalance"]
    np.testing.assert_allclose(table[OHMS].iloc[:4], cases, atol=0.1)


def test_without_a_nameplate_there_is_a_verdict_but_no_ohms(rng):
    measures = measure(phasors.record(rng, case, GAINS) for case in [(0, 0, 0), (0, 0.6, 0)])
    table = judge(reference(), measures, UNKNOWN)
    assert list(table["fault"]) == ["none", "unbalance"]
    assert table[OHMS].isna().all(axis=None)


def test_before_a_baseline_ohms_count_from_a_balanced_machine(rng):
    measures = measure(phasors.record(rng, (0, 0.6, 0)) for _ in range(5))
    table = judge(measures, measures)
    assert set(table["state"]) == {"learning"}
    np.testing.assert_allclose(table[OHMS], [(0, 0.6, 0)] * 5, atol=0.1)


def test_a_fault_that_lowers_kappa_is_found(rng):
    lopsided = (1, 1.01, 1)
    baseline = measure(phasors.record(rng, gains=lopsided) for _ in range(24))
    table = judge(baseline, measure([phasors.record(rng, (0, 1, 0), lopsided)]))
    assert table["kappa"].item() < baseline["kappa"].min()
    assert table["fault"].item() == "high_resistance_b"


def test_implausible_ohms_are_only_an_unbalance(rng):
    table = judge(reference(), measure([phasors.record(rng, (0, 30, 0), GAINS)]))
    assert (table["state"].item(), table["fault"].item()) == ("alarm", "unbalance")


@pytest.mark.parametrize("stator_ohm", [0.087, 3])
def test_an_open_converter_switch_is_no_connection(rng, stator_ohm):
    def generator(faults, load):
        record = converter.record(faults, rng, load)
        return [record[f"gen_i{phase}"] for phase in "abc"]

    rate_hz = converter.SAMPLE_RATE_HZ
    baseline = measure((generator([], load) for load in np.linspace(0.3, 1, 24)), rate_hz)
    switches = [f"gen_{phase}_{side}_open" for phase in "abc" for side in ("high", "low")]
    records = (generator([switch], load) for switch in switches for load in (0.2, 0.5, 1))
    nameplate = Nameplate(flux_linkage_wb=0.9, stator_resistance_ohm=stator_ohm)
    assert set(judge(baseline, measure(records, rate_hz), nameplate)["fault"]) == {"unbalance"}


@pytest.mark.parametrize(("machine", "seconds"), [(tidal.FLUME, 3), (tidal.DIRECT_DRIVE, 20)])
def test_a_rotor_imbalance_is_no_fault_of_the_stator(rng, machine, seconds):
    flow = 0.9 * machine.rated_flow_m_s

    def measures(ripple):
        condition = tidal.Condition(blade_mass_kg=tidal.mass_for_ripple(machine, flow, ripple))
        return measure(
            tidal.record(machine, flow, seconds, 1000, rng, condition) for _ in range(24)
        )

    table = judge(measures(0), measures(0.05), Nameplate(**machine.nameplate))
    assert set(table["state"]) == {"ok"}


def test_thresholds_can_be_set(rng):
    measures = measure([phasors.record(rng, (0, 0.6, 0), GAINS)])
    states = [
        judge(reference(), measures, **settings)["state"].item()
        for settings in ({"warning_resistance_share": 0.3}, {}, {"alarm_resistance_share": 0.1})
    ]
    assert states == ["ok", "warning", "alarm"]


@pytest.mark.parametrize(("source", "half"), [("itsc", range(3)), ("mitdev", range(0, 24, 2))])
def test_measured_winding_faults_are_raised(public_data, source, half, tmp_path):
    files = list(measured.recordings(public_data, source))
    faulty, healthy = measured.score_by_commands(files, source, half, tmp_path)
    assert measured.raised(faulty) >= 0.9
    assert set(healthy["state"]) == {"ok"}
    assert set(faulty["fault"]) <= {"unbalance", "none"}
