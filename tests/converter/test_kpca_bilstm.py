import numpy as np
import pytest

from fleet_analytics.detectors.converter.faults import moved
from fleet_analytics.detectors.converter.windows import last_windows
from fleet_analytics.detectors.protocol import Fitted
from fleet_analytics.errors import InputError
from fleet_analytics.simulate.training.converter import CLASSES
from tests.converter import cases
from tests.converter.diagnose import named, side_slot
from tests.converter.lessons import METHOD, SETTINGS, classified, runs, shipped, trained
from tests.converter.plants import sinusoids

pytestmark = pytest.mark.torch
QUICK = {"windows": 200, "epochs": 12, "batch_size": 32, "learning_rate": 5e-3, "landmarks": 64}


@pytest.fixture(scope="module")
def sound():
    return runs(["none"], 1, 21)[0][1]


@pytest.mark.parametrize("rate_hz", [960, 5000, 7678.48])
def test_windows_follow_the_currents_at_any_sample_rate(rate_hz):
    samples = round(0.2 * rate_hz)
    slot = side_slot(sinusoids(20, rate_hz, samples)[:2], rate_hz)
    window = last_windows(slot, ["gen_ia", "gen_ib", "gen_ic"], 1000, 4)[0]
    middles_s = (samples + 0.5) / rate_hz - (np.arange(48, 0, -1) - 0.5) / 1000
    expected = np.cos(2 * np.pi * (20 * middles_s[:, None] - np.arange(3) / 3))
    np.testing.assert_allclose(window, expected, atol=0.01)


def test_the_shipped_model_names_the_papers_classes_in_new_runs():
    table = classified(shipped(), runs(CLASSES, 3, 22))
    assert (table["fault"] == table["label"]).mean() >= 0.95
    assert set(table["state"][table["label"] == "none"]) == {"ok"}


def test_a_fault_that_was_never_taught_is_not_healthy():
    untaught = [faults for faults in cases.OPEN_SETS if "+".join(faults) not in CLASSES]
    table = classified(shipped(), cases.draw(cases.reference_plant, untaught, len(untaught), 23))
    assert "ok" not in set(table["state"])
    assert (table["state"] == "unsure").mean() > 0.7


def test_data_unlike_the_training_is_unsure(sound):
    rng = np.random.default_rng(0)
    currents = [name for name in sound if "_i" in name]
    changes = [
        {name: 30 * sound[name] for name in currents},
        {name: rng.normal(0, 20, 1000) for name in currents},
        {"speed": sound["speed"] / 80},
        {"dc_voltage": sound["dc_voltage"] + 400},
        {"gen_ib": 0 * sound["gen_ib"]},
        {"torque": np.full(1000, 3e38)},
    ]
    table = classified(shipped(), [("none", sound | change, 5000) for change in changes])
    assert list(table["state"]) == ["unsure"] * len(changes)


def test_what_cannot_be_measured_says_why(sound):
    records = [
        ("", {name: 0 * values for name, values in sound.items()}, 5000),
        ("", {name: values for name, values in sound.items() if name != "torque"}, 5000),
        ("", {name: values[::50] for name, values in sound.items()}, 100),
    ]
    table = classified(shipped(), records)
    assert list(table["state"]) == ["idle", "unsure", "unsure"]
    assert table["reason"][1] == "the model needs torque"
    assert set(named(records, METHOD.name)["state"]) == {"learning"}


def test_it_learns_a_fleets_own_labels_from_two_currents():
    def logged(seed):
        records = runs(["none", "grid_b_high_open", "grid_c_low_short"], 6, seed)
        return [
            (
                label.replace("grid_c_low_short", "burnt"),
                {n: c[n] for n in ("grid_ia", "grid_ib")},
                r,
            )
            for label, c, r in records
        ]

    table = classified(trained(logged(24), **QUICK), logged(25))
    assert list(table["predicted"]) == list(table["label"])
    assert (table["state"] == "unsure").mean() < 0.2


def test_training_is_seeded():
    records = runs(CLASSES[:2], 2, 26)
    first, again, other = (trained(records, s, **QUICK | {"epochs": 1}) for s in (1, 1, 2))
    weights = "network.head.1.weight"
    assert np.array_equal(first.tensors[weights], again.tensors[weights])
    assert not np.array_equal(first.tensors[weights], other.tensors[weights])


def test_training_needs_healthy_periods():
    with pytest.raises(InputError, match="labelled `none`"):
        trained(runs(CLASSES[1:3], 1, 27))


@pytest.mark.parametrize(
    ("values", "tensors", "cause"),
    [
        ({"format": 2}, {}, "format 2"),
        ({"inputs": {"channels": ["ia", "ib", "ic"]}}, {}, "ia, ib, ic"),
        ({}, {"pca.gamma": np.array([np.nan])}, "pca.gamma"),
        ({}, {"network.head.1.bias": np.zeros(3)}, "do not fit"),
    ],
)
def test_a_damaged_model_is_refused(values, tensors, cause):
    model = shipped()
    with pytest.raises(ValueError, match=cause):
        METHOD.load(Fitted(model.values | values, model.tensors | tensors), SETTINGS)


def test_a_fault_moves_with_its_own_side_only():
    label = "gen_c_high_open+grid_a_low_short"
    assert moved(label, "gen", 1, True) == "gen_a_low_open+grid_a_low_short"
    assert moved("burnt", "gen", 1, True) is None
