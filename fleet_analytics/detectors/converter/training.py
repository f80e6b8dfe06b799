"""Trains `kpca-bilstm` on labelled windows, and records the limits of what it saw."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import torch

from fleet_analytics.detectors.converter.currents import measured_phases
from fleet_analytics.detectors.converter.faults import SIDES, canonical, moved
from fleet_analytics.detectors.converter.model import BiLstm, Encoder, Known, Model, Seen, look
from fleet_analytics.detectors.converter.settings import TrainingOptions
from fleet_analytics.detectors.converter.windows import (
    CURRENTS,
    JUDGED_WINDOWS,
    VARIABLES,
    split_levels,
)
from fleet_analytics.detectors.networks import seeded
from fleet_analytics.detectors.protocol import Example, Lesson
from fleet_analytics.detectors.verdicts import NO_FAULT
from fleet_analytics.errors import InputError
from fleet_analytics.kernels.kernel_pca import fit_kernel_pca

COMMON = 0.9  # a variable is used if this share of every label's slots has it
PCA_SAMPLES = 20_000
WEIGHT_DECAY = 1e-4
# Of a standard deviation. It keeps the network from telling a few periods apart by their wind.
LEVEL_JITTER = 0.4
MOVED_SHARE = 0.6  # of the windows are shown again, on other switches
LIMIT_SLOTS = 200  # of each class
LIMIT_MARGIN = 1.25


def train(lesson: Lesson) -> Model:
    variables = _common_variables(lesson.training)
    taught = _by_label(lesson.training, variables)
    if NO_FAULT not in taught or len(taught) < 2 or not set(variables) & set(CURRENTS):
        raise InputError(
            "kpca-bilstm needs periods labelled `none` and periods with a fault, all with the same "
            f"side's currents; it found {', '.join(sorted(taught)) or 'neither'}, "
            f"with {', '.join(variables) or 'no channel'} in common"
        )
    classes, rng = sorted(taught), np.random.default_rng(lesson.seed)
    each = max(lesson.options.windows // len(classes), 1)
    windows = np.concatenate([_drawn(taught[name], each, rng) for name in classes])
    labels = np.repeat(np.arange(len(classes)), each)
    windows, labels = _with_untaught_faults(windows, labels, classes, variables, rng)
    shapes = split_levels(windows, variables)[0]

    lesson.progress("kernel PCA", 0, 1)
    encoder, features = _encoded(shapes, variables, lesson.options, rng)
    lesson.progress("kernel PCA", 1, 1)
    with seeded(lesson.seed):
        network = BiLstm(features.shape[-1], len(classes))
        _optimise(
            network, torch.tensor(features, dtype=torch.float32), torch.tensor(labels), lesson
        )

    everything = _by_label([*lesson.training, *lesson.validation], variables)
    seen = []
    for done, name in enumerate(classes, 1):
        slots = [everything[name][n] for n in rng.permutation(len(everything[name]))[:LIMIT_SLOTS]]
        seen.append([look(network, encoder, slot[:JUDGED_WINDOWS], variables) for slot in slots])
        lesson.progress("limits", done, len(classes))
    return Model(classes, variables, lesson.settings.window_rate_hz, encoder, network, _known(seen))


def _present(example: Example) -> np.ndarray:
    return np.isfinite(example.arrays["windows"][0, 0])


def _common_variables(examples: Sequence[Example]) -> list[str]:
    slots = Counter(example.label for example in examples)
    having = {label: np.zeros(len(VARIABLES)) for label in slots}
    for example in examples:
        having[example.label] += _present(example)
    return [
        name
        for column, name in enumerate(VARIABLES)
        if all(having[label][column] >= COMMON * count for label, count in slots.items())
    ]


def _by_label(examples: Sequence[Example], variables: list[str]) -> dict[str, list[np.ndarray]]:
    """The windows of each slot that has these variables."""
    columns = np.isin(VARIABLES, variables)
    found: dict[str, list[np.ndarray]] = {}
    for example in examples:
        if _present(example)[columns].all():
            windows = example.arrays["windows"]
            chosen = windows if columns.all() else windows[..., columns]
            found.setdefault(canonical(example.label), []).append(chosen)
    return found


def _drawn(slots: list[np.ndarray], count: int, rng: np.random.Generator) -> np.ndarray:
    """``count`` windows, as many from each slot, repeating only if there are too few."""
    orders = [rng.permutation(len(slot)) for slot in slots]
    chosen = np.resize(rng.permutation(len(slots)), count)
    return np.array(
        [slots[s][orders[s][n // len(slots) % len(orders[s])]] for n, s in enumerate(chosen)]
    )


def _with_untaught_faults(
    windows: np.ndarray,
    labels: np.ndarray,
    classes: list[str],
    variables: list[str],
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Adds copies with the phases renamed and the currents negated: the same faults elsewhere.

    Those that no class names teach one more output, "another fault". Without it the network
    calls a fault that it was never shown healthy.
    """
    rows = rng.permutation(len(windows))[: round(MOVED_SHARE * len(windows))]
    copies, copy_labels = windows[rows], labels[rows]
    for row, copy in enumerate(copies):
        name = classes[copy_labels[row]]
        for side in SIDES:
            phases, mirrored = int(rng.integers(3)), bool(rng.integers(2))
            columns = [variables.index(channel) for channel in measured_phases(side, variables)]
            if columns and (elsewhere := moved(name, side, phases, mirrored)):
                copy[:, columns] = np.roll(copy[:, columns], phases, axis=1) * (-1) ** mirrored
                name = elsewhere
        copy_labels[row] = classes.index(name) if name in classes else len(classes)
    return np.concatenate([windows, copies]), np.concatenate([labels, copy_labels])


