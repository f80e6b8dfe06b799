"""The network against its equations, the shipped model on unseen runs, and training."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fleet_analytics import Fleet
from fleet_analytics.detectors.control import DETECTOR
from fleet_analytics.detectors.control.settings import TrainingOptions
from fleet_analytics.detectors.protocol import Example, Lesson
from fleet_analytics.errors import InputError
from fleet_analytics.simulate import wind_turbine
from tests.control import bench, other_plant

pytestmark = pytest.mark.torch


@pytest.fixture(scope="module")
def model():
    return bench.shipped_model()


def judged(model, records, rate_hz=80):
    measures = bench.measure(records, rate_hz, bench.CASU2NET, model)
    return bench.judge(None, measures, method=bench.CASU2NET)


def runs(faults, seconds=600, wind=18):
    rng = np.random.default_rng(77)
    return [bench.logged(wind_turbine.record(wind, seconds, rng, fault)) for fault in faults]


def test_a_convlstm_follows_its_equations():
    import torch

    from fleet_analytics.detectors.control.network import ConvLstm
    from fleet_analytics.detectors.networks import seeded

    with seeded(0), torch.no_grad():
        layer, steps = ConvLstm(channels=2, filters=3, kernel=3), torch.randn(5, 2, 1, 9)
        ours = layer(steps)[:, :, 0].numpy()
    from_input, bias, from_state = (p.detach().numpy() for p in layer.parameters())

    def convolve(weights, rows, mode):
        return np.array(
            [sum(map(np.correlate, rows, each[:, 0], [mode] * len(rows))) for each in weights]
        )

    cell = state = np.zeros((3, 7))
    for step, expected in zip(steps[:, :, 0].numpy(), ours, strict=True):
        total = convolve(from_input, step, "valid") + convolve(from_state, state, "same")
        total += bias[:, None]
        admit, keep, emit = np.split(1 / (1 + np.exp(-total[:9])), 3)
        cell = keep * cell + admit * np.maximum(total[9:], 0)
        state = emit * np.maximum(cell, 0)
        np.testing.assert_allclose(expected, state, atol=1e-5)


def test_the_shipped_model_names_every_fault(model):
    faults = ["none", *DETECTOR.faults]
    table = judged(model, runs(faults))
    assert list(table["fault"]) == faults
    assert table["state"].iloc[0] == "ok"
    np.testing.assert_allclose(table["stuck_at_deg"].dropna(), [10, 10, 10])


def test_draws_are_seeded_by_slot(model):
    (record,) = runs(["pitch_air_1"], seconds=20)
    first, again = (judged(model, [record, record]) for _ in range(2))
    pd.testing.assert_frame_equal(first, again)
    assert first["draw_spread"].nunique() == 2


def test_it_declines_what_it_cannot_tell(model):
    rng = np.random.default_rng(0)
    blurred = bench.noisy(runs(["pitch_air_1"], seconds=10)[0], rng, 0.17)
    table = judged(model, [blurred, *runs(["none"], wind=6)])
    assert list(table["state"]) == ["unsure", "idle"]
    foreign = judged(model, [other_plant.record(18, 60, rng)], other_plant.RATE_HZ)
    assert foreign["reason"].iloc[0] == "unlike the turbines that the model was trained on"
    assert judged(None, [blurred])["state"].iloc[0] == "learning"


@pytest.mark.parametrize("name", bench.NREL_RUNS)
def test_nrel_runs_raise_no_fault(public_data, model, name):
    record, rate_hz = bench.nrel_run(public_data, name)
    table = judged(model, [record, bench.noisy(record, np.random.default_rng(0), 0.1)], rate_hz)
    assert list(table["fault"]) == ["none", "none"]


def test_a_damaged_model_is_refused(model):
    stored = model.stored()
    for changed in (
        replace(stored, values=stored.values | {"format": 2}),
        replace(stored, values=stored.values | {"classes": ["none", "other"]}),
        replace(stored, tensors=stored.tensors | {"network.output.bias": np.full(15, np.nan)}),
    ):
        with pytest.raises(ValueError, match=r"format|finite"):
            bench.CASU2NET.load(changed, None)


def test_training_needs_healthy_periods():
    examples = [Example({}, label, "W01", 0) for label in ("pitch_leak_1", "torque_offset")]
    with pytest.raises(InputError, match="needs periods labelled `none`"):
        bench.CASU2NET.train(Lesson(examples, [], [], TrainingOptions(), DETECTOR.settings()))


def test_a_fleet_trains_its_own_model_and_one_blade_teaches_another(tmp_path):
    taught = ["none", "pitch_sensor_stuck_1", "converter_swapped"] * 8
    unseen = ["none", "pitch_sensor_stuck_3", "converter_swapped"]
    faults = [label.replace("converter_swapped", "torque_offset") for label in taught + unseen]
    bench.write_fleet(tmp_path, runs(faults, seconds=60), 80)
    starts = pd.date_range(bench.START, periods=len(taught), freq="10min")
    labels = {"turbine": "W01", "start": starts, "end": starts + starts.freq, "label": taught}
    pd.DataFrame(labels).to_csv(tmp_path / "labels.csv", index=False)
    fleet = Fleet(tmp_path)
    options = {"filters": 4, "max_steps": 120, "batch_size": 16, "learning_rate": 0.005}
    fleet.train("control", tmp_path / "labels.csv", options=options, workers=0)
    assert fleet.run(workers=0).failed == 0
    assert list(fleet.export(detectors="control")["fault"][-3:]) == unseen


def test_a_speed_that_no_healthy_turbine_had_is_not_ok(model):
    """The power is right, so the network alone calls this healthy."""
    (record,) = runs(["none"])
    speed, torque = record["rotor_speed"], record["generator_torque"]
    high = record | {"rotor_speed": 1.2 * speed, "generator_torque": torque / 1.2}
    assert list(judged(model, [record, high])["state"]) == ["ok", "unsure"]
