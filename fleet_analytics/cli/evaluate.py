"""`evaluate`: stored results against labels."""

from typing import Annotated

import typer

from fleet_analytics.cli import common
from fleet_analytics.cli.scores import print_scores

Page = Annotated[
    str | None,
    typer.Option("--output", "-o", metavar="FILE", help="A page with confusion matrices and ROC."),
]


def evaluate(
    fleet: common.FleetArgument,
    labels: common.Labels,
    output: Page = None,
    start: common.From = None,
    end: common.To = None,
    turbine: common.Turbines = None,
    detector: common.Detectors = None,
    json: common.Json = False,
) -> None:
    """Score stored results against labels."""
    from fleet_analytics.fleet import Fleet

    found = Fleet(fleet).evaluate(
        labels, output=output, start=start, end=end, turbines=turbine, detectors=detector
    )
    if json:
        common.print_json(found)
        return
    common.say(f"{found['fleet']}{' (simulated data)' * found['simulated']}")
    for name, scores in found["detectors"].items():
        common.say(f"\n{name}, by {', '.join(scores['made_by'])}")
        print_scores(scores)
        if lines := scores["lines_without_results"]:
            common.say(f"{len(lines):,} labels cover no results; the first is on line {lines[0]}.")
    if output:
        common.say(f"\nWrote {output}")
