"""A subsystem's condition, now and through time. Only a verdict of `ok` may read as healthy."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleet_analytics.assessment.bins import Bins, among, sums, times_ns
from fleet_analytics.assessment.events import Event
from fleet_analytics.assessment.model import CONDITIONS
from fleet_analytics.detectors.verdicts import FAULTY, JUDGED, STATES
from fleet_analytics.timegrid import DAY, DAY_NS, SLOT, SLOT_NS, Period

CODE = {name: code for code, name in enumerate(CONDITIONS)}
MISSED_TURNS = 2.5  # a stream is stale after this many of its usual pauses, and a day at least
PACE_ROWS = 2000
SLACK = pd.Timedelta(hours=4)
# Fewer verdicts than this, among the slots in which the machine worked, do not make it healthy.
MIN_JUDGED_SHARE = 1 / 3


class Condition(NamedTuple):
    state: str
    health: float | None = None
    fault: str | None = None
    reason: str = ""


def usual_pause(table: pd.DataFrame) -> pd.Timedelta:
    """How long the stream normally goes without data: a slot for SCADA, days for a camera."""
    gaps = np.diff(times_ns(table)[-PACE_ROWS:])
    if not len(gaps):
        return SLOT
    long = gaps[gaps > DAY_NS // 4]
    # Bursts: the pauses between them count once they recur and take up most of the time.
    bursts = len(long) >= 3 and long.sum() > gaps.sum() / 2
    return pd.Timedelta(int(np.quantile(long if bursts else gaps, 0.5, method="lower")))


def is_stale(data_until: pd.Timestamp, now: pd.Timestamp, pause: pd.Timedelta) -> bool:
    return now - data_until > max(DAY, MISSED_TURNS * pause)


def latest_condition(table: pd.DataFrame, event_ended: pd.Timestamp | None = None) -> Condition:
    """What the last day of data says, or as much of it as came after the last event."""
    times = times_ns(table)
    since = max(times[-1] - DAY_NS + 1, min(event_ended.value, times[-1]) if event_ended else 0)
    recent = table.iloc[np.searchsorted(times, min(since, times[-1])) :]
    state = recent["state"]
    judged, working = among(state, *JUDGED), ~among(state, "idle")
    if not working.any():
        return Condition("idle", reason=_commonest(recent["reason"], ~working))
    # After a repair the day's earlier verdicts are of another machine.
    learning = among(state, "learning")
    still_learning = learning.any() and not judged[np.flatnonzero(learning)[-1] :].any()
    if still_learning or judged.sum() < MIN_JUDGED_SHARE * working.sum():
        name = "learning" if still_learning else _commonest(state, working & ~judged)
        return Condition(name, reason=_commonest(recent["reason"], among(state, name)))
    health = float(np.median(recent["health"].to_numpy()[judged]))
    faulty = among(state, *FAULTY)
    if faulty.sum() * 2 >= judged.sum():
        return Condition("watch", health, _commonest(recent["fault"], faulty))
    return Condition("ok", health)


def _commonest(column: pd.Series, rows: np.ndarray) -> str:
    codes = column.array.codes[rows]
    codes = codes[codes >= 0]
    return str(column.array.categories[np.bincount(codes).argmax()]) if len(codes) else ""


def slot_counts(table: pd.DataFrame) -> dict[str, int]:
    return {state: int(np.count_nonzero(among(table["state"], state))) for state in STATES[1:]}


def coverage_percent(table: pd.DataFrame, period: Period, pause: pd.Timedelta) -> float:
    """The share of the period that lies within the stream's usual pause after a slot of data."""
    gaps = np.diff(times_ns(table), append=period.end.value)
    # Half a pause of grace for a logger that is not punctual, in whole slots.
    reach = pause.value + pause.value // 2 // SLOT_NS * SLOT_NS
    return 100 * float(np.minimum(gaps, reach).sum()) / (period.end - period.start).value


def timeline(
    table: pd.DataFrame, events: Sequence[Event], bins: Bins, pause: pd.Timedelta
) -> np.ndarray:
    """A condition for each bin: its event's if one touches it, or else its slots'."""
    cuts, state = bins.cuts(table), table["state"]
    judged, faulty, learning, unsure = (
        sums(among(state, *names), cuts) for names in (JUDGED, FAULTY, ["learning"], ["unsure"])
    )
    enough = (judged > 0) & (judged >= MIN_JUDGED_SHARE * (judged + learning + unsure))
    rules = {
        "no_data": np.diff(cuts) == 0,
        "watch": enough & (2 * faulty > judged),
        "ok": enough,
        "learning": learning > unsure,
        "unsure": unsure > 0,
    }
    codes = np.select(list(rules.values()), [CODE[name] for name in rules], CODE["idle"])
    # A daily photograph stands for its day, not for ten minutes.
    position = np.arange(bins.count)
    source = np.maximum.accumulate(np.where(rules["no_data"], 0, position))
    codes = np.where(position - source < pause / bins.width, codes[source], codes)
    # A verdict stands through slack water, or a tidal turbine's line would be all dashes.
    idle = codes == CODE["idle"]
    source = np.maximum.accumulate(np.where(idle, 0, position))
    brief = (position - source <= SLACK / bins.width) & (codes[source] == CODE["ok"])
    codes = np.where(idle & brief, CODE["ok"], codes)
    seen = codes != CODE["no_data"]
    mostly_alarm = 2 * sums(among(state, "alarm"), cuts) > judged
    for event in events:
        end = event.end or bins.start + bins.width * bins.count
        alarmed = event.alarmed or (event.start if event.state == "alarm" else None)
        if alarmed is not None:  # from the readings that raised the alarm, not from when they had
            lead = bins.touched(event.start, alarmed)
            milder = np.flatnonzero(~mostly_alarm[lead] & (judged[lead] > 0))
            first = lead.start + (int(milder[-1]) + 1 if len(milder) else 0)
            alarmed = min(alarmed, max(bins.start + bins.width * first, event.start))
        for name, start in (("warning", event.start), ("alarm", alarmed)):
            if start is not None:
                part = bins.touched(start, end)
                codes[part] = np.where(seen[part], np.minimum(codes[part], CODE[name]), codes[part])
    return codes.astype(np.uint8)


def worst(states: Iterable[str]) -> str:
    return min(states, key=CODE.__getitem__, default="no_data")
