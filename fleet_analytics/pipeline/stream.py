"""Measures one stream of one turbine for all its detectors, from one read."""

import contextlib
import logging
from collections.abc import Callable, Iterator, Sequence

from fleet_analytics.errors import FleetError, Interrupted, explained
from fleet_analytics.pipeline import tasks
from fleet_analytics.pipeline.execute import Call
from fleet_analytics.pipeline.feed import Feed
from fleet_analytics.pipeline.outcome import Tally
from fleet_analytics.pipeline.tasks import Measured, Order
from fleet_analytics.pipeline.track import Track

log = logging.getLogger(__name__)


class StreamJob:
    """Adds each track's tally to ``tallies``, however the work ends."""

    def __init__(
        self, tracks: Sequence[Track], tallies: list[Tally], advance: Callable[[int, int], None]
    ) -> None:
        self.tracks, self.tallies, self.advance = list(tracks), tallies, advance

    def run(self) -> None:
        if not self.tracks:
            return
        feed = self.tracks[0].feed
        self.advance(sum(len(track.judge.awaited) for track in self.tracks), 0)
        try:
            for orders, result in feed.executor.map(self._calls(feed)):
                self._accept(orders, result)
            for track in list(self.tracks):
                with self._giving_up_on(track):
                    track.finish()
        except Interrupted:
            for track in list(self.tracks):
                with contextlib.suppress(Interrupted), self._giving_up_on(track):
                    track.save()
            raise
        finally:
            self.tallies += [track.counted() for track in self.tracks]

    def _calls(self, feed: Feed) -> Iterator[tuple[dict[str, Order], Call]]:
        """Reference days go first, so that the others are judged only once."""
        days = {day for track in self.tracks for day in track.judge.awaited}
        reference = {day for track in self.tracks for day in track.reference_days}
        for batch in (*feed.batches(days & reference), *feed.batches(days - reference)):
            orders = {}
            for track in list(self.tracks):
                with self._giving_up_on(track):
                    if (order := track.order(batch)).days:
                        orders[track.name] = order
            if orders:
                rows = {day: feed.survey.rows([day]) for day in batch}
                yield orders, (tasks.measure, feed.reading, rows, list(orders.values()))

    def _accept(self, orders: dict[str, Order], result: Measured | FleetError) -> None:
        for track in [track for track in self.tracks if track.name in orders]:
            with self._giving_up_on(track):
                for day in sorted(orders[track.name].days):
                    track.accept(
                        day,
                        str(result) if isinstance(result, FleetError) else result[track.name, day],
                    )
                track.save_if_due()
        self.advance(0, sum(len(order.days) for order in orders.values()))

    @contextlib.contextmanager
    def _giving_up_on(self, track: Track) -> Iterator[None]:
        try:
            yield
        except Interrupted:
            raise
        except Exception as error:
            log.debug("%s, %s failed", track.terms.turbine, track.name, exc_info=True)
            self.tracks.remove(track)
            track.fail(explained(error))
            self.tallies.append(track.counted(given_up=True))
