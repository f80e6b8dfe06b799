"""Streams labelled periods from the stores, through the cluster."""

import logging
import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any, Literal

import pandas as pd

from fleet_analytics.detectors.protocol import Context, Detector, Example, LearnedMethod
from fleet_analytics.errors import InputError
from fleet_analytics.historian.reader import Source
from fleet_analytics.historian.survey import Listing
from fleet_analytics.kernels.picking import spread
from fleet_analytics.learning.labels import Label
from fleet_analytics.pipeline import measures
from fleet_analytics.pipeline.execute import Executor
from fleet_analytics.pipeline.feed import Feed
from fleet_analytics.pipeline.tasks import Order, Reading
from fleet_analytics.progress import Progress
from fleet_analytics.results.fitted import FittedRef
from fleet_analytics.site import Site
from fleet_analytics.timegrid import ALL_TIME, SLOT, Period

log = logging.getLogger(__name__)
MAX_EXAMPLE_BYTES = 8 * 2**30


class Library:
    """The labelled data of one detector. Making one refuses the labels that cover none."""

    def __init__(
        self,
        site: Site,
        detector: Detector,
        method: LearnedMethod,
        labels: Sequence[Label],
        max_slots: int,
        executor: Executor,
        progress: Progress,
    ) -> None:
        self.site, self.detector, self.method, self.labels = site, detector, method, labels
        self.executor, self.progress = executor, progress
        self._feeds: dict[str, Feed | str] = {}
        days = [self._days_with_data(label) for label in labels]
        per_text: Counter[str] = Counter()
        for label, count in zip(labels, days, strict=True):
            per_text[label.text] += count
        # Each class gets an equal part of the budget, spread over its days.
        self._a_day = {
            text: math.ceil(max_slots / len(per_text) / n) for text, n in per_text.items()
        }

    def _feed(self, turbine: str) -> Feed | str:
        """Or why the turbine has nothing for the method."""
        if turbine not in self._feeds:
            source = Source.of(self.site, turbine, self.detector.stream)
            listing, reading = Listing(source), Reading(source, self.method.channels)
            stream = source.open(reading.channels) if listing else None
            if stream is None:
                self._feeds[turbine] = f"turbine {turbine} has no {source.stream} stream"
            elif lack := self.method.lacks(stream.channels):
                self._feeds[turbine] = f"on turbine {turbine}, {self.method.name} {lack}"
            else:
                cache = self.site.time_index(turbine)
                self._feeds[turbine] = Feed.open(reading, stream, listing, cache, self.executor)
        return self._feeds[turbine]

    def _days_with_data(self, label: Label) -> int:
        feed, days = self._feed(label.turbine), label.period.days
        if isinstance(feed, str):
            raise label.refused(f"covers no data: {feed}")
        if count := sum(day in days for day in feed.survey.days):
            return count
        raise self._empty(label)

    def _empty(self, label: Label) -> InputError:
        return label.refused(
            f"covers no data: turbine {label.turbine} has no {self.detector.stream} "
            f"from {label.period}"
        )

    def _context(self, turbine: str) -> Context:
        config = self.site.config
        return Context(config.settings(self.detector.name), config.nameplate(turbine), turbine)

    def _sample(
        self,
        turbine: str,
        periods: Sequence[tuple[Period, int | None]],
        step: Literal["extract", "measure"] = "extract",
        model: FittedRef | None = None,
    ) -> Iterator[tuple[int, int, Any]]:
        """Each slot's period number, start and answer."""
        feed = self._feed(turbine)
        if isinstance(feed, str):
            return
        models = [(ALL_TIME, model)] if model else []
        order = Order(self.detector.name, self.method.name, self._context(turbine), models=models)
        for number, found in feed.sample(order, periods, step):
            if isinstance(found, str):
                raise InputError(found)
            yield from ((number, start, answer) for start, answer in found)

    def _of_labels(
        self, stage: str, numbers: Collection[int], model: FittedRef | None = None
    ) -> Iterator[tuple[int, int, Any]]:
        seen: set[int] = set()
        for turbine in dict.fromkeys(self.labels[number].turbine for number in sorted(numbers)):
            own = [number for number in sorted(numbers) if self.labels[number].turbine == turbine]
            periods = [(self.labels[n].period, self._a_day[self.labels[n].text]) for n in own]
            step: Literal["extract", "measure"] = "measure" if model else "extract"
            for place, start, answer in self._sample(turbine, periods, step, model):
                seen.add(own[place])
                self.progress(stage, len(seen), len(numbers))
                if answer is not None:
                    yield own[place], start, answer
            for number in (number for number in own if number not in seen):
                raise self._empty(self.labels[number])

    def examples(self) -> list[Example]:
        examples, size = [], 0
        for number, _, arrays in self._of_labels(
            "reading labelled periods", range(len(self.labels))
        ):
            label = self.labels[number]
            examples.append(Example(arrays, label.text, label.turbine, number))
            size += sum(array.nbytes for array in arrays.values())
            if size > MAX_EXAMPLE_BYTES:
                raise InputError(
                    f"{label.file}: examples pass the limit of {MAX_EXAMPLE_BYTES // 2**30} GiB "
                    f"after {len(examples):,} slots; lower --max-slots"
                )
        return examples

    def unlabelled(
        self, turbines: Sequence[str], period: Period, held: Collection[int]
    ) -> list[Example]:
        """An even sample of the turbines' slots, labelled or not, outside the validation."""
        wanted = self.method.unlabelled_slots
        feeds = {turbine: self._feed(turbine) for turbine in turbines if wanted}
        days = [
            (turbine, day)
            for turbine, feed in feeds.items()
            if isinstance(feed, Feed)
            for day in feed.survey.days
            if day in period.days
        ]
        taken, examples = spread(days, wanted), []
        for done, turbine in enumerate(feeds):
            self.progress("reading unlabelled data", done, len(feeds))
            # Twice the share, since days differ and some slots are the validation's.
            periods = [
                (Period.of_days(day, day).clipped(period), math.ceil(2 * wanted / len(taken)))
                for own, day in taken
                if own == turbine
            ]
            barred = [self.labels[n].period for n in held if self.labels[n].turbine == turbine]
            for _, start, arrays in self._sample(turbine, periods):
                slot = Period(pd.Timestamp(start), pd.Timestamp(start) + SLOT)
                if arrays is not None and not any(map(slot.overlaps, barred)):
                    examples.append(Example(arrays, "", turbine, -1))
        return spread(examples, wanted)

    def verdicts(self, numbers: Collection[int], model: FittedRef) -> pd.DataFrame | None:
        """What `run` would make of these labels' slots with the model, beside their labels."""
        rows: dict[int, dict[int, Any]] = {}
        for number, start, measured in self._of_labels("validating", numbers, model):
            rows.setdefault(number, {})[start] = measured
        parts = []
        for number, slots in rows.items():
            label, fresh = self.labels[number], [measures.from_slots(self.method, slots)]
            table = measures.table_of(self.method, fresh)
            judged = self.method.judge(table.copy(), None, self._context(label.turbine))
            parts.append(pd.concat([table, judged], axis=1).assign(label=label.text))
        return pd.concat(parts) if parts else None
