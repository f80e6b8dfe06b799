"""Persistence and hysteresis: from a series of evidence to episodes.

Evidence is summed, and the sum never falls below zero (Page's CUSUM). An episode is raised when the
sum reaches 1, and cleared when a second sum, of evidence of health, does. Both look only backwards,
so data that comes later never moves the moment of raising.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleet_analytics.config.events import Persistence
from fleet_analytics.detectors.verdicts import ALARM_HEALTH, WARNING_HEALTH
from fleet_analytics.timegrid import SLOT_NS, SLOTS_PER_DAY

SLOTS_PER_HOUR = SLOTS_PER_DAY // 24
ENOUGH = 1 - 1e-6  # six sixths may add up to just under 1
CLEARLY_HEALTHY = 85.0
# Hours between records -> the fewest that raise. A sparse logger cannot wait for many.
FEWEST_RECORDS = {0.5: 4, 3: 3, 12: 2}
USUAL_HEALTH_ROWS = 30 * SLOTS_PER_DAY
SUNK_HEALTH = 3.0  # the mean fall that counts as a decline


@dataclass(frozen=True)
class Track:
    """The evidence for one kind of fault on one turbine, in the slots that have any."""

    times: np.ndarray  # the slots' starts, in ns
    health: np.ndarray
    needed: np.ndarray  # how many faulty rows raise an event, at each row's rate of records
    raising: np.ndarray
    # Evidence of health in some rows, given the row at which the episode began.
    clearing: Callable[[int, slice], np.ndarray]
    faults: np.ndarray  # each row's place in `names`; -1 where it shows no fault
    names: list[str]
    gradual: bool = True  # whether health may have been falling before the first warning
    lost_kwh: Callable[[int, int], float] | None = None  # between two rows
    neighbours: int = 0  # how many it is compared with
    one_fault: bool = False  # whether its names are all names of the same fault


class Episode(NamedTuple):
    """Row numbers in a track."""

    first: int
    raised: int
    stop: int  # one past its last row
    cleared: bool


class Crossing(NamedTuple):
    began: int  # the first row of the climb that reached 1
    row: int


def record_spacing(times: np.ndarray) -> np.ndarray:
    """Slots between records, of late. One gap, or two, in dense data does not make it sparse."""
    gaps = np.concatenate([np.full(3, np.inf), np.diff(times) / SLOT_NS])
    spacing = np.minimum(np.minimum(gaps[2:], gaps[1:-1]), gaps[:-2])[: len(times)]
    spacing[:1] = np.inf
    return spacing


def verdict_track(
    times: np.ndarray,
    spacing: np.ndarray,
    health: np.ndarray,
    faults: np.ndarray,
    names: list[str],
    rule: Persistence,
) -> Track:
    """A track in which each faulty verdict counts for the fault and each healthy one against."""
    fewest = np.full(len(times), min(SLOTS_PER_HOUR, np.ceil(rule.raise_hours * SLOTS_PER_HOUR)))
    for hours, records in FEWEST_RECORDS.items():
        np.minimum(fewest, records, out=fewest, where=spacing >= hours * SLOTS_PER_HOUR)
    needed = np.maximum(np.ceil(rule.raise_hours * SLOTS_PER_HOUR / spacing), fewest)
    to_clear = np.maximum(np.ceil(rule.clear_hours * SLOTS_PER_HOUR / spacing), fewest)
    faulty = faults >= 0

    def clearing(_: int, rows: slice) -> np.ndarray:
        # Just under the warning limit is no recovery.
        margin = (health[rows] - WARNING_HEALTH) / (CLEARLY_HEALTHY - WARNING_HEALTH)
        recovery = np.maximum(np.minimum(margin, 1), 0.3) ** 2
        return np.where(faulty[rows], -1 / needed[rows], recovery / to_clear[rows])

    return Track(times, health, needed, np.where(faulty, 1, -1) / needed, clearing, faults, names)


def first_crossing(steps: Callable[[slice], np.ndarray], first: int, stop: int) -> Crossing | None:
    """Where the sum, from zero at ``first``, first reaches 1. It costs the distance to there."""
    level, began, size = 0.0, first, 128
    while first < stop:
        total = level + np.cumsum(steps(slice(first, min(first + size, stop))))
        total -= np.minimum(np.minimum.accumulate(total), 0)
        reached = int(np.argmax(total >= ENOUGH))
        found = total[reached] >= ENOUGH
        empty = np.flatnonzero(total[: reached if found else None] <= 1 - ENOUGH)
        began = first + int(empty[-1]) + 1 if len(empty) else began
        if found:
            return Crossing(began, first + reached)
        level, first, size = float(total[-1]), first + len(total), size * 4
    return None


def episodes(track: Track) -> Iterator[Episode]:
    floor, first, stop = 0, 0, len(track.times)
    while rise := first_crossing(track.raising.__getitem__, first, stop):
        onset = _onset(track, floor, rise)
        fall = first_crossing(functools.partial(track.clearing, onset), rise.row + 1, stop)
        if fall is None:
            yield Episode(onset, rise.row, stop, cleared=False)
            return
        floor = _recovery(track, rise.row, fall)
        yield Episode(onset, rise.row, floor, cleared=True)
        first = fall.row + 1


def _likeliest_step(evidence: np.ndarray) -> int:
    """Where the mean most likely stepped up from zero, to stay so until the end."""
    tail = np.cumsum(evidence[::-1])
    return len(evidence) - 1 - int(np.argmax(tail / np.sqrt(np.arange(1, len(tail) + 1))))


def _onset(track: Track, floor: int, rise: Crossing) -> int:
    """The step in the evidence, or, before it, where health began to sink from its usual level."""
    onset = rise.began + _likeliest_step(track.raising[rise.began : rise.row + 1])
    before = track.health[floor:onset]
    if not track.gradual or len(before) < 4:
        return onset
    before = np.maximum(before, WARNING_HEALTH)
    usual = before[: min(len(before) // 2, USUAL_HEALTH_ROWS)].mean()
    # Sums over the last 1, 2, … rows: matched filters for a step and for a ramp of each length.
    step = np.cumsum(usual - before[::-1])
    rows = np.arange(1.0, len(step) + 1)
    fit = np.maximum(step / np.sqrt(rows), np.cumsum(step) / np.sqrt(np.cumsum(rows**2)))
    length = int(np.argmax(fit)) + 1
    # Noise dips too: a decline must be deep enough, and add up to more than a few slots' worth.
    if step[length - 1] < max(SUNK_HEALTH * length, 2 * (usual - WARNING_HEALTH)):
        return onset
    return onset - length


def _recovery(track: Track, raised: int, fall: Crossing) -> int:
    """The first row after the fault."""
    against = -track.raising[fall.began : fall.row + 1]
    return max(raised + 1, fall.began + int(np.argmin(np.cumsum(np.append(0, against[:-1])))))


def alarm_row(track: Track, episode: Episode) -> int | None:
    """Where alarms had persisted as long as it takes to raise an event."""

    def steps(rows: slice) -> np.ndarray:
        return np.where(track.health[rows] <= ALARM_HEALTH, 1, -1) / track.needed[rows]

    crossing = first_crossing(steps, episode.first, episode.stop)
    return max(crossing.row, episode.raised) if crossing else None


def sustained_health(track: Track, episode: Episode) -> np.ndarray:
    """Medians of the episode's health in blocks, oldest first, so that no single slot decides."""
    health = track.health[episode.first : episode.stop]
    size = min(int(track.needed[episode.raised]), len(health))
    blocks = np.sort(health[len(health) % size :].reshape(-1, size), axis=1)
    return blocks[:, (size - 1) // 2]
