"""Which days a stream holds, and a fingerprint of each, from listings and the time axis alone."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from fleet_analytics.digest import digest
from fleet_analytics.historian.reader import Rows, Source, Stream
from fleet_analytics.historian.stored_array import StoredArray, UnreadableData
from fleet_analytics.historian.table import Table, merged_spans
from fleet_analytics.historian.time_axis import DayRows
from fleet_analytics.historian.transaction import committed_view
from fleet_analytics.streams import matching
from fleet_analytics.timegrid import SLOT_NS

INDEX_VERSION = 1
# Digest of a block of the time axis -> its days. Kept between runs, so a night reads little.
Index = dict[str, list[DayRows]]
_CHUNK_KEY = re.compile(r"(.*?)/(?:c[./])?(\d+(?:[./]\d+)*)")


class Listing:
    """The stamps of a stream's files."""

    def __init__(self, source: Source) -> None:
        store = committed_view(source.store)
        # Renamed channels may lie anywhere in the store.
        prefix = "" if source.renames else f"{source.stream}/"
        folder = store / source.stream if prefix else store
        self._stamps = {prefix + entry.key: entry.stamp for entry in folder.walk()}
        self.digest = digest(self._stamps, source.renames)
        self._by_array: dict[str, dict[int, list[str]]] = {}

    def __bool__(self) -> bool:
        return bool(self._stamps)

    def stamps(self, array: StoredArray, axis: int, low: int, high: int) -> list[list[str]]:
        """The stamps of the files that hold these rows."""
        if array.path not in self._by_array:
            files: dict[int, list[str]] = defaultdict(list)
            prefix = f"{array.path}/"
            for key in sorted(key for key in self._stamps if key.startswith(prefix)):
                found = _CHUNK_KEY.fullmatch(key, len(array.path))
                position = re.split(r"[./]", found[2]) if found and not found[1] else []
                if len(position) == len(array.shape):
                    files[int(position[axis])].append(f"{found and found[2]} {self._stamps[key]}")
            self._by_array[array.path] = dict(files)
        size = array.objects[axis]
        files = self._by_array[array.path]
        return [files.get(index, []) for index in range(low // size, -(-high // size))]


class TimeBlock(NamedTuple):
    key: str
    table: int
    low: int
    high: int


def time_blocks(stream: Stream, listing: Listing) -> Iterator[TimeBlock]:
    for number, table in enumerate(stream.tables):
        time = table.time
        for low, high in time.blocks():
            stamps = listing.stamps(time.stored, 0, low, high)
            key = digest(time.stored.path, time.encoding, table.row_ns, low, high, stamps)
            yield TimeBlock(key, number, low, high)


@dataclass
class Survey:
    stream: Stream
    listing: Listing
    index: Index = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    _days: dict[int, list[list[DayRows]]] = field(default_factory=dict)

    @classmethod
    def take(cls, stream: Stream, listing: Listing, known: Index) -> "Survey":
        survey = cls(stream, listing)
        for key, number, low, high in time_blocks(stream, listing):
            troubles = len(survey.problems)
            found = known[key] if key in known else survey._read(stream.tables[number], low, high)
            if len(survey.problems) == troubles:
                survey.index[key] = found
            for rows in found:
                day = survey._days.setdefault(rows.day, [[] for _ in stream.tables])
                day[number].append(rows)
        return survey

    def _read(self, table: Table, low: int, high: int) -> list[DayRows]:
        try:
            return table.time.days(low, high, table.row_ns)
        except UnreadableData as error:
            chunk = table.time.stored.chunks[0]
            if high - low <= chunk:
                self.problems.append(str(error))
                return []
        parts = ((start, min(start + chunk, high)) for start in range(low, high, chunk))
        return [rows for part in parts for rows in self._read(table, *part)]

    def encode_index(self) -> bytes:
        return json.dumps({"format_version": INDEX_VERSION, "blocks": self.index}).encode()

    @property
    def days(self) -> list[int]:
        return sorted(self._days)

    @property
    def extent(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        """The start of the first slot with data, and the end of the last."""
        first = min(rows.first for table in self._days[min(self._days)] for rows in table)
        last = max(rows.last for table in self._days[max(self._days)] for rows in table)
        return pd.Timestamp(first - first % SLOT_NS), pd.Timestamp(last - last % SLOT_NS + SLOT_NS)

    def rows(self, days: Sequence[int]) -> Rows:
        return [
            merged_spans(
                [(r.low, r.high) for day in days if day in self._days for r in self._days[day][n]]
            )
            for n in range(len(self.stream.tables))
        ]

    def samples(self, day: int) -> int:
        """How many values a day holds, as a measure of the work."""
        total = 0
        for table, found in zip(self.stream.tables, self._days[day], strict=True):
            per_row = 10**6 if self.stream.name == "images" else table.row_samples
            total += sum(rows.high - rows.low for rows in found) * per_row * len(table.channels)
        return total

    def fingerprints(self, channels: Sequence[str]) -> dict[int, str]:
        """For each day, a digest that changes if these channels' data may have changed."""
        used = [
            (number, table, [table.channels[name] for name in names])
            for number, table in enumerate(self.stream.tables)
            if (names := matching(table.channels, channels))
        ]
        form = digest([(t.declared_rate_hz, [c.description for c in own]) for _, t, own in used])
        prints = {}
        for day, found in self._days.items():
            parts = [
                (
                    rows.low,
                    rows.digest,
                    [
                        (
                            stop,
                            self.listing.stamps(channel.stored, channel.time_axis, rows.low, stop),
                        )
                        for channel in own
                        for stop in [min(rows.high, channel.rows)]
                    ],
                )
                for number, _, own in used
                for rows in found[number]
            ]
            if parts:
                prints[day] = digest(form, parts)
        return prints


def decode_index(data: bytes | None) -> Index:
    """The index is only a cache: one that cannot be used is built again."""
    try:
        document = json.loads(data or b"{}")
        if document["format_version"] == INDEX_VERSION:
            return {key: [DayRows(*r) for r in rows] for key, rows in document["blocks"].items()}
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    return {}
