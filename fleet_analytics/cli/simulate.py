"""`simulate`: a new fleet with known faults."""

import sys
from typing import Annotated

import typer

from fleet_analytics.cli import common


def simulate(
    fleet: common.FleetArgument,
    turbines: Annotated[
        int | None, typer.Option(metavar="N", help="How many. Default: the demo's 10.")
    ] = None,
    days: Annotated[
        int | None, typer.Option(metavar="N", help="From 2025-01-01 on. Default: the demo's 15.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same data.")] = 0,
    json: common.Json = False,
) -> None:
    """Write a new fleet with known faults, and list them in FLEET/labels.csv."""
    from fleet_analytics.simulate.fleet import write_fleet
    from fleet_analytics.storage import locate

    def progress(done: int, total: int) -> None:
        print(f"simulated {done} of {total} turbines", file=sys.stderr)

    made = write_fleet(locate(fleet), turbines, days, seed, progress)
    if json:
        common.print_json(made.to_json())
        return
    count = len(made.turbines)
    common.say(f"{made.fleet}: {count} simulated turbine{'s' * (count > 1)}, {made.period}")
    common.say(f"All are healthy in the reference period, {made.reference}. The faults put in:\n")
    common.print_table(list(made.faults[0]), [list(fault.values()) for fault in made.faults])
    common.say("\nNext: `run`, then `report`, or `evaluate` with the fleet's labels.csv.")
