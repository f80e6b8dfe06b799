"""Lost energy, and what it is worth."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from fleet_analytics.assessment.bins import among
from fleet_analytics.assessment.events import Event
from fleet_analytics.timegrid import DAY, SLOT, Period

LOSS_WINDOW = 14 * DAY  # a cycle of spring and neap tides
YIELD_WINDOW = 28 * DAY
STOPPED = "stopped"


def worth(kwh: float | None, price_per_mwh: float | None) -> float | None:
    return None if kwh is None or price_per_mwh is None else kwh / 1000 * price_per_mwh


def total(values: Iterable[float | None]) -> float | None:
    """The sum of those that are known; None if none is."""
    known = [value for value in values if value is not None]
    return sum(known) if known else None


def daily_yield_kwh(table: pd.DataFrame) -> float | None:
    """What the turbine should make in a day, from its latest four weeks of results."""
    if "expected_power_kw" not in table or table.empty:
        return None
    recent = Period(table.index[-1] - YIELD_WINDOW).rows(table)
    expected = recent["expected_power_kw"].to_numpy(float)
    # In a calm or at slack water there may be no expectation, and nothing is made.
    expected = np.where(np.isnan(expected) & among(recent["state"], "idle"), 0, expected)
    expected = expected[np.isfinite(expected)]
    return 24 * float(expected.mean()) if expected.any() else None


def loss_since(moment: pd.Timestamp, event: Event, table: pd.DataFrame) -> float | None:
    """The event's loss from that moment on, shared out as its slots' losses are."""
    if not event.lost_energy_kwh or moment <= event.start:
        return event.lost_energy_kwh
    rows = Period(event.start, event.end or event.last_seen).rows(table)
    lost = rows["lost_energy_kwh"].clip(lower=0) if "lost_energy_kwh" in rows else None
    if lost is None or not lost.sum():
        lost = pd.Series(1.0, rows.index)
    return event.lost_energy_kwh * float(lost[lost.index >= moment].sum() / (lost.sum() or 1))


def loss_per_day(event: Event, table: pd.DataFrame) -> float | None:
    if event.lost_energy_kwh is None:
        return None
    # An hour's stop in a gale says little of tomorrow; the turbine's usual day says more.
    usual_day = daily_yield_kwh(table) if event.fault == STOPPED else None
    if usual_day is not None:
        return usual_day
    since = max(event.start, table.index[-1] + SLOT - LOSS_WINDOW)
    days_of_data = len(Period(since).rows(table)) * SLOT / DAY
    return (loss_since(since, event, table) or 0.0) / days_of_data if days_of_data else None
