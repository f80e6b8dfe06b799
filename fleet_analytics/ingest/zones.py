"""Wall-clock times to UTC, through the hour that spring skips and the one that autumn repeats."""

import datetime as dt

import numpy as np
import pandas as pd

from fleet_analytics.ingest.dates import NAT
from fleet_analytics.timegrid import DAY_NS


class Localiser:
    """Tells the two autumn hours apart by the order of each series' rows, across batches."""

    def __init__(self, zone: dt.tzinfo, *, ends: bool = False, repeats: bool = False) -> None:
        self.zone = zone
        self._ends = ends  # stamps close their intervals
        self._repeats = repeats  # stamps are so coarse that neighbours share them
        self._newest_first: bool | None = None
        self._hours: dict[tuple[int, int], tuple[int, bool]] = {}  # the last stamp; gone back?
        self.twice = False

    @property
    def unresolved(self) -> bool:
        """Whether the repeated hour was met, but only once."""
        return bool(self._hours) and not self.twice

    def to_utc(self, wall: np.ndarray, series: np.ndarray) -> np.ndarray:
        """NAT for a time that never was. ``series`` numbers the turbine or tag of each row."""
        if (fixed := self.zone.utcoffset(None)) is not None:
            return wall - int(fixed.total_seconds()) * 10**9
        if self._newest_first is None and len(wall):
            steps = np.diff(wall[series == series[0]])
            self._newest_first = bool((steps < 0).sum() > (steps > 0).sum())
        early, late = self._both(wall)
        if self._ends:  # 02:00 may close the interval before the change
            closing = [np.where(ns == NAT, NAT, ns + 1) for ns in self._both(wall - 1)]
            early = np.where((early == NAT) | (closing[0] != NAT), closing[0], early)
            late = np.maximum(late, closing[1])
        doubtful = np.flatnonzero(early != late)
        keys = np.stack([series[doubtful], (wall[doubtful] + DAY_NS // 2) // (100 * DAY_NS)], 1)
        for key in np.unique(keys, axis=0):
            rows = doubtful[(keys == key).all(axis=1)]
            again = self._second_pass((key[0], key[1]), wall[rows])
            early[rows] = np.where(again != self._newest_first, late[rows], early[rows])
        return early

    def _both(self, wall: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        index = pd.DatetimeIndex(wall.view("datetime64[ns]"))
        one, other = (
            index.tz_localize(self.zone, np.full(len(wall), summer), "NaT").asi8
            for summer in (True, False)
        )
        return np.minimum(one, other), np.maximum(one, other)

    def _second_pass(self, key: tuple[int, int], wall: np.ndarray) -> np.ndarray:
        onward = -wall if self._newest_first else wall
        last, gone_back = self._hours.get(key, (int(onward[0]) - 1, False))
        steps = np.diff(onward, prepend=last)
        back = np.logical_or.accumulate(steps < -60 * 10**9 * self._repeats) | gone_back
        self._hours[key] = int(onward[-1]), bool(back[-1])
        # A table sorted by local time has the two hours' rows in pairs.
        again = back if self._repeats else back | (steps == 0)
        self.twice |= bool(again.any())
        return again
