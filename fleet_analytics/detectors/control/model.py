"""A trained CASU2Net, with what turns its draws on windows into one verdict for a slot."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_softmax, logsumexp

from fleet_analytics.detectors.control.network import Casu2Net
from fleet_analytics.detectors.networks import PREFIX, load_weights, weights_of
from fleet_analytics.detectors.protocol import Fitted
from fleet_analytics.kernels import control_windows as kernel

FORMAT = 1
DRAWS = 200


@dataclass
class Model:
    network: Casu2Net
    classes: list[str]
    window_rate_hz: float
    scaling: np.ndarray
    known_range: np.ndarray  # the lowest and highest `conditions` that it answers for
    log_shares: np.ndarray  # of the classes in training
    temperature: float = 1.0
    healthy_speed_rpm: tuple[float, float] = (0.0, np.inf)  # of a slot

    def draws(
        self, windows: np.ndarray, rng: np.random.Generator, count: int = DRAWS
    ) -> np.ndarray:
        """Log-probabilities as (draw, window, class)."""
        return self.network.draws(kernel.network_input(windows, self.scaling), count, rng)

    def evidence(self, draws: np.ndarray) -> np.ndarray:
        """A slot's evidence for each class, from each window's mean over the draws.

        The classes' shares in training come off, lest they count once a window.
        """
        mean = logsumexp(draws, axis=0) - np.log(len(draws))
        return kernel.pooled_evidence(mean - self.log_shares)

    def log_posterior(self, evidence: np.ndarray) -> np.ndarray:
        return log_softmax(evidence + self.log_shares, axis=-1)

    def probabilities(self, draws: np.ndarray) -> np.ndarray:
        """A slot's calibrated probability of each class."""
        return np.exp(self.log_posterior(self.evidence(draws) / self.temperature))

    def knows(self, windows: np.ndarray) -> np.ndarray:
        """Which windows have a speed, torque, pitch and noise like those in training."""
        seen = kernel.conditions(windows)
        return ((seen >= self.known_range[0]) & (seen <= self.known_range[1])).all(axis=1)

    def has_healthy_speed(self, windows: np.ndarray) -> bool:
        """A network can call a speed healthy that it saw in no class at all."""
        low, high = self.healthy_speed_rpm
        return low <= kernel.mean_speed_rpm(windows) <= high

    def stored(self) -> Fitted:
        low, high = self.known_range.astype(float).round(1).tolist()
        values = {
            "format": FORMAT,
            "classes": self.classes,
            "window_rate_hz": self.window_rate_hz,
            "temperature": self.temperature,
            "healthy_speed_rpm": self.healthy_speed_rpm,
            "inputs": {
                "channels": ["rotor_speed", "generator_torque", "pitch_1", "pitch_2", "pitch_3"],
                "window_s": kernel.WINDOW_SAMPLES / self.window_rate_hz,
                "rotor_speed_rpm": [low[0], high[0]],
                "generator_torque_kn_m": [low[1], high[1]],
                "pitch_deg": [max(low[2], kernel.PITCHING_DEG), high[2]],
            },
        }
        arrays = {name: getattr(self, name) for name in ("scaling", "known_range", "log_shares")}
        # Half precision halves the file. Biases and running statistics are few, and keep theirs.
        weights = {
            name: array.astype(np.float16) if array.ndim > 1 else array
            for name, array in weights_of(self.network).items()
        }
        return Fitted(values, weights | arrays)

    @classmethod
    def restored(cls, fitted: Fitted) -> "Model":
        values, tensors = fitted.values, fitted.tensors
        if values["format"] != FORMAT:
            raise ValueError(f"format {values['format']!r:.20} is unknown; expected {FORMAT}")
        classes = [str(name) for name in values["classes"]]
        shapes = {"scaling": (2, 4), "known_range": (2, 4), "log_shares": (len(classes),)}
        for name, shape in shapes.items():
            if tensors[name].shape != shape or not np.isfinite(tensors[name]).all():
                raise ValueError(f"{name} is not {shape} finite numbers")
        rate_hz, temperature = float(values["window_rate_hz"]), float(values["temperature"])
        filters = len(tensors[f"{PREFIX}branches.0.0.from_input.bias"]) // 4
        if not (5 <= rate_hz <= 200 and temperature > 0 and 2 <= filters <= 64):
            raise ValueError("the window rate, temperature or number of filters is out of range")
        network = Casu2Net(kernel.CHANNELS, len(classes), filters)
        load_weights(network, tensors)
        arrays = {name: tensors[name] for name in shapes}
        low, high = map(float, values["healthy_speed_rpm"])
        return cls(
            network,
            classes,
            rate_hz,
            temperature=temperature,
            healthy_speed_rpm=(low, high),
            **arrays,
        )
