"""Works out the next revision of a detector's results: its ledger, and the files that change.

The outcome depends on the rows alone, not on the order in which days arrived.
"""

import zlib
from collections.abc import Collection, Mapping, Sequence
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from fleet_analytics.detectors.protocol import Detector, Measure, Method
from fleet_analytics.detectors.verdicts import NO_FAULT, STATES
from fleet_analytics.errors import FleetError
from fleet_analytics.results import layout
from fleet_analytics.results.layout import CHUNK_SLOTS
from fleet_analytics.results.ledger import CHUNK_DAYS, Column, Ledger
from fleet_analytics.results.snapshot import Snapshot
from fleet_analytics.storage import plain_zarr
from fleet_analytics.timegrid import DAY_NS, SLOT_NS, SLOTS_PER_DAY

VERDICT = {
    "state": Measure(None, "Verdict, or why there is none"),
    "health": Measure("1", "Health: 100 as in the reference period, 70 warning, 40 alarm"),
    "fault": Measure(None, "Fault"),
    "confidence": Measure("1", "Confidence in the verdict"),
    "reason": Measure(None, "Why there is no verdict"),
    "made_by": Measure(None, "Method and model version"),
}
MAX_LABELS = 20_000


def declared(method: Method, name: str) -> Measure | None:
    known = {**VERDICT, **method.derived, **method.measures}
    return known.get(name) or next((m for key, m in known.items() if fnmatchcase(name, key)), None)


