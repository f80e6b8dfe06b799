"""Opens a stream of a turbine's store, in any of the forms that xarray writes."""

import heapq
import itertools
import posixpath
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from fleet_analytics.errors import InputError
from fleet_analytics.historian.channel import Channel
from fleet_analytics.historian.stored_array import StoredArray, group_attributes
from fleet_analytics.historian.table import Spans, Table, merged_spans
from fleet_analytics.historian.time_axis import TimeAxis, is_time
from fleet_analytics.historian.transaction import committed_view
from fleet_analytics.samples import Segment, Slot
from fleet_analytics.site import Site
from fleet_analytics.storage import Location
from fleet_analytics.streams import CHANNEL_UNITS, WAVEFORM_STREAMS, matching, unit_of
from fleet_analytics.timegrid import ALL_TIME, Period

RATE_LIMITS_HZ = (0.01, 1e7)
Rows = Sequence[Spans]  # for each table of a stream


@dataclass
class Stream:
    """Nearly always one table; more only if renamed channels lie in groups of their own."""

    name: str
    tables: list[Table]

    @property
    def channels(self) -> list[str]:
        return [name for table in self.tables for name in table.channels]

    def _selected(
        self, period: Period, channels: Sequence[str] | None, rows: Rows | None
    ) -> Iterator[tuple[Table, list[str], Spans]]:
        for number, table in enumerate(self.tables):
            if names := matching(table.channels, channels):
                yield table, names, _scan(table, period) if rows is None else rows[number]

    def slots(
        self,
        period: Period = ALL_TIME,
        channels: Sequence[str] | None = None,
        rows: Rows | None = None,
        limit: int | None = None,
    ) -> Iterator[Slot]:
        """Waveforms or photographs in time order; with ``limit``, an even sample of the slots.

        ``rows`` comes from a survey, and saves scanning the time axis.
        """
        parts = [
            table.photos(spans, period, limit)
            if self.name == "images"
            else table.waveforms(names, spans, period, limit)
            for table, names, spans in self._selected(period, channels, rows)
        ]
        if len(parts) == 1:
            return parts[0]
        ordered = heapq.merge(*parts, key=lambda slot: slot.start)
        return (_joined(*group) for group in itertools.groupby(ordered, lambda slot: slot.start))

    def scada(
        self,
        period: Period = ALL_TIME,
        channels: Sequence[str] | None = None,
        rows: Rows | None = None,
    ) -> pd.DataFrame:
        """Ten-minute means, in our units, of the slots that have any."""
        parts = [
            t.means(n, spans, period) for t, n, spans in self._selected(period, channels, rows)
        ]
        if not parts:
            return pd.DataFrame(index=pd.DatetimeIndex([], dtype="datetime64[ns]", name="time"))
        return parts[0] if len(parts) == 1 else pd.concat(parts, axis=1, sort=True)


def _scan(table: Table, period: Period) -> Spans:
    found = (table.time.days(*block, table.row_ns) for block in table.time.blocks())
    return merged_spans([(r.low, r.high) for days in found for r in days if r.day in period.days])


def _joined(start: pd.Timestamp, slots: Iterable[Slot]) -> Slot:
    segments: dict[tuple[pd.Timestamp, float, int], Segment] = {}
    for segment in itertools.chain.from_iterable(slot.segments for slot in slots):
        key = (segment.start, segment.sample_rate_hz, len(segment))
        earlier = segments[key].channels if key in segments else {}
        segments[key] = Segment(key[0], key[1], {**earlier, **segment.channels})
    return Slot(start, [segments[key] for key in sorted(segments)])


@dataclass(frozen=True)
class Source:
    """Which stream of which store: what a task needs to open it."""

    store: Location
    stream: str
    renames: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, site: Site, turbine: str, stream: str) -> "Source":
        renames = site.config.turbine(turbine).channels.get(stream, {})
        return cls(site.historian(turbine), stream, renames)

    def open(self, channels: Sequence[str] | None = None) -> Stream | None:
        return open_stream(self.store, self.stream, self.renames, channels)


def open_turbine_stream(site: Site, turbine: str, stream: str) -> Stream | None:
    return Source.of(site, turbine, stream).open()


