"""Judges days from their measures, be they fresh from a worker or stored long ago."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from fleet_analytics.detectors.verdicts import STATES, VERDICT_COLUMNS
from fleet_analytics.digest import digest
from fleet_analytics.errors import FleetError
from fleet_analytics.pipeline import measures
from fleet_analytics.pipeline.baselines import Baseline, BaselineShelf
from fleet_analytics.pipeline.epochs import Epoch
from fleet_analytics.pipeline.feed import Feed
from fleet_analytics.pipeline.measures import DayMeasures
from fleet_analytics.pipeline.plan import Plan
from fleet_analytics.results.fitted import Packed
from fleet_analytics.results.writer import ResultWriter
from fleet_analytics.timegrid import Period, day_numbers

Baselines = Mapping[Epoch, Baseline | None]  # None while its reference days are being measured


class Judge:
    def __init__(self, plan: Plan, feed: Feed, writer: ResultWriter, shelf: BaselineShelf) -> None:
        self.plan, self.feed, self.writer, self.shelf = plan, feed, writer, shelf
        self.terms, self.method = plan.terms, plan.terms.choice.method
        self.fresh: dict[int, DayMeasures] = {}  # measured, and not stored
        self.awaited: set[int] = set()
        self.failed: set[int] = set()
        # With part of the time axis unreadable, an absent day may still be there.
        self.removed = set() if feed.survey.problems else set(plan.vanished)

    def is_stored(self, day: int) -> bool:
        """Whether the day's stored measures are of the kind that today's method judges."""
        ledger = self.writer.ledger
        if day not in ledger.days or day in self.removed:
            return False
        recipe = ledger.recipes[ledger.days[day].recipe]
        return (recipe.method, recipe.version) == (self.method.name, self.method.version)

    def content(self, day: int) -> str:
        if day in self.fresh:
            return self.fresh[day].content
        return self.writer.ledger.days[day].content if self.is_stored(day) else ""

    def table(self, days: Collection[int]) -> pd.DataFrame:
        fresh = [self.fresh[day] for day in sorted(days) if day in self.fresh]
        stored = [day for day in days if day not in self.fresh and self.content(day)]
        if stored:
            fresh.append(measures.from_store(self.method, self.writer.snapshot, stored))
        return measures.table_of(self.method, fresh)

    def reference_days(self, epoch: Epoch) -> list[int]:
        if self.method.baseline != "measures" or not epoch.complete:
            return []
        known = self.plan.prints.keys() | self.writer.ledger.days.keys()
        days = epoch.reference.days
        return sorted(day for day in known if day in days)

    def to_borrow(self, epoch: Epoch) -> list[int]:
        """Reference days that must be measured for the baseline, though they are not due."""
        days = [day for day in self.reference_days(epoch) if self._is_borrowed(day)]
        if not days or self.shelf.stored(self._key(epoch)):
            return []
        return days

    def _is_borrowed(self, day: int) -> bool:
        return day in self.plan.prints and day not in self.plan.due and not self.is_stored(day)

    def _key(self, epoch: Epoch) -> str:
        sources = [
            [self.terms.recipe_key, self.plan.prints[day]]
            if self._is_borrowed(day) and day not in self.failed
            else self.content(day)
            for day in self.reference_days(epoch)
        ]
        stops = self.terms.stops_in(epoch.reference)
        return digest(self.terms.judging_key, epoch.reference, list(filter(None, sources)), stops)

    def baseline(self, epoch: Epoch) -> Baseline | None:
        if self.method.baseline == "samples":
            return self.shelf.from_samples(epoch, self.feed)
        days = self.reference_days(epoch)
        if not days:
            return Baseline()
        if self.awaited.intersection(days):
            return None

        def fit() -> Packed | None:
            table = epoch.reference.rows(self.table(days))
            fitted = self.method.fit(table, self.terms.context) if len(table) else None
            return None if fitted is None else Packed.of(fitted)

        return self.shelf.obtain(self._key(epoch), epoch, fit)

    def verdict_key(self, day: int, baselines: Baselines) -> str:
        """A digest of all that judging the day uses; "" if some of that is still to come."""
        before = self.plan.looked_back_on(day)
        used = [baselines[epoch] for epoch in self.plan.epochs_of(day)]
        if None in used or self.awaited.intersection(before):
            return ""
        epochs = [
            (
                str(epoch.applies.clipped(Period.of_days(day, day))) if len(used) > 1 else "",
                found.checksum,
            )
            for epoch, found in zip(self.plan.epochs_of(day), used, strict=True)
            if found
        ]
        stops = self.terms.planned_stops and self.terms.stops_in(Period.of_days(before.start, day))
        contents = [self.content(each) for each in (*before, day)]
        return digest(self.terms.judging_key, contents, epochs, list(stops))

    def verdicts(self, days: Sequence[int], baselines: Baselines) -> pd.DataFrame:
        """These days' measures, with their verdicts and derived measures."""
        table = self.table({each for day in days for each in (*self.plan.looked_back_on(day), day)})
        parts = []
        for epoch, baseline in baselines.items():
            seen = Period(epoch.applies.start - self.method.lookback, epoch.applies.end).rows(table)
            if len(seen):
                fitted = baseline.fitted if baseline else None
                judged = self.method.judge(seen.copy(), fitted, self.terms.context)
                self._check(judged, seen)
                parts.append(epoch.applies.rows(pd.concat([seen, judged], axis=1)))
        if not parts:
            return pd.DataFrame({"state": []}, table.index)
        whole = pd.concat(parts)
        whole = whole[np.isin(day_numbers(whole.index), days)]
        return whole.dropna(axis=1, how="all")

    def _check(self, judged: pd.DataFrame, seen: pd.DataFrame) -> None:
        problem = None
        if not judged.index.equals(seen.index) or not set(VERDICT_COLUMNS) <= set(judged):
            problem = "did not return a `verdicts` table with the index of its measures"
        elif twice := set(judged).intersection(seen):
            problem = f"derived {min(twice)!r}, which is one of its measures"
        elif unknown := set(judged["state"].unique()).difference(STATES[1:]):
            problem = f"gave the state {unknown.pop()!r}"
        if problem:
            raise FleetError(f"the method {self.method.name} {problem}")
