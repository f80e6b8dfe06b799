"""Events: verdicts that persist, and that the neighbours do not explain."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fleet_analytics.assessment.fault_names import name_of, split_by_fault
from fleet_analytics.assessment.history import History, Learning, times_of
from fleet_analytics.assessment.persistence import (
    Episode,
    Track,
    alarm_row,
    episodes,
    sustained_health,
)
from fleet_analytics.assessment.power_tracks import POWER_COLUMNS, performance_tracks
from fleet_analytics.assessment.tracks import Source, overheating_tracks, plain_tracks
from fleet_analytics.config.maintenance import Maintenance, planned_stops, read_maintenance
from fleet_analytics.detectors.verdicts import ALARM_HEALTH, WARNING_HEALTH
from fleet_analytics.site import Site
from fleet_analytics.timegrid import ALL_TIME, DAY, EARLIEST, LATEST, SLOT, SLOT_NS, Period, now

TRACKS = {"performance": performance_tracks, "thermal": overheating_tracks}
HEALTH_RANGE = ((ALARM_HEALTH + 0.1, WARNING_HEALTH), (0, ALARM_HEALTH))  # warning, alarm
EXPORT_COLUMNS = ("turbine", "detector", "fault", "start", "raised", "end", "state", "worst_health")


@dataclass(frozen=True)
class Event:
    """One fault on one turbine, from its onset until it clears or is repaired."""

    turbine: str
    detector: str
    fault: str
    start: pd.Timestamp  # the estimated onset
    raised: pd.Timestamp  # the first moment at which the data so far sufficed
    end: pd.Timestamp | None  # None while it lasts
    state: str  # the worst level that persisted: warning or alarm
    worst_health: float
    health: float  # of late, or just before it ended
    last_seen: pd.Timestamp  # the end of the last slot that showed the fault
    alarmed: pd.Timestamp | None = None  # when it became an alarm
    repaired: bool = False  # whether a repair ended it
    acknowledged: pd.Timestamp | None = None
    note: str = ""  # of the acknowledgement
    lost_energy_kwh: float | None = None  # for detectors that measure it
    neighbours: int = 0  # how many turbines it was compared with


class EventFinder:
    """Finds the events that overlap a period, as they were known at its end."""

    def __init__(
        self, site: Site, period: Period = ALL_TIME, history: History | None = None
    ) -> None:
        self.site, self.period = site, period
        self.history = history or History(site, period.end)
        self.maintenance = [m for m in read_maintenance(site) if m.period.start <= period.end]

    def columns(self, detector: str) -> list[str]:
        """What `find` needs in a table that the caller has read."""
        return ["state", "health", "fault", *(POWER_COLUMNS if detector == "performance" else ())]

    def find(self, turbine: str, detector: str, table: pd.DataFrame | None = None) -> list[Event]:
        """In order of onset. ``table``, if given, holds all results up to the period's end."""
        if table is None:
            table = self.history.read(turbine, detector, self.columns(detector))
        if not len(table):
            return []
        learnings = self.history.learnings(turbine, detector, times_of(table))
        events = []
        for period, repair in self._between_repairs(turbine, detector, table.index[-1]):
            rows = period.rows(table)
            if not len(rows):
                continue
            learned = [each for each in learnings if each.since <= rows.index[-1].value]
            found = self._events_in(turbine, detector, rows, learned[-1] if learned else None)
            events += [
                replace(event, end=repair.end, repaired=True) if repair and not event.end else event
                for event in found
                # Hindsight raises nothing that has been repaired in the meantime.
                if repair is None or event.raised <= repair.end
            ]
        return [
            self._acknowledged(event)
            for event in sorted(events, key=lambda event: (event.start, event.fault))
            if event.raised < self.period.end + SLOT and (event.end or LATEST) > self.period.start
        ]

    def _entries(self, turbine: str, detector: str, kind: str) -> list[Maintenance]:
        return [m for m in self.maintenance if m.kind == kind and m.concerns(turbine, detector)]

    def _between_repairs(
        self, turbine: str, detector: str, last_slot: pd.Timestamp
    ) -> Iterator[tuple[Period, Period | None]]:
        """Each stretch of service, and the repair that ended it.

        What is measured while the work goes on is neither fault nor health.
        """
        # A repair booked for next week has ended nothing yet.
        until = min(self.period.end, max(now(), last_slot + SLOT))
        start = EARLIEST
        for entry in self._entries(turbine, detector, "repair"):
            if entry.period.end <= until:
                yield Period(start, entry.period.start), entry.period
                start = max(start, entry.period.end)
        yield Period(start), None

    def _events_in(
        self, turbine: str, detector: str, rows: pd.DataFrame, learning: Learning | None
    ) -> Iterator[Event]:
        known = learning.known if learning else EARLIEST.value
        source = Source(
            rows,
            self.site.config.events,
            self.site.config.settings(detector),
            planned_stops(self.maintenance, turbine),
            learning.reference if learning else None,
            lambda columns: self.history.read(turbine, detector, columns).reindex(rows.index),
            functools.partial(self.history.around, turbine, detector, known),
        )
        for track in TRACKS.get(detector, plain_tracks)(source):
            for whole in episodes(track):
                for episode in split_by_fault(track, whole):
                    yield _event(turbine, detector, track, episode, known)

    def _acknowledged(self, event: Event) -> Event:
        for entry in self._entries(event.turbine, event.detector, "acknowledged"):
            # A bare date is its midnight, but the event that it means may have come at noon.
            until = entry.period.end + (DAY if entry.period.start == entry.period.end else 0 * DAY)
            if event.start < until and entry.period.start <= (event.end or LATEST):
                return replace(event, acknowledged=entry.period.start, note=entry.note)
        return event


