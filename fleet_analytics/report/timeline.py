"""Lays timelines out along a report's period. They are plain SVG, and need no script."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleet_analytics.assessment.bins import Bins
from fleet_analytics.assessment.evidence import CHART_BINS
from fleet_analytics.assessment.model import CONDITIONS
from fleet_analytics.assessment.words import local
from fleet_analytics.timegrid import Period

MAX_TICKS = 7
# pandas frequency, its length in days, and its label
TICK_STEPS = (
    *((f"{hours}h", hours / 24, "%H:%M") for hours in (1, 3, 6, 12)),
    *((f"{days}D", days, "%d %b") for days in (1, 2, 4)),
    ("W-MON", 7, "%d %b"),
    ("2W-MON", 14, "%d %b"),
    ("MS", 30, "%b %Y"),
    ("QS", 91, "%b %Y"),
    ("2QS", 182, "%b %Y"),
    *((f"{years}YS", 365 * years, "%Y") for years in (1, 2, 5, 10, 50)),
)


@dataclass(frozen=True)
class TimeAxis:
    period: Period
    bins: Bins
    zone: str

    @property
    def length(self) -> float:
        """In bins. The last may reach past the period's end."""
        return round((self.period.end - self.period.start) / self.bins.width, 2)

    def percent(self, moment: pd.Timestamp) -> float:
        start, end = self.period.start.value, self.period.end.value
        return round(100 * min(max((moment.value - start) / (end - start), 0), 1), 2)

    def wall_clock_ms(self, moment: pd.Timestamp) -> int:
        """The fleet's local time, as if it were UTC: charts then ignore the reader's own zone."""
        return local(moment, self.zone).tz_localize(None).value // 10**6

    def chart_times_ms(self, period: Period) -> list[int]:
        """The middles of the bins of a chart of that period."""
        edges = np.minimum(Bins.covering(period, CHART_BINS).edges_ns, period.end.value)
        return [self.wall_clock_ms(pd.Timestamp(ns)) for ns in edges[:-1] + np.diff(edges) // 2]

    def ticks(self) -> Iterator[tuple[float, str]]:
        """Round local times, each with its place in percent."""
        start, end = (
            pd.Timestamp(self.wall_clock_ms(moment), unit="ms")
            for moment in (self.period.start, self.period.end)
        )
        days = (end - start) / pd.Timedelta(days=1)
        step, _, label = next(step for step in TICK_STEPS if days / step[1] <= MAX_TICKS)
        for tick in pd.date_range(start.normalize(), end, freq=step):
            # A period that starts at midnight UTC starts just after its first local day does.
            if -0.5 < (place := 100 * (tick - start) / (end - start)) < 93:
                text = tick.strftime(label)
                yield round(max(place, 0), 2), text if ":" in text else text.lstrip("0")


def runs(timeline: np.ndarray | None) -> dict[str, str]:
    """For each condition, an SVG path with a level stroke along each of its runs."""
    if timeline is None:
        return {}
    starts = np.flatnonzero(np.diff(timeline.astype(int), prepend=-1))
    lengths = np.diff(starts, append=len(timeline))
    paths: dict[str, str] = {}
    for start, length, code in zip(starts, lengths, timeline[starts], strict=True):
        paths[CONDITIONS[code]] = f"{paths.get(CONDITIONS[code], '')}M{start} 0h{length}"
    paths.pop("no_data", None)
    return paths