def _encoded(
    shapes: np.ndarray, variables: list[str], options: TrainingOptions, rng: np.random.Generator
) -> tuple[Encoder, np.ndarray]:
    mean, spread = shapes.mean(axis=(0, 1), dtype=float), shapes.std(axis=(0, 1), dtype=float)
    # A regulated variable's own scatter is only noise, and must not be blown up.
    scaling = np.array([mean, np.maximum(spread, 0.05 * np.abs(mean) + 1e-6)], np.float32)
    encoder = Encoder(scaling, None)
    jitter = rng.normal(0, LEVEL_JITTER, (len(shapes), 1, len(variables))).astype(np.float32)
    standardised = encoder.standardised(shapes) + jitter * ~np.isin(variables, CURRENTS)
    if options.kernel_pca:
        samples = standardised.reshape(-1, len(variables))
        pca = fit_kernel_pca(
            samples[rng.permutation(len(samples))[:PCA_SAMPLES]],
            1 / (2 * options.kernel_width**2 * len(variables)),
            options.landmarks,
            options.variance,
            int(rng.integers(2**31)),
        )
        encoder = Encoder(scaling, pca)
    return encoder, encoder.features(standardised)[0]


def _optimise(
    network: BiLstm, features: torch.Tensor, labels: torch.Tensor, lesson: Lesson
) -> None:
    options = lesson.options
    optimiser = torch.optim.Adam(
        network.parameters(), options.learning_rate, weight_decay=WEIGHT_DECAY
    )
    network.train()
    for epoch in range(options.epochs):
        for rows in torch.randperm(len(labels)).split(options.batch_size):
            optimiser.zero_grad()
            torch.nn.functional.cross_entropy(network(features[rows])[0], labels[rows]).backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            optimiser.step()
        lesson.progress("training", epoch + 1, options.epochs)
    network.eval()


def _known(classes: list[list[Seen]]) -> Known:
    """From each class's slots. A class with few borrows the typical class's scatter."""
    levels = [np.quantile([s.levels for s in slots], [0, 1], axis=0) for slots in classes]
    states = [np.array([s.state for s in slots]) for slots in classes]
    centres = [np.median(state, axis=0) for state in states]
    reach = np.array(
        [
            np.quantile(np.linalg.norm(state - centre, axis=1), 0.98)
            for state, centre in zip(states, centres, strict=True)
        ]
    )
    counts = np.array([len(slots) for slots in classes])
    distances = np.maximum(reach, max(np.median(reach), 1e-3)) * (LIMIT_MARGIN + 2 / counts**0.5)
    residual = max(np.quantile([s.residual for s in slots], 0.98) for slots in classes)
    parts = (levels, centres, distances, [2 * max(residual, 0.05)])
    return Known(*(np.array(part, np.float32) for part in parts))
