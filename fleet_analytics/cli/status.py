"""`status`: the fleet's health now, and how fresh each result is."""

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from fleet_analytics.cli import common

if TYPE_CHECKING:
    from fleet_analytics.assessment.model import Assessment

MaxAge = Annotated[
    str | None,
    typer.Option(
        metavar="DURATION",
        help="Exit with 1 if a turbine has no results, or any are of data older than this "
        "by the wall clock: 36h, 2d.",
    ),
]


def status(
    fleet: common.FleetArgument,
    start: common.From = None,
    end: common.To = None,
    turbine: common.Turbines = None,
    detector: common.Detectors = None,
    max_age: MaxAge = None,
    json: common.Json = False,
) -> None:
    """Show the fleet's health now, and how fresh each result is."""
    from fleet_analytics.assessment.fleet import assess
    from fleet_analytics.assessment.freshness import overdue
    from fleet_analytics.config.durations import parse_duration
    from fleet_analytics.site import Site
    from fleet_analytics.timegrid import Period

    limit = None if max_age is None else parse_duration(max_age)
    assessment = assess(Site.open(fleet), Period.between(start, end), turbine, detector)
    late = [] if limit is None else overdue(assessment, limit)
    if json:
        common.print_json({**assessment.to_json(), "overdue": None if limit is None else late})
    else:
        print_summary(assessment)
        _print_actions(assessment)
        _print_results(assessment)
    fail_on([*assessment.problems, *(f"overdue: {line}" for line in late)])


def fail_on(problems: Sequence[str]) -> None:
    for problem in problems:
        print(common.printable(problem), file=sys.stderr)
    if problems:
        raise typer.Exit(1)


def print_summary(fleet: "Assessment") -> None:
    from fleet_analytics.assessment import words

    as_of = f", as of {words.time(fleet.as_of, fleet.timezone)}" if fleet.as_of else ""
    common.say(f"{fleet.fleet}{as_of} ({fleet.timezone}{'; simulated data' * fleet.simulated})\n")
    for sentence in (*fleet.summary, *fleet.cautions):
        common.say(sentence)


def _print_actions(fleet: "Assessment") -> None:
    from fleet_analytics.assessment import words

    for number, action in enumerate(fleet.actions, start=1):
        finding, facts = action.finding, [f"{action.deadline}: {action.outlook}"]
        if finding:
            facts.append(f"since {words.date(finding.onset, fleet.timezone)}")
        if finding and (kwh := finding.waiting_kwh_per_day):
            facts.append(f"{words.cost(kwh, finding.waiting_money_per_day, fleet.currency)} a day")
        if finding and (kwh := finding.at_risk_kwh_per_day):
            cost = words.cost(kwh, finding.at_risk_money_per_day, fleet.currency)
            facts.append(f"{cost} a day at risk")
        if finding and finding.change != "ongoing":
            facts.append(finding.change)
        if finding and finding.model_simulated:
            facts.append("by a model trained on simulation")
        common.say(f"\n{number:>2}. {action.turbine} [{action.state}] {action.title}")
        common.say(f"    {'; '.join(facts)}")
        if finding and (signs := [*finding.readings, *finding.evidence]):
            common.say(f"    {'. '.join(signs)}.")
        common.say(f"    {action.action}")


def _print_results(fleet: "Assessment") -> None:
    from fleet_analytics.assessment import words

    rows = []
    for turbine in fleet.turbines if fleet.as_of or fleet.actions else ():
        if turbine.state == "silent":
            rows.append([turbine.turbine, "-", "silent", "-", "-", "-", "no results"])
        rows += [
            [
                turbine.turbine,
                part.detector,
                part.state + ", stale" * (part.stale and part.state != "stale"),
                "-" if part.health is None else f"{part.health:.0f}",
                words.time(part.data_until, fleet.timezone) if part.data_until else "-",
                f"{words.duration(fleet.generated_at - at)} ago"
                if (at := part.computed_at)
                else "-",
                part.fault or part.reason,
            ]
            for part in turbine.subsystems.values()
            if part.state != "no_data"
        ]
    if rows:
        common.say()
        headings = ["turbine", "detector", "state", "health", "data until", "computed", "detail"]
        common.print_table(headings, rows)
