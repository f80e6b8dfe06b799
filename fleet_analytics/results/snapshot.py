"""One revision of a detector's results. A chunk counts only if it matches the ledger's checksum."""

import zlib
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from fleet_analytics.results import journal, layout
from fleet_analytics.results.layout import CHUNK_SLOTS
from fleet_analytics.results.ledger import CHUNK_DAYS, DamagedResults, Ledger
from fleet_analytics.storage import Location, plain_zarr
from fleet_analytics.timegrid import DAY_NS, SLOT_NS, SLOTS_PER_DAY, Period, day_numbers, slot_index


class Snapshot:
    def __init__(self, group: Location, ledger: Ledger) -> None:
        self.group, self.ledger = group, ledger
        self._journal: journal.Files | None = None
        self._chunks: dict[tuple[str, int], np.ndarray] = {}

    def file(self, key: str, checksum: int | None = None) -> bytes:
        """A committed file, from its place or from the journal that is still to put it there."""
        for fetch in ((self.group / key).read, lambda: self._journalled(key)) * 2:
            data = fetch()
            if data and checksum in (None, zlib.crc32(data)):
                return data
        raise DamagedResults(self.group / key, self.group)

    def _journalled(self, key: str) -> bytes | None:
        if self._journal is None:
            revision, files = journal.read(self.group) or (None, {})
            self._journal = files if revision == self.ledger.revision else {}
        return self._journal.get(key)

    def fetch(self, names: Iterable[str], numbers: Sequence[int]) -> None:
        """Read these chunks side by side, ahead of their use."""
        wanted = [
            (name, number)
            for name in names
            for number in numbers
            if number in self.ledger.columns[name].checksums and (name, number) not in self._chunks
        ]
        self.group.each(lambda pair: self.chunk(*pair), wanted)

    def chunk(self, name: str, number: int) -> np.ndarray:
        """Read-only."""
        column = self.ledger.columns[name]
        if number not in column.checksums:
            return layout.blank(column, CHUNK_SLOTS)
        if (name, number) not in self._chunks:
            data = self.file(layout.chunk_key(name, number), column.checksums[number])
            values = plain_zarr.decode_chunk(data, layout.dtype_of(column), [CHUNK_SLOTS])
            self._chunks[name, number] = values
        return self._chunks[name, number]

    def numbers(self, days: Iterable[int]) -> list[int]:
        """The chunks that hold rows of these days."""
        state = self.ledger.columns.get("state")
        touched = {(day - self.ledger.first_day) // CHUNK_DAYS for day in days}
        return sorted(touched.intersection(state.checksums if state else ()))

    def dense(self, name: str, first_day: int) -> np.ndarray:
        """A chunk's length of a column, from any day on."""
        number, offset = divmod(first_day - self.ledger.first_day, CHUNK_DAYS)
        parts = [self.chunk(name, number + step) for step in range(1 + (offset > 0))]
        return np.concatenate(parts)[offset * SLOTS_PER_DAY :][:CHUNK_SLOTS]

    def table(self, period: Period, names: Sequence[str]) -> pd.DataFrame:
        """The slots with data that start within the period. Flags come as categories."""
        ledger = self.ledger
        days = range(
            max(period.days.start, ledger.first_day), min(period.days.stop, ledger.stop_day)
        )
        return period.rows(self._table(self.numbers(days), names))

    def days(self, days: Sequence[int], names: Sequence[str]) -> pd.DataFrame:
        table = self._table(self.numbers(days), names)
        return table[np.isin(day_numbers(table.index), days)]

    def _table(self, numbers: Sequence[int], names: Sequence[str]) -> pd.DataFrame:
        if numbers:
            self.fetch({"state", *names}, numbers)
        rows = {number: np.flatnonzero(self.chunk("state", number)) for number in numbers}
        slots = [number * CHUNK_SLOTS + found for number, found in rows.items()]
        times = np.concatenate([np.zeros(0, np.int64), *slots]) * SLOT_NS
        columns: dict[str, np.ndarray | pd.Categorical] = {}
        for name in names:
            column = self.ledger.columns[name]
            parts = [self.chunk(name, number)[found] for number, found in rows.items()]
            values = np.concatenate([layout.blank(column, 0), *parts])
            columns[name] = (
                values
                if column.labels is None
                else pd.Categorical.from_codes(values, column.labels, validate=False)
            )
        return pd.DataFrame(columns, slot_index(times + self.ledger.first_day * DAY_NS), copy=False)
