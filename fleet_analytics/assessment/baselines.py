"""Finds the baselines that stand out among turbines of one type."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from fleet_analytics.assessment.model import BaselineFlag

MIN_OTHERS = 2
MAD_TO_SIGMA = 1.4826
SIGMAS = 6


def outstanding(detector: str, summaries: Mapping[str, Mapping[str, float]]) -> list[BaselineFlag]:
    """At most one flag a turbine, from one type's summaries: turbine -> quantity -> value."""
    quantities: dict[str, dict[str, float]] = defaultdict(dict)
    for turbine, summary in summaries.items():
        for quantity, value in summary.items():
            if isinstance(value, int | float) and np.isfinite(value):
                quantities[quantity][turbine] = value
    flags: dict[str, BaselineFlag] = {}
    for quantity, values in quantities.items():
        for flag in _outliers(detector, quantity, values):
            flags.setdefault(flag.turbine, flag)
    return list(flags.values())


def _outliers(detector: str, quantity: str, values: Mapping[str, float]) -> Iterable[BaselineFlag]:
    if len(values) <= MIN_OTHERS:
        return
    sizes = np.abs(np.array(list(values.values()), float))
    # A handful of small numbers scatter widely by chance: the fewer, the larger the factor.
    factor = 4 if len(sizes) <= MIN_OTHERS + 1 else 3
    for position in np.flatnonzero(sizes > factor * np.quantile(sizes, 0.25, method="lower")):
        others = np.delete(sizes, position)
        typical = float(np.median(others))
        scatter = MAD_TO_SIGMA * np.median(np.abs(others - typical))
        usual_top = np.quantile(others, 0.75, method="higher")
        if usual_top > 0 and sizes[position] > max(factor * usual_top, typical + SIGMAS * scatter):
            turbine = list(values)[position]
            yield BaselineFlag(turbine, detector, quantity, values[turbine], typical, len(others))
