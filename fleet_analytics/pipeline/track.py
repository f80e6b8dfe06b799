"""Brings one turbine's results for one detector up to date, as measured days come in."""

import time
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fleet_analytics.pipeline.baselines import BaselineShelf, bounds
from fleet_analytics.pipeline.feed import Feed
from fleet_analytics.pipeline.judging import Baselines, Judge
from fleet_analytics.pipeline.measures import DayMeasures
from fleet_analytics.pipeline.outcome import Failure, Tally
from fleet_analytics.pipeline.plan import REJUDGED, VANISHED, Plan, Terms
from fleet_analytics.pipeline.tasks import Order
from fleet_analytics.results.ledger import Day, Settled
from fleet_analytics.results.writer import ResultWriter
from fleet_analytics.storage import Location
from fleet_analytics.timegrid import ALL_TIME, Period, day_name, day_numbers

JUDGED_AT_ONCE = 512  # days
# Saving takes at most about this share of the time, and a kill loses at most a minute.
SAVING_SHARE = 1 / 150
SAVE_EVERY_S = (2.0, 60.0)


class Track:
    """``guard`` raises unless this job may write. A dry run has none, and only `forecast`s."""

    def __init__(
        self,
        terms: Terms,
        feed: Feed,
        writer: ResultWriter,
        models: Location,
        guard: Callable[[], None] | None,
    ) -> None:
        self.terms, self.feed, self.writer, self._guard = terms, feed, writer, guard
        self.name, self.method = terms.choice.detector.name, terms.choice.method
        extent = Period(*feed.survey.extent)
        self.plan = plan = Plan(terms, writer.ledger, feed.survey.fingerprints, extent)
        self.judge = judge = Judge(plan, feed, writer, BaselineShelf(models, plan, guard))
        self.tally = Tally(terms.turbine, self.name)
        self._computed: set[int] = set()
        days = sorted({*plan.due, *self._judgeable()})
        self._epochs = list(dict.fromkeys(e for day in days for e in plan.epochs_of(day)))
        before = {each for day in days for each in plan.looked_back_on(day) if each in plan.prints}
        judge.awaited = {
            *plan.due,
            *(day for day in before if not judge.is_stored(day)),
            *(day for epoch in self._epochs for day in judge.to_borrow(epoch)),
        }
        self._saved, self._save_every_s = time.monotonic(), SAVE_EVERY_S[0]

    @property
    def reference_days(self) -> set[int]:
        return {day for epoch in self._epochs for day in self.judge.reference_days(epoch)}

    def _judgeable(self) -> list[int]:
        """The period's stored days that today's method and baselines can judge."""
        wanted, plan = self.terms.period.days, self.plan
        return [
            day
            for day, entry in self.writer.ledger.days.items()
            if day in wanted and self.judge.is_stored(day) and entry.basis == plan.basis(day)
        ]

    def _outdated(self, days: Iterable[int], baselines: Baselines) -> list[int]:
        entries = self.writer.ledger.days
        return [
            day
            for day in days
            if entries[day].content
            and self.judge.verdict_key(day, baselines) not in ("", entries[day].verdict)
        ]

    def forecast(self) -> Tally:
        due = dict(self.plan.due)
        others = [day for day in self._judgeable() if day not in due]
        self.judge.awaited &= {*due, *self.reference_days}
        baselines = {
            epoch: None
            if epoch in self.plan.sample_keys
            and not self.judge.shelf.stored(self.plan.sample_keys[epoch])
            else self.judge.baseline(epoch)
            for epoch in self._epochs
        }
        waiting = [day for day in others if not self.judge.verdict_key(day, baselines)]
        due |= dict.fromkeys([*self._outdated(others, baselines), *waiting], REJUDGED)
        due |= dict.fromkeys(self.judge.removed, VANISHED)
        for day, reason in sorted(due.items()):
            self.tally.due.setdefault(reason, []).append(day)
        self.tally.skipped = len(set(self.plan.days).difference(due))
        self.tally.stale = len(self.plan.stale)
        return self.tally

    def order(self, days: Iterable[int]) -> Order:
        """This detector's share of a task. A baseline that measuring needs is fitted now."""
        own = frozenset(self.judge.awaited.intersection(days))
        model = self.terms.choice.model
        models = [(ALL_TIME, model.ref)] if model else []
        if self.method.baseline == "samples":
            epochs = dict.fromkeys(epoch for day in own for epoch in self.plan.epochs_of(day))
            found = {epoch: self.judge.shelf.from_samples(epoch, self.feed) for epoch in epochs}
            models = [(epoch.applies, each.ref) for epoch, each in found.items() if each.ref]
        return Order(self.name, self.method.name, self.terms.context, own, models)

    def accept(self, day: int, measured: DayMeasures | str) -> None:
        self.judge.awaited.discard(day)
        if isinstance(measured, str):
            self.judge.failed.add(day)
            self.fail(measured, day)
        else:
            self.judge.fresh[day] = measured

    def fail(self, message: str, day: int | None = None) -> None:
        when = None if day is None else day_name(day)
        self.tally.failures.append(Failure(self.terms.turbine, self.name, when, message))

    def save_if_due(self) -> None:
        began = time.monotonic()
        if began - self._saved > self._save_every_s or len(self._unsaved()) >= JUDGED_AT_ONCE:
            self.save()
            self._saved = time.monotonic()
            self._save_every_s = float(np.clip((self._saved - began) / SAVING_SHARE, *SAVE_EVERY_S))

    def _unsaved(self) -> list[int]:
        return sorted(day for day in self.judge.fresh if day in self.plan.due)

    def save(self) -> None:
        """Commit the days that have come in."""
        if days := self._unsaved():
            self._commit(days, self._baselines(days))

    def _baselines(self, days: Iterable[int]) -> Baselines:
        used = {epoch for day in days for epoch in self.plan.epochs_of(day)}
        return {epoch: self.judge.baseline(epoch) for epoch in self.plan.epochs if epoch in used}

    def finish(self) -> None:
        """Commit the rest, and judge again whatever is outdated."""
        unsaved = self._unsaved()
        stored = [day for day in self._judgeable() if day not in self.judge.fresh]
        baselines = self._baselines([*unsaved, *stored])
        days = sorted([*unsaved, *self._outdated(stored, baselines)])
        while len(days) > JUDGED_AT_ONCE:
            self.feed.executor.check()
            self._commit(days[:JUDGED_AT_ONCE], baselines)
            del days[:JUDGED_AT_ONCE]
        sound = not (self.tally.failures or self.feed.survey.problems)
        settled = Settled(
            key=self.terms.settled_key(self.feed.survey.listing.digest),
            days=len(self.plan.days),
            stale=len(self.plan.stale),
        )
        self._commit(days, baselines, self.judge.removed, settled if sound else None)

    def _commit(
        self,
        days: Sequence[int],
        baselines: Baselines,
        removed: Collection[int] = (),
        settled: Settled | None = None,
    ) -> None:
        ledger, judge = self.writer.ledger, self.judge
        entries = {day: self._entry(day, judge.verdict_key(day, baselines)) for day in days}
        # A chunk that holds many days is rewritten for one of them; the others come out the same.
        same = {
            day: entry
            for day, entry in entries.items()
            if day in ledger.days and ledger.days[day][1:] == entry[1:]
        }
        changed = [day for day in days if day not in same]
        recipes = ledger.recipes | {self.terms.recipe_key: self.terms.choice.recipe}
        table = judge.verdicts(changed, baselines)
        numbers = day_numbers(table.index)
        labels = np.array([recipes[entries[day].recipe].label for day in changed], object)
        table["made_by"] = pd.Series(labels[np.searchsorted(changed, numbers)], table.index, object)
        waiting = set(numbers[(table["state"] == "learning").to_numpy()].tolist())
        replaced: dict[int, Day | None] = dict.fromkeys(removed)
        replaced |= {day: entries[day]._replace(waiting=day in waiting) for day in changed}
        diagnosed = (day for day in replaced if day in ledger.days and day not in self._computed)
        earlier = [
            day for day in diagnosed if ledger.days[day].content and ledger.days[day].verdict
        ]
        if self._guard:
            self._guard()
        self.writer.commit(
            self.method,
            table,
            replaced,
            same,
            earlier if self.terms.renew else (),
            recipes=recipes,
            baselines=self._described(baselines),
            stream_start=self.plan.stream_start.value,
            settled=settled,
        )
        is_scada = self.terms.choice.detector.stream == "scada"
        self._computed.update(replaced if is_scada else [*days, *removed])
        for day in days:
            judge.fresh.pop(day, None)

    def _entry(self, day: int, verdict: str) -> Day:
        old = self.writer.ledger.days.get(day)
        if old and day not in self.judge.fresh:
            return old._replace(verdict=verdict)
        origin = (self.plan.prints[day], self.terms.recipe_key, self.plan.basis(day))
        return Day(*origin, self.judge.content(day), verdict, waiting=bool(old and old.waiting))

    def _described(self, baselines: Baselines) -> list[dict[str, Any]]:
        earlier = {(each["start"], each["end"]): each for each in self.writer.ledger.baselines}
        described = []
        for epoch in self.plan.epochs:
            baseline, (start, end) = baselines.get(epoch), bounds(epoch).values()
            if baseline and baseline.fitted:
                described.append(baseline.described(epoch))
            elif not baseline and (kept := earlier.get((start, end))):
                described.append(kept)
        return described

    def counted(self, given_up: bool = False) -> Tally:
        """With ``given_up``, the due days that are not saved count as failed."""
        tally, due = self.tally, self.plan.due.keys()
        unsaved = (self.judge.awaited | self.judge.fresh.keys()) & due
        failed = self.judge.failed | (unsaved if given_up else set())
        computed = self._computed - failed
        tally.computed, tally.stale = len(computed), len(self.plan.stale)
        tally.failed = max(len(failed), len(tally.failures))
        tally.skipped = len(set(self.plan.days) - computed - failed - unsaved)
        return tally
