"""What each check of `identification` hands to the verdict, and the statistics that they share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleet_analytics.detectors.verdicts import health_index

SIGMAS = 3.7  # standard errors that a fault must stand above: chance does so once in 10,000


@dataclass(frozen=True)
class Finding:
    """One check, for every slot. Health is NaN where the check could not be made."""

    health: np.ndarray
    fault: np.ndarray
    confidence: np.ndarray

    @classmethod
    def of(
        cls,
        size: np.ndarray,
        error: np.ndarray,
        limits: tuple[float, float],
        fault: np.ndarray | str,
        sureness_of_name: np.ndarray | float = 1.0,
    ) -> "Finding":
        """From a fault's size and its standard error. Noise raises the (warning, alarm) limits."""
        warning = np.maximum(limits[0], SIGMAS * error)
        alarm = np.maximum(limits[1], 1.5 * warning)
        # Noise never reads as zero, so a standard error comes off: a sound turbine is near 100.
        health = health_index(size - error, warning - error, alarm - error)
        faulty = size >= warning
        confidence = np.where(
            faulty,
            chance_below((size - limits[0] / 2) / error) * sureness_of_name,
            chance_below((1.5 * limits[0] - size) / error),
        )
        return cls(health, np.broadcast_to(np.asarray(fault, object), len(size)), confidence)

    def only(self, where: np.ndarray) -> "Finding":
        return Finding(np.where(where, self.health, np.nan), self.fault, self.confidence)

    def unless(self, where: np.ndarray, other: "Finding") -> "Finding":
        return Finding(
            np.where(where, other.health, self.health),
            np.where(where, other.fault, self.fault),
            np.where(where, other.confidence, self.confidence),
        )

    def or_worse(self, other: "Finding") -> "Finding":
        return self.unless(np.isnan(self.health) | (other.health < self.health), other)


def chance_below(sigmas: np.ndarray) -> np.ndarray:
    """The normal distribution function, to within 1%."""
    return 0.5 + 0.5 * np.tanh(0.85 * sigmas)


def columns(measures: pd.DataFrame, pattern: str) -> np.ndarray:
    """The three measures whose names have 1, 2 and 3 in place of `{}`, as (slot, 3)."""
    return np.column_stack([measures[pattern.format(n)].to_numpy(float) for n in (1, 2, 3)])


def level(values: np.ndarray, errors: np.ndarray) -> list[float] | None:
    """A quantity's usual value in the reference period, and how far it may stray from that.

    The second is the scatter that the slots' own errors do not explain, together with the first's
    uncertainty. Both resist a minority of odd slots. None if no slot has the quantity.
    """
    known = np.isfinite(values) & np.isfinite(errors)
    if not known.any():
        return None
    precise = known & (errors <= 2 * np.median(errors[known]))
    values, errors = values[precise], errors[precise]
    centre, usual_error = np.median(values), np.median(errors)
    spread = 1.4826 * np.median(np.abs(values - centre))
    # A spread from few slots is itself uncertain, and must not widen the limits by chance.
    unexplained = max(spread**2 - usual_error**2 * (1 + 3 / np.sqrt(len(values))), 0)
    of_centre = 1.57 * (usual_error**2 + unexplained) / len(values)
    return [float(centre), float(np.sqrt(unexplained + of_centre))]
