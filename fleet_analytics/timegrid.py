"""The 10-minute UTC grid. Inside the package every time is UTC and carries no zone."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleet_analytics.errors import InputError

SLOT = pd.Timedelta(minutes=10)
DAY = pd.Timedelta(days=1)
SLOT_NS = 600 * 10**9
DAY_NS = 86_400 * 10**9
SLOTS_PER_DAY = DAY_NS // SLOT_NS
EARLIEST = pd.Timestamp("1900-01-01")
LATEST = pd.Timestamp("2190-01-01")

TimeLike = str | dt.date  # a datetime and a Timestamp are dates too


def to_utc(value: TimeLike) -> pd.Timestamp:
    """An ISO 8601 date or time in UTC. A bare date is 00:00, and no offset means UTC."""
    try:
        moment = pd.Timestamp(
            dt.datetime.fromisoformat(value.strip().upper()) if isinstance(value, str) else value
        )
        if moment.tzinfo is not None:
            moment = moment.tz_convert("UTC").tz_localize(None)
    except (ValueError, TypeError, OverflowError):
        raise InputError(
            f"{value!r} is not an ISO 8601 date or time, such as 2025-03-01 or 2025-03-01T14:30Z"
        ) from None
    if not EARLIEST <= moment <= LATEST:
        raise InputError(f"{value} lies outside the years {EARLIEST.year} to {LATEST.year}")
    return moment.as_unit("ns")


def iso(moment: pd.Timestamp) -> str:
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")


def now() -> pd.Timestamp:
    return pd.Timestamp.now("UTC").tz_localize(None).as_unit("ns")


def slot_index(times_ns: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(times_ns.astype("datetime64[ns]"), name="time")


def day_numbers(index: pd.Index) -> np.ndarray:
    return index.to_numpy("datetime64[ns]").view(np.int64) // DAY_NS


def day_start(day: int) -> pd.Timestamp:
    """Midnight of a day number, counted from 1970-01-01."""
    return pd.Timestamp(day * DAY_NS)


def day_name(day: int) -> str:
    return (dt.date(1970, 1, 1) + dt.timedelta(days=day)).isoformat()


@dataclass(frozen=True)
class Period:
    """The half-open period [start, end). The default is all time."""

    start: pd.Timestamp = EARLIEST
    end: pd.Timestamp = LATEST

    @classmethod
    def between(cls, start: TimeLike | None, end: TimeLike | None) -> "Period":
        """A period from users' bounds, either of which may be open."""
        period = cls(
            EARLIEST if start is None else to_utc(start), LATEST if end is None else to_utc(end)
        )
        if period.start >= period.end:
            raise InputError(
                f"the period from {iso(period.start)} to {iso(period.end)} is empty: "
                "its end is not included, and must come after its start"
            )
        return period

    @classmethod
    def of_days(cls, first: int, last: int) -> "Period":
        return cls(day_start(first), day_start(last + 1))

    @property
    def days(self) -> range:
        """The day numbers it touches."""
        return range(self.start.value // DAY_NS, -(-self.end.value // DAY_NS))

    def overlaps(self, other: "Period") -> bool:
        return self.start < other.end and other.start < self.end

    def clipped(self, other: "Period") -> "Period":
        return Period(max(self.start, other.start), min(self.end, other.end))

    def rows(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows of a table, sorted by its time index, that start within the period."""
        first, stop = table.index.searchsorted([self.start, self.end])
        return table.iloc[first:stop]

    def __str__(self) -> str:
        return f"{iso(self.start)} to {iso(self.end)}"


ALL_TIME = Period()