def open_stream(
    location: Location,
    stream: str,
    renames: Mapping[str, str] | None = None,
    channels: Sequence[str] | None = None,
) -> Stream | None:
    """The stream, or only these channels of it; None if the store has none of them."""
    store = committed_view(location)
    renames = dict(renames or {})
    time_name = renames.pop("time", "time")
    tables: dict[tuple[str, int, int], Table] = {}
    clocks: dict[tuple[str, tuple[str, ...]], tuple[TimeAxis, int]] = {}
    for name, stored in _arrays(store, stream, renames, channels, time_name):
        group = posixpath.dirname(stored.path)
        if (group, stored.dimensions) not in clocks:
            clocks[group, stored.dimensions] = _clock(store, stored, time_name)
        time, axis = clocks[group, stored.dimensions]
        _check_shape(stream, stored)
        channel = Channel(name, stored, axis, unit_of(stream, name))
        key = (time.stored.path, len(stored.shape), channel.row_samples)
        if key not in tables:
            rate = _rate_hz(store, stored) if stream in WAVEFORM_STREAMS else None
            tables[key] = Table(time, {}, rate)
        tables[key].channels[name] = channel
    return Stream(stream, list(tables.values())) if tables else None


def _arrays(
    store: Location,
    stream: str,
    renames: dict[str, str],
    channels: Sequence[str] | None,
    time_name: str,
) -> Iterator[tuple[str, StoredArray]]:
    present = (store / stream).children()
    if stream == "scada":
        taken = {time_name, "zarr.json", *renames.values()}
        own = [name for name in present if name not in taken and not name.startswith(".")]
    else:
        own = [name for name in CHANNEL_UNITS[stream] if name in present]
    for name in matching(sorted({*own, *renames}), channels):
        theirs = renames.get(name, name)
        stored = None
        if theirs.partition("/")[0] in present:
            stored = StoredArray.open(store, f"{stream}/{theirs}")
        if stored is None and name in renames:
            stored = StoredArray.open(store, theirs.strip("/"))
            if stored is None:
                raise InputError(
                    f"{store}: no array {theirs!r}, which fleet.yaml gives for {stream} {name}"
                )
        if stored is None:
            continue
        carried_along = unit_of(stream, name) is None
        if not carried_along or (len(stored.shape) == 1 and stored.dtype.kind in "iufb"):
            yield name, stored


def _ancestors(path: str) -> Iterator[str]:
    while path:
        path = posixpath.dirname(path)
        yield path


def _clock(store: Location, stored: StoredArray, time_name: str) -> tuple[TimeAxis, int]:
    """The array's time coordinate, from its group or one above, and which axis it runs along."""
    dimensions = stored.dimensions
    names = [time_name, *(name for name in dimensions if name not in (time_name, "sample"))]
    for name, group in itertools.product(names, _ancestors(stored.path)):
        time = StoredArray.open(store, posixpath.join(group, name).strip("/"))
        if time is not None and (name == time_name or is_time(time)):
            along = time.dimensions[0] if time.dimensions else None
            if along in dimensions:
                return TimeAxis(time), dimensions.index(along)
    raise InputError(f"{stored.location}: has no time coordinate; its dimensions are {dimensions}")


def _check_shape(stream: str, stored: StoredArray) -> None:
    ranks, form = {"scada": ((1,), "(time,)"), "images": ((4,), "(time, y, x, band)")}.get(
        stream, ((1, 2), "(time, sample) or (time,)")
    )
    if len(stored.shape) not in ranks:
        raise InputError(f"{stored.location}: its dimensions are {stored.dimensions}, not {form}")
    if stream == "images" and stored.dtype.name != "uint8":
        raise InputError(f"{stored.location}: its pixels are {stored.dtype}, not uint8")


def _rate_hz(store: Location, stored: StoredArray) -> float | None:
    groups = (group_attributes(store / group) for group in _ancestors(stored.path))
    places = itertools.chain([stored.attributes], groups)
    declared = next((a["sample_rate_hz"] for a in places if "sample_rate_hz" in a), None)
    where = store / posixpath.dirname(stored.path)
    if declared is None:
        if len(stored.shape) == 1:
            return None
        raise InputError(f"{where}: records need the group attribute sample_rate_hz")
    low, high = RATE_LIMITS_HZ
    try:
        if low <= float(declared) <= high:
            return float(declared)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"{where}: sample_rate_hz is {declared!r:.60}, not a number from {low:g} to {high:,.0f}"
    )
