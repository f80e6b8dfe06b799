"""Reading a table of 10-minute means, for the SCADA detectors."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from fleet_analytics.timegrid import SLOT_NS, Period


def slot_numbers(table: pd.DataFrame) -> np.ndarray:
    return table.index.to_numpy("datetime64[ns]").view(np.int64) // SLOT_NS


def column(table: pd.DataFrame, name: str, lowest: float, highest: float) -> np.ndarray:
    """A column's values; NaN where it is absent, or outside what is physically possible."""
    if name not in table:
        return np.full(len(table), np.nan)
    values = table[name].to_numpy(float)
    return np.where((values >= lowest) & (values <= highest), values, np.nan)


def within(table: pd.DataFrame, periods: Sequence[Period]) -> np.ndarray:
    """Which rows' slots overlap any of the periods."""
    starts = slot_numbers(table) * SLOT_NS
    inside = np.zeros(len(table), bool)
    for period in periods:
        first = np.searchsorted(starts, period.start.value - SLOT_NS, side="right")
        inside[first : np.searchsorted(starts, period.end.value)] = True
    return inside


def renamed(scada: pd.DataFrame, measures: Mapping[str, str]) -> pd.DataFrame:
    """Those of the channels that the table has, under their names as measures."""
    return scada[[name for name in measures if name in scada]].rename(columns=measures)
