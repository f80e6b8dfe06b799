"""Which baseline judges which slots. A repair starts a new one."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from fleet_analytics.timegrid import EARLIEST, LATEST, Period

DEFAULT_REFERENCE = pd.Timedelta(days=30)


@dataclass(frozen=True)
class Epoch:
    applies: Period
    reference: Period
    complete: bool  # the stream has reached the end of the reference period


def epochs(configured: Period | None, stream: Period, repairs: Iterable[Period]) -> list[Epoch]:
    """Epochs that cover all time, in order. ``stream`` is from its first data to its last."""
    reference = configured or Period(stream.start, stream.start + DEFAULT_REFERENCE)
    length = min(reference.end - reference.start, DEFAULT_REFERENCE)
    found, since = [], EARLIEST
    for repair in sorted(repairs, key=lambda repair: repair.end):
        if repair.end <= reference.start:
            continue
        # What follows a repair's start is another machine, or none.
        clipped = Period(reference.start, max(reference.start, min(reference.end, repair.start)))
        found.append(Epoch(Period(since, repair.end), clipped, stream.end >= clipped.end))
        since, reference = repair.end, Period(repair.end, repair.end + length)
    return [*found, Epoch(Period(since, LATEST), reference, stream.end >= reference.end)]
