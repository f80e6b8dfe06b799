"""`export`: slots or events, as CSV or Parquet."""

from typing import Annotated

import typer

from fleet_analytics.cli import common
from fleet_analytics.errors import InputError


def export(
    fleet: common.FleetArgument,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE", help=".csv or .parquet.")
    ],
    events: Annotated[bool, typer.Option("--events", help="Events instead of slots.")] = False,
    earlier: Annotated[
        bool, typer.Option("--earlier", help="Each day as it was before its last backfill.")
    ] = False,
    as_of: common.AsOf = None,
    start: common.From = None,
    end: common.To = None,
    turbine: common.Turbines = None,
    detector: common.Detectors = None,
    json: common.Json = False,
) -> None:
    """Write a row for each slot with data. With one --detector, its measures follow."""
    from fleet_analytics.export.files import write_tables
    from fleet_analytics.export.slots import slot_tables
    from fleet_analytics.fleet import Fleet
    from fleet_analytics.site import Site
    from fleet_analytics.storage import locate
    from fleet_analytics.timegrid import Period, to_utc

    file = locate(output)
    if events and (earlier or as_of):
        raise InputError("--earlier and --as-of are for slots, not for --events")
    if events:
        rows = write_tables(file, [Fleet(fleet).events(start, end, turbine, detector)])
    else:
        period, moment = Period.between(start, end), to_utc(as_of) if as_of else None
        tables = slot_tables(Site.open(fleet), period, turbine, detector, earlier, moment)
        rows = write_tables(file, tables)
    if json:
        common.print_json({"output": str(file), "rows": rows})
    else:
        common.say(f"Wrote {rows:,} {'events' if events else 'rows'} to {file}")
