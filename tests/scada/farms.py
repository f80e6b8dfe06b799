"""Fleets on disk, from tables of SCADA."""

import pandas as pd

from fleet_analytics import Fleet
from fleet_analytics.timegrid import SLOT
from tests.fleets import put

REFERENCE = "reference: {from: 2025-01-01, to: 2025-01-15}\n"
HOUR = pd.Timedelta(hours=1)


def farm(root, tables, config=REFERENCE, until=None):
    """A fleet that has been run. With ``until`` it holds only the slots complete by then."""
    root.mkdir(parents=True, exist_ok=True)
    (root / "fleet.yaml").write_text(config)
    for turbine, table in tables.items():
        rows = table if until is None else table[table.index + SLOT <= until]
        put(root, turbine, "scada", rows.to_xarray(), rows=20_000)
    return ran(root)


def ran(root):
    fleet = Fleet(root)
    assert fleet.run(workers=0).failed == 0
    return fleet


def maintain(root, *rows):
    (root / "maintenance.csv").write_text(
        "\n".join(["turbine,start,end,kind,detector,note", *rows])
    )


def named(events):
    return list(zip(events["turbine"], events["fault"], strict=True))
