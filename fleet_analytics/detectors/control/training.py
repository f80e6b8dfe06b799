"""Trains CASU2Net on labelled windows, and calibrates it on the validation periods."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import torch

from fleet_analytics.detectors.control.faults import BLADES, FAULTS, kind_and_blade
from fleet_analytics.detectors.control.model import Model
from fleet_analytics.detectors.control.network import Casu2Net
from fleet_analytics.detectors.control.settings import TrainingOptions
from fleet_analytics.detectors.networks import seeded
from fleet_analytics.detectors.protocol import Example, Lesson
from fleet_analytics.detectors.verdicts import NO_FAULT
from fleet_analytics.errors import InputError
from fleet_analytics.kernels import control_windows as kernel

HEALTHY_SHARE = 1 / 3  # of each batch, as in the paper's data
MIN_STEPS = 300  # however few the windows, the network needs these to get going
RANGE_MARGIN = 0.15  # of the range of conditions in training
SPEED_MARGIN = 0.04  # of the healthy slots' speed
TEMPERATURES = np.geomspace(0.25, 20, 60)
# A few validation slots that are all right would otherwise drive the temperature to zero.
TEMPERATURE_LOG_PRIOR = -0.5 * (np.log(TEMPERATURES) / 0.7) ** 2
CALIBRATION_SLOTS, CALIBRATION_DRAWS = 600, 50


@dataclass(frozen=True)
class Windows:
    """Labelled windows, from which balanced batches are drawn."""

    values: np.ndarray
    labels: np.ndarray  # indices into `classes`
    classes: list[str]

    @classmethod
    def of(cls, examples: Sequence[Example]) -> "Windows":
        """One blade's fault teaches the same fault on the others, so all three become classes."""
        classes = sorted({on_blade(e.label, blade) for e in examples for blade in BLADES})
        parts = [example.arrays["windows"] for example in examples]
        labels = [classes.index(example.label) for example in examples]
        return cls(np.concatenate(parts), np.repeat(labels, [len(p) for p in parts]), classes)

    def shares(self) -> np.ndarray:
        """Each class's share of a batch."""
        faulty = np.array([name != NO_FAULT for name in self.classes])
        return np.where(faulty, (1 - HEALTHY_SHARE) / faulty.sum(), HEALTHY_SHARE)

    def batches(self, size: int, steps: int, rng: np.random.Generator) -> np.ndarray:
        """Indices as (step, window), drawn so that the classes have their shares."""
        _, kinds = np.unique([on_blade(name, 1) for name in self.classes], return_inverse=True)
        of_window = kinds[self.labels]
        weights = np.bincount(kinds, self.shares())[of_window] / np.bincount(of_window)[of_window]
        return rng.choice(len(weights), (steps, size), p=weights / weights.sum())

    def varied(self, rows: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """These windows and labels, with blades and direction shuffled where the label allows.

        A user's own label may be about one blade or one direction, so it is left as it is.
        """
        names = [self.classes[label] for label in self.labels[rows]]
        known = np.array([name in (NO_FAULT, *FAULTS) for name in names])
        in_order = np.tile(np.arange(3), (len(rows), 1))
        blades = np.where(known[:, None], rng.permuted(in_order, axis=1), in_order)
        # Reversing some classes only would itself tell them from the others.
        reversible = set(self.classes) <= {NO_FAULT, *FAULTS}
        signs = rng.choice([-1, 1] if reversible else [1], len(rows)).astype(np.float32)
        labels = [
            self.classes.index(on_blade(name, order.index((kind_and_blade(name)[1] or 1) - 1) + 1))
            for name, order in zip(names, blades.tolist(), strict=True)
        ]
        values = self.values[rows].astype(np.float32)
        return kernel.rearranged(values, blades, signs), np.array(labels)


def on_blade(label: str, blade: int) -> str:
    """The same fault on that blade. A label that names no blade stays as it is."""
    kind, named = kind_and_blade(label)
    return label if named is None else f"{kind}_{blade}"


def train(lesson: Lesson) -> Model:
    labels = {example.label for example in lesson.training}
    if NO_FAULT not in labels or len(labels) < 2:
        raise InputError(
            "casu2net needs periods labelled `none` and periods with a fault, in which the turbine "
            f"pitches above rated wind; it found {', '.join(sorted(labels)) or 'neither'}"
        )
    windows = Windows.of(lesson.training)
    scaling = kernel.level_scaling(windows.values)
    with seeded(lesson.seed):
        network = Casu2Net(kernel.CHANNELS, len(windows.classes), lesson.options.filters)
        optimise(network, windows, scaling, lesson.options, lesson.seed, lesson.progress)
    model = Model(
        network=network,
        classes=windows.classes,
        window_rate_hz=lesson.settings.window_rate_hz,
        scaling=scaling,
        known_range=_known_range([*lesson.training, *lesson.validation]),
        log_shares=np.log(windows.shares()),
        healthy_speed_rpm=_healthy_speed([*lesson.training, *lesson.validation]),
    )
    model.temperature = _temperature(model, lesson)
    return model


def optimise(
    network: torch.nn.Module,
    windows: Windows,
    scaling: np.ndarray,
    options: TrainingOptions,
    seed: int,
    progress: Callable[[str, int, int], None],
) -> None:
    """Adam on the cross-entropy, with one cycle of the learning rate."""
    rng = np.random.default_rng(seed)
    wanted = options.epochs * len(windows.labels) // options.batch_size
    steps = min(max(wanted, MIN_STEPS), options.max_steps)
    optimiser = torch.optim.Adam(network.parameters(), fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, options.learning_rate, total_steps=steps, pct_start=0.15
    )
    network.train()
    for step, rows in enumerate(windows.batches(options.batch_size, steps, rng)):
        values, labels = windows.varied(rows, rng)
        logits = network(torch.from_numpy(kernel.network_input(values, scaling)))
        optimiser.zero_grad()
        torch.nn.functional.cross_entropy(logits, torch.from_numpy(labels)).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        progress("training", step + 1, steps)
    network.eval()


def _known_range(examples: Sequence[Example]) -> np.ndarray:
    seen = np.concatenate([kernel.conditions(example.arrays["windows"]) for example in examples])
    low, high = np.quantile(seen, [0.001, 0.999], axis=0)
    margin = RANGE_MARGIN * np.maximum(high - low, 0.2 * np.abs(high))
    limits = np.array([low - margin, high + margin], np.float32)
    limits[0, -1] = np.log(kernel.NOISE_FLOOR_DEG)  # less noise than in training is harmless
    return limits


def _healthy_speed(examples: Sequence[Example]) -> tuple[float, float]:
    healthy = [example.arrays["windows"] for example in examples if example.label == NO_FAULT]
    low, high = np.quantile([kernel.mean_speed_rpm(windows) for windows in healthy], [0.01, 0.99])
    return float(low * (1 - SPEED_MARGIN)), float(high * (1 + SPEED_MARGIN))


def _temperature(model: Model, lesson: Lesson) -> float:
    """The most probable one, given the validation slots' labels; 1 if there are none."""
    rng = np.random.default_rng(lesson.seed)
    usable = [example for example in lesson.validation if example.label in model.classes]
    chosen = [usable[n] for n in rng.permutation(len(usable))[:CALIBRATION_SLOTS]]
    if not chosen:
        return 1.0
    likelihood = TEMPERATURE_LOG_PRIOR.copy()
    for done, example in enumerate(chosen, 1):
        evidence = model.evidence(model.draws(example.arrays["windows"], rng, CALIBRATION_DRAWS))
        posterior = model.log_posterior(evidence / TEMPERATURES[:, None])
        likelihood += posterior[:, model.classes.index(example.label)]
        lesson.progress("calibrating", done, len(chosen))
    return float(TEMPERATURES[likelihood.argmax()])
