"""What workers do. A task reads in bounded blocks, returns kilobytes, and writes nothing."""

import contextlib
import logging
import threading
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import pandas as pd

from fleet_analytics.detectors.protocol import (
    Arrays,
    Context,
    Measures,
    Method,
    ScadaMethod,
    SlotMethod,
)
from fleet_analytics.detectors.registry import detectors
from fleet_analytics.errors import FleetError, InputError, StorageError, explained
from fleet_analytics.historian.reader import Rows, Source, Stream
from fleet_analytics.historian.stored_array import UnreadableData
from fleet_analytics.historian.survey import Index, TimeBlock
from fleet_analytics.historian.table import merged_spans
from fleet_analytics.pipeline import measures
from fleet_analytics.pipeline.measures import DayMeasures
from fleet_analytics.results.fitted import FittedRef, Packed
from fleet_analytics.streams import matching
from fleet_analytics.timegrid import DAY_NS, Period

log = logging.getLogger(__name__)
LOADED_MODELS = 64
_loaded: OrderedDict[tuple[str, ...], Any] = OrderedDict()
_loading = threading.Lock()

Measured = dict[tuple[str, int], DayMeasures | str]  # by detector and day; text tells of a failure


@dataclass(frozen=True)
class Reading:
    """A stream as the driver opened it."""

    source: Source
    channels: tuple[str, ...]

    def open(self) -> Stream:
        stream = self.source.open(self.channels)
        if stream is None:
            raise StorageError(f"{self.source.store}: this worker finds no {self.source.stream}")
        return stream


@dataclass(frozen=True)
class Order:
    """One detector's share of a task."""

    detector: str
    method_name: str
    context: Context
    days: frozenset[int] = frozenset()
    models: Sequence[tuple[Period, FittedRef]] = ()

    @property
    def method(self) -> Method:
        return detectors()[self.detector].method(self.method_name)

    @property
    def slot_method(self) -> SlotMethod:
        method = self.method
        if not isinstance(method, SlotMethod):
            raise FleetError(f"{self.detector} {method.name} does not work on samples")
        return method

    def context_at(self, moment: pd.Timestamp) -> Context:
        for period, ref in self.models:
            if period.start <= moment < period.end:
                return replace(self.context, model=self._model(ref))
        return self.context

    def _model(self, ref: FittedRef) -> Any:
        key = (self.detector, self.method_name, ref.checksum, repr(self.context.settings))
        with _loading:
            if key not in _loaded:
                try:
                    _loaded[key] = self.slot_method.load(ref.load(), self.context.settings)
                except (ValueError, KeyError) as error:
                    raise InputError(f"{ref.folder}: not a usable model: {error}") from None
                while len(_loaded) > LOADED_MODELS:
                    _loaded.popitem(last=False)
            _loaded.move_to_end(key)
            return _loaded[key]


def measure(reading: Reading, rows: Mapping[int, Rows], orders: Sequence[Order]) -> Measured:
    """Every order's days, from one read. What cannot be read costs only the days that need it."""
    return _measure(reading.open(), rows, orders)


def _measure(stream: Stream, rows: Mapping[int, Rows], orders: Sequence[Order]) -> Measured:
    days = sorted({day for order in orders for day in order.days})
    spans = [
        merged_spans([s for day in days for s in rows[day][n]]) for n in range(len(rows[days[0]]))
    ]
    work = _scada if stream.name == "scada" else _slots
    try:
        return work(stream, Period.of_days(days[0], days[-1]), spans, orders)
    except (UnreadableData, InputError) as error:
        if len(days) > 1:
            halves = (frozenset(days[: len(days) // 2]), frozenset(days[len(days) // 2 :]))
            parts = [[replace(o, days=o.days & h) for o in orders if o.days & h] for h in halves]
        elif len(orders) > 1:
            parts = [[order] for order in orders]
        else:
            return {(orders[0].detector, days[0]): str(error)}
    return {key: value for part in parts for key, value in _measure(stream, rows, part).items()}


def _channels(orders: Sequence[Order]) -> list[str]:
    return [name for order in orders for name in order.method.channels]


def _slots(stream: Stream, period: Period, spans: Rows, orders: Sequence[Order]) -> Measured:
    found: dict[tuple[str, int], dict[int, Measures]] = {
        (order.detector, day): {} for order in orders for day in order.days
    }
    failed: Measured = {}
    methods = {order.detector: order.slot_method for order in orders}
    for slot in stream.slots(period, _channels(orders), spans):
        for order in orders:
            key = (order.detector, slot.start.value // DAY_NS)
            if key not in found or key in failed:
                continue
            try:
                row = methods[order.detector].measure(slot, order.context_at(slot.start))
            except Exception as error:  # one detector's trouble is not another's
                log.debug("measuring failed", exc_info=True)
                failed[key] = explained(error)
                continue
            if row is not None:
                found[key][slot.start.value] = row
    return {key: measures.from_slots(methods[key[0]], own) for key, own in found.items()} | failed


def _scada(stream: Stream, period: Period, spans: Rows, orders: Sequence[Order]) -> Measured:
    scada = stream.scada(period, _channels(orders), spans)
    found: Measured = {}
    for order in orders:
        method = order.method
        if not isinstance(method, ScadaMethod):
            raise FleetError(f"{order.detector} {method.name} does not work on SCADA")
        own = scada[matching(scada.columns, method.channels)].dropna(how="all")
        try:
            days = measures.from_table(method, method.measure(own, order.context), order.days)
        except Exception as error:
            log.debug("measuring failed", exc_info=True)
            found |= {(order.detector, day): explained(error) for day in order.days}
            continue
        found |= {(order.detector, day): measured for day, measured in days.items()}
    return found


@dataclass(frozen=True)
class Excerpt:
    """Part of a stream to sample: at most ``limit`` slots, evenly spread."""

    period: Period
    rows: Rows
    limit: int | None = None


Sampled = list[tuple[int, Any]]  # each slot's start in ns, and what came of it (perhaps None)


def sample(
    reading: Reading, order: Order, excerpts: Sequence[Excerpt], step: Literal["extract", "measure"]
) -> list[Sampled | str]:
    """For each excerpt, that step's answer on every slot, or else which chunk is damaged."""
    stream, method = reading.open(), order.slot_method
    work = getattr(method, step)
    found: list[Sampled | str] = []
    for excerpt in excerpts:
        slots = stream.slots(excerpt.period, method.channels, excerpt.rows, excerpt.limit)
        try:
            found.append([(s.start.value, work(s, order.context_at(s.start))) for s in slots])
        except UnreadableData as error:
            found.append(str(error))
    return found


def fit_samples(order: Order, extracts: Sequence[Arrays]) -> Packed | None:
    fitted = order.slot_method.fit_samples(extracts, order.context)
    return None if fitted is None else Packed.of(fitted)


def index_times(reading: Reading, blocks: Sequence[TimeBlock]) -> Index:
    """A damaged block is left out, for the survey to name."""
    stream, index = reading.open(), {}
    for block in blocks:
        table = stream.tables[block.table]
        with contextlib.suppress(UnreadableData):
            index[block.key] = table.time.days(block.low, block.high, table.row_ns)
    return index
