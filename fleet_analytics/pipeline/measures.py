"""A day's measures, as a worker returns them, and the tables that methods judge."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleet_analytics.detectors.protocol import Measures, Method
from fleet_analytics.digest import digest_bytes
from fleet_analytics.errors import FleetError
from fleet_analytics.results.revision import VERDICT, declared
from fleet_analytics.results.snapshot import Snapshot
from fleet_analytics.streams import matching
from fleet_analytics.timegrid import DAY_NS, slot_index

Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class DayMeasures:
    """Rounded as they will be stored, so that judging them now or later gives the same."""

    times: np.ndarray  # slot starts, in ns
    columns: Columns  # float32, or objects that are text; none is empty throughout
    content: str  # a digest; "" if there are no rows

    @classmethod
    def of(cls, times: np.ndarray, columns: Columns) -> "DayMeasures":
        kept = {name: values for name, values in sorted(columns.items()) if _holds_any(values)}
        parts = [times.tobytes()]
        for name, values in kept.items():
            data = "\0".join(values).encode() if values.dtype == object else values.tobytes()
            parts += [name.encode(), data]
        return cls(times, kept, digest_bytes(*parts) if len(times) else "")


def _holds_any(values: np.ndarray) -> bool:
    return any(values) if values.dtype == object else not np.isnan(values).all()


def _is_measure(method: Method, name: str) -> bool:
    return name not in VERDICT and any(
        declared(method, name) is m for m in method.measures.values()
    )


def _is_text(method: Method, name: str) -> bool:
    measure = declared(method, name)
    if measure is None or not _is_measure(method, name):
        raise FleetError(f"the method {method.name} does not declare the measure {name!r}")
    return measure.units is None


def _rounded(values: Sequence[object] | pd.Series, text: bool) -> np.ndarray:
    if text:
        return np.array([value if isinstance(value, str) else "" for value in values], object)
    with np.errstate(over="ignore"):
        numbers = np.asarray(values, np.float64).astype(np.float32)
    return np.where(np.isfinite(numbers), numbers, np.float32(np.nan))


def from_slots(method: Method, slots: Mapping[int, Measures]) -> DayMeasures:
    names = {name for measures in slots.values() for name in measures}
    columns = {
        name: _rounded([row.get(name, np.nan) for row in slots.values()], _is_text(method, name))
        for name in names
    }
    return DayMeasures.of(np.array(list(slots), np.int64), columns)


def from_table(method: Method, table: pd.DataFrame, days: Iterable[int]) -> dict[int, DayMeasures]:
    times = table.index.to_numpy("datetime64[ns]").view(np.int64)
    columns = {name: _rounded(table[name], _is_text(method, name)) for name in table}
    found = {}
    for day in days:
        rows = slice(*np.searchsorted(times, [day * DAY_NS, (day + 1) * DAY_NS]))
        found[day] = DayMeasures.of(times[rows], {n: v[rows] for n, v in columns.items()})
    return found


def from_store(method: Method, snapshot: Snapshot, days: Sequence[int]) -> DayMeasures:
    """Several stored days as one, which has no digest."""
    candidates = matching(snapshot.ledger.columns, list(method.measures))
    names = [name for name in candidates if _is_measure(method, name)]
    stored = snapshot.days(days, names)
    columns = {n: stored[n].to_numpy(object if _is_text(method, n) else None) for n in names}
    times = stored.index.to_numpy("datetime64[ns]").view(np.int64)
    return DayMeasures(times, {n: v for n, v in columns.items() if _holds_any(v)}, "")


def table_of(method: Method, days: Iterable[DayMeasures]) -> pd.DataFrame:
    """One table, in the form that `Method.judge` is promised."""
    parts = [(day.times, day.columns) for day in days]
    times = np.concatenate([np.zeros(0, np.int64), *(part[0] for part in parts)])
    order = np.argsort(times, kind="stable")
    index = slot_index(times[order])
    fixed = [name for name in method.measures if "*" not in name]
    table = {}
    for name in [*fixed, *sorted({n for _, own in parts for n in own}.difference(fixed))]:
        blank, dtype = ("", object) if _is_text(method, name) else (np.nan, np.float64)
        values, row = np.full(len(times), blank, dtype), 0
        for own_times, own in parts:
            values[row : row + len(own_times)] = own.get(name, blank)
            row += len(own_times)
        table[name] = pd.Series(values[order], index, dtype)
    return pd.DataFrame(table, index)
