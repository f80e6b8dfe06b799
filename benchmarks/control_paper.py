"""CASU2Net beside a random forest and a plain CNN, on the paper's task. All data is simulated.

    python -m benchmarks.control_paper [--steps N] [--figure FILE]

The task is the paper's: 140 healthy runs and 40 of each fault, eight classes that name no blade,
and windows of 125 samples at 80 Hz. Each model is trained once, and scored on unseen windows of
its training runs (the paper's protocol), on windows of unseen runs, and on whole unseen runs.
"""

import argparse
import time
from dataclasses import dataclass

import numpy as np
import torch
from scipy import signal
from scipy.special import log_softmax, logsumexp, softmax
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import roc_curve
from torch import nn

from benchmarks import control_scores, cost
from fleet_analytics.detectors.control.model import DRAWS
from fleet_analytics.detectors.control.network import Casu2Net
from fleet_analytics.detectors.control.settings import TrainingOptions
from fleet_analytics.detectors.control.stretches import PITCHES, SENSORS
from fleet_analytics.detectors.control.training import Windows, optimise
from fleet_analytics.detectors.networks import seeded
from fleet_analytics.kernels import control_windows as kernel
from fleet_analytics.simulate import wind_turbine

RATE_HZ = wind_turbine.SAMPLE_RATE_HZ
# Class -> the simulator's fault, and where a stuck sensor stands.
CLASSES = {
    "none": ("none", 0),
    "air": ("pitch_air_2", 0),
    "pump wear": ("pitch_pump_wear_2", 0),
    "leak": ("pitch_leak_2", 0),
    "speed gain": ("speed_sensor_gain", 0),
    "stuck at 10°": ("pitch_sensor_stuck_2", 10),
    "stuck at 5°": ("pitch_sensor_stuck_2", 5),
    "torque offset": ("torque_offset", 0),
}
ACTUATORS = (wind_turbine.HEALTHY_ACTUATOR, *wind_turbine.FAULTY_ACTUATORS.values())
RUNS = np.repeat(np.arange(len(CLASSES)), [140] + [40] * 7)
WINDOWS_A_RUN = 60
LIVELY_WINDOWS = 160  # for a whole run: the 250 s that the product takes of a slot
FOREST_WINDOWS = 6000
SHUFFLED, BY_RUN, WHOLE_RUNS = "windows, shuffled", "windows, by run", "whole runs"


@dataclass
class Data:
    """Arrays as (run, window, …). ``lively`` holds the windows that the product would pick."""

    raw: np.ndarray
    arranged: np.ndarray
    lively: np.ndarray
    ideal: np.ndarray  # whether an ideal observer names the window's class


def simulate(rng):
    runs = []
    for label in RUNS:
        fault, stuck_at = list(CLASSES.values())[label]
        noise = rng.uniform(0.05, 0.2)
        plant = wind_turbine.Plant(pitch_noise_deg=noise, stuck_at_deg=stuck_at)
        run = wind_turbine.record(rng.uniform(16, 21), 600, rng, fault, plant=plant)
        sensors = np.array([run[name] for name in SENSORS])
        pitch = np.array([run[name] for name in PITCHES])
        arranged = kernel.cut_windows(*sensors[:2], pitch, RATE_HZ)
        raw = sensors.reshape(len(SENSORS), -1, kernel.WINDOW_SAMPLES).swapaxes(0, 1)
        runs.append(
            (
                rng.permutation(raw)[:WINDOWS_A_RUN],
                rng.permutation(arranged)[:WINDOWS_A_RUN],
                kernel.liveliest(arranged, LIVELY_WINDOWS),
                ideal_observer(run["pitch_demand"], label, noise, rng),
            )
        )
    return Data(*map(np.array, zip(*runs, strict=True)))


def ideal_observer(demand, label, noise_deg, rng):
    """A ceiling for one window: Bayes' rule, told the demand, the blade and the noise.

    It is granted every fault that is not an actuator's.
    """
    if label >= len(ACTUATORS):
        return 1.0
    motion = demand.astype(float) - demand[0]
    responses = np.array(
        [
            signal.lfilter(*signal.bilinear([w**2], [1, 2 * z * w, w**2], RATE_HZ), motion)
            for z, w in ACTUATORS
        ]
    )
    seen = responses[label] + rng.normal(0, noise_deg, len(demand))
    misfit = ((seen - responses) ** 2).reshape(len(ACTUATORS), -1, kernel.WINDOW_SAMPLES).sum(-1)
    prior = np.log(np.bincount(RUNS)[: len(ACTUATORS), None])
    return np.mean((prior - misfit / (2 * noise_deg**2)).argmax(axis=0) == label)


def plain_cnn():
    """The paper's first network."""

    def convolution(before, after):
        return nn.Conv1d(before, after, 3), nn.ReLU()

    features = 64 * (kernel.WINDOW_SAMPLES - 8)
    return nn.Sequential(
        *convolution(kernel.CHANNELS, 32),
        *convolution(32, 32),
        nn.BatchNorm1d(32),
        *convolution(32, 64),
        *convolution(64, 64),
        *(nn.Dropout(0.2), nn.Flatten(), nn.BatchNorm1d(features)),
        *(nn.Linear(features, 128), nn.ReLU(), nn.Dropout(0.5)),
        *(nn.Linear(128, 64), nn.ReLU(), nn.Linear(64, len(CLASSES))),
    )