def _event(turbine: str, detector: str, track: Track, episode: Episode, judged_from: int) -> Event:
    def known(row: int) -> pd.Timestamp:
        return pd.Timestamp(max(track.times[row] + SLOT_NS, judged_from))

    last = episode.first + int(np.flatnonzero(track.faults[episode.first : episode.stop] >= 0)[-1])
    last_seen = pd.Timestamp(track.times[last] + SLOT_NS)
    alarm = alarm_row(track, episode)
    worst = float(sustained_health(track, episode._replace(stop=last + 1)).min())
    return Event(
        turbine,
        detector,
        name_of(track, episode.first, episode.stop),
        start=pd.Timestamp(track.times[episode.first]),
        raised=known(episode.raised),
        end=last_seen if episode.cleared else None,
        state="warning" if alarm is None else "alarm",
        # The level that persisted and the health say the same.
        worst_health=float(np.clip(round(worst, 1), *HEALTH_RANGE[alarm is not None])),
        health=float(sustained_health(track, episode)[-1]),
        last_seen=last_seen,
        alarmed=None if alarm is None else known(alarm),
        lost_energy_kwh=track.lost_kwh(episode.first, last + 1) if track.lost_kwh else None,
        neighbours=track.neighbours,
    )


def find_events(
    site: Site,
    turbines: Iterable[str] | None = None,
    detectors: Iterable[str] | None = None,
    period: Period = ALL_TIME,
) -> list[Event]:
    """The events that overlap the period, as they were known at its end."""
    finder = EventFinder(site, period)
    chosen = site.detectors(detectors)
    return [
        event
        for turbine in site.turbines(turbines)
        for detector in chosen
        for event in finder.find(turbine, detector.name)
    ]


def events_table(events: Sequence[Event]) -> pd.DataFrame:
    """A row an event, with the columns of the export."""
    table = pd.DataFrame({name: [getattr(e, name) for e in events] for name in EXPORT_COLUMNS})
    times = dict.fromkeys(("start", "raised", "end"), "datetime64[ns]")
    return table.astype({**dict.fromkeys(EXPORT_COLUMNS, "str"), **times, "worst_health": float})
