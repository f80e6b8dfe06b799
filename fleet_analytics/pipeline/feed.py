"""One turbine's stream as the driver sees it: which days it holds, and tasks that read them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from fleet_analytics.detectors.protocol import Arrays
from fleet_analytics.errors import FleetError
from fleet_analytics.historian.reader import Stream
from fleet_analytics.historian.survey import Index, Listing, Survey, decode_index, time_blocks
from fleet_analytics.pipeline import tasks
from fleet_analytics.pipeline.execute import Executor
from fleet_analytics.pipeline.outcome import runs_of
from fleet_analytics.pipeline.tasks import Excerpt, Order, Reading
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

    def extracts(
        self, order: Order, periods: Sequence[Period], limit: int | None = None
    ) -> Iterator[tuple[int, list[Arrays] | str]]:
        """By its number, each period's extracts or damage, a day at a time.

        ``limit`` is the most slots to take from one day of one period.
        """
        stored = set(self.survey.days)
        wanted: dict[int, list[int]] = {}
        for number, period in enumerate(periods):
            for day in stored.intersection(period.days):
                wanted.setdefault(day, []).append(number)

        def calls() -> Iterator[tuple[list[int], tuple]]:
            for batch in self.batches(wanted):
                parts = [(number, day) for day in batch for number in wanted[day]]
                excerpts = [
                    Excerpt(periods[n].clipped(Period.of_days(d, d)), self.survey.rows([d]), limit)
                    for n, d in parts
                ]
                yield [n for n, _ in parts], (tasks.extract, self.reading, order, excerpts)

        for numbers, result in self.executor.map(calls()):
            if isinstance(result, FleetError):
                raise result
            yield from zip(numbers, result, strict=True)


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
