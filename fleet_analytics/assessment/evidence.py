"""Stored measures, reduced to the few hundred numbers that a chart can show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from fleet_analytics.assessment.bins import Bins, among, means
from fleet_analytics.assessment.events import Event
from fleet_analytics.detectors.protocol import Detector
from fleet_analytics.detectors.verdicts import FAULTY, JUDGED
from fleet_analytics.kernels.picking import even_places
from fleet_analytics.nameplate import Nameplate
from fleet_analytics.timegrid import DAY, Period

# The measures behind each built-in picture, besides the detector's headline.
PICTURED = {
    "stator": ("kappa", "kappa_angle_deg", "kappa_shift*", "added_resistance_*_ohm", "gain_drift"),
    "imbalance": ("limit_ratio",),
    "converter": ("fault_probability",),
    "control": ("pitch_lag_?_s", "speed_error_percent", "torque_offset_n_m", "fault_probability"),
    "performance": ("power_kw", "flow_speed_m_s", "expected_power_kw"),
    "thermal": ("*_temperature",),
}
KAPPAS = (("kappa_shift", "kappa_shift_angle_deg"), ("kappa", "kappa_angle_deg"))
DEFICIT = "power_deficit_percent"
MAX_HEADLINES = 3
CHART_BINS = 100
CLOUD_POINTS = 110
CURVE_POINTS = 30
RECENT_SHARE = 0.1
SHORTEST_CLOSE_UP = 30 * DAY


@dataclass(frozen=True)
class Evidence:
    period: Period
    bins: Bins
    health: np.ndarray  # a mean for each bin
    series: Mapping[str, np.ndarray]  # measure -> a mean for each bin
    units: Mapping[str, str | None]
    settings: Any  # the detector's
    nameplate: Nameplate
    clouds: Mapping[str, np.ndarray] = field(default_factory=dict)  # name -> (points, 2)
    beyond_baseline: bool = False  # whether the κ clouds have had the baseline taken off


def pictured(detector: Detector) -> tuple[str, ...]:
    """The names, or patterns, of the measures that the detector's charts need."""
    return tuple(dict.fromkeys((*PICTURED.get(detector.name, ()), *headlines(detector))))


def headlines(detector: Detector) -> list[str]:
    """The declared headline, or else the first few numbers that the detector declares."""
    if detector.headline:
        return [detector.headline]
    numbers = (
        name
        for method in detector.methods
        for name, measure in {**method.derived, **method.measures}.items()
        if measure.units is not None
    )
    return list(dict.fromkeys(numbers))[:MAX_HEADLINES]


def charted_period(period: Period, events: Sequence[Event]) -> Period:
    """The period, or its end alone where an open event would be a sliver of the whole."""
    onsets = [event.start for event in events if event.end is None]
    if not onsets:
        return period
    days = max(3 * (period.end - min(onsets)).ceil(DAY), SHORTEST_CLOSE_UP)
    return Period(period.end - days, period.end) if 2 * days < period.end - period.start else period


def gather(
    detector: Detector,
    table: pd.DataFrame,
    period: Period,
    units: Mapping[str, str | None],
    settings: Any,
    nameplate: Nameplate,
) -> Evidence:
    """The evidence in a period's results."""
    table, bins = period.rows(table), Bins.covering(period, CHART_BINS)
    cuts = bins.cuts(table)
    # While a baseline is being learned the measures are as good; idle or bad data's are not.
    usable = among(table["state"], *JUDGED, "learning")
    patterns = pictured(detector)
    numbers = {
        name: table[name].to_numpy()
        for name, kind in table.dtypes.items()
        if kind.kind == "f" and any(fnmatchcase(name, pattern) for pattern in patterns)
    }
    clouds: dict[str, np.ndarray] = {}
    series, shifted = {}, False
    if detector.name == "stator":
        shift, whole = ([numbers.pop(name, None) for name in pair] for pair in KAPPAS)
        judged = among(table["state"], *JUDGED)
        shifted = shift[0] is not None and bool((judged & np.isfinite(shift[0])).any())
        size, angle = shift if shifted else whole
        if size is not None and angle is not None:
            clouds = _kappa_clouds(size, angle, judged if shifted else usable)
    elif detector.name == "performance" and set(PICTURED["performance"]) <= numbers.keys():
        power, flow, expected = (numbers.pop(name) for name in PICTURED["performance"])
        clouds = _power_clouds(flow, power, expected, table["state"])
        if (deficit := numbers.pop(DEFICIT, None)) is not None:
            # By energy: in a light flow the ratio is wild, and the loss is nothing.
            rows = usable & np.isfinite(deficit) & (expected > 0)
            series[DEFICIT] = means(deficit * expected, cuts, rows) / means(expected, cuts, rows)
    series |= {name: means(values, cuts, usable) for name, values in numbers.items()}
    return Evidence(
        period,
        bins,
        means(table["health"].to_numpy(), cuts),
        {name: values for name, values in series.items() if np.isfinite(values).any()},
        units,
        settings,
        nameplate,
        clouds,
        shifted,
    )


def _spread(rows: np.ndarray, at_most: int) -> np.ndarray:
    """Rows picked evenly through time."""
    return rows[even_places(len(rows), at_most)]


def _kappa_clouds(
    size: np.ndarray, angle_deg: np.ndarray, usable: np.ndarray
) -> dict[str, np.ndarray]:
    rows = np.flatnonzero(usable & np.isfinite(size) & np.isfinite(angle_deg))
    split = int(len(rows) * (1 - RECENT_SHARE))
    clouds = {}
    for name, part, count in (
        ("earlier", rows[:split], CLOUD_POINTS),
        ("latest", rows[split:], 30),
    ):
        picked = _spread(part, count)
        angle = np.radians(angle_deg[picked])
        clouds[name] = size[picked, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return clouds


def _power_clouds(
    flow: np.ndarray, power: np.ndarray, expected: np.ndarray, state: pd.Series
) -> dict[str, np.ndarray]:
    measured = np.isfinite(flow) & np.isfinite(power)
    faulty = among(state, *FAULTY)
    clouds = {}
    for name, rows in (
        ("normal", np.flatnonzero(measured & among(state, "ok", "learning"))),
        ("faulty", np.flatnonzero(measured & faulty)),
    ):
        # High flows are rare, and are where a curve bends: pick evenly through speed as well.
        pool = _spread(rows, 30 * CLOUD_POINTS)
        pool = pool[np.argsort(np.abs(flow[pool]))]
        speeds = np.abs(flow[pool])
        steps = np.linspace(speeds[0], speeds[-1], CLOUD_POINTS // 2) if len(pool) else speeds
        by_speed = pool[np.searchsorted(speeds, steps).clip(0, len(pool) - 1)]
        picked = np.union1d(_spread(rows, CLOUD_POINTS), by_speed)
        clouds[name] = np.column_stack([np.abs(flow[picked]), power[picked]])
    known = _spread(np.flatnonzero(measured & np.isfinite(expected)), 50 * CLOUD_POINTS)
    clouds["expected"] = _curve(np.abs(flow[known]), expected[known])
    return clouds


def _curve(speed: np.ndarray, power: np.ndarray) -> np.ndarray:
    step = (speed * CURVE_POINTS / (speed.max(initial=0) or 1)).astype(int)
    counts = np.bincount(step)
    totals = np.column_stack([np.bincount(step, speed), np.bincount(step, power)])
    return totals[counts > 0] / counts[counts > 0, None]
