"""From a detector's stored verdicts to tracks of evidence."""

import functools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fleet_analytics.assessment.history import Witnesses, times_of
from fleet_analytics.assessment.persistence import (
    Track,
    first_crossing,
    record_spacing,
    verdict_track,
)
from fleet_analytics.config.events import EventsConfig, Persistence
from fleet_analytics.detectors.thermal.method import OVERHEATING, SUFFIX
from fleet_analytics.detectors.verdicts import FAULTY, JUDGED, WARNING_HEALTH
from fleet_analytics.timegrid import Period

SPARSEST_PART_SLOTS = 12


@dataclass(frozen=True)
class Source:
    """One turbine's results from one detector between two repairs, and the means to read more."""

    table: pd.DataFrame
    config: EventsConfig
    settings: Any  # the detector's
    planned_stops: Sequence[Period]
    reference: Period | None  # of the baseline that judged these rows
    read: Callable[[Sequence[str]], pd.DataFrame]  # more columns of the same rows
    around: Callable[[str, np.ndarray], np.ndarray]  # as `History.around`

    def has(self, column: str, values: Sequence[str]) -> np.ndarray:
        texts = self.table[column].astype("category").array
        return np.append(texts.categories.isin(values), False)[texts.codes]

    def track(
        self,
        rows: np.ndarray,
        health: np.ndarray,
        faults: np.ndarray,
        names: list[str],
        rule: Persistence,
    ) -> Track:
        """A track of the chosen rows. ``health`` and ``faults`` are of those rows alone."""
        times = times_of(self.table)[rows]
        return verdict_track(times, self._spacing[rows], health, faults, names, rule)

    def rows_in_reference(self, times: np.ndarray) -> slice:
        if self.reference is None:
            return slice(0)
        return slice(
            *np.searchsorted(times, [self.reference.start.value, self.reference.end.value])
        )

    @functools.cached_property
    def _spacing(self) -> np.ndarray:
        return record_spacing(times_of(self.table))

    @functools.cached_property
    def health(self) -> np.ndarray:
        return self.table["health"].to_numpy(float)


def plain_tracks(source: Source) -> Iterator[Track]:
    """One track for all of a detector's faults, since a growing fault may change its name."""
    faulty = source.has("state", FAULTY)
    if not faulty.any():
        return
    judged = source.has("state", JUDGED)
    names = source.table["fault"].astype("category").array
    faults = np.where(faulty, names.codes, -1)[judged]
    health = source.health[judged]
    yield source.track(judged, health, faults, list(names.categories), source.config.default)


def overheating_tracks(source: Source) -> Iterator[Track]:
    """A track for each component, less the heat that its like show on the neighbours."""
    faulty = source.has("state", FAULTY)
    if not faulty.any():
        return
    rule = source.config.overheating
    everywhere = np.ones(len(faulty), bool)
    # The per-part columns are many, so they are read only if warnings persist at all. A part may
    # be logged only hourly, and the slots between its readings are `ok`.
    anything = source.track(everywhere, source.health, faulty - 1, [""], rule)
    steps = anything.raising * np.where(
        faulty, 1, source.has("state", ["ok"]) / SPARSEST_PART_SLOTS
    )
    if not first_crossing(steps.__getitem__, 0, len(steps)):
        return
    measures = source.read([f"*{SUFFIX}_residual", f"*{SUFFIX}_limit"])
    limits = [name for name in measures.columns if name.endswith(f"{SUFFIX}_limit")]
    if not limits:
        yield from plain_tracks(replace(source, config=EventsConfig(default=rule)))
        return
    components: dict[str, list[str]] = {}
    for part in sorted(name.removesuffix(f"{SUFFIX}_limit") for name in limits):
        components.setdefault(component_of(part), []).append(part)
    for parts in components.values():
        alone = _component_track(source, measures, parts, compared=False)
        if first_crossing(alone.raising.__getitem__, 0, len(alone.times)):
            yield _component_track(source, measures, parts, compared=True)


def component_of(part: str) -> str:
    """A component's phases heat up together, and call for one visit."""
    return re.sub(r"_?(phase|ph|winding)_?[123abcuvw]$|_[luvw][123]?$", "", part.lower())


def _component_track(
    source: Source, measures: pd.DataFrame, parts: Sequence[str], *, compared: bool
) -> Track:
    health, neighbours = np.empty((len(parts), len(measures))), 0
    for number, part in enumerate(parts):
        residual = measures[f"{part}{SUFFIX}_residual"].to_numpy(float)
        if compared:
            others = source.around(f"{part}{SUFFIX}_residual", times_of(measures))
            # Weather warms every turbine; a fault that several share must not hide itself.
            residual = residual - np.fmax(Witnesses(others).lower_quartile(), 0)
            neighbours = max(neighbours, others.shape[1])
        limit = measures[f"{part}{SUFFIX}_limit"].to_numpy(float)
        health[number] = np.nan_to_num(source.settings.health(residual, limit), nan=np.inf)
    worst = health.min(axis=0)
    # Where the hottest part's sensor fails, the others' health is no sign of recovery.
    rows = np.isfinite(worst) & ((worst <= WARNING_HEALTH) | ~_fell_silent(health))
    faults = np.where(worst <= WARNING_HEALTH, health.argmin(axis=0), -1)[rows]
    names = [OVERHEATING + part for part in parts]
    track = source.track(rows, worst[rows], faults, names, source.config.overheating)
    return replace(track, neighbours=neighbours, one_fault=True)


def _fell_silent(health: np.ndarray) -> np.ndarray:
    """Rows in which a part that was hot when last judged is not judged."""
    rows = np.arange(health.shape[1])
    latest = np.maximum.accumulate(np.where(np.isfinite(health), rows, 0), axis=1)
    was_hot = np.take_along_axis(health, latest, axis=1) <= WARNING_HEALTH
    return (was_hot & np.isinf(health)).any(axis=0)
