"""One turbine's stream as the driver sees it: which days it holds, and tasks that read them."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from fleet_analytics.errors import FleetError
from fleet_analytics.historian.reader import Stream
from fleet_analytics.historian.survey import Index, Listing, Survey, decode_index, time_blocks
from fleet_analytics.pipeline import tasks
from fleet_analytics.pipeline.execute import Executor
from fleet_analytics.pipeline.outcome import runs_of
from fleet_analytics.pipeline.tasks import Excerpt, Order, Reading, Sampled
from fleet_analytics.storage import Location
from fleet_analytics.timegrid import Period

# A task costs about 10 ms and opening a stream as much again, so small days go together.
BATCH_SAMPLES = 20_000_000
BATCH_DAYS = {"scada": 92}
DEFAULT_BATCH_DAYS = 16
STAMPS_A_TASK = 20_000_000


@dataclass
class Feed:
    reading: Reading
    survey: Survey
    executor: Executor
    _index_file: Location
    _saved: Index

    @classmethod
    def open(
        cls, reading: Reading, stream: Stream, listing: Listing, cache: Location, executor: Executor
    ) -> "Feed":
        file = cache / f"{stream.name}.json"
        saved = decode_index(file.read())
        known = saved | _index_on_workers(reading, stream, listing, saved, executor)
        return cls(reading, Survey.take(stream, listing, known), executor, file, saved)

    def save_index(self) -> None:
        if self.survey.index.keys() != self._saved.keys():
            self._index_file.write(self.survey.encode_index(), durable=False)

    def batches(self, days: Iterable[int]) -> Iterator[list[int]]:
        most = BATCH_DAYS.get(self.survey.stream.name, DEFAULT_BATCH_DAYS)
        for run in runs_of(days):
            batch: list[int] = []
            samples = 0
            for day in run:
                own = self.survey.samples(day)
                if batch and (samples + own > BATCH_SAMPLES or len(batch) == most):
                    yield batch
                    batch, samples = [], 0
                batch.append(day)
                samples += own
            yield batch

    def sample(
        self,
        order: Order,
        periods: Sequence[tuple[Period, int | None]],
        step: Literal["extract", "measure"] = "extract",
    ) -> Iterator[tuple[int, Sampled | str]]:
        """By its number, what `tasks.sample` makes of each period, a day at a time.

        With each period comes the most slots to take from one of its days.
        """
        stored = self.survey.days
        wanted: dict[int, list[int]] = {}
        for number, (period, _) in enumerate(periods):
            days = period.days
            for day in stored[bisect_left(stored, days.start) : bisect_left(stored, days.stop)]:
                wanted.setdefault(day, []).append(number)

        def calls() -> Iterator[tuple[list[int], tuple]]:
            for batch in self.batches(wanted):
                parts = [(number, day) for day in batch for number in wanted[day]]
                excerpts = [self._excerpt(day, *periods[number]) for number, day in parts]
                yield [n for n, _ in parts], (tasks.sample, self.reading, order, excerpts, step)

        for numbers, result in self.executor.map(calls()):
            if isinstance(result, FleetError):
                raise result
            yield from zip(numbers, result, strict=True)

    def _excerpt(self, day: int, period: Period, limit: int | None) -> Excerpt:
        return Excerpt(period.clipped(Period.of_days(day, day)), self.survey.rows([day]), limit)


def _index_on_workers(
    reading: Reading, stream: Stream, listing: Listing, saved: Index, executor: Executor
) -> Index:
    """A series with a stamp on every sample has a time axis as large as its data."""
    blocks = [block for block in time_blocks(stream, listing) if block.key not in saved]
    stamps = sum(block.high - block.low for block in blocks)
    if stamps < STAMPS_A_TASK or not executor.parallel:
        return {}
    size = max(1, len(blocks) * STAMPS_A_TASK // stamps)
    calls = (
        (first, (tasks.index_times, reading, blocks[first : first + size]))
        for first in range(0, len(blocks), size)
    )
    index: Index = {}
    for _, result in executor.map(calls):
        if isinstance(result, FleetError):
            raise result
        index |= result
    return index
