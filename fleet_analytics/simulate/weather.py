"""The ten-minute means of tide, wind and temperature that a simulated fleet shares."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from fleet_analytics.simulate.scenario import Calendar
from fleet_analytics.simulate.sea import Tide

STEP_H = 1 / 6
YEAR_H = 8766.0
FRONT_SPACING_H = 55.0


def lagged(target: np.ndarray, time_constant_h: float) -> np.ndarray:
    """A first-order lag of a ten-minute series, which starts at its first value."""
    gain = -math.expm1(-STEP_H / time_constant_h)
    steps = itertools.accumulate(target.tolist(), lambda now, goal: now + gain * (goal - now))
    return np.fromiter(steps, float, len(target))


def wander(slots: int, time_constant_h: float, rng: np.random.Generator) -> np.ndarray:
    """First-order noise with a standard deviation of 1."""
    shocks = rng.standard_normal(slots)
    shocks[1:] /= math.sqrt(math.tanh(STEP_H / time_constant_h / 2))
    return lagged(shocks, time_constant_h)


@dataclass(frozen=True)
class Weather:
    tide_m_s: np.ndarray  # the ebb is negative
    sea_c: np.ndarray
    wind_m_s: np.ndarray
    air_c: np.ndarray
    air_hpa: np.ndarray

    @classmethod
    def draw(cls, calendar: Calendar, rng: np.random.Generator) -> "Weather":
        """A windy northern strait, from a spring tide in January on."""
        hours, slots = calendar.hours, calendar.slots
        # Even a short reference period sees a front pass, and so the whole power curve.
        spacing_h = min(FRONT_SPACING_H, calendar.reference_slots * STEP_H)
        fronts = np.sin(2 * np.pi * (hours / spacing_h + rng.random()))
        summer = -np.cos(2 * np.pi * (hours / YEAR_H - 0.1))
        afternoon = np.cos(2 * np.pi * (hours - 14) / 24)
        return cls(
            tide_m_s=Tide().flow_m_s(hours),
            sea_c=10 + 3 * summer + 0.15 * wander(slots, 24, rng),
            wind_m_s=np.clip(12 + 4.5 * fronts + 1.7 * wander(slots, 3, rng), 0.5, 23),
            air_c=9 + 4 * summer + 1.5 * afternoon + fronts + 0.8 * wander(slots, 12, rng),
            air_hpa=1008 - 7 * fronts + 3 * wander(slots, 24, rng),
        )
