"""A stream's time coordinate, read a block at a time, and which rows belong to which day."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleet_analytics.digest import digest_bytes
from fleet_analytics.errors import InputError
from fleet_analytics.historian.stored_array import StoredArray
from fleet_analytics.timegrid import DAY_NS, EARLIEST, LATEST

NOT_A_TIME = np.iinfo(np.int64).min
MAX_RUNS_A_DAY = 64  # past this, a shuffled day is read as one range of rows
_UNIT_NS = {
    "day": DAY_NS,
    "hour": 3600 * 10**9,
    "minute": 60 * 10**9,
    "second": 10**9,
    "millisecond": 10**6,
    "microsecond": 10**3,
    "nanosecond": 1,
}
_UNIT_NS |= dict(zip(("d", "h", "min", "s", "ms", "us", "ns"), _UNIT_NS.values(), strict=True))


class DayRows(NamedTuple):
    """Rows [low, high) hold data of a day. Times are in nanoseconds."""

    day: int
    low: int
    high: int
    first: int
    last: int
    digest: str  # of their times


def is_time(array: StoredArray) -> bool:
    return array.dtype.kind == "M" or " since " in str(array.attributes.get("units", ""))


class TimeAxis:
    def __init__(self, stored: StoredArray) -> None:
        self.stored = stored
        if len(stored.shape) != 1 or stored.dtype.kind not in "iufM":
            raise InputError(f"{stored.location}: time must be one row of dates")
        self.rows = stored.shape[0]
        # Tiny chunks are read together, but few enough that an append re-reads little.
        chunk = stored.chunks[0]
        self.block_rows = chunk * min(-(-65_536 // chunk), 256)
        self._unit_ns, self._epoch_ns = (1, 0) if stored.dtype.kind == "M" else self._encoding()
        self._starts_at_fill: bool | None = None

    @property
    def encoding(self) -> tuple[int, int]:
        return self._unit_ns, self._epoch_ns

    def _encoding(self) -> tuple[int, int]:
        attributes, where = self.stored.attributes, self.stored.location
        calendar = str(attributes.get("calendar", "standard")).lower()
        if calendar not in ("standard", "gregorian", "proleptic_gregorian"):
            raise InputError(f"{where}: the calendar {calendar!r} does not hold real dates")
        units = str(attributes.get("units", ""))
        unit, _, epoch = units.partition(" since ")
        unit = unit.strip().lower()
        try:
            if not re.match(r"\s*\d{4}-", epoch):
                raise ValueError
            return _UNIT_NS.get(unit) or _UNIT_NS[unit[:-1]], pd.Timestamp(epoch).as_unit(
                "ns"
            ).value
        except (KeyError, ValueError, OverflowError):
            raise InputError(
                f"{where}: its units are {units!r}, not of the form 'seconds since 1970-01-01'"
            ) from None

    def read(self, low: int, high: int) -> np.ndarray:
        """Nanoseconds since 1970, with NOT_A_TIME where a row has no usable time."""
        raw = self.stored.read(slice(low, high))
        if raw.dtype.kind == "M":
            raw = raw.astype("datetime64[ns]").view(np.int64)
        earliest, latest = ((t.value - self._epoch_ns) / self._unit_ns for t in (EARLIEST, LATEST))
        usable = (raw >= earliest) & (raw < latest) & ~self._unwritten(raw, low)
        for value in self.stored.missing_values:
            # Format 2 has one fill value for "missing" and for "unwritten", and 0 is a real time.
            usable &= (raw != value) | (value == 0)
        if not usable.all():
            raw = np.where(usable, raw, 0)
        times = raw.astype(np.int64) * self._unit_ns + self._epoch_ns
        if raw.dtype.kind == "f" and len(raw):
            times += np.rint((raw - np.trunc(raw)).astype(float) * self._unit_ns).astype(np.int64)
            # Round off the float's own error, or 00:10 would fall in the slot before.
            error_ns = 2 * float(np.spacing(np.abs(raw).max())) * self._unit_ns
            step = 10 ** int(np.clip(np.ceil(np.log10(max(error_ns, 1))), 3, 9))
            times = (times + step // 2) // step * step
        times[~usable] = NOT_A_TIME
        return times

    def _unwritten(self, raw: np.ndarray, low: int) -> np.ndarray:
        """Rows that a writer has made room for but not filled. They read as the epoch."""
        zero = raw == 0
        if low == 0:
            zero[:1] = self._epoch_ns == 0 and zero[:1].any()
        if np.count_nonzero(zero) == 1 and self._epoch_ns != 0:
            if self._starts_at_fill is None:
                self._starts_at_fill = bool(self.stored.read(slice(0, 1))[0] == 0)
            return zero & self._starts_at_fill
        return zero

    def blocks(self, low: int = 0, high: int | None = None) -> Iterator[tuple[int, int]]:
        high = self.rows if high is None else min(high, self.rows)
        while low < high:
            stop = min(high, (low // self.block_rows + 1) * self.block_rows)
            yield low, stop
            low = stop

    def days(self, low: int, high: int, row_ns: int) -> list[DayRows]:
        """The days that these rows touch, when a row's last sample is ``row_ns`` after its time."""
        times = self.read(low, high)
        usable = times != NOT_A_TIME
        first_day, last_day = times // DAY_NS, (times + row_ns) // DAY_NS
        changes = np.flatnonzero(np.diff(first_day, prepend=0) | np.diff(last_day, prepend=0))
        days = {
            day
            for row in {0, *changes.tolist()}
            if usable[row]
            for day in range(first_day[row], last_day[row] + 1)
        }
        found = []
        for day in sorted(days):
            inside = usable & (first_day <= day) & (last_day >= day)
            runs = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2)
            if len(runs) > MAX_RUNS_A_DAY:
                runs = np.array([[runs[0, 0], runs[-1, 1]]])
            for start, stop in runs.tolist():
                own = times[start:stop][inside[start:stop]]
                first, last = int(own.min()), int(own.max()) + row_ns
                stamp = digest_bytes(own.tobytes())
                found.append(DayRows(day, low + start, low + stop, first, last, stamp))
        return found
