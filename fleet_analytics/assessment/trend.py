"""Whether a fault is growing, and when it will reach the alarm level.

Between warning and alarm, health is linear in a fault's size for every detector, so a straight
line through health is a straight line through the physical quantity.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleet_analytics.detectors.verdicts import ALARM_HEALTH, WARNING_HEALTH
from fleet_analytics.timegrid import DAY_NS

WINDOW_DAYS = 60
MAX_POINTS = 24
MIN_POINTS = 6
MIN_SPAN_DAYS = 0.5
MIN_CHANGE = 2.0  # health points over the window; less is steady, however well it is measured
SETTLED = 0.25  # the later half's slope, as a share of the whole's
MAX_REACH = 6  # a forecast reaches at most this many times as far as the history behind it
MAX_DAYS = 365
MIN_MARGIN = 0.2  # of the forecast: no fault is known to keep its pace better than this
CONFIDENCE = 0.98  # nominal: with correlated errors and a choice of two fits, about 95% hold


@dataclass(frozen=True)
class Trend:
    direction: str = "unknown"  # worsening, steady, improving, or unknown for want of history
    health_per_day: float | None = None
    days_to_alarm: float | None = None
    days_to_alarm_low: float | None = None
    days_to_alarm_high: float | None = None


class _Line(NamedTuple):
    """A fit at day 0, with the half-widths of its confidence intervals."""

    level: float
    slope: float
    level_margin: float
    slope_margin: float

    def days_to_alarm(self, sign: int = 0) -> float:
        """The best estimate, or with a sign the early (-1) or late (+1) end of its range."""
        slope = self.slope + sign * self.slope_margin
        room = max(self.level + sign * self.level_margin - ALARM_HEALTH, 0.0)
        return room / -slope if slope < 0 else math.inf


def fit_trend(times_ns: np.ndarray, health: np.ndarray, now_ns: int) -> Trend:
    """The trend of an event's health, with days counted from ``now_ns``."""
    days, level = _medians(times_ns, health, now_ns)
    # Before the warning level the scale is another, and a step into the fault is not growth.
    inside = np.flatnonzero(level <= WARNING_HEALTH)
    first = inside[0] if len(inside) else len(level)
    days, level = days[first:], level[first:]
    if len(days) < MIN_POINTS or days[-1] - days[0] < MIN_SPAN_DAYS:
        return Trend()
    span = days[-1] - days[0]
    whole = _fit(days, level)
    late = _fit(days[len(days) // 2 :], level[len(days) // 2 :])
    pace_changed = abs(late.slope - whole.slope) > late.slope_margin
    line, other = (late, whole) if pace_changed else (whole, late)
    clear = abs(line.slope) > line.slope_margin and abs(line.slope) * span >= MIN_CHANGE
    # Both fits must lean the same way, or it has moved and since settled or turned.
    if not clear or other.slope * line.slope <= 0 or late.slope / whole.slope < SETTLED:
        return Trend("steady", line.slope)
    if line.slope > 0:
        return Trend("improving", line.slope)
    best = line.days_to_alarm()
    low = min(line.days_to_alarm(-1), other.days_to_alarm(), best * (1 - MIN_MARGIN))
    high = max(line.days_to_alarm(+1), other.days_to_alarm(), best * (1 + MIN_MARGIN))
    if level[-1] <= ALARM_HEALTH or best > min(MAX_REACH * span, MAX_DAYS) or high > 4 * best + 1:
        return Trend("worsening", line.slope)
    return Trend("worsening", line.slope, best, low, high)


def _medians(
    times_ns: np.ndarray, health: np.ndarray, now_ns: int
) -> tuple[np.ndarray, np.ndarray]:
    """Medians over equal steps of time, so that neither outliers nor busy days rule the fit."""
    days = (times_ns - now_ns) / DAY_NS
    usable = np.isfinite(health) & (days >= -WINDOW_DAYS)
    days, health = days[usable], health[usable]
    if not len(days):
        return days, health
    cuts = np.searchsorted(days, np.linspace(days[0], days[-1], MAX_POINTS + 1)[1:-1])
    steps = [step for step in np.split(np.arange(len(days)), cuts) if len(step)]
    return (
        np.array([np.median(days[step]) for step in steps]),
        np.array([np.median(health[step]) for step in steps], float),
    )


def _fit(days: np.ndarray, level: np.ndarray) -> _Line:
    from scipy.special import stdtrit

    count, centred = len(days), days - days.mean()
    spread = float(centred @ centred)
    slope = float(centred @ level) / spread
    residual = level - level.mean() - slope * centred
    squares = float(residual @ residual)
    # Weather and tides make neighbouring errors alike: count fewer of them as independent.
    # The added 2/n undoes the bias of a lag-1 correlation taken from a line's residuals.
    likeness = float(residual[1:] @ residual[:-1]) / (squares or 1.0) + 2 / count
    likeness = min(max(likeness, 0.0), 0.9)
    independent = max(count * (1 - likeness) / (1 + likeness), 3.0)
    freedom = max(independent - 2, 2.0)
    scatter = math.sqrt(squares / (count - 2) * count / independent)
    margin = float(stdtrit(freedom, (1 + CONFIDENCE) / 2)) * scatter
    return _Line(
        float(level.mean() - slope * days.mean()),
        slope,
        margin * math.sqrt(1 / count + days.mean() ** 2 / spread),
        margin / math.sqrt(spread),
    )
