"""Which days of one turbine and detector are due, and why. Nothing here reads or writes."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from fleet_analytics.detectors.protocol import Context, Method
from fleet_analytics.digest import digest
from fleet_analytics.nameplate import Nameplate
from fleet_analytics.pipeline.choice import Choice
from fleet_analytics.pipeline.epochs import Epoch, epochs
from fleet_analytics.results.ledger import Ledger
from fleet_analytics.timegrid import ALL_TIME, DAY, Period

NEW = "new data"
CHANGED = "changed data or nameplate"
WAITING = "was waiting for a model"
BASELINE = "new baseline"
RENEWED = "other method or model"
REJUDGED = "judged again from stored measures"
VANISHED = "data removed"


@dataclass(frozen=True)
class Terms:
    """All that decides one turbine's results for one detector, apart from the data."""

    turbine: str
    choice: Choice
    nameplate: Nameplate = field(default_factory=Nameplate)
    reference: Period | None = None
    planned_stops: Sequence[Period] = ()
    repairs: Sequence[Period] = ()
    period: Period = ALL_TIME
    renew: bool = False  # a backfill

    @property
    def context(self) -> Context:
        return Context(self.choice.settings, self.nameplate, self.turbine, None, self.planned_stops)

    @functools.cached_property
    def recipe_key(self) -> str:
        method, settings = self.choice.method, self.choice.settings.model_dump()
        measured_with = {name: settings[name] for name in method.measure_settings}
        reference = self.reference if method.baseline == "samples" else None
        return digest(self.choice.recipe.label, method.version, measured_with, reference)

    def measuring_nameplate(self, method: Method) -> dict[str, Any]:
        known = self.nameplate.model_dump(exclude_defaults=True)
        return {key: known[key] for key in method.measure_nameplate if key in known}

    def methods(self, ledger: Ledger) -> list[Method]:
        """Today's method, and the others that made stored days."""
        names = {self.choice.method.name, *(recipe.method for recipe in ledger.recipes.values())}
        return [method for method in self.choice.detector.methods if method.name in names]

    @functools.cached_property
    def judging_key(self) -> str:
        method = self.choice.method
        settings = self.choice.settings.model_dump(
            exclude={"enabled", "method", *method.measure_settings}
        )
        nameplate = self.nameplate.model_dump(exclude_defaults=True)
        return digest(method.name, method.version, settings, nameplate)

    def stops_in(self, period: Period) -> list[Period]:
        return [stop.clipped(period) for stop in self.planned_stops if stop.overlaps(period)]

    def settled_key(self, listing: str) -> str:
        others = (self.reference, self.planned_stops, self.repairs, self.period)
        return digest(listing, self.recipe_key, self.judging_key, *others)


class Plan:
    """``fingerprints`` digests each day of some channels; ``stream`` runs from first to last."""

    def __init__(
        self,
        terms: Terms,
        ledger: Ledger,
        fingerprints: Callable[[Sequence[str]], Mapping[int, str]],
        stream: Period,
    ) -> None:
        self.terms, method = terms, terms.choice.method
        # Methods read different channels, so a day is checked as the one that made it saw it.
        self._prints_of = {
            each.name: {
                day: digest(found, nameplate) for day, found in fingerprints(each.channels).items()
            }
            for each in terms.methods(ledger)
            for nameplate in [terms.measuring_nameplate(each)]
        }
        self.prints = prints = self._prints_of[method.name]
        self.stream_start = stream.start
        if ledger.stream_start is not None:
            self.stream_start = min(stream.start, pd.Timestamp(ledger.stream_start))
        self.epochs = [Epoch(ALL_TIME, ALL_TIME, complete=False)]
        if method.baseline:
            self.epochs = epochs(
                terms.reference, Period(self.stream_start, stream.end), terms.repairs
            )
        self.lookback_days = math.ceil(method.lookback / DAY)
        self.sample_keys = {
            epoch: self._sample_key(epoch)
            for epoch in self.epochs
            if method.baseline == "samples" and epoch.complete
        }
        wanted = terms.period.days
        self.days = [day for day in sorted(self.prints) if day in wanted]
        self.due: dict[int, str] = {}
        self.stale: list[int] = []
        for day in self.days:
            self._sort(day, ledger)
        # Days before the stream's start were dropped by retention, and their results stay.
        gone = (day for day in ledger.days if day in wanted and day not in prints)
        self.vanished = [day for day in gone if day >= stream.days.start]

    def _sort(self, day: int, ledger: Ledger) -> None:
        entry = ledger.days.get(day)
        if entry is None:
            self.due[day] = NEW
        elif entry.data != self._print_for(ledger.recipes[entry.recipe].method, day):
            self.due[day] = CHANGED
        elif entry.recipe == self.terms.recipe_key:
            if entry.basis != self.basis(day):
                self.due[day] = BASELINE
        elif entry.waiting or not entry.verdict or self.terms.renew:
            self.due[day] = RENEWED if self.terms.renew else WAITING
        else:
            self.stale.append(day)

    def _print_for(self, method: str, day: int) -> str | None:
        return self._prints_of.get(method, self.prints).get(day)

    def _sample_key(self, epoch: Epoch) -> str:
        prints = [self.prints[day] for day in self.days_within(epoch.reference)]
        stops = self.terms.stops_in(epoch.reference)
        return digest(self.terms.recipe_key, epoch.reference, prints, stops)

    def days_within(self, period: Period) -> list[int]:
        days = period.days if period.start < period.end else range(0)
        return sorted(day for day in self.prints if day in days)

    def epochs_of(self, day: int) -> list[Epoch]:
        if len(self.epochs) == 1:
            return self.epochs
        return [epoch for epoch in self.epochs if day in epoch.applies.days]

    def basis(self, day: int) -> str:
        """A digest of the baselines that measuring this day uses."""
        keys = [self.sample_keys.get(epoch) for epoch in self.epochs_of(day)]
        return digest(keys) if any(keys) else ""

    def looked_back_on(self, day: int) -> range:
        return range(day - self.lookback_days, day)
