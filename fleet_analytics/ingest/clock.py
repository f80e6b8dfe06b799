"""Finds a table's time column or columns, and reads them."""

import contextlib
import datetime as dt
import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fleet_analytics.config.ingest import Reading
from fleet_analytics.ingest import channels, dates, words
from fleet_analytics.ingest.dates import NAT, SECOND_NS, OpenDate, Stamps
from fleet_analytics.ingest.numbers import NumberReader, as_text, is_text
from fleet_analytics.ingest.table import Batch, Column, Table
from fleet_analytics.ingest.units import TIME_UNIT_NS
from fleet_analytics.timegrid import DAY_NS

CALENDAR = ("year", "month", "day", "hour", "minute", "second")
# Clocks that count: the values they take in our times, ns a count, and their count at 1970.
COUNTS = {
    "Unix seconds": (3e8, 2.9e9, SECOND_NS, 0),
    "LabVIEW seconds": (2.9e9, 5e9, SECOND_NS, 2_082_844_800),
    "Unix milliseconds": (3e11, 2.9e12, 10**6, 0),
    "Unix microseconds": (3e14, 2.9e15, 10**3, 0),
    "Unix nanoseconds": (3e17, 2.9e18, 1, 0),
    "spreadsheet days": (29_000, 60_000, DAY_NS, 25_569),
    "MATLAB days": (723_000, 754_000, DAY_NS, 719_529),
}
_COMPACT = r"(?:19|20)\d\d[01]\d[0-3]\d(?:[0-2]\d[0-5]\d(?:[0-5]\d)?)?"


def form(cells: pa.Array) -> str | None:
    """What most of a column's first cells hold: a stamp, a date, a clock or a number."""
    if pa.types.is_timestamp(cells.type):
        return "stamp"
    if pa.types.is_date(cells.type) or pa.types.is_time(cells.type):
        return "date" if pa.types.is_date(cells.type) else "clock"
    if not is_text(cells):
        return "number"
    texts = [text for text in as_text(cells[:40]).to_pylist() if text]
    times = [text for text in texts if dates.looks_like_time(text)]
    if 2 * len(times) < len(texts) or not texts:
        return "number" if any(re.match(r"[+-]?[.,]?\d", text) for text in texts) else None
    parts = dates.split(pa.array(times))
    has = {name: any(parts[name].to_pylist()) for name in ("date", "clock")}
    return "stamp" if all(has.values()) else "date" if has["date"] else "clock"


def time_columns(table: Table, taken: Sequence[Column] = ()) -> list[Column]:
    """One column of stamps, a date and a clock, the parts of a date, or none."""
    free = [column for column in table.columns if column not in taken]
    free = [column for column in free if column.index in table.sample]
    forms = {c: form(table.sample[c.index]) for c in free[:60] + free[60:][-20:]}

    def merit(column: Column) -> tuple[bool, ...]:
        said = words.parse(column.name).words
        return (
            not channels.names_time(column.name),
            "end" in said,
            "utc" not in said,
            "local" in said,
        )

    def best(wanted: str) -> list[Column]:
        return sorted((c for c in forms if forms[c] == wanted), key=merit)[:1]

    stamp, date, clock = best("stamp"), best("date"), best("clock")
    counted = [c for c in best("number") if channels.names_time(c.name)]
    if clock and not date and counted and "date" in words.parse(counted[0].name).words:
        date = counted
    if clock and not date and stamp and _all_midnight(table.sample[stamp[0].index]):
        date = stamp
    if date and clock and (date == stamp or not stamp or merit(stamp[0])[0]):
        return date + clock
    parts = {column.name.lower().removesuffix("s"): column for column in free}
    calendar = [parts[name] for name in CALENDAR if name in parts]
    whole = len(calendar) >= 4 and all(name in parts for name in CALENDAR[: len(calendar)])
    return stamp or (calendar if whole else []) or counted or date or clock


def _all_midnight(cells: pa.Array) -> bool:
    return all(re.search(r"[ T]0?0:00(:00(\.0+)?)?$", t) for t in as_text(cells).to_pylist() if t)


