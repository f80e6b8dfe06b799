"""Which detectors can run where, and why not. It reads metadata and times, and writes nothing."""

from collections.abc import Iterator, Sequence
from typing import Any

from fleet_analytics.config.maintenance import read_maintenance
from fleet_analytics.detectors.protocol import LearnedMethod
from fleet_analytics.errors import FleetError
from fleet_analytics.historian.reader import Source
from fleet_analytics.historian.survey import Listing, Survey, decode_index
from fleet_analytics.pipeline.choice import Choice
from fleet_analytics.pipeline.epochs import epochs
from fleet_analytics.results.ledger import Ledger
from fleet_analytics.site import Site
from fleet_analytics.streams import CHANNEL_UNITS
from fleet_analytics.timegrid import Period, iso

Facts = dict[str, Any]


def check(
    site: Site, turbines: Sequence[str] | None = None, detectors: Sequence[str] | None = None
) -> Facts:
    """What each turbine holds and can run. ``problems`` lists the bad input."""
    read_maintenance(site)
    choices = [Choice.of(site, detector) for detector in site.detectors(detectors)]
    problems: list[str] = []
    found = {name: _turbine(site, name, choices, problems) for name in site.turbines(turbines)}
    return {"fleet": site.name, "turbines": found, "problems": list(dict.fromkeys(problems))}


def _turbine(site: Site, turbine: str, choices: Sequence[Choice], problems: list[str]) -> Facts:
    surveys: dict[str, Survey | str] = {}
    for stream in CHANNEL_UNITS:
        try:
            surveys[stream] = _survey(site, turbine, stream, choices)
        except FleetError as error:
            problems.append(str(error))
            surveys[stream] = f"its {stream} stream cannot be read"
    readable = {name: each for name, each in surveys.items() if isinstance(each, Survey)}
    problems += [problem for survey in readable.values() for problem in survey.problems]
    if not readable and not (store := site.historian(turbine)).children():
        problems.append(f"{store}: turbine {turbine} has no store there")
    for choice in choices:
        try:
            Ledger.read(site.results(turbine) / choice.detector.name)
        except FleetError as error:
            problems.append(str(error))
    return {
        "type": site.config.type_of(turbine),
        "streams": {name: _stream(survey) for name, survey in readable.items()},
        "detectors": {
            choice.detector.name: _detector(site, turbine, choice, surveys[choice.detector.stream])
            for choice in choices
        },
    }


def _survey(site: Site, turbine: str, name: str, choices: Sequence[Choice]) -> Survey | str:
    source = Source.of(site, turbine, name)
    listing = Listing(source)
    if not listing:
        return f"no {name} stream"
    # Channels that no detector reads cannot fail a run, so they do not fail its check.
    wanted = [n for c in choices if c.detector.stream == name for n in c.method.channels]
    stream = source.open(wanted)
    if stream is None:
        held = [n for n in (source.store / name).children() if n != "zarr.json" and n[0] != "."]
        if not held or not wanted:
            return f"no {name} stream"
        return f"no known channel among {', '.join(held[:12])}; name them under `channels`"
    saved = decode_index((site.time_index(turbine) / f"{name}.json").read())
    survey = Survey.take(stream, listing, saved)
    return survey if survey.days or survey.problems else f"its {name} stream is empty"


def _stream(survey: Survey) -> Facts:
    first, last = map(iso, survey.extent) if survey.days else (None, None)
    return {
        "channels": survey.stream.channels,
        "sample_rate_hz": survey.stream.tables[0].declared_rate_hz,
        "from": first,
        "to": last,
        "days": len(survey.days),
    }


def _detector(site: Site, turbine: str, choice: Choice, survey: Survey | str) -> Facts:
    facts = {"method": choice.method.name, "model": choice.recipe.model}
    if isinstance(survey, str):
        return {**facts, "can_run": False, "why_not": survey, "notes": []}
    lack = choice.method.lacks(survey.stream.channels) if survey.days else "no readable times"
    notes = [] if lack else list(_notes(site, turbine, choice, survey))
    return {**facts, "can_run": lack is None, "why_not": lack, "notes": notes}


def _notes(site: Site, turbine: str, choice: Choice, survey: Survey) -> Iterator[str]:
    method, nameplate = choice.method, site.config.nameplate(turbine)
    if method.baseline:
        (epoch,) = epochs(site.config.reference_of(turbine), Period(*survey.extent), ())
        if not epoch.complete:
            yield f"learning until its data reaches {iso(epoch.reference.end)}, the reference's end"
        elif not any(day in epoch.reference.days for day in survey.days):
            yield f"no data in the reference period, {epoch.reference}"
    if isinstance(method, LearnedMethod) and choice.model is None:
        yield "learning until `train` has made a model"
    if choice.recipe.simulated:
        yield "its model was trained on simulation"
    for key, gain in method.nameplate_gains.items():
        if getattr(nameplate, key) is None:
            yield f"{key} would add {gain}"
