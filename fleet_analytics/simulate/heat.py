"""The temperatures of a turbine's parts, each a thermal mass that its losses heat."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fleet_analytics.simulate.weather import lagged, wander

FAULT_FRICTION_K = 22.0  # what a failing bearing adds at its full size, at rated speed


class Part(NamedTuple):
    """The steady rises above ambient at rated power and speed."""

    load_k: float  # goes with the square of the load, as copper losses do
    friction_k: float  # goes with the speed
    time_constant_h: float


def temperatures(
    parts: Mapping[str, Part],
    load: np.ndarray,
    speed: np.ndarray,
    ambient_c: np.ndarray,
    fault: tuple[str, np.ndarray],
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """SCADA's temperature channels. ``load`` and ``speed`` are shares of the rated ones."""
    slots = len(load)
    channels = {"ambient_temperature": ambient_c + rng.normal(0, 0.1, slots)}
    for name, part in parts.items():
        rise = rng.uniform(0.95, 1.05) * (part.load_k * load**2 + part.friction_k * speed)
        if fault[0] == f"overheating_{name}":
            rise += FAULT_FRICTION_K * fault[1] * speed
        error = 0.4 * wander(slots, 4, rng) + rng.normal(0, 0.15, slots)
        channels[f"{name}_temperature"] = lagged(ambient_c + rise, part.time_constant_h) + error
    return channels
