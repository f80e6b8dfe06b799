"""The report as one HTML file, with its styles, scripts and pictures inside it."""

import functools
import re
from collections.abc import Mapping

import jinja2

from fleet_analytics.assessment import words
from fleet_analytics.assessment.condition import CODE
from fleet_analytics.assessment.digest import history_of, methods_of
from fleet_analytics.assessment.model import Assessment
from fleet_analytics.report import templating
from fleet_analytics.report.charts import charts_of
from fleet_analytics.report.photos import MAX_PHOTOS, Picture
from fleet_analytics.report.pictures import failed_switches
from fleet_analytics.report.timeline import TimeAxis, runs


def render_page(fleet: Assessment, photos: Mapping[str, Picture]) -> str:
    axis = fleet.period and fleet.bins and TimeAxis(fleet.period, fleet.bins, fleet.timezone)
    reporting = {
        name: title
        for name, title in fleet.detectors.items()
        if any(turbine.subsystems[name].state != "no_data" for turbine in fleet.turbines)
    }
    environment = _environment(fleet)
    environment.globals.update(
        fleet=fleet,
        axis=axis,
        columns=reporting,
        by_name={turbine.turbine: turbine for turbine in fleet.turbines},
        photos=photos,
        max_photos=MAX_PHOTOS,
        methods=methods_of(fleet),
    )
    return environment.get_template("page.html").render()


def _environment(fleet: Assessment) -> jinja2.Environment:
    environment = templating.environment()
    environment.filters.update(
        date=functools.partial(words.date, zone=fleet.timezone),
        time=functools.partial(words.time, zone=fleet.timezone),
        money=functools.partial(words.money, currency=fleet.currency),
        duration=words.duration,
        energy=words.energy,
        number=words.number,
        counted=words.count,
        listed=words.listed,
        forecast=words.forecast,
        unbroken=lambda text: re.sub(r"(?<=\d) (?=[kMG]Wh)", "\xa0", text),
        sentence=lambda text: text[:1].upper() + text[1:],
    )
    environment.globals.update(
        charts_of=charts_of,
        failed_switches=failed_switches,
        history_of=history_of,
        runs=runs,
        state_names=words.STATE_NAMES,
        state_order=CODE,
    )
    return environment
