"""`report`: the fleet's report, as a web page or an Excel workbook."""

from typing import Annotated

import typer

from fleet_analytics.cli import common
from fleet_analytics.cli.status import fail_on, print_summary

Output = Annotated[
    str | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="An .html or .xlsx file, local or s3://. {fleet} stands for the fleet's address, and "
        "{date} for today. Default: {fleet}/report.html.",
    ),
]
Last = Annotated[
    str | None,
    typer.Option(metavar="DURATION", help="Only this long before the latest data or --to: 7d."),
]


def report(
    fleet: common.FleetArgument,
    output: Output = None,
    start: common.From = None,
    end: common.To = None,
    last: Last = None,
    turbine: common.Turbines = None,
    detector: common.Detectors = None,
    job: common.Job = None,
    json: common.Json = False,
) -> None:
    """Write the fleet's report: where to go, why, how soon, and what waiting costs."""
    from fleet_analytics.config.durations import parse_duration
    from fleet_analytics.config.jobs import load_job
    from fleet_analytics.report.job import ReportJob
    from fleet_analytics.report.write import destination, write_report
    from fleet_analytics.site import Site
    from fleet_analytics.timegrid import DAY, Period

    chosen = load_job(
        ReportJob,
        job,
        output=output,
        start=start,
        end=end,
        last=last,
        turbines=turbine,
        detectors=detector,
    )
    # --from on the command line takes the place of a job's `last`, and the other way round.
    length = None if start and not last else chosen.last
    period = Period.between(None if last and not start else chosen.start, chosen.end)
    site = Site.open(fleet)
    file = destination(site, chosen.output)
    assessment = write_report(
        site,
        file,
        period,
        chosen.turbines,
        chosen.detectors,
        last_days=parse_duration(length) / DAY if length else None,
    )
    if json:
        common.print_json({"output": str(file), **assessment.to_json()})
    else:
        print_summary(assessment)
        common.say(f"\nWrote {file}")
    fail_on(assessment.problems)
