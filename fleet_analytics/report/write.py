"""Writes a fleet's report, in the format that the file's name asks for."""

import os
from collections.abc import Iterable

from fleet_analytics.assessment.fleet import assess
from fleet_analytics.assessment.model import Assessment
from fleet_analytics.assessment.words import local
from fleet_analytics.errors import InputError
from fleet_analytics.site import Site
from fleet_analytics.storage import LocalLocation, Location, locate
from fleet_analytics.timegrid import ALL_TIME, Period, now

PAGE_SUFFIXES = (".html", ".htm")
WORKBOOK_SUFFIX = ".xlsx"


def destination(site: Site, output: str | os.PathLike[str] | Location) -> Location:
    """Where the report goes. ``{fleet}`` is the fleet's address, and ``{date}`` its today."""
    if not isinstance(output, Location):
        today = local(now(), site.config.timezone)
        output = os.fspath(output).replace("{date}", f"{today:%Y-%m-%d}")
        output = output.replace("{fleet}", str(site.root).rstrip("/"))
    file = locate(output)
    if not str(file).lower().endswith((*PAGE_SUFFIXES, WORKBOOK_SUFFIX)):
        raise InputError(f"{file}: a report's name must end in .html or .xlsx")
    if isinstance(file, LocalLocation):
        if os.path.isdir(file.path):
            raise InputError(f"{file}: is a folder; give the report a file's name")
        if blocker := next(filter(os.path.isfile, file.path.parents), None):
            raise InputError(f"{file}: {blocker} is a file, not a folder")
    return file


def write_report(
    site: Site,
    output: str | os.PathLike[str] | Location,
    period: Period = ALL_TIME,
    turbines: Iterable[str] | None = None,
    detectors: Iterable[str] | None = None,
    *,
    last_days: float | None = None,
) -> Assessment:
    """Assess the fleet, replace the file in one step, and return the assessment."""
    file = destination(site, output)
    as_page = str(file).lower().endswith(PAGE_SUFFIXES)
    fleet = assess(site, period, turbines, detectors, last_days=last_days, charts=as_page)
    if as_page:
        from fleet_analytics.report.page import render_page
        from fleet_analytics.report.photos import latest_photos

        file.write(render_page(fleet, latest_photos(site, fleet)).encode(errors="replace"))
    else:
        from fleet_analytics.report.workbook import render_workbook

        file.write(render_workbook(fleet))
    return fleet
