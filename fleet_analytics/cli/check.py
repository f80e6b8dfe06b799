"""`check`: validate the config and the stores."""

from collections.abc import Mapping, Sequence
from typing import Any

import typer

from fleet_analytics.cli import common
from fleet_analytics.progress import log

NAMED_TURBINES = 6


def check(
    fleet: common.FleetArgument,
    turbine: common.Turbines = None,
    detector: common.Detectors = None,
    json: common.Json = False,
) -> None:
    """Validate config and stores, and say which detectors can run where, and why not."""
    from fleet_analytics.fleet import Fleet

    found = Fleet(fleet).check(turbine, detector)
    if json:
        common.print_json(found)
    else:
        _print(found)
    for problem in found["problems"]:
        log.error("%s", problem)
    if found["problems"]:
        raise typer.Exit(2)


def _print(found: Mapping[str, Any]) -> None:
    turbines = found["turbines"]
    common.say(f"{found['fleet']}: {len(turbines)} turbine{'s' * (len(turbines) != 1)}\n")
    streams = [
        [name, stream, own["from"], own["to"], own["days"], " ".join(own["channels"])]
        for name, facts in turbines.items()
        for stream, own in facts["streams"].items()
    ]
    if streams:
        common.print_table(["turbine", "stream", "from", "to", "days", "channels read"], streams)
    alike: dict[str, dict[tuple[str, ...], list[str]]] = {}
    for name, facts in turbines.items():
        for detector, own in facts["detectors"].items():
            outcome = ("runs", *own["notes"]) if own["can_run"] else ("cannot run", own["why_not"])
            alike.setdefault(f"{detector} ({own['method']})", {}).setdefault(outcome, []).append(
                name
            )
    for detector, groups in alike.items():
        common.say(f"\n{detector}")
        for (verb, *notes), names in sorted(groups.items(), reverse=True):
            common.say(f"  {verb} on {_few(names)}" + "".join(f"\n    - {note}" for note in notes))


def _few(names: Sequence[str]) -> str:
    more = len(names) - NAMED_TURBINES
    return ", ".join(names) if more < 2 else f"{', '.join(names[:NAMED_TURBINES])} and {more} more"