class Revision:
    """``ledger`` already lists the days that the revision holds, and is completed in place."""

    def __init__(self, old: Snapshot, ledger: Ledger, detector: Detector, method: Method) -> None:
        self.old, self.ledger, self.method = old, ledger, method
        self.files: dict[str, bytes] = {}
        self._leading = {"state": STATES, "fault": (NO_FAULT, *detector.faults)}
        # A day that gave no measures is on the grid too, where it reads `no_data`.
        days = ledger.days
        ledger.first_day, ledger.stop_day = (min(days), max(days) + 1) if days else (0, 0)
        self._moved = ledger.first_day != old.ledger.first_day
        self._filled = {self._number(day) for day, entry in days.items() if entry.content}

    def _number(self, day: int) -> int:
        return (day - self.ledger.first_day) // CHUNK_DAYS

    def replace(self, days: Collection[int], table: pd.DataFrame) -> None:
        """Give these days the table's rows, and no others."""
        numbers = {self._number(day) for day in days}
        numbers = self._filled if self._moved else numbers & self._filled
        slots = table.index.to_numpy("datetime64[ns]").view(np.int64) // SLOT_NS
        rows = slots - self.ledger.first_day * SLOTS_PER_DAY
        kept = [d for n in numbers for d in self._days_of(n) if d not in days]
        self.old.fetch(self.old.ledger.columns, self.old.numbers(kept))
        columns = {}
        for name in self._names(table):
            column = self._described(name)
            chunks = {number: self._without(name, column, number, days) for number in numbers}
            if name in table and len(table):
                values = _encoded(name, table[name], column)
                for number, chunk in chunks.items():
                    low, high = np.searchsorted(rows, np.array([number, number + 1]) * CHUNK_SLOTS)
                    chunk[rows[low:high] - number * CHUNK_SLOTS] = values[low:high]
            self._store(name, column, chunks)
            if self.ledger.days and (column.checksums or declared(self.method, name)):
                columns[name] = column
            if name == "state":
                self._note_ends(chunks)
        self.ledger.columns = columns
        self._renew_time()

    def _days_of(self, number: int) -> range:
        first = self.ledger.first_day + number * CHUNK_DAYS
        return range(first, first + CHUNK_DAYS)

    def _names(self, table: pd.DataFrame) -> list[str]:
        fixed = [n for n in (*VERDICT, *self.method.measures, *self.method.derived) if "*" not in n]
        return [*fixed, *sorted({*self.old.ledger.columns, *table.columns}.difference(fixed))]

    def _described(self, name: str) -> Column:
        stored, measure = self.old.ledger.columns.get(name), declared(self.method, name)
        if measure is None and stored is None:
            raise FleetError(f"the method {self.method.name} does not declare the measure {name!r}")
        column = stored.model_copy(deep=True) if stored else Column()
        if measure is not None:
            if stored and (stored.labels is None) != (measure.units is not None):
                raise FleetError(f"{self.old.group / name}: holds another kind of value")
            column.units, column.description = measure.units, measure.description
            if measure.units is None and stored is None:
                column.labels = list(self._leading.get(name, [""]))
        if self._moved:
            column.checksums, column.codes = {}, {}
        return column

    def _without(self, name: str, column: Column, number: int, days: Collection[int]) -> np.ndarray:
        own = self._days_of(number)
        cleared = np.array([day in days for day in own])
        if name not in self.old.ledger.columns or cleared.all():
            return layout.blank(column, CHUNK_SLOTS)
        chunk = self.old.dense(name, own.start)
        chunk.reshape(CHUNK_DAYS, -1)[cleared] = layout.blank(column, 1)
        return chunk

    def _store(self, name: str, column: Column, chunks: dict[int, np.ndarray]) -> None:
        column.checksums = {n: crc for n, crc in column.checksums.items() if n in self._filled}
        if column.labels is not None:
            self._put_labels_in_order(name, column, column.labels, chunks)
        stored = self.old.ledger.columns.get(name, Column()).checksums
        for number, chunk in chunks.items():
            column.checksums.pop(number, None)
            if np.isnan(chunk).all() if column.labels is None else not chunk.any():
                continue
            data = plain_zarr.encode_chunk(chunk)
            column.checksums[number] = zlib.crc32(data)
            unchanged = not self._moved and stored.get(number) == column.checksums[number]
            if not unchanged:
                self.files[layout.chunk_key(name, number)] = data
        self.files |= {layout.chunk_key(name, n): b"" for n in stored.keys() - column.checksums}

    def _put_labels_in_order(
        self, name: str, column: Column, labels: list[str], chunks: dict[int, np.ndarray]
    ) -> None:
        """The declared labels first, then those in use, sorted."""
        codes = {n: used for n, used in column.codes.items() if n in self._filled}
        codes |= {n: np.flatnonzero(np.bincount(chunk)).tolist() for n, chunk in chunks.items()}
        leading = dict.fromkeys(self._leading.get(name, [""]))
        in_use = {labels[code] for used in codes.values() for code in used}
        column.labels = [*leading, *sorted(in_use.difference(leading))]
        places = {label: code for code, label in enumerate(column.labels)}
        recoded = np.array([places.get(label, 0) for label in labels], np.uint16)
        for number, used in codes.items():
            if (recoded[used] != used).any():
                chunk = chunks[number] if number in chunks else self.old.chunk(name, number)
                chunks[number] = recoded[chunk]
        column.codes = {n: sorted(recoded[used].tolist()) for n, used in codes.items()}

    def _note_ends(self, states: Mapping[int, np.ndarray]) -> None:
        ledger = self.ledger
        if not self._filled:
            ledger.first_slot = ledger.last_slot = None
            return
        ends = []
        for number, which in ((min(self._filled), 0), (max(self._filled), -1)):
            end = (ledger.first_slot, ledger.last_slot)[which]
            if number in states or end is None or self._number(end // DAY_NS) != number:
                chunk = states[number] if number in states else self.old.chunk("state", number)
                row = number * CHUNK_SLOTS + int(np.flatnonzero(chunk)[which])
                end = (ledger.first_day * SLOTS_PER_DAY + row) * SLOT_NS
            ends.append(end)
        ledger.first_slot, ledger.last_slot = ends

    def _renew_time(self) -> None:
        before, after = self.old.ledger.chunk_count, self.ledger.chunk_count
        for number in range(0 if self._moved else before, after):
            time = layout.time_chunk(self.ledger.first_day, number)
            self.files[layout.chunk_key("time", number)] = time
        self.files |= {layout.chunk_key("time", number): b"" for number in range(after, before)}


def _encoded(name: str, values: pd.Series, column: Column) -> np.ndarray:
    """Numbers as stored, or codes. Labels that are new to the column are added to it."""
    if column.labels is None:
        with np.errstate(over="ignore"):
            numbers = values.to_numpy(np.float32, na_value=np.nan)
        return np.where(np.isfinite(numbers), numbers, np.float32(np.nan))
    codes, found = pd.factorize(values)
    labels: Sequence[str] = [str(label) for label in found]
    column.labels = [*dict.fromkeys([*column.labels, *labels])]
    if len(column.labels) > MAX_LABELS:
        raise FleetError(f"{name} takes more than the limit of {MAX_LABELS:,} different texts")
    places = {label: code for code, label in enumerate(column.labels)}
    return np.array([*map(places.__getitem__, labels), 0], np.uint16)[codes]