class Clock:
    """Reads a table's times. Those of a clock that is not `dated` count from some moment."""

    def __init__(
        self,
        table: Table,
        columns: Sequence[Column],
        reading: Reading,
        numbers: NumberReader,
        zone: dt.tzinfo,
        *,
        may_count_days: bool,
    ) -> None:
        self.columns = columns
        self._table = table
        self._numbers = numbers
        self._zone = zone
        self.day_first = reading.day_first
        self._last_clock = 0
        self.unit = reading.units.get("time") or channels.unit_of_column(columns[0])
        first = table.sample[columns[0].index]
        self.form = "stamp" if len(columns) > 1 else form(first)
        self._count = (SECOND_NS, 0)
        if self.form == "number":
            self.form = self._counting(first, may_count_days, reading.units.get("time"))
        self.dated = self.form not in ("clock", "elapsed")

    def _counting(self, cells: pa.Array, may_count_days: bool, given: str | None) -> str:
        if given and given.lower() not in TIME_UNIT_NS:
            raise self._table.error(f"--unit time={given}: choose s, ms, us, ns, min or h")
        step = TIME_UNIT_NS.get(self.unit.lower())
        if not step and re.fullmatch(_COMPACT, as_text(cells)[0].as_py()):
            return "stamp"
        values = self._numbers.peek(cells)
        usual = np.median(values[np.isfinite(values)]) if np.isfinite(values).any() else 0
        for name, (low, high, ns, epoch) in COUNTS.items():
            if low <= usual < high and step in (None, ns) and (may_count_days or ns != DAY_NS):
                self._count = ns, epoch
                self._table.note(f"its times are {name}")
                return "count"
        self._count = step or SECOND_NS, 0
        return "elapsed"

    def text(self, batch: Batch) -> pa.Array:
        parts = [as_text(batch.columns[column.index]) for column in self.columns]
        if len(parts) == 1:
            return parts[0]
        if len(parts) == 2:
            date = pc.replace_substring_regex(parts[0], r"[ T]0?0:00(:00(\.0+)?)?$", "")
            return pc.utf8_trim(pc.binary_join_element_wise(date, parts[1], " "), " ")
        parts = [pc.utf8_lpad(part, 2, "0") for part in parts]
        clock = pc.binary_join_element_wise(*[*parts[3:], "00"][:3], ":")
        return pc.binary_join_element_wise(pc.binary_join_element_wise(*parts[:3], "-"), clock, " ")

    def read(self, batch: Batch) -> Stamps:
        cells = batch.columns[self.columns[0].index]
        if self.form in ("count", "elapsed"):
            return self._counted(batch, cells)
        if len(self.columns) == 1 and pa.types.is_timestamp(cells.type):
            step = TIME_UNIT_NS[cells.type.unit]
            counts = cells.cast(pa.int64()).fill_null(NAT).to_numpy()
            fits = (counts != NAT) & (np.abs(counts) < 2**63 // step - 1)
            return Stamps(dates.in_range(np.where(fits, counts * step, NAT)), bool(cells.type.tz))
        text = self.text(batch)
        if self.dated:
            return dates.read_iso(text) or dates.read_spelled(text, self._order, self._zone)
        ns = dates.read_spelled(text, self._order, self._zone, dated=False).ns
        valid = ns != NAT
        if valid.any():  # a clock that falls back by hours has passed midnight
            steps = np.diff(ns[valid], prepend=self._last_clock % DAY_NS)
            ns[valid] += (np.cumsum(steps < -DAY_NS // 2) + self._last_clock // DAY_NS) * DAY_NS
            self._last_clock = int(ns[valid][-1])
        return Stamps(ns, False)

    def peek(self) -> np.ndarray:
        """The times of the first rows."""
        ns = self.read(Batch(self._table.sample, lambda row: "its first rows")).ns
        self._last_clock = 0
        return ns

    def _counted(self, batch: Batch, cells: pa.Array) -> Stamps:
        step, epoch = self._count
        if step < 10**6 and self.form == "count":  # a float would lose the last digits
            with contextlib.suppress(pa.ArrowInvalid):
                counts = cells.cast(pa.int64()).fill_null(NAT).to_numpy()
                fits = (counts > 0) & (counts < 2**63 // step)
                return Stamps(dates.in_range(np.where(fits, counts * step, NAT)), True)
        values = self._numbers.read(batch, self.columns[0]) - epoch
        valid = np.abs(values) < 6e18 / step
        whole, fraction = np.divmod(np.where(valid, values, 0), 1)
        grain = SECOND_NS if step == DAY_NS else 1000 if self.form == "count" else 1
        ns = (
            whole.astype(np.int64) * step
            + np.rint(fraction * step / grain).astype(np.int64) * grain
        )
        return Stamps(dates.in_range(np.where(valid, ns, NAT)), step != DAY_NS)

    def _order(self) -> bool:
        if self.day_first is None:
            self.day_first = self._search_order()
        return self.day_first

    def _search_order(self) -> bool:
        """Read on until a day beyond the twelfth shows which number is the day."""
        seen: dict[OpenDate, tuple[str, str]] = {}
        shown = None
        for batch in self._table.batches([column.index for column in self.columns]):
            texts = dates.split(self.text(batch))["date"]
            for text in texts.unique().to_pylist():
                if isinstance(date := dates.read_date(text), OpenDate) and date not in seen:
                    doubtful = date.first != date.second and all(not p for _, p in seen.values())
                    seen[date] = (
                        text,
                        batch.place(pc.index(texts, text).as_py()) if doubtful else "",
                    )
                    if shown is None and min(date[:2]) <= 12 < max(date[:2]) <= 31:
                        shown = date.first > 12
            if shown is not None:
                break
        text, place = next((pair for pair in seen.values() if pair[1]), ("", ""))
        spread = [len({date[n] for date in seen}) for n in range(3)]
        if any(d.short_year and (d.mark == "-" or spread[2] > max(spread[:2])) for d in seen):
            raise self._table.error(
                f"{next(iter(seen.values()))[0]!r} could begin with its year; if it does not, give "
                "--day-first or --month-first, and if it does, export years with four digits",
                place,
            )
        if shown is not None or not place:
            return shown is not False
        if all(date.mark == "." for date in seen):
            self._table.note("dates with dots were read day first; --month-first says otherwise")
            return True
        raise self._table.error(
            f"{text!r} could have the day or the month first, and no other row settles it; "
            "give --day-first or --month-first",
            place,
        )
