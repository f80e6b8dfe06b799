"""`diff` and `prune`: the diagnoses that backfills replaced."""

from typing import Annotated

import typer

from fleet_analytics.cli import common
from fleet_analytics.errors import InputError


def diff(
    fleet: common.FleetArgument,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Every changed slot: .csv or .parquet."
        ),
    ] = None,
    as_of: common.AsOf = None,
    start: common.From = None,
    end: common.To = None,
    turbine: common.Turbines = None,
    detector: common.Detectors = None,
    json: common.Json = False,
) -> None:
    """Show which verdicts backfills have changed."""
    from fleet_analytics.export.changes import transitions
    from fleet_analytics.export.files import write_tables
    from fleet_analytics.fleet import Fleet
    from fleet_analytics.storage import locate
    from fleet_analytics.timegrid import iso

    changed = Fleet(fleet).diff(start, end, turbine, detector, as_of=as_of)
    if output:
        write_tables(locate(output), [changed])
    changes = [
        {**row, "first": iso(row["first"]), "last": iso(row["last"])}
        for row in transitions(changed).to_dict("records")
    ]
    if json:
        common.print_json({"changed": len(changed), "changes": changes})
        return
    rows = [
        [
            *(row[name] for name in ("turbine", "detector")),
            f"{row['earlier_state']} {row['earlier_fault']}".removesuffix(" none"),
            f"{row['state']} {row['fault']}".removesuffix(" none"),
            *(row[name] for name in ("slots", "first", "last")),
        ]
        for row in changes
    ]
    if rows:
        common.print_table(["turbine", "detector", "was", "is", "slots", "first", "last"], rows)
    common.say(f"{len(changed):,} slots changed their state or fault")


def prune(
    fleet: common.FleetArgument,
    older_than: Annotated[
        str | None, typer.Option(metavar="DURATION", help="Those replaced this long ago: 90d.")
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="All of them.")] = False,
    turbine: common.Turbines = None,
    detector: common.Detectors = None,
    json: common.Json = False,
) -> None:
    """Delete the earlier diagnoses that backfills kept."""
    from fleet_analytics.config.durations import parse_duration
    from fleet_analytics.fleet import Fleet
    from fleet_analytics.timegrid import now

    if everything == bool(older_than):
        raise InputError("give either --older-than or --all")
    before = now() - parse_duration(older_than) if older_than else None
    days = Fleet(fleet).prune(before, turbine, detector)
    if json:
        common.print_json({"pruned": days})
    else:
        common.say(f"Pruned {days:,} earlier turbine-detector-days")
