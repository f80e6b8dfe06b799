"""Equal steps of time, few enough to draw."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleet_analytics.timegrid import SLOT, Period

MAX_BINS = 190
ROUND_WIDTHS = ("10min", "30min", "1h", "2h", "3h", "6h", "12h", "1D", "2D", "3D", "4D", "7D")
WEEK = pd.Timedelta(days=7)


@dataclass(frozen=True)
class Bins:
    start: pd.Timestamp
    width: pd.Timedelta
    count: int

    @classmethod
    def covering(cls, period: Period, at_most: int = MAX_BINS) -> "Bins":
        span = max(period.end - period.start, SLOT)
        widths = [*map(pd.Timedelta, ROUND_WIDTHS), WEEK * -(-span // (WEEK * at_most))]
        width = next(width for width in widths if span <= width * at_most)
        return cls(period.start, width, -(-span // width))

    @property
    def edges_ns(self) -> np.ndarray:
        return self.start.value + self.width.value * np.arange(self.count + 1)

    def touched(self, start: pd.Timestamp, end: pd.Timestamp) -> slice:
        """The bins that overlap [start, end)."""
        first = (start.value - self.start.value) // self.width.value
        stop = -(-(end.value - self.start.value) // self.width.value)
        return slice(min(max(first, 0), self.count), min(max(stop, 0), self.count))

    def cuts(self, table: pd.DataFrame) -> np.ndarray:
        """The row at which each bin starts, and that after the last, in a table sorted by time."""
        return np.searchsorted(times_ns(table), self.edges_ns)


def times_ns(table: pd.DataFrame) -> np.ndarray:
    return table.index.to_numpy("datetime64[ns]").view(np.int64)


def sums(values: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """Each bin's sum, 0 where it has no rows."""
    totals = np.zeros(len(cuts) - 1)
    filled = np.diff(cuts) > 0
    if filled.any():
        kind = np.int32 if values.dtype == bool else np.float64
        totals[filled] = np.add.reduceat(values[: cuts[-1]], cuts[:-1][filled], dtype=kind)
    return totals


def means(values: np.ndarray, cuts: np.ndarray, where: np.ndarray | bool = True) -> np.ndarray:
    """Each bin's mean over the chosen finite values, NaN where it has none."""
    usable = np.isfinite(values) & where
    with np.errstate(invalid="ignore"):
        return sums(np.where(usable, values, 0), cuts) / sums(usable, cuts)


def among(column: pd.Series, *texts: str) -> np.ndarray:
    """`isin` for a categorical column, several times faster."""
    codes, found = column.array.codes, np.zeros(len(column), bool)
    for code, text in enumerate(column.array.categories.tolist()):
        if text in texts:
            found |= codes == code
    return found
