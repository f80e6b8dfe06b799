"""A turbine's results, as every reader of ours sees them: whole commits only."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from fleet_analytics.detectors.protocol import Detector, Method
from fleet_analytics.results import earlier, layout
from fleet_analytics.results.ledger import DamagedResults, Day, Ledger, Recipe
from fleet_analytics.results.revision import VERDICT
from fleet_analytics.results.snapshot import Snapshot
from fleet_analytics.results.writer import ResultWriter
from fleet_analytics.storage import Location
from fleet_analytics.streams import matching
from fleet_analytics.timegrid import ALL_TIME, SLOT, Period, day_numbers, slot_index

if TYPE_CHECKING:
    import xarray as xr

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Description:
    """The method and model are those of the latest day."""

    method: str
    model: str | None
    model_simulated: bool
    units: Mapping[str, str | None]  # of each measure
    first: pd.Timestamp  # the starts of the first and last slots with data
    last: pd.Timestamp
    updated: str | None
    baselines: Sequence[Mapping[str, Any]]  # start and end of the reference period, and a summary


class ResultStore:
    def __init__(self, location: Location) -> None:
        self.location = location

    def _consistently(self, detector: str, use: Callable[[Snapshot], Answer]) -> Answer:
        """Start again if a writer commits meanwhile."""
        group = self.location / detector
        ledger = Ledger.read(group)
        while True:
            try:
                return use(Snapshot(group, ledger))
            except DamagedResults:
                seen, ledger = ledger.revision, Ledger.read(group)
                if ledger.revision == seen:
                    raise

    def read(
        self, detector: str, period: Period = ALL_TIME, columns: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """The slots that have data. Columns may hold `*`; those not stored are left out."""
        return self._consistently(detector, lambda snapshot: _table(snapshot, period, columns))

    def read_earlier(
        self, detector: str, period: Period = ALL_TIME, as_of: pd.Timestamp | None = None
    ) -> pd.DataFrame:
        """`read`, with each day as before its last backfill, or before those since a moment."""

        def overlaid(snapshot: Snapshot) -> pd.DataFrame:
            days, tables = earlier.replaced_rows(snapshot, period, as_of)
            current = _table(snapshot, period, None)
            untouched = current[~np.isin(day_numbers(current.index), days)]
            return pd.concat([untouched, *tables]).sort_index()

        return self._consistently(detector, overlaid)

    def replaced_days(self, detector: str) -> list[int]:
        records = Ledger.read(self.location / detector).earlier
        return sorted({day for kept in records for day in kept.days})

    def describe(self, detector: str) -> Description | None:
        ledger = Ledger.read(self.location / detector)
        recipe = ledger.latest_recipe
        if recipe is None or ledger.first_slot is None or ledger.last_slot is None:
            return None
        return Description(
            recipe.method,
            recipe.model,
            recipe.simulated,
            {name: column.units for name, column in ledger.columns.items() if name not in VERDICT},
            pd.Timestamp(ledger.first_slot),
            pd.Timestamp(ledger.last_slot),
            ledger.updated,
            ledger.baselines,
        )

    def dataset(self, detector: str, period: Period = ALL_TIME) -> "xr.Dataset":
        """What `xarray.open_zarr` shows, loaded, and safe to take during a run."""
        return self._consistently(detector, lambda snapshot: _dataset(snapshot, period))

    def put(self, detector: Detector, method: Method, table: pd.DataFrame) -> None:
        """Store verdicts and measures that no run made, for tests and benchmarks of readers."""
        recipe = Recipe(method=method.name, version=method.version)
        entry = Day("", "given", "", "given", "", waiting=False)
        writer = ResultWriter(self.location, detector)
        writer.commit(
            method,
            table.assign(made_by=recipe.label),
            dict.fromkeys(np.unique(day_numbers(table.index)).tolist(), entry),
            recipes=writer.ledger.recipes | {"given": recipe},
        )


def _table(snapshot: Snapshot, period: Period, columns: Sequence[str] | None) -> pd.DataFrame:
    if snapshot.ledger.columns:
        return snapshot.table(period, matching(snapshot.ledger.columns, columns))
    empty = {
        name: np.zeros(0, np.float32) if VERDICT[name].units else pd.Categorical([])
        for name in matching(VERDICT, columns)
    }
    return pd.DataFrame(empty, slot_index(np.zeros(0, np.int64)))


def _dataset(snapshot: Snapshot, period: Period) -> "xr.Dataset":
    import xarray as xr

    ledger = snapshot.ledger
    stored = Period.of_days(ledger.first_day, ledger.stop_day - 1).clipped(period)
    grid = slot_index(np.arange(stored.start.ceil(SLOT).value, stored.end.value, SLOT.value))
    table = snapshot.table(period, list(ledger.columns))
    rows, variables = grid.get_indexer(table.index), {}
    for name, column in ledger.columns.items():
        values = layout.blank(column, len(grid))
        values[rows] = table[name] if column.labels is None else table[name].cat.codes
        variables[name] = ("time", values, layout.attributes_of(column))
    time = ("time", grid, {"long_name": layout.TIME_ATTRIBUTES["long_name"]})
    return xr.Dataset(variables, {"time": time}, layout.group_attributes(ledger))
