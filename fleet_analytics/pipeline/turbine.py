"""One turbine's part of a job: look without a claim, and take one only if something is due."""

import contextlib
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from fleet_analytics.errors import FleetError, InputError, Interrupted, explained
from fleet_analytics.historian.reader import Source, Stream
from fleet_analytics.historian.survey import Listing
from fleet_analytics.pipeline.execute import Executor
from fleet_analytics.pipeline.feed import Feed
from fleet_analytics.pipeline.outcome import Failure, Tally
from fleet_analytics.pipeline.plan import Terms
from fleet_analytics.pipeline.stream import StreamJob
from fleet_analytics.pipeline.tasks import Reading
from fleet_analytics.pipeline.track import Track
from fleet_analytics.results.writer import ResultWriter
from fleet_analytics.site import Site
from fleet_analytics.storage.claims import Claim

log = logging.getLogger(__name__)


class Busy(Exception):
    """Another job is writing the turbine. The message says which."""


@dataclass
class _Unsettled:
    """A stream with something that may be due."""

    reading: Reading
    stream: Stream
    listing: Listing
    writers: list[tuple[Terms, ResultWriter]]


class TurbineJob:
    """``advance`` is told of days that have become known to be due, and of days done."""

    def __init__(
        self,
        site: Site,
        terms: Sequence[Terms],
        executor: Executor,
        advance: Callable[[int, int], None],
    ) -> None:
        self.site, self.terms, self.executor, self.advance = site, terms, executor, advance
        self.turbine = terms[0].turbine
        self.tallies: list[Tally] = []
        self.claimed = False
        self._results = site.results(self.turbine)
        self._claim = Claim(site.claims(self.turbine))

    def forecast(self) -> None:
        for found in self._look():
            for track in self._tracks(found, None):
                with self._sparing_others([track.terms]):
                    self.tallies.append(track.forecast())

    def run(self) -> None:
        unsettled = self._look()
        if not unsettled:
            return
        try:
            with self._sparing_others([terms for found in unsettled for terms, _ in found.writers]):
                if not self._claim.acquire():
                    raise Busy(self._claim.holder)
                self.claimed = True
                if not all(writer.refresh() for found in unsettled for _, writer in found.writers):
                    unsettled = self._look()  # another job wrote between our look and our claim
                self._results.sweep()
                for found in unsettled:
                    tracks = self._tracks(found, self._claim.confirm)
                    StreamJob(tracks, self.tallies, self.advance).run()
        finally:
            if self.claimed:
                self._claim.release()

    @contextlib.contextmanager
    def _sparing_others(self, affected: Sequence[Terms]) -> Iterator[None]:
        try:
            yield
        except (Interrupted, Busy):
            raise
        except Exception as error:
            log.debug("%s failed", self.turbine, exc_info=True)
            self._fail(affected, error)

    def _fail(self, affected: Sequence[Terms], error: Exception) -> None:
        bad_input = isinstance(error, InputError)
        for name in (terms.choice.detector.name for terms in affected):
            failure = Failure(self.turbine, name, None, explained(error), bad_input)
            self.tallies.append(Tally(self.turbine, name, failed=1, failures=[failure]))

    def _look(self) -> list[_Unsettled]:
        self.tallies, unsettled = [], []
        for stream in dict.fromkeys(terms.choice.detector.stream for terms in self.terms):
            self.executor.check()
            own = [terms for terms in self.terms if terms.choice.detector.stream == stream]
            with self._sparing_others(own):
                unsettled += self._look_at(Source.of(self.site, self.turbine, stream), own)
        return unsettled

    def _look_at(self, source: Source, own: Sequence[Terms]) -> list[_Unsettled]:
        listing = Listing(source)
        writers = []
        for terms in own if listing else ():
            with self._sparing_others([terms]):
                writer = ResultWriter(self._results, terms.choice.detector, self._claim.check)
                settled = writer.ledger.settled
                if (
                    settled is None
                    or settled.key != terms.settled_key(listing.digest)
                    or (terms.renew and settled.stale)
                    or writer.interrupted
                ):
                    writers.append((terms, writer))
                else:
                    name = terms.choice.detector.name
                    self.tallies.append(
                        Tally(self.turbine, name, 0, settled.days, 0, settled.stale)
                    )
        methods = [terms.choice.method for terms in own]
        methods += [method for terms, writer in writers for method in terms.methods(writer.ledger)]
        channels = dict.fromkeys(name for method in methods for name in method.channels)
        stream = source.open(list(channels)) if writers else None
        if stream is None:
            return []
        able = [pair for pair in writers if not pair[0].choice.method.lacks(stream.channels)]
        return [_Unsettled(Reading(source, tuple(channels)), stream, listing, able)] if able else []

    def _tracks(self, found: _Unsettled, guard: Callable[[], None] | None) -> list[Track]:
        tracks = []
        with self._sparing_others([terms for terms, _ in found.writers]):
            cache = self.site.time_index(self.turbine)
            feed = Feed.open(found.reading, found.stream, found.listing, cache, self.executor)
            if guard:
                self._claim.check()
                cache.sweep()
                feed.save_index()
            for terms, writer in found.writers:
                with self._sparing_others([terms]):
                    if guard and writer.interrupted:
                        writer.recover()
                    if feed.survey.days:
                        tracks.append(Track(terms, feed, writer, self.site.models, guard))
                for problem in feed.survey.problems:
                    self._fail([terms], FleetError(problem))
        return tracks
