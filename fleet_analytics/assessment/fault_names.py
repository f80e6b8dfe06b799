"""Which name an episode goes by, and when a new name is a new fault."""

import re
from collections.abc import Iterator

import numpy as np

from fleet_analytics.assessment.persistence import Episode, Track

# What `stator` says of any asymmetry that it cannot place.
UNPLACED = frozenset({"unbalance"})
RECENT_ROWS = 1000


def same_fault(one: str, other: str) -> bool:
    """Whether a growing fault could go by both names: they share a phase or blade, or a word."""
    if one == other or UNPLACED & {one, other}:
        return True
    words = [set(re.split(r"[_+]", name)) for name in (one, other)]
    places = [{p for w in name if re.fullmatch(r"[abc]{1,3}|\d", w) for p in w} for name in words]
    return bool(places[0] & places[1] if all(places) else words[0] & words[1])


def name_of(track: Track, first: int, stop: int) -> str:
    """The commonest name in the later half of the rows, where the fault is plainest."""
    faults = track.faults[first:stop]
    named = faults[faults >= 0]
    if len(track.names) == 1 or not len(named):
        return track.names[0]
    return track.names[int(np.argmax(np.bincount(named[len(named) // 2 :][-RECENT_ROWS:])))]


def split_by_fault(track: Track, episode: Episode) -> Iterator[Episode]:
    """The episode, cut wherever an unrelated fault has taken over for good."""
    if len(track.names) > 1 and not track.one_fault:
        rows = episode.raised + np.flatnonzero(track.faults[episode.raised : episode.stop] >= 0)
        starts = np.flatnonzero(np.diff(track.faults[rows], prepend=-1))
        needed = 2 * track.needed[rows[starts]].astype(int)
        lasting = (np.diff(starts, append=len(rows)) >= needed) & (starts > 0)
        for start, count in zip(starts[lasting], needed[lasting], strict=True):
            row = int(rows[start])
            if not same_fault(name_of(track, episode.first, row), track.names[track.faults[row]]):
                yield episode._replace(stop=int(rows[start - 1]) + 1, cleared=True)
                episode = episode._replace(first=row, raised=int(rows[start + count - 1]))
    yield episode
