"""Where a waveform's samples lie in time: records or stamped samples, as stretches of each slot."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleet_analytics.errors import InputError
from fleet_analytics.historian.time_axis import NOT_A_TIME
from fleet_analytics.timegrid import SLOT_NS, Period

MAX_RUNS = 500_000  # of stamped samples, in one read
STAMP_ROUNDING_NS = 1_100_000  # loggers often round stamps to a millisecond


class Run(NamedTuple):
    """Flat samples [low, high), evenly spaced from ``start`` (ns)."""

    start: int
    low: int
    high: int


@dataclass
class Stretch:
    """Samples that follow each other in time, and where each part of them is stored."""

    start: int
    ranges: list[tuple[int, int]]


def record_runs(rows: np.ndarray, times: np.ndarray, samples: int) -> list[Run]:
    return [
        Run(start, row * samples, (row + 1) * samples)
        for row, start in zip(rows.tolist(), times.tolist(), strict=True)
    ]


def series_runs(blocks: Iterable[tuple[int, np.ndarray]], rate_hz: float, name: str) -> list[Run]:
    """Runs of a series with a stamp on each sample. Each slot starts one, so clocks may drift."""
    step_ns = 1e9 / rate_hz
    slack_ns = step_ns / 2 if step_ns >= 1e6 else max(step_ns / 2, STAMP_ROUNDING_NS)
    runs: list[Run] = []
    before = NOT_A_TIME
    for low, times in blocks:
        previous = np.concatenate([[before], times[:-1]])
        steps = times - previous
        breaks = (steps > step_ns + slack_ns) | (steps < max(0, step_ns - slack_ns))
        breaks |= times // SLOT_NS != previous // SLOT_NS
        breaks &= (times != NOT_A_TIME) | (previous != NOT_A_TIME)
        joins = bool(runs) and runs[-1].high == low and not breaks[0]
        breaks[0] = True
        edges = np.append(np.flatnonzero(breaks), len(times))
        if len(runs) + len(edges) > MAX_RUNS:
            raise InputError(
                f"{name}: the stamps do not follow {rate_hz:g} Hz: "
                f"a day breaks into more than the limit of {MAX_RUNS:,} pieces"
            )
        for first, stop in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
            if times[first] == NOT_A_TIME:
                continue
            if first == 0 and joins:
                runs[-1] = runs[-1]._replace(high=low + stop)
            else:
                runs.append(Run(int(times[first]), low + first, low + stop))
        before = times[-1]
    return runs


def stretches(
    runs: list[Run], rate_hz: float, period: Period, *, cut: bool
) -> dict[int, list[Stretch]]:
    """Each slot's stretches. Where runs overlap, the one that starts or was written later wins.

    With ``cut``, a run is divided among the slots that it spans.
    """
    step_ns = 1e9 / rate_hz
    slack_ns = max(step_ns, STAMP_ROUNDING_NS) / 2
    ordered = sorted(runs)
    slots: dict[int, list[Stretch]] = {}
    due = -math.inf  # when the sample after the last one falls, from `anchor`
    anchor = 0
    for number, (start, low, high) in enumerate(ordered):
        if number + 1 < len(ordered):
            room_ns = ordered[number + 1].start - start
            same_slot = cut or ordered[number + 1].start // SLOT_NS == start // SLOT_NS
            if same_slot and (room_ns == 0 or room_ns < (high - low) * step_ns - slack_ns):
                high = low + round(room_ns / step_ns)
        done = max(0, _samples_before(period.start.value - start, step_ns))
        if cut or period.end.value < (start // SLOT_NS + 1) * SLOT_NS or start >= period.end.value:
            high = min(high, low + _samples_before(period.end.value - start, step_ns))
        while low + done < high:
            moment = start + round(done * step_ns)
            slot = (moment + 1000) // SLOT_NS * SLOT_NS if cut else start // SLOT_NS * SLOT_NS
            stop = high - low
            if cut:
                stop = min(stop, max(done + 1, _samples_before(slot + SLOT_NS - start, step_ns)))
            found = slots.setdefault(slot, [])
            if not found or abs(moment - anchor - due) > slack_ns:
                found.append(Stretch(max(moment, slot), []))
            ranges = found[-1].ranges
            if ranges and ranges[-1][1] == low + done:
                ranges[-1] = (ranges[-1][0], low + stop)
            else:
                ranges.append((low + done, low + stop))
            anchor, due, done = start, stop * step_ns, stop
    return slots


def _samples_before(span_ns: int, step_ns: float) -> int:
    # A microsecond's grace keeps a sample that falls on a boundary on the later side of it.
    return math.ceil((span_ns - 1000) / step_ns) if span_ns > 0 else 0
