"""`demo`: simulate a small fleet, run it, and write its report."""

from typing import Annotated

import typer

from fleet_analytics.cli import common
from fleet_analytics.cli.run import conclude, summary
from fleet_analytics.cli.status import print_summary
from fleet_analytics.progress import log, progress


def demo(
    folder: Annotated[
        str, typer.Argument(metavar="[DIR]", help="A new folder, or an earlier demo's.")
    ] = "fleet-demo",
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    json: common.Json = False,
) -> None:
    """Simulate a small fleet, run every detector on it, and write DIR/report.html."""
    from fleet_analytics.fleet import Fleet
    from fleet_analytics.simulate.fleet import write_fleet
    from fleet_analytics.site import Site

    site = Site.open(folder, new=True)
    if site.config.simulated and "labels.csv" in site.root.children():
        log.info("%s is simulated already", site.root)
    else:
        with progress() as shown:
            write_fleet(site.root, progress=lambda *count: shown("turbines simulated", *count))
    fleet, page = Fleet(folder), site.root / "report.html"
    result = fleet.run(workers=workers, scheduler=scheduler)
    if result.stopped:
        conclude(result)
    assessment = fleet.report(str(page))
    if json:
        common.print_json({**result.to_json(), "report": str(page), "summary": assessment.summary})
    else:
        common.say(f"{summary(result)}\n")
        print_summary(assessment)
        common.say(f"\nOpen {page}")
    conclude(result)
