"""The verdicts that backfills changed."""

from collections.abc import Iterator, Sequence

import pandas as pd

from fleet_analytics.detectors.verdicts import NO_FAULT
from fleet_analytics.export.slots import TIME, typed
from fleet_analytics.results.store import ResultStore
from fleet_analytics.site import Site
from fleet_analytics.timegrid import ALL_TIME, Period

COMPARED = {"state": "str", "fault": "str", "health": "float32", "made_by": "str"}
COLUMNS = {
    "turbine": "str",
    "time": TIME,
    "detector": "str",
    **{f"earlier_{name}": dtype for name, dtype in COMPARED.items()},
    **COMPARED,
}
ABSENT = {"state": "no_data", "fault": NO_FAULT}


def changed_slots(
    site: Site,
    period: Period = ALL_TIME,
    turbines: Sequence[str] | None = None,
    detectors: Sequence[str] | None = None,
    as_of: pd.Timestamp | None = None,
) -> Iterator[pd.DataFrame]:
    """An empty table that gives the columns, then the slots whose state or fault changed."""
    chosen, names = site.turbines(turbines), [d.name for d in site.detectors(detectors)]
    yield typed(pd.DataFrame(), COLUMNS)
    for turbine in chosen:
        store = ResultStore(site.results(turbine))
        for name in (name for name in names if store.replaced_days(name)):
            sides = (
                store.read_earlier(name, period, as_of),
                store.read(name, period, list(COMPARED)),
            )
            before, after = (
                side.fillna(ABSENT)
                for side in sides[0][list(COMPARED)]
                .astype(object)
                .align(sides[1].astype(object), axis=0)
            )
            changed = (before[list(ABSENT)] != after[list(ABSENT)]).any(axis=1)
            both = before.add_prefix("earlier_").join(after)[changed]
            yield typed(both.reset_index().assign(turbine=turbine, detector=name), COLUMNS)


def transitions(changed: pd.DataFrame) -> pd.DataFrame:
    """How many slots went from each verdict to each other, and between which times."""
    keys = ["turbine", "detector", "earlier_state", "earlier_fault", "state", "fault"]
    return changed.groupby(keys)["time"].agg(slots="size", first="min", last="max").reset_index()
