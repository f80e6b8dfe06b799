"""Stored results as events see them: a turbine's own, and its neighbours'."""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleet_analytics.errors import FleetError
from fleet_analytics.kernels.slot_series import trailing_mean
from fleet_analytics.results.store import ResultStore
from fleet_analytics.site import Site
from fleet_analytics.timegrid import EARLIEST, SLOT_NS, Period, to_utc

SMOOTHING_SLOTS = 12
CACHED_SERIES = 96
LARGEST_SHARED = 60.0  # percent or kelvin; more is a fault or a sensor, never the weather


class Learning(NamedTuple):
    """A baseline, and the slots that could be judged only in hindsight. Times are in ns."""

    reference: Period
    since: int  # from here its slots are judged by it
    known: int  # the end of the slot with which it could be fitted


class Series(NamedTuple):
    """A measure's recent means, in every slot from ``first`` on."""

    first: int
    values: np.ndarray
    learnings: Sequence[Learning] = ()


def times_of(table: pd.DataFrame) -> np.ndarray:
    return table.index.to_numpy("datetime64[ns]").view(np.int64)


class History:
    """A fleet's results before a moment. It keeps only the last few neighbours' series."""

    def __init__(self, site: Site, until: pd.Timestamp) -> None:
        self.site, self.until = site, until
        self._references = functools.cache(self.references)
        self._series = functools.lru_cache(CACHED_SERIES)(self._read_series)

    def read(self, turbine: str, detector: str, columns: Sequence[str]) -> pd.DataFrame:
        store = ResultStore(self.site.results(turbine))
        return store.read(detector, Period(EARLIEST, self.until), columns)

    def references(self, turbine: str, detector: str) -> list[Period]:
        """The periods that the turbine's baselines were learned from, in order."""
        description = ResultStore(self.site.results(turbine)).describe(detector)
        baselines = description.baselines if description else []
        periods = [Period(to_utc(each["start"]), to_utc(each["end"])) for each in baselines]
        return sorted(periods, key=lambda period: period.start)

    def learnings(self, turbine: str, detector: str, times: np.ndarray) -> list[Learning]:
        """When each baseline came, given the times of all the turbine's rows."""
        found: list[Learning] = []
        for reference in self._references(turbine, detector):
            reached = np.searchsorted(times, reference.end.value - SLOT_NS)
            known = times[reached] + SLOT_NS if reached < len(times) else reference.end.value
            since = reference.start if found else EARLIEST
            found.append(Learning(reference, since.value, int(known)))
        return found

    def neighbours(self, turbine: str) -> list[str]:
        """The nearest of the same type by id, since ids tend to follow the layout."""
        config = self.site.config
        if not config.events.neighbours.enabled:
            return []
        alike = self._by_type[config.type_of(turbine)]
        count = config.events.neighbours.count
        first = max(0, min(alike.index(turbine) - count // 2, len(alike) - count - 1))
        return [name for name in alike[first : first + count + 1] if name != turbine]

    @functools.cached_property
    def _by_type(self) -> dict[str | None, list[str]]:
        groups: dict[str | None, list[str]] = {}
        for turbine in sorted(self.site.turbines(), key=_in_counting_order):
            groups.setdefault(self.site.config.type_of(turbine), []).append(turbine)
        return groups

    def around(
        self, turbine: str, detector: str, known: int, measure: str, times: np.ndarray
    ) -> np.ndarray:
        """The neighbours' recent means of a measure: a row for each time, ascending, NaN last.

        A row holds only what was known in its slot, or at ``known`` if that is later.
        """
        slots = times // SLOT_NS
        columns = []
        for neighbour in self.neighbours(turbine):
            series = self._series(neighbour, detector, measure)
            if series is None:
                continue
            values = series.values.take(slots - series.first, mode="clip")
            for late in series.learnings:
                if late.known > known:
                    values[slice(*np.searchsorted(times, [late.since, late.known - SLOT_NS]))] = (
                        np.nan
                    )
            if not np.isnan(values).all():
                columns.append(values)
        return np.sort(np.stack(columns, axis=1), axis=1) if columns else np.empty((len(times), 0))

    def _read_series(self, turbine: str, detector: str, measure: str) -> Series | None:
        try:
            table = self.read(turbine, detector, [measure])
        except FleetError:
            return None  # its own assessment says so; one damaged store must not blind the rest
        if measure not in table or not len(table):
            return None
        times = times_of(table)
        # With NaN at both ends, which then stands for all earlier and later slots.
        first = int(times[0] // SLOT_NS) - 1
        grid = np.full(int(times[-1] // SLOT_NS) - first + SMOOTHING_SLOTS + 1, np.nan)
        grid[times // SLOT_NS - first] = table[measure].to_numpy(float)
        bounded = np.clip(grid, -LARGEST_SHARED, LARGEST_SHARED)
        means = trailing_mean(np.arange(len(grid)), bounded, np.ones(SMOOTHING_SLOTS))
        return Series(first, means.astype(np.float32), self.learnings(turbine, detector, times))


def _in_counting_order(turbine: str) -> list[str]:
    """T2 before T10."""
    return [piece.zfill(12) if piece.isdigit() else piece for piece in re.split(r"(\d+)", turbine)]


class Witnesses:
    """Order statistics of the rows of `History.around`."""

    def __init__(self, rows: np.ndarray) -> None:
        self.rows = rows
        self.count = np.count_nonzero(rows == rows, axis=1)

    def ranked(self, place: np.ndarray | int) -> np.ndarray:
        """Each row's value at that place, from 0 for the lowest; NaN if it has too few."""
        length, width = self.rows.shape
        if not width:
            return np.full(length, np.nan)
        found = self.rows.ravel()[np.arange(length) * width + np.clip(place, 0, width - 1)]
        return np.where(place < self.count, found, np.nan)

    def lower_quartile(self) -> np.ndarray:
        return self.ranked((self.count - 1) // 4)

    def median(self) -> np.ndarray:
        return (self.ranked((self.count - 1) // 2) + self.ranked(self.count // 2)) / 2
