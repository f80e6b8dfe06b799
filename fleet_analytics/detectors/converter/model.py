"""A trained `kpca-bilstm`: scaling, kernel PCA, the network, and the limits of what it knows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch

from fleet_analytics.detectors.converter.windows import CURRENTS, STEPS, VARIABLES, split_levels
from fleet_analytics.detectors.networks import load_weights, weights_of
from fleet_analytics.detectors.protocol import Fitted
from fleet_analytics.kernels.kernel_pca import KernelPca

FORMAT = 1
UNITS = 50
DROPOUT = 0.2
# How far a level may lie beyond those in training.
CURRENT_MARGIN = 3.0  # a factor
LEVEL_MARGIN = 0.2  # of the greatest


class BiLstm(torch.nn.Module):
    def __init__(self, inputs: int, classes: int) -> None:
        super().__init__()
        self.lstm = torch.nn.LSTM(inputs, UNITS, batch_first=True, bidirectional=True)
        self.head = torch.nn.Sequential(
            torch.nn.Dropout(DROPOUT), torch.nn.Linear(2 * UNITS, classes + 1)
        )

    def forward(self, windows: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """Each window's logits, the last for any other fault, and the state they come from."""
        state = self.lstm(windows)[0].mean(dim=1)
        return self.head(state), state


class Encoder(NamedTuple):
    """From windows' shapes to the network's input."""

    scaling: np.ndarray  # each variable's mean and standard deviation
    pca: KernelPca | None

    def standardised(self, shapes: np.ndarray) -> np.ndarray:
        return (shapes - self.scaling[0]) / self.scaling[1]

    def features(self, standardised: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Also each window's mean squared distance from the principal components."""
        if self.pca is None:
            return standardised, np.zeros(len(standardised))
        scores, residual = self.pca.project(standardised)
        return scores / self.pca.spread, residual.mean(axis=1)


class Seen(NamedTuple):
    """What the model makes of one slot: means over its windows."""

    probabilities: np.ndarray
    state: np.ndarray
    residual: float
    levels: np.ndarray


class Known(NamedTuple):
    """What training covered."""

    levels: np.ndarray  # (class, least or greatest, variable)
    states: np.ndarray  # each class's mean state
    distances: np.ndarray  # each class's limit on the distance from that
    residual: np.ndarray  # the limit; one number


@dataclass
class Model:
    classes: list[str]
    variables: list[str]
    window_rate_hz: float
    encoder: Encoder
    network: BiLstm
    known: Known

    def novelty(self, seen: Seen) -> float:
        """The greatest of three distances from the training data, each ÷ its limit."""
        known, predicted = self.known, seen.probabilities.argmax()
        is_current = np.isin(self.variables, CURRENTS)
        # A current's size depends on the fault. The rest depend on the wind, whatever the fault.
        own = np.clip(seen.levels, *known.levels[predicted])[is_current]
        factor = np.abs(np.log(seen.levels[is_current] / own)) / np.log(CURRENT_MARGIN)
        least, greatest = known.levels[:, 0].min(axis=0), known.levels[:, 1].max(axis=0)
        beyond = np.abs(seen.levels - np.clip(seen.levels, least, greatest))
        beyond /= LEVEL_MARGIN * np.maximum(-least, greatest) + 1e-6
        distance = np.linalg.norm(seen.state - known.states[predicted]) / known.distances[predicted]
        return float(
            max(*factor, *beyond[~is_current], distance, seen.residual / known.residual[0])
        )

    def stored(self) -> Fitted:
        pca, levels = self.encoder.pca, self.known.levels.astype(float).round(1)
        values = {
            "format": FORMAT,
            "classes": self.classes,
            "window_rate_hz": self.window_rate_hz,
            "components": len(pca.spread) if pca else None,
            "inputs": {
                "channels": self.variables,
                "window_s": STEPS / self.window_rate_hz,
                "min_sample_rate_hz": self.window_rate_hz / 2,
                "ranges": {
                    name: [float(column.min()), float(column.max())]
                    for name, column in zip(self.variables, levels.T, strict=True)
                },
            },
        }
        tensors = weights_of(self.network) | {"scaling": self.encoder.scaling}
        for prefix, group in (("pca", pca), ("known", self.known)):
            if group:
                tensors |= {f"{prefix}.{name}": array for name, array in group._asdict().items()}
        return Fitted(values, tensors)

    @classmethod
    def restored(cls, fitted: Fitted) -> "Model":
        values, tensors = fitted.values, fitted.tensors
        if values["format"] != FORMAT:
            raise ValueError(f"format {values['format']!r:.20} is unknown; expected {FORMAT}")
        classes = [str(name) for name in values["classes"]]
        variables = [str(name) for name in values["inputs"]["channels"]]
        if variables != [name for name in VARIABLES if name in variables] or len(variables) < 3:
            raise ValueError(f"its channels, {', '.join(variables):.200}, are not a converter's")
        rate_hz, components = float(values["window_rate_hz"]), values["components"]
        if not 0 < rate_hz < np.inf:
            raise ValueError("the window rate is out of range")
        _check_arrays(fitted, len(classes), len(variables), components)
        pca = KernelPca(*(tensors[f"pca.{n}"] for n in KernelPca._fields)) if components else None
        network = BiLstm(components or len(variables), len(classes))
        load_weights(network, tensors)
        known = Known(*(tensors[f"known.{name}"] for name in Known._fields))
        return cls(classes, variables, rate_hz, Encoder(tensors["scaling"], pca), network, known)


def look(network: BiLstm, encoder: Encoder, windows: np.ndarray, variables: list[str]) -> Seen:
    shapes, levels = split_levels(windows, variables)
    features, residual = encoder.features(encoder.standardised(shapes))
    with torch.inference_mode():
        logits, state = network(torch.tensor(features, dtype=torch.float32))
    probabilities = logits.softmax(dim=1).mean(dim=0).numpy()[:-1]
    return Seen(probabilities, state.mean(dim=0).numpy(), residual.mean(), levels.mean(axis=0))


def _check_arrays(fitted: Fitted, classes: int, variables: int, components: int | None) -> None:
    shapes: dict[str, tuple[int, ...]] = {
        "scaling": (2, variables),
        "known.levels": (classes, 2, variables),
        "known.states": (classes, 2 * UNITS),
        "known.distances": (classes,),
        "known.residual": (1,),
    }
    if components:
        landmarks = len(fitted.tensors["pca.landmarks"])
        shapes |= {
            "pca.gamma": (1,),
            "pca.landmarks": (landmarks, variables),
            "pca.projection": (landmarks, components + 1),
            "pca.centre": (components + 1,),
            "pca.spread": (components,),
        }
    for name, shape in shapes.items():
        if fitted.tensors[name].shape != shape or not np.isfinite(fitted.tensors[name]).all():
            raise ValueError(f"{name} is not {shape} finite numbers")
