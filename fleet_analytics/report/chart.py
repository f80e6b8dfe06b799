"""A chart, as described to assets/charts.js."""

import math
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from fleet_analytics.assessment.evidence import Evidence

MAX_LINES = 4
UNIT_SIGNS = {"1": "ratio", "ohm": "Ω", "deg": "°"}


class Chart(NamedTuple):
    title: str
    note: str
    spec: dict[str, Any]


def line_chart(
    title: str, unit: str | None, lines: Mapping[str, np.ndarray], note: str = "", **options: Any
) -> list[Chart]:
    """One chart through time, or none if there are no lines.

    The axis takes in ``reach``, a (low, high), so that a sound machine's scatter looks small.
    ``limits`` names levels to mark.
    """
    series = [{"name": name, "values": rounded(values)} for name, values in lines.items()]
    unit = UNIT_SIGNS.get(unit or "", unit or "")
    spec = {"kind": "time", "unit": unit, "series": series, **options}
    return [Chart(title, note, spec)] if series else []


def rounded(values: np.ndarray) -> list:
    """About four significant digits of the largest value, and None for NaN: short in JSON."""
    largest = float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0
    shortened = np.round(values.astype(float), 3 - math.floor(math.log10(largest * 2)))
    return [value if math.isfinite(value) else None for value in shortened.tolist()]


def matching(evidence: Evidence, pattern: str) -> dict[str, np.ndarray]:
    """The measures that fit the pattern; of many, those that are largest of late."""
    found = {name: v for name, v in evidence.series.items() if fnmatchcase(name, pattern)}
    by_size = sorted(found, key=lambda name: -abs(_latest(found[name])))
    return {name: found[name] for name in sorted(by_size[:MAX_LINES])}


def _latest(values: np.ndarray) -> float:
    return float(values[np.isfinite(values)][-3:].mean())


def spoken(name: str) -> str:
    return name.replace("_", " ").capitalize()