def train_forest(windows, labels, rng):
    """The paper's 200 trees of depth 50, as a function from windows to log-probabilities."""
    rows = rng.permutation(len(labels))[:FOREST_WINDOWS]
    forest = RandomForestClassifier(200, max_depth=50, random_state=0)
    forest.fit(windows[rows].reshape(len(rows), -1), labels[rows])
    return lambda some: np.log(forest.predict_proba(some.reshape(len(some), -1)) + 1e-3)


def train_network(build, windows, labels, steps):
    """By the product's own optimiser. CASU2Net answers with the mean of its dropout draws."""
    scaling, rng = kernel.level_scaling(windows), np.random.default_rng(0)
    options = TrainingOptions(max_steps=steps)
    with seeded(0):
        network = build()
        lesson = Windows(windows, labels, list(CLASSES))
        optimise(network, lesson, scaling, options, 0, lambda *progress: None)

    @torch.inference_mode()
    def batch(some):
        inputs = kernel.network_input(some, scaling)
        if isinstance(network, Casu2Net):
            return logsumexp(network.draws(inputs, DRAWS, rng), axis=0) - np.log(DRAWS)
        return network(torch.from_numpy(inputs)).log_softmax(-1).numpy()

    return lambda some: np.concatenate([batch(some[n : n + 32]) for n in range(0, len(some), 32)])


def calibrated(validation, test):
    """The test's probabilities at the temperature that suits the validation runs best."""
    (logits, labels), temperatures = validation, np.geomspace(0.25, 20, 60)
    fits = [log_softmax(logits / t, axis=1)[np.arange(len(labels)), labels] for t in temperatures]
    return softmax(test[0] / temperatures[np.mean(fits, axis=1).argmax()], axis=1), test[1]


def protocols(train, windows, lively):
    """Protocol -> (probabilities, labels)."""
    fold = np.arange(len(RUNS)) % 10
    taught, validation, unseen = fold < 7, fold == 7, fold > 7
    held = WINDOWS_A_RUN // 10

    def flat(part, runs):
        return part[runs].reshape(-1, *part.shape[2:]), np.repeat(RUNS[runs], part.shape[1])

    predict = train(*flat(windows[:, held:], taught))

    def of_windows(part, runs):
        values, labels = flat(part, runs)
        return predict(values), labels

    def of_runs(runs):
        shares = np.log(np.bincount(RUNS) / len(RUNS))
        each = of_windows(lively, runs)[0].reshape(runs.sum(), -1, len(CLASSES))
        return kernel.pooled_evidence(each - shares) + shares, RUNS[runs]

    check = of_windows(windows[:, :20], validation)
    return {
        SHUFFLED: calibrated(check, of_windows(windows[:, :held], taught)),
        BY_RUN: calibrated(check, of_windows(windows[:, :20], unseen)),
        WHOLE_RUNS: calibrated(of_runs(validation), of_runs(unseen)),
    }


def draw(results, path):
    from matplotlib.figure import Figure

    figure = Figure((12, 7.5), layout="constrained")
    figure.suptitle("Simulated windows of 125 samples at 80 Hz, from unseen runs")
    *panels, declining = figure.subplots(2, 3).ravel()
    for axes, (name, found) in zip(panels, results.items(), strict=False):
        probabilities, labels = found[BY_RUN]
        for n, label in enumerate(CLASSES):
            axes.plot(*roc_curve(labels == n, probabilities[:, n])[:2], label=label)
        axes.set(title=name, xlabel="False positive rate", ylabel="True positive rate")
        right = probabilities.argmax(axis=1) == labels
        remaining = control_scores.accuracy_when_declining(probabilities.max(axis=1), right)
        declining.plot(np.linspace(0, 100, len(right)), 100 * remaining, label=name)
    declining.set(xlabel="Declined (%)", ylabel="Right among the rest (%)", xlim=(0, 90))
    declining.legend()
    panels[-1].axis("off")
    panels[-1].legend(*panels[0].get_legend_handles_labels(), loc="center", title="ROC curves")
    figure.savefig(path, dpi=80)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=2000, help="batches of 32 for each network")
    parser.add_argument("--figure", help="where to draw the ROC curves, such as roc.png")
    options = parser.parse_args()
    torch.set_num_threads(1)
    rng = np.random.default_rng(0)
    data = simulate(rng)

    def forest(*lesson):
        return train_forest(*lesson, rng)

    def network(build):
        return lambda *lesson: train_network(build, *lesson, options.steps)

    casu2net = network(lambda: Casu2Net(kernel.CHANNELS, len(CLASSES), TrainingOptions().filters))
    contenders = {
        "forest, raw sensors": (forest, data.raw, data.raw),
        "forest": (forest, data.arranged, data.lively),
        "plain CNN": (network(plain_cnn), data.arranged, data.lively),
        "casu2net": (casu2net, data.arranged, data.lively),
    }
    print(f"An ideal observer names at most {data.ideal.mean():.1%} of single windows.\n")
    results = {}
    for name, contender in contenders.items():
        began = time.process_time()
        results[name] = protocols(*contender)
        rows = [{"": p} | control_scores.scores(*found) for p, found in results[name].items()]
        cost.show(f"{name}: {time.process_time() - began:.0f} CPU-s on {cost.processor()}", rows)
    if options.figure:
        draw(results, options.figure)


if __name__ == "__main__":
    main()
