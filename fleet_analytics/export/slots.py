"""A row for each slot that has data."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from fleet_analytics.results.models import ModelShelf
from fleet_analytics.results.store import ResultStore
from fleet_analytics.site import Site
from fleet_analytics.timegrid import ALL_TIME, Period

TIME = "datetime64[ns]"
COLUMNS = {
    "turbine": "str",
    "time": TIME,
    "detector": "str",
    "state": "str",
    "health": "float32",
    "fault": "str",
    "confidence": "float32",
}


def typed(table: pd.DataFrame, columns: dict[str, str]) -> pd.DataFrame:
    """Exactly these columns, so that every part of an export has one schema."""
    made = {}
    for name, dtype in columns.items():
        blank = {"str": "", TIME: np.datetime64("NaT", "ns")}.get(dtype, np.nan)
        held = object if dtype == "str" else dtype
        values = (
            table[name].to_numpy(held, na_value=blank)
            if name in table
            else np.full(len(table), blank, held)
        )
        made[name] = pd.Series(values, dtype=dtype)
    return pd.DataFrame(made)


def slot_tables(
    site: Site,
    period: Period = ALL_TIME,
    turbines: Sequence[str] | None = None,
    detectors: Sequence[str] | None = None,
    earlier: bool = False,
    as_of: pd.Timestamp | None = None,
) -> Iterator[pd.DataFrame]:
    """An empty table that gives the columns, then a table a turbine.

    With ``earlier``, days are as before their last backfill; with ``as_of``, as before those since.
    """
    stores = {turbine: ResultStore(site.results(turbine)) for turbine in site.turbines(turbines)}
    names = [detector.name for detector in site.detectors(detectors)]
    columns = dict(COLUMNS)
    if detectors and len(names) == 1:
        (detector,) = site.detectors(names)
        method = ModelShelf(site.models, detector).method(site.config.settings(names[0]).method)
        units = {
            n: m.units for n, m in {**method.measures, **method.derived}.items() if "*" not in n
        }
        for description in filter(None, (store.describe(names[0]) for store in stores.values())):
            units |= description.units
        columns |= {name: "str" if unit is None else "float32" for name, unit in units.items()}
        columns |= {"reason": "str", "made_by": "str"}
    yield typed(pd.DataFrame(), columns)
    for turbine, store in stores.items():
        parts = []
        for name in names:
            if earlier or as_of is not None:
                table = store.read_earlier(name, period, as_of)
            else:
                table = store.read(name, period, list(columns))
            if len(table):
                parts.append(
                    typed(table.reset_index().assign(turbine=turbine, detector=name), columns)
                )
        if parts:
            yield pd.concat(parts).sort_values("time", kind="stable", ignore_index=True)
